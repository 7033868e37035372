"""How many starts a search takes, and of which kind."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from math import inf

import numpy as np

from .._descend.stops import CUT_SHORT, LEAST_VIOLATION
from .._descend.weights import FIRM, LOW, MIDDLE
from .._engine.status import Status
from .._judge.feasibility import evaluated
from .run import Run, Start, best
from .runner import Runner
from .starts import Starts

_FRESH, _MOST = 8, 18  # starts before the best point is first pushed, and in all
_RESCUES = 3
# Work is counted in coefficients that pass through a solver. It is never timed, so a run repeats.
_ALL_WORK, _SMALL_WORK, _OVERHEAD = 400_000, 20_000, 200

Task = tuple[Start, Run | None]  # a start, and the best feasible run so far


@dataclass
class Plan:
    """How to search, beyond the options of a single run."""

    starts: int | None = 1  # None leaves the number to the cost of a start
    escape: bool = False  # whether to leave a critical point that is no minimum
    may_rescue: bool = True  # whether to try further starts, while none has led anywhere
    n_jobs: int | None = 1
    max_violation: float = inf


def batches(
    runner: Runner, plan: Plan, starts: Starts, given: Start, runs: list[Run]
) -> Iterator[list[Task]]:
    """The starts, in groups that can run side by side. Each group may depend on the runs so far."""
    fresh = _fresh(runner, plan, starts, given)

    def task(is_push: bool = False) -> Task:
        if not runs:
            return next(fresh), None
        if (leader := best(runs)).is_feasible:
            return starts.near(leader.x) if is_push else next(fresh), leader
        return starts.mended(leader.x, len(runs) // 2) if len(runs) % 2 == 0 else next(fresh), None

    wanted = plan.starts or 1
    yield [task() for _ in range(min(wanted, max(_FRESH, wanted // 2)))]
    while len(runs) < wanted:  # the second half are pushes, in rounds that build on each other
        yield [task(is_push=True) for _ in range(min(wanted - len(runs), max(2, wanted // 8)))]
    while plan.starts is None and _is_worth_more(runner, given, runs):
        yield [task(is_push=len(runs) >= _FRESH and len(runs) % 2 == 1)]
    while plan.may_rescue and _is_lost(runner, starts, leader := best(runs)):
        # To call a model infeasible is a strong claim, so that is worth all the work.
        is_claim = leader.stop == LEAST_VIOLATION and _has_work_left(runner, runs)
        if len(runs) >= wanted + _RESCUES and not is_claim:
            return
        witness, starts.region.witness = starts.region.witness, None
        yield [task() if witness is None else (Start(witness, "a feasible integer point"), None)]


def _fresh(runner: Runner, plan: Plan, starts: Starts, given: Start) -> Iterator[Start]:
    """The starts that owe nothing to an earlier run."""
    program, solver = runner.way()
    # A model that can afford only one start needs the one that is most likely to lead anywhere.
    place_of_likeliest = 0 if plan.starts is None and np.isnan(given.x).all() else 1
    drawn = starts.all(given, solver)
    # Under a low penalty the first step forgets the start. So the starts take turns.
    for k, tau in enumerate(cycle([LOW, MIDDLE, LOW, FIRM])):
        if k == place_of_likeliest and program.has_dc_constraints:
            if runner.lattice:
                yield starts.central()
            elif not program.split.is_bound:
                yield starts.typical()
        yield next(drawn)._replace(tau=tau)


def _is_lost(runner: Runner, starts: Starts, leader: Run) -> bool:
    """Whether no run has led anywhere, though another might."""
    has_failed = leader.stop.status in (Status.SUBPROBLEM_FAILED, Status.LEFT_DOMAIN)
    # On a convex model, the polish does more for a feasible run than another start would.
    has_failed &= not (runner.options.polish and runner.way().program.split.is_convex)
    options = runner.options
    is_our_limit = leader.stop.status == Status.MAX_ITER and options.max_conic_iter is not None
    is_users_limit = leader.stop.status in CUT_SHORT and not is_our_limit
    if (leader.is_feasible and not has_failed) or is_users_limit:
        return False
    return options.penalty == "adaptive" and not starts.region.is_empty(options.solver)


def _is_worth_more(runner: Runner, given: Start, runs: list[Run]) -> bool:
    """Whether to try another start: until several agree on the best value, or the work is spent."""
    is_local = not np.isnan(given.wish).all()
    if is_local or runner.way().program.split.is_convex or runs[-1].stop.status == Status.STOPPED:
        return False
    if len(runs) == 1 and np.any(given.is_hint):  # an earlier answer gets a fresh start beside it
        return True
    leader = best(runs)
    if len(runs) <= _RESCUES and _is_on_a_plateau(runner, leader):
        return True
    if not _has_work_left(runner, runs):
        return False
    # Where the best value is zero, those at the starts give the scale.
    size = leader.size + 1e-8 * np.median([abs(run.history[0].objective) for run in runs])
    bar = leader.value + 1e-4 * size if leader.is_feasible else -inf
    drawn = (run for run in runs if run.start.is_drawn)
    agreeing = sum(min(run.estimate, run.value if run.is_feasible else inf) <= bar for run in drawn)
    # The cheaper a start is, the more of them must agree.
    return bool(agreeing < np.clip(_SMALL_WORK * len(runs) / _work(runner, runs), 2, 5))


def _is_on_a_plateau(runner: Runner, run: Run) -> bool:
    """Whether no datum has a say at the end, as when every loss is capped or every unit is dead."""
    model = runner.instance.model
    if not (run.is_feasible and run.value) or runner.instance.function or not model.levels:
        return False
    slopes = evaluated(model, run.x).pulled(model.objective)
    return bool(slopes[model.one + 1 :].any() and not slopes[: model.n].any())


def _work(runner: Runner, runs: list[Run]) -> float:
    price = (_OVERHEAD + runner.instance.model.size) * (1 if runner.way().solver.conic else 0.1)
    return sum(price * (run.subproblems + 2) + run.work for run in runs)


def _has_work_left(runner: Runner, runs: list[Run]) -> bool:
    """Whether one more start, at the mean cost so far, stays within the budget."""
    return len(runs) < _MOST and _work(runner, runs) * (1 + 1 / len(runs)) <= _ALL_WORK
