"""A DC program as a user writes it."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import filterfalse
from numbers import Real
from typing import Any, TypeVar

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .._checks import check_point
from .._errors import InputError
from .._read.printing import abridged, show
from .._read.values import require_values
from .explicit.lifted import Lifted

T = TypeVar("T")


class Decomposition:
    """Minimize g(x) - h(x) subject to constraints, with g and h convex.

    Parameters
    ----------
    x : cvxpy.Variable or list of them
        The unknowns, of any shape. With a list, a point is one vector that stacks the variables,
        each by columns: `stack` and `unstack` convert.
    g : cvxpy.Expression, float or callable
        The convex part that stays in the subproblem. It may be a function of a point, if you pass
        `dca` your own `solver`.
    h : cvxpy.Expression, float or callable
        The part that is linearized: an expression, or a function of a point. It is convex, or else
        smooth enough that adding (mu/2)|x|^2 makes it so.
    constraints : sequence of cvxpy.Constraint
        Each is convex, or else DC, such as ``norm(x) >= 1``. A DC constraint goes into an exact
        penalty, in which its concave part is linearized too.
    grad_h : callable, optional
        A subgradient of h, as a function of a point. Required when `h` is a function.

    Attributes
    ----------
    variables : list of cvxpy.Variable
        The unknowns as a list, also if there is only one.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable(name="x")
    >>> double_well = eicp.Decomposition(x, g=x**4, h=8 * x**2)
    >>> double_well
    minimize g - h over x
      g = x**4
      h = 8 * x**2
    >>> round(eicp.dca(double_well, x0=1.0).value, 6)
    -16.0
    """

    note = ""  # a line that is printed with it

    rewrites: Sequence[str] = ()  # those that `decompose` made, in words
    _needs_mu = False  # a proximal split does, even if its h happens to be convex
    # If `decompose` has rewritten constraints: the parts as they were typed, and as it made them.
    _source: tuple[tuple, tuple] | None = None

    def __init__(
        self,
        x: cp.Variable | Sequence[cp.Variable],
        g: cp.Expression | float | Callable[[Array], float],
        h: cp.Expression | float | Callable[[Array], float],
        constraints: Iterable[cp.Constraint] = (),
        grad_h: Callable[[Array], Array] | None = None,
    ) -> None:
        self.x: Any = list(x) if isinstance(x, list | tuple) else x
        self.g: Any = g
        self.h: Any = h
        self.constraints: Any = constraints
        self.grad_h = grad_h
        self._validate()

    def _validate(self) -> None:
        """Check the parts, also after a user has assigned to them."""
        ids = {v.id for v in self.variables if isinstance(v, cp.Variable) and not v.is_complex()}
        if not ids or len(ids) < len(self.variables):
            raise InputError(
                f"x must be one real cvxpy.Variable, or a list of different ones, not {self.x!r}."
            )
        self.g = self.g if is_function(self.g) else _scalar("g", self.g)
        if not is_function(self.g) and not self.g.is_convex():
            raise InputError(f"g = {show(self.g)} is not convex by the rules of CVXPY.")
        self.h = self.h if is_function(self.h) else _scalar("h", self.h)
        if (is_function(self.h) or self.grad_h is not None) and not callable(self.grad_h):
            raise InputError("grad_h must be a function of an array. It is required when h is one.")
        is_one = isinstance(self.constraints, cp.Constraint)
        self.constraints = [self.constraints] if is_one else [*self.constraints]
        if wrong := [each for each in self.constraints if not isinstance(each, cp.Constraint)]:
            raise InputError(f"{wrong[0]!r} is not a CVXPY constraint.")
        for part in filterfalse(is_function, (self.g, self.h, *self.constraints)):
            if others := [v.name() for v in part.variables() if v.id not in ids]:
                raise InputError(
                    f"{show(part)} depends on {others[0]}, a variable other than x. "
                    "Pass all variables as a list."
                )

    def _kept(self, name: str, build: Callable[["Decomposition"], T]) -> T:
        """What `build` makes of this program. It is kept until the user assigns to a part."""
        self._validate()
        require_values(self.g, self.h, *self.constraints)
        known, built = vars(self).get("_compiled", ((), {}))
        if not self._has_parts(known):
            built = {}
            vars(self)["_compiled"] = self._parts(), built
        if name not in built:
            built[name] = build(self)
        return built[name]

    def _parts(self) -> tuple:
        return (*self.variables, self.g, self.h, self.grad_h, *self.constraints)

    def _has_parts(self, known: tuple) -> bool:
        return list(map(id, known)) == list(map(id, self._parts()))

    @property
    def variables(self) -> list[cp.Variable]:
        return self.x if isinstance(self.x, list) else [self.x]

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of a point."""
        return (sum(v.size for v in self.x),) if isinstance(self.x, list) else self.x.shape

    def replace(self, **parts: Any) -> "Decomposition":
        """A copy with other parts. The keywords are those of the constructor."""
        kept = {name: getattr(self, name) for name in ("x", "g", "h", "constraints", "grad_h")}
        if unknown := sorted(set(parts) - set(kept)):
            raise InputError(f"{unknown[0]!r} is no part of a Decomposition.")
        if "h" in parts:
            kept["grad_h"] = None
        changed = Decomposition(**kept | parts)
        changed._needs_mu = self._needs_mu and "g" not in parts
        return changed

    def stack(self, values: Any, name: str = "values") -> Array:
        """A point, from a list with a value for each variable or a dictionary by variable.

        A variable that a dictionary leaves out gets NaN. A point is returned as it is.
        """
        variables = self.variables
        own = [v for v in variables if not isinstance(v, Lifted)]
        if len(own) < len(variables) and not isinstance(values, Mapping):
            with suppress(InputError):  # the values may be those of the user's variables alone
                shorter = Decomposition(own if own[1:] else own[0], 0, 0)
                values = dict(zip(own, shorter.unstack(shorter.stack(values)), strict=True))
        if isinstance(values, Mapping):
            by_id = {getattr(variable, "id", None): value for variable, value in values.items()}
            if set(by_id) - {v.id for v in variables}:
                raise InputError(f"{name} has a key that is no variable of this program.")
            values = [by_id.get(v.id) for v in variables]
        elif isinstance(self.x, list) and len(variables) == 1 and _has_shape(values, variables[0]):
            values = [values]
        elif not (isinstance(self.x, list) and _is_one_each(values, variables)):
            return check_point(name, values, self.shape)
        blocks = [
            np.full(v.size, np.nan) if value is None else check_point(name, value, v.shape)
            for v, value in zip(variables, values, strict=True)
        ]
        return np.concatenate([b.ravel(order="F") for b in blocks]).reshape(self.shape, order="F")

    def unstack(self, x: Array) -> list[Array]:
        """The value of each variable at a point."""
        flat = np.ravel(x, order="F")
        return [flat[place].reshape(v.shape, order="F") for v, place in self._places()]

    def _assign(self, x: Array) -> None:
        """Give the variables their values at a point."""
        for variable, value in zip(self.variables, self.unstack(x), strict=True):
            variable.save_value(None if isinstance(variable, Lifted) else value)

    def _places(self) -> Iterator[tuple[cp.Variable, slice]]:
        end = 0
        for variable in self.variables:
            end += variable.size
            yield variable, slice(end - variable.size, end)

    def __repr__(self) -> str:
        lines = [f"minimize g - h over {', '.join(v.name() for v in self.variables)}{self.note}"]
        lines += [f"  g = {show(self.g)}", f"  h = {show(self.h)}"]
        if self.constraints:
            shown = [show(c) + "  (DC)" * (not c.is_dcp()) for c in self.constraints]
            lines += ["subject to", *(f"  {line}" for line in abridged(shown, "constraints"))]
        if self.rewrites:
            lines += ["where", *(f"  {line}" for line in abridged([*self.rewrites], "rewrites"))]
        return "\n".join(lines)

    def __getstate__(self) -> dict[str, Any]:
        # What has been compiled holds live solvers, which cannot travel to another process.
        return {name: value for name, value in vars(self).items() if name != "_compiled"}


def is_function(part: object) -> bool:
    return callable(part) and not isinstance(part, cp.Expression)


def _has_shape(values: Any, variable: cp.Variable) -> bool:
    with suppress(ValueError):  # a ragged list has no shape
        return np.shape(values) == variable.shape
    return False


def _is_one_each(values: Any, variables: list[cp.Variable]) -> bool:
    if not isinstance(values, list | tuple) or len(values) != len(variables):
        return False
    return any(not isinstance(value, Real) for value in values)


def _scalar(name: str, part: object) -> cp.Expression:
    expression = cp.Constant(part) if isinstance(part, Real) else part
    if not isinstance(expression, cp.Expression) or not expression.is_scalar():
        raise InputError(f"{name} must be a scalar CVXPY expression, not {part!r}.")
    return expression
