"""What a run on a general DC program returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import nan
from typing import Any

import cvxpy as cp

from .._arrays import Array, preview
from .._table import Summary
from .history import History
from .status import Status


@dataclass(repr=False, eq=False, kw_only=True)
class WithSubproblem(Summary):
    """A result that can show its last subproblem."""

    _build_subproblem: Callable[[], cp.Problem] | None = None

    @cached_property
    def subproblem(self) -> cp.Problem | None:
        """The convex problem of one iteration, with the parameters `y` and `mu` of the last.

        It is None for a result that was loaded from a file, sent between processes, or found by
        enumeration.
        """
        return None if self._build_subproblem is None else self._build_subproblem()

    def __getstate__(self) -> dict[str, Any]:
        # The subproblem holds the model and a live solver, which must not travel with it.
        state = {name: value for name, value in vars(self).items() if name != "subproblem"}
        return state | {"_build_subproblem": None}


@dataclass(repr=False, eq=False, kw_only=True)
class DCAResult(WithSubproblem):
    """The outcome of DCA on a general DC program.

    Attributes
    ----------
    x : numpy.ndarray
        The critical point found, or the best point so far. It is one vector that stacks the
        variables by columns if they were given as a list, or come from a CVXPY problem.
    value : float
        g - h at `x`. It is NaN if the run failed without a feasible point.
    status : Status
        Why the run ended.
    message : str
        What happened, and what to try next.
    feasible : bool
        Whether `x` meets all constraints.
    violation : float
        The most by which `x` misses a constraint.
    criticality : float
        How far `x` is from a critical point, relative to its size. It is 0 at one, infinite at an
        infeasible point, and NaN if it was not measured.
    polished : bool
        Whether a second-order method or a search on the integers, and not DCA alone, led to `x`.
    split : str
        Which g and h took the last steps: "standard", "proximal", or "given" for your own.
    values : list of float
        The value reached from each start, and NaN where that point was not feasible.
    start : numpy.ndarray
        The start that led to `x`. The history and the counts are those of that run.
    started_from : str
        Where that start came from, such as "x0" or "the values of the variables".
    history : list
        A named tuple (iteration, objective, mu, step, time) for the start and for each iteration.
        With DC constraints, and from the plugin, `violation` and `penalty` replace `mu`.
    subproblems : int
        How many were solved, rejected steps included.
    evaluations : int
        How often DCA evaluated g - h, line searches included.
    solver : str
        What solved them: a CVXPY solver, "EXACT" for a closed form, or "function" for your own.
    compile_time, solver_time : float
        Seconds spent compiling the subproblem, and solving it again and again.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable()
    >>> result = eicp.dca(eicp.Decomposition(x, x**2, 2 * cp.abs(x)), x0=3.0)
    >>> result.success, result.iterations, round(result.value, 6)
    (True, 2, -1.0)
    """

    x: Array
    value: float
    status: Status
    message: str
    history: History
    feasible: bool
    violation: float
    values: list[float]
    start: Array
    started_from: str
    subproblems: int
    solver: str
    compile_time: float
    solver_time: float
    evaluations: int = 0
    criticality: float = nan
    polished: bool = False
    split: str = "given"

    @property
    def success(self) -> bool:
        """Whether `x` is a feasible critical point. It need not be a global minimum."""
        return self.status == Status.SOLVED

    @property
    def iterations(self) -> int:
        """The number of DCA steps."""
        return max(len(self.history) - 1, 0)

    def _fields(self) -> dict[str, Any]:
        is_penalized = any(hasattr(row, "violation") for row in self.history[:1])
        is_several = len(self.values) > 1
        return {
            "status": self.status,
            "value": self.value,
            "x": preview(self.x),
            "iterations": self.iterations,
            **({"violation": f"{self.violation:.1e}"} if is_penalized else {}),
            "criticality": f"{self.criticality:.1e}",
            "started from": self.started_from + f", the best of {len(self.values)}" * is_several,
            "solver": self.solver
            + ", proximal split" * (self.split == "proximal")
            + ", polished" * self.polished,
            "message": self.message,
        }
