"""DCA one step at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

import cvxpy as cp
import numpy as np

from .._arrays import Array, preview
from .._descend.descent import Descent
from .._descend.program import Trial
from .._engine import assembly
from .._engine.options import RunOptions
from .._engine.result import WithSubproblem
from .._engine.solvers import ByCvxpy, SubproblemSolver
from .._engine.status import Halt
from .._engine.stopping import LeftDomain, OwnRule
from .._errors import InputError
from .._split.decompose import as_decomposition
from .._split.decomposition import Decomposition
from .instance import OfDecomposition
from .starts import Starts, given_start


@dataclass(repr=False, eq=False, kw_only=True)
class Iterate(WithSubproblem):
    """Iteration k, which leads from `x` to `x_next`."""

    k: int
    x: Array
    y: Array
    mu: float
    x_next: Array
    primal: float
    dual: float
    violation: float
    penalty: float

    def _fields(self) -> dict[str, Any]:
        points = {name: preview(getattr(self, name)) for name in ("x", "y", "x_next")}
        more = {"violation": self.violation, "penalty": self.penalty} if self.penalty else {}
        return {"k": self.k, **points, "primal": self.primal, "dual": self.dual, **more}


def steps(
    decomposition: Decomposition | cp.Problem,
    x0: Any = None,
    *,
    solver: Any = None,
    solver_opts: Mapping[str, Any] | None = None,
    mu: Any = None,
    accelerate: Any = None,
    penalty: Any = "adaptive",
    stop: Any = None,
    warm_start: bool = True,
    seed: int = 0,
) -> Iterator[Iterate]:
    """Take DCA steps one at a time. The arguments are those of `dca`, and only `stop` ends them.

    Each step prepares the next, so after changing a `Parameter`, call `steps` again from `x_next`.

    Yields
    ------
    object
        Iteration `k`, counted from 0, with the point `x`, the subgradient `y` of h there, the
        CVXPY `subproblem` and its solution `x_next`. `primal` is g(x) - h(x), and `dual` is
        h*(y) - g*(y). Without acceleration, each dual value lies between one primal value and the
        next. Here g and h include the term that `mu`, also a field, adds to both. With DC
        constraints, both values include the penalty, `penalty` is its largest weight, and
        `violation` says by how much `x_next` misses those constraints.

    Raises
    ------
    InputError
        If a subproblem has no solution, or an iterate leaves the domain of h.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable()
    >>> step = next(eicp.steps(eicp.Decomposition(x, x**2, 2 * cp.abs(x)), x0=3.0))
    >>> float(step.y), round(float(step.x_next), 6), step.primal, round(step.dual, 6)
    (2.0, 1.0, 3.0, -1.0)
    """
    options = RunOptions(
        solver=solver, solver_opts=solver_opts, mu=mu, accelerate=accelerate, penalty=penalty,
        stop=stop, seed=seed,
    )  # fmt: skip
    d = as_decomposition(decomposition)
    given = given_start(d, x0, warm_start)
    instance = OfDecomposition(d)  # of its own, since other runs may come between two steps
    program = instance.programs(options, given.wish)[0]()
    solver = assembly.subproblem_solver(options, program, is_exact=True)
    try:
        start = next(Starts(instance, program, seed, options.clock).all(given))
        x, rng = program.shaped(start.x), np.random.default_rng([seed, 0])  # as in `dca`
        tau = (
            start.first_penalty(instance.model, program.split)
            if program.has_dc_constraints
            else 1.0
        )
        descent = Descent(program, solver, options, x, tau, rng, may_box=False)
    except Halt as halt:
        raise InputError(str(halt)) from None
    return _iterates(d, solver, descent, OwnRule(stop or (lambda step: False)))


def _iterates(
    d: Decomposition, solver: SubproblemSolver, descent: Descent, stop: OwnRule
) -> Iterator[Iterate]:
    try:
        for k, step in enumerate(descent.steps()):
            if verdict := LeftDomain()(step):
                raise Halt(*verdict)
            end = cast(Trial, step.point)
            d._assign(np.array(end.x))
            dual = step.model_value
            if isinstance(solver, ByCvxpy) and len(end.tau):  # the penalty is modelled too
                dual += solver.compiled.value - step.candidate.f - step.candidate.h
            yield Iterate(
                k=k, x=np.array(step.previous.x), y=np.array(step.y), mu=step.mu,
                x_next=np.array(end.x), primal=step.previous.f, dual=dual,
                violation=end.violation, penalty=float(end.tau.max(initial=0.0)),
                _build_subproblem=solver.showing(solver.last),
            )  # fmt: skip
            if stop(step):
                return
    except Halt as halt:
        raise InputError(str(halt)) from None
