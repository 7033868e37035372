"""The end of a run before the judge."""

from math import inf, isfinite, nan

import numpy as np

from .._descend.stops import MAY_SUCCEED
from .._engine.clock import Clock
from .._engine.status import Status
from .._judge.by_values import by_values
from .._judge.criticality import Criticality, criticality
from .._judge.feasibility import evaluated
from .region import Region
from .run import Run
from .runner import Runner

_GRACE = 0.5  # seconds past the time limit


def measured(runner: Runner, run: Run) -> Criticality:
    """How far the end of a run is from a critical point of the user's own model."""
    is_moot = run.stop.status in (Status.UNBOUNDED, Status.INTERRUPTED) or not isfinite(run.value)
    # If no step has fitted into the time, the judge's own will not either.
    had_no_time = run.stop.status == Status.TIME_LIMIT and len(run.history) == 1
    if is_moot or not len(run.history) or had_no_time:
        return Criticality(nan)
    if not run.is_feasible:
        return Criticality(inf)
    values, own = evaluated(runner.instance.model, run.x), runner.instance.function
    clock = Clock(max(runner.options.clock.remaining, 0) + _GRACE)
    if own and own.g:
        return Criticality(by_values(values, own, Region(values.model, clock).nearest))
    judged = criticality(values, own, clock, looks_again=run.stop.status in MAY_SUCCEED)
    if not judged.is_critical(runner.options.tol):
        return judged
    if (typed := runner.instance.as_typed(run.x)) is None:
        return judged
    distance = criticality(typed, None, clock).distance
    return judged._replace(distance=float(np.fmax(judged.distance, distance)))
