"""Any DC problem: read it, search, and set the fields of CVXPY."""

from typing import Any, cast
from weakref import WeakKeyDictionary

import cvxpy as cp

from .._descend.stops import CUT_SHORT
from .._engine.options import RunOptions
from .._engine.status import Status
from .._errors import InputError
from .._read.trees import leaves
from .._search.instance import Instance, OfDecomposition, OfProblem
from .._search.plan import Plan
from .._search.search import solve
from .._search.starts import given_start
from .._split.decompose import decompose, sign_of
from .._split.decomposition import Decomposition
from .duals import dual_values
from .result import publish

# A problem is read once, and so compiled once.
INSTANCES: WeakKeyDictionary[cp.Problem, dict[Any, Instance]] = WeakKeyDictionary()


def solve_dc_problem(
    problem: cp.Problem, split: str, options: RunOptions, plan: Plan, warm_start: bool
) -> float:
    options.sign, known = sign_of(problem), INSTANCES.setdefault(problem, {})
    # A user's own solver, or a named split of a form, refers to the g that `decompose` shows.
    is_explicit = split in ("shift", "spectral") or (
        callable(options.solver) and split != "proximal"
    )
    key, users = (split, is_explicit), Decomposition(leaves(problem).variables, 0, 0)
    earlier, d = known.get(key), users
    if is_explicit:
        is_known = isinstance(earlier, OfDecomposition)
        d = cast(OfDecomposition, earlier).decomposition if is_known else decompose(problem, split)

    def read() -> Instance:
        if key not in known and is_explicit:
            known[key] = OfDecomposition(d, options.clock)
        elif key not in known:
            known[key] = OfProblem(
                problem.objective, problem.constraints, users.variables, split, options.clock
            )
        known[key].model.refresh()
        return known[key]

    given = given_start(d, None, warm_start)
    result, values, judged = solve(read, d.shape, options, plan, given)
    result.x, result.start = result.x[: users.shape[0]], result.start[: users.shape[0]]
    if remarks := " ".join(known[key].remarks(given.wish) if key in known else ()):
        if result.status == Status.INFEASIBLE:
            raise InputError(
                f"No feasible point was found. {remarks} Give the variables a start with the "
                "right sign, or add a constraint that fixes it."
            )
        result.message += f" {remarks}"
    if options.verbose:
        print(result.message)
    has_point = (
        values is not None
        and result.status != Status.UNBOUNDED
        and (result.feasible or result.status in CUT_SHORT)
    )
    if values is None or not has_point:
        return publish(problem, result, result.value, {})
    pairs = zip(users.variables, users.unstack(result.x.copy()), strict=True)
    point = {v.id: v.project(value) if v.attributes["diag"] else value for v, value in pairs}
    users._assign(result.x.copy())
    duals = dual_values(problem.constraints, known[key].places, values, judged)
    return publish(problem, result, result.value, point, duals)
