"""How many starts a search takes, and of which kind."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle
from math import inf

import numpy as np

from .._descend.stops import CUT_SHORT
from .._descend.weights import FIRM, LOW, MIDDLE
from .._engine.status import Status
from .run import Run, Start, best
from .runner import Runner
from .starts import Starts

_FRESH, _MOST = 8, 18  # starts before the best point is first pushed, and in all
# Work is counted in coefficients that pass through a solver. It is never timed, so a run repeats.
_ALL_WORK, _SMALL_WORK, _OVERHEAD = 400_000, 20_000, 200

Task = tuple[Start, Run | None]  # a start, and the best feasible run so far


@dataclass
class Plan:
    """How to search, beyond the options of a single run."""

    starts: int | None = 1  # None leaves the number to the cost of a start
    escape: bool = False  # whether to leave a critical point that is no minimum
    rescues: int = 3  # further starts, while none has led to a feasible point
    n_jobs: int | None = 1
    max_violation: float = inf


def batches(
    runner: Runner, plan: Plan, starts: Starts, given: Start, runs: list[Run]
) -> Iterator[list[Task]]:
    """The starts, in groups that can run side by side. Each group may depend on the runs so far."""
    # Under a low penalty the first step forgets the start. So the starts take turns.
    drawn = zip(starts.all(given, runner.way().solver), cycle([LOW, MIDDLE, LOW, FIRM]))
    fresh = (start._replace(tau=tau) for start, tau in drawn)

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
    while len(runs) < wanted + plan.rescues and _is_lost(runner, starts, best(runs)):
        witness, starts.region.witness = starts.region.witness, None
        yield [task() if witness is None else (Start(witness, "a feasible integer point"), None)]


def _is_lost(runner: Runner, starts: Starts, leader: Run) -> bool:
    """Whether no run has led anywhere, though another might."""
    has_failed = leader.stop.status in (Status.SUBPROBLEM_FAILED, Status.LEFT_DOMAIN)
    # On a convex model, the polish does more for a feasible run than another start would.
    has_failed &= not (runner.options.polish and runner.way().program.split.is_convex)
    if (leader.is_feasible and not has_failed) or leader.stop.status in CUT_SHORT:
        return False
    options = runner.options
    return options.penalty == "adaptive" and not starts.region.is_empty(options.solver)


def _is_worth_more(runner: Runner, given: Start, runs: list[Run]) -> bool:
    """Whether to try another start: until several agree on the best value, or the work is spent."""
    program, solver = runner.way()
    is_local = not np.isnan(given.wish).all()
    if is_local or program.split.is_convex or runs[-1].stop.status == Status.STOPPED:
        return False
    if len(runs) == 1 and np.any(given.is_hint):  # an earlier answer gets a fresh start beside it
        return True
    price = (_OVERHEAD + runner.instance.model.size) * (1 if solver.conic else 0.1)
    work, leader = sum(price * (run.subproblems + 2) + run.work for run in runs), best(runs)
    if len(runs) >= _MOST or work * (1 + 1 / len(runs)) > _ALL_WORK:
        return False
    # Where the best value is zero, those at the starts give the scale.
    size = leader.size + 1e-8 * np.median([abs(run.history[0].objective) for run in runs])
    bar = leader.value + 1e-4 * size if leader.is_feasible else -inf
    agreeing = sum(min(run.estimate, run.value if run.is_feasible else inf) <= bar for run in runs)
    # The cheaper a start is, the more of them must agree.
    return bool(agreeing < np.clip(_SMALL_WORK * len(runs) / work, 2, 5))
