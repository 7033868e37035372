"""The base class of the rules for mu, and the two rules that do not adapt."""

from collections.abc import Callable

from ..._checks import check_number
from ..program import Point
from ..status import Status, Verdict

NO_STEP = Verdict(
    Status.STALLED,
    "No value of mu gives a descent step. Check the gradient of h, or try another start. "
    "If the MuRule is your own, check that accepts returns True for a good step.",
)


class MuRule:
    """Chooses mu. A subclass sets `mu` for the next subproblem, in `start` and in `accepts`.

    Attributes
    ----------
    mu : float
        The value for the next subproblem.
    adapts : bool
        Set it to True if the rule keeps the objective in check itself. Otherwise a step that goes
        uphill ends the run as "objective_rose".
    most_tries : int
        The run ends as "stalled" once the rule has rejected so many steps in a row.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> class Halving(eicp.parts.MuRule):
    ...     def accepts(self, anchor, candidate):
    ...         self.mu /= 2
    ...         return True
    >>> x = cp.Variable()
    >>> result = eicp.dca(eicp.Decomposition(x, x**4, 8 * x**2), 1.0, mu=Halving())
    >>> [row.mu for row in result.history[1:4]]
    [16.0, 8.0, 4.0]
    """

    mu: float
    adapts = False
    most_tries = 1000

    def start(self, suggested: float) -> None:
        """Begin a run. With the suggested mu, the first step would be about as long as x."""
        self.mu = getattr(self, "mu", suggested)

    def accepts(self, anchor: Point, candidate: Point) -> bool:
        """Judge the step that `mu` gave, and choose the next `mu`. False repeats the step."""
        return True


class Fixed(MuRule):
    """The paper's choice: one value of mu for the whole run.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> eicp.solve(eicp.gallery.A1(4), mu=eicp.parts.Fixed(20.0)).history[1].mu
    20.0
    """

    def __init__(self, mu: float) -> None:
        self.mu = check_number("mu", mu)


class Schedule(MuRule):
    """A function of the number of the iteration, which counts from 1."""

    def __init__(self, function: Callable[[int], float]) -> None:
        self._function = function

    def start(self, suggested: float) -> None:
        self._k = 1

    @property
    def mu(self) -> float:  # type: ignore[override]
        return check_number(f"mu({self._k})", self._function(self._k))

    def accepts(self, anchor: Point, candidate: Point) -> bool:
        self._k += 1
        return True
