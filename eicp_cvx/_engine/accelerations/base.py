"""The three places where an acceleration can change an iteration."""

from ..._arrays import Array
from ..._errors import InputError
from ..program import Point, Program


class Acceleration:
    """Plain DCA, which changes nothing. A subclass overrides what it needs.

    Attributes
    ----------
    program : Program
        What is being minimized. It is set when a run starts.
    is_monotone : bool
        Set it to False if the objective may rise on purpose. A rise then does not fire `ftol`.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> class Overshoot(eicp.parts.Acceleration):
    ...     def improve(self, previous, candidate):
    ...         further = self.program.restored(1.5 * candidate.x - 0.5 * previous.x)
    ...         return further if further.f < candidate.f else candidate
    >>> eicp.solve(eicp.gallery.A1(4), method="rayleigh", accelerate=Overshoot()).success
    True
    """

    program: Program
    is_monotone = True
    _PARAMETERS: tuple[str, ...] = ()  # of the published variant. The first one turns it on

    def __init__(self, program: Program | None = None) -> None:
        if isinstance(program, Program):
            self.program = program
        elif program is not None:
            name = type(self).__name__
            raise InputError(
                f"Name the parameter, as in {name}({self._PARAMETERS[0]}={program!r})."
                if self._PARAMETERS
                else f"{name} takes no parameter, but got {program!r}."
            )

    def __repr__(self) -> str:
        values = {name: getattr(self, name) for name in self._PARAMETERS}
        given = [
            f"{name}={'...' if callable(value) else format(value, 'g')}"
            for name, value in values.items()
            if value != getattr(type(self), name)
        ]
        return f"{type(self).__name__}({', '.join(given)})"

    def start(self, program: Program) -> None:
        """Begin a run, or begin again after the penalty has changed. Forget any momentum here."""
        self.program = program

    def anchor(self, point: Point) -> Point:
        """Choose where h is linearized."""
        return point

    def tilt(self, y: Array, mu: float) -> Array:
        """Change the linear term of the subproblem."""
        return y

    def improve(self, previous: Point, candidate: Point) -> Point:
        """Choose the next point, given the solution of the subproblem."""
        return candidate


class Checked(Acceleration):
    """A user's own acceleration, with a clear error if it returns an array for a point."""

    def __init__(self, own: Acceleration) -> None:
        self._own = own

    def start(self, program: Program) -> None:
        self._own.program = program  # also if its start forgets to call that of the base class
        self._own.start(program)

    def anchor(self, point: Point) -> Point:
        return self._as_point(self._own.anchor(point), "anchor")

    def tilt(self, y: Array, mu: float) -> Array:
        return self._own.tilt(y, mu)

    def improve(self, previous: Point, candidate: Point) -> Point:
        return self._as_point(self._own.improve(previous, candidate), "improve")

    def _as_point(self, answer: object, method: str) -> Point:
        if not isinstance(answer, Point):
            raise InputError(
                f"{type(self._own).__name__}.{method} must return a Point, and not "
                f"{type(answer).__name__}. self.program.checked(x) makes one from an array x."
            )
        return answer


def after_restart(previous: Point, candidate: Point) -> Point:
    """Where to go on from when momentum has not lowered the objective."""
    # Within rounding the step is no worse, and it may well be nearer to a solution.
    return candidate if candidate.f <= previous.f + previous.noise else previous
