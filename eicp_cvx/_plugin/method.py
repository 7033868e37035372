"""The function behind `problem.solve(method="dca")`."""

import warnings
from collections.abc import Mapping
from copy import copy
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np

from .._checks import check_choice, check_count, check_jobs
from .._engine.history import Callback
from .._engine.options import RunOptions
from .._errors import InputError
from .._read.trees import leaves
from .._read.values import kept_values, require_values
from .._reduce.complex import real_twin
from .._search.plan import Plan
from .._split.decompose import SPLITS
from .dccp_options import translated
from .eigenvalue import solve_as_eigenvalue_problem
from .general import INSTANCES, solve_dc_problem
from .result import publish
from .spellings import recognize

_MAX_ITER, _MAX_CHEAP_ITER = 1000, 100_000  # through a solver, and by a closed form


def solve_problem(
    problem: cp.Problem,
    solver: Any = None,
    *,
    solver_opts: Mapping[str, Any] | None = None,
    x0: Any = None,
    starts: int | None = None,
    escape: bool = True,
    seed: int = 0,
    warm_start: bool = True,
    split: str = "auto",
    mu: Any = None,
    accelerate: Any = "auto",
    penalty: Any = "adaptive",
    stop: Any = None,
    polish: bool | None = None,
    tol: float = 1e-8,
    ftol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    callback: Callback | None = None,
    verbose: bool = False,
    n_jobs: int | None = 1,
    **others: Any,
) -> float:
    """Find a critical point of a problem made of convex and concave terms, and return its value.

    The options are described in docs/plugin.md.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx
    >>> x = cp.Variable()
    >>> problem = cp.Problem(cp.Minimize(x**4 - 8 * x**2))
    >>> round(problem.solve(method="dca"), 6), problem.status
    (-16.0, 'optimal')
    """
    dccp = translated(others, mu, has_solver=isinstance(solver, str))
    mu, penalty = None if isinstance(mu, Real) else mu, dccp.get("penalty", penalty)
    starts, tol = dccp.get("starts", starts), dccp.get("tol", tol)
    n_jobs = dccp.get("n_jobs", n_jobs)
    if dccp["solver_opts"]:
        solver_opts = {**dccp["solver_opts"], **(solver_opts or {})}
    check_choice("split", split, SPLITS)
    check_choice("warm_start", warm_start, [True, False])
    check_choice("escape", escape, [True, False])
    check_jobs(n_jobs)
    may_polish = polish is not False  # an eigenvalue problem needs that for its tolerance
    if polish is None:  # a user's own part asks for DCA itself
        is_default = mu is None and stop is None and accelerate == "auto" and penalty == "adaptive"
        polish = is_default and not callable(solver) and ftol is None
    options = RunOptions(
        solver=solver, solver_opts=solver_opts, mu=mu, accelerate=accelerate,
        penalty=penalty, stop=stop, tol=tol, ftol=ftol, time_limit=time_limit, callback=callback,
        max_iter=_MAX_CHEAP_ITER if max_iter is None else max_iter, verbose=verbose, seed=seed,
        polish=polish,
    )  # fmt: skip
    options.is_plugin, options.max_conic_iter = True, None if max_iter else _MAX_ITER
    plan = Plan(None if starts is None else check_count("starts", starts), escape, n_jobs=n_jobs)
    plan.max_violation = dccp.get("max_slack", np.inf)
    require_values(*leaves(problem).parameters)
    warm_start = warm_start or x0 is not None
    if not leaves(problem).variables:
        return float(problem.solve())

    def solve(real: cp.Problem) -> float:
        if real not in INSTANCES and (spelling := recognize(real)):
            own = copy(options)
            own.mu, own.polish = "adaptive" if mu is None else options.mu, may_polish
            value = solve_as_eigenvalue_problem(real, spelling, own, plan, warm_start)
            if value is not None:
                return value
        return solve_dc_problem(real, split, options, plan, warm_start)

    with kept_values(leaves(problem).variables, always=False):
        if x0 is not None:
            _set_start(problem, x0)
        if (twin := real_twin(problem)) is None:
            value = solve(problem)
        else:
            twin.load()
            value = solve(twin.problem)
            result = twin.problem.solver_stats.extra_stats
            publish(problem, result, value, twin.values(problem), twin.duals(problem))
    if problem.status == cp.USER_LIMIT:
        warnings.warn(problem.solver_stats.extra_stats.message, stacklevel=3)
    return value


def _set_start(problem: cp.Problem, x0: Any) -> None:
    """Give the variables the values in a dictionary, or give the only variable a value."""
    variables = leaves(problem).variables
    if not isinstance(x0, Mapping) and len(variables) > 1:
        raise InputError("With several variables, x0 is a dictionary from a variable to its value.")
    for variable, value in x0.items() if isinstance(x0, Mapping) else [(variables[0], x0)]:
        if not any(variable is each for each in variables):
            raise InputError("x0 has a key that is no variable of this problem.")
        try:
            variable.value = np.array(value)
        except (TypeError, ValueError) as error:
            raise InputError(f"x0 does not fit {variable.name()}: {error}") from None
