"""The best run before the judge. If its end is in doubt, stronger means look for a lower point."""

from dataclasses import replace
from math import nan

import numpy as np

from .._arrays import Array
from .._descend.program import Trial
from .._descend.stops import AT_REST, MAY_SUCCEED, ON_A_RAY, RECEDING
from .._descend.weights import FIRM
from .._engine.workers import INTERRUPTED
from .._judge.criticality import Criticality, is_stiff
from .._judge.feasibility import evaluated
from .._judge.poles import falls_into_a_pole
from .._judge.stiffness import soft_part
from .escape import past_saddles
from .measure import measured
from .run import Run, Start
from .runner import Runner

_ROUNDS = 10  # of the polish, which may creep along a valley without end


def finished(runner: Runner, run: Run, may_escape: bool) -> tuple[Run, Criticality]:
    """The run, perhaps taken further, and how far its end is from a critical point."""
    judged = Criticality(nan)
    try:
        run = past_saddles(runner, run) if may_escape else run
        judged = measured(runner, run)
        for _ in range(_ROUNDS):
            if (lower := _further(runner, run, judged.is_critical(runner.options.tol))) is None:
                break
            run, judged = lower, measured(runner, lower)
        is_open = run.stop == AT_REST and run.is_feasible and not runner.instance.function
        if is_open and falls_into_a_pole(evaluated(runner.instance.model, run.x)):
            run, judged = replace(run, stop=ON_A_RAY), Criticality(nan)
    except KeyboardInterrupt:
        run = replace(run, stop=INTERRUPTED)
    return run, judged


def _further(runner: Runner, run: Run, is_critical: bool) -> Run | None:
    """The run from a lower point: by the polish, or else by other steps than those it has taken."""
    has_ended = run.is_feasible and run.stop.status in MAY_SUCCEED and run.stop != RECEDING
    may_go_on = has_ended or run.stop == AT_REST
    if not (may_go_on and run.history) or runner.options.clock.remaining <= 0:
        return None
    polish, rng = runner.polish(runner.way(run.way), is_last=True), _rng(runner)
    if polish is not None:
        point = end = runner.end_of(run)
        margin = 1e-6 * abs(end.objective) + 1e3 * end.noise
        if not is_critical or _may_lie_in_a_valley(runner, run, end, margin):
            point = polish.polished(end)
        if point.objective < end.objective - margin:
            return _resumed(runner, run, point.flat)
    if is_critical:
        return None
    if runner.has_next_split(run):
        return _unless_worse(runner.by_next_split(run, rng), run)
    if polish is None:
        return _again(runner, run)
    if (x := _softened(runner, run, margin)) is not None:
        return _resumed(runner, run, x)
    if run.is_polished or point is end:
        return _again(runner, run)
    return _resumed(runner, run, point.flat)  # which is no lower, but more exact


def _again(runner: Runner, run: Run) -> Run | None:
    """DCA once more, if that leads lower.

    The polish may have stopped where DCA does not. And in a tie of many pieces, the end has another
    subgradient than the last step had.
    """
    later = runner.descend(run, _rng(runner))
    return later if later.is_below(run, 1e-6) else None


def _rng(runner: Runner) -> np.random.Generator:
    return np.random.default_rng(runner.options.seed)


def _may_lie_in_a_valley(runner: Runner, run: Run, end: Trial, margin: float) -> bool:
    """Even a critical point may, if f is stiff there or the last steps went uphill."""
    has_risen = runner.options.sign * run.history[-1].objective > run.value + margin
    return has_risen or is_stiff(end.values, end.lengths)


def _resumed(runner: Runner, run: Run, x: Array) -> Run | None:
    """The run with DCA taken up again from x, which other means have found."""
    polished = runner.judged(replace(run, x=x[: len(run.x)], is_polished=True))
    later = runner.descend(polished, _rng(runner))
    # A conic solver may be less exact than the polish, and go uphill or leave the feasible set.
    has_lost = polished.is_feasible and later.value > polished.value + 1e-8 * abs(polished.value)
    return _unless_worse(polished if has_lost or not later.is_feasible else later, run)


def _unless_worse(later: Run, run: Run) -> Run | None:
    return later if later.is_feasible and not run.is_below(later) else None


def _softened(runner: Runner, run: Run, margin: float) -> Array | None:
    """A lower point, from DCA on the terms that stiff ones hide."""
    takes_any_model = runner.options.solver != "EXACT" and not callable(runner.options.solver)
    soft = soft_part(evaluated(runner.instance.smooth_model(runner.wish), run.x))
    if not (soft and run.is_feasible and takes_any_model):
        return None
    first = Run(Start(run.x, ""), run.x, tau=FIRM)
    lower = runner.judged(runner.inner(soft.model).descend(first, np.random.default_rng(0)))
    return lower.x if lower.is_feasible and lower.value < run.value - margin else None
