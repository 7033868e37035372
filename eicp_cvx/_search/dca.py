"""DCA for any decomposition, run to the end."""

from collections.abc import Callable, Mapping
from typing import Any

import cvxpy as cp

from .._checks import check_choice, check_count, check_jobs
from .._engine.accelerations import Acceleration
from .._engine.history import Callback
from .._engine.mu import MuRule
from .._engine.options import RunOptions
from .._engine.penalty import PenaltySchedule
from .._engine.result import DCAResult
from .._engine.step import Step
from .._read.values import mark_as_left
from .._reduce.complex import real_twin
from .._split.decompose import as_decomposition
from .._split.decomposition import Decomposition
from .instance import instance_of
from .plan import Plan
from .search import solve
from .starts import given_start


def dca(
    decomposition: Decomposition | cp.Problem,
    x0: Any = None,
    *,
    starts: int = 1,
    warm_start: bool = True,
    escape: bool | None = None,
    solver: str | Callable[[Any, float], Any] | None = None,
    solver_opts: Mapping[str, Any] | None = None,
    mu: float | str | Callable[[int], float] | MuRule | None = None,
    accelerate: str | Acceleration | None = None,
    penalty: float | str | Callable[[int], float] | PenaltySchedule = "adaptive",
    stop: Callable[[Step], Any] | None = None,
    polish: bool = False,
    tol: float = 1e-8,
    ftol: float | None = None,
    max_iter: int = 1000,
    time_limit: float | None = None,
    evaluate_every: int = 1,
    callback: Callback | None = None,
    verbose: bool = False,
    seed: int = 0,
    n_jobs: int | None = 1,
) -> DCAResult:
    """Find a critical point of g - h by the DC algorithm.

    The subproblem is compiled once for a decomposition, also if its parameters get new values.

    Parameters
    ----------
    decomposition : Decomposition or cvxpy.Problem
        The program. Its variables hold the answer afterwards. A problem goes through `decompose`.
    x0 : array_like, list or dict, optional
        The first start, which may be infeasible. For several variables, a value for each.
    starts : int
        The number of starts. Some come from the model, the others are random, and the best wins.
    warm_start : bool
        Without `x0`, start from the values of the variables, where they are set. So by default a
        second run starts from the answer of the first.
    escape : bool, optional
        Go on from a critical point that is no local minimum, such as a saddle or a kink of h.
        False is plain DCA, which stays there. The default is True, unless you give `grad_h`.
    solver : str or callable, optional
        A CVXPY solver (Clarabel by default), "EXACT" for a closed form, or a function of y and mu
        that returns the minimizer of g(x) + (mu/2)|x|^2 - <y, x> on the feasible set.
    solver_opts : dict, optional
        The options of a CVXPY solver.
    mu : float, "adaptive", "spectral", callable or MuRule, optional
        Adds (mu/2)|x|^2 to both g and h. With "adaptive" or "spectral", h need only be smooth. A
        function gets the number of the iteration, from 1. The default is 0, or "spectral" if h is
        an expression that is not convex.
    accelerate : {None, "boosted", "nesterov", "inertial", "auto"} or Acceleration
        "auto" turns to Nesterov's extrapolation once plain DCA proves slow.
    penalty : "adaptive", float, callable or PenaltySchedule
        The weight of the penalty on DC constraints. A function gets the number of the iteration.
    stop : callable, optional
        A further stopping rule. It gets each `Step`, and returns True or a reason to end the run.
    polish : bool
        Let a second-order method finish, once DCA slows down. It needs h as an expression.
    tol : float
        Stop when a step moves x by less than this, relative to its size. The run also stops when
        the steps are lost in the error of the solver.
    ftol : float, optional
        Stop instead when the objective falls by no more than this.
    max_iter, time_limit : optional
        Limits on the iterations from each start, and on the seconds for all of them.
    evaluate_every : int
        Evaluate f only at every so many iterations, and near the end. The history has NaN for the
        other values. A part that needs f, such as a line search or an adaptive mu, still gets it.
    callback : callable, optional
        Called after each iteration with an object that has `x` and the fields of the history.
        Returning True stops the run.
    verbose : bool
        Print a line for each iteration.
    seed : int
        Seeds the random starts.
    n_jobs : int or None
        The number of joblib workers for the starts, as for `multistart`.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable(2)
    >>> farthest = eicp.Decomposition(x, 0, cp.sum_squares(x), [x >= -1, x <= 2])
    >>> eicp.dca(farthest, x0=[1.0, -0.5]).x.round(6)
    array([ 2., -1.])
    >>> eicp.dca(farthest, starts=20, warm_start=False).x.round(6)
    array([2., 2.])
    """
    options = RunOptions(
        solver=solver, solver_opts=solver_opts, mu=mu, accelerate=accelerate, penalty=penalty,
        stop=stop, tol=tol, ftol=ftol, max_iter=max_iter, time_limit=time_limit, callback=callback,
        verbose=verbose, seed=seed, polish=polish, evaluate_every=evaluate_every,
    )  # fmt: skip
    check_choice("warm_start", warm_start, (True, False))
    check_jobs(n_jobs)
    check_choice("escape", escape, (True, False, None))
    d = as_decomposition(decomposition)
    escape = d.grad_h is None if escape is None else escape
    plan = Plan(check_count("starts", starts), escape, n_jobs=n_jobs)
    given = given_start(d, x0, warm_start)
    result = solve(lambda: instance_of(d, options.clock), d.shape, options, plan, given).result
    if result.history:
        d._assign(result.x.copy())
        mark_as_left(d.variables)
        if isinstance(decomposition, cp.Problem) and (twin := real_twin(decomposition)):
            values = twin.values(decomposition)
            for variable in decomposition.variables():
                variable.save_value(values[variable.id])
            mark_as_left(decomposition.variables())
    if verbose:
        print(result.message)
    return result
