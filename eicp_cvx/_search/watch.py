"""Stopping rules that belong to the search: a descent may run off, or fall behind another."""

from collections import deque
from math import inf, isfinite
from typing import cast

import numpy as np

from .._arrays import Array
from .._descend.program import Trial
from .._descend.stops import (
    ABORTED,
    AT_REST,
    BEATEN,
    CUT_SHORT,
    ON_A_CURVE,
    ON_A_RAY,
    RAN_OFF,
    RECEDING,
)
from .._engine.status import Status, Verdict
from .._engine.step import Step
from .._judge.feasibility import is_feasible
from .._judge.unbounded import keeps_gaining, point_on_a_ray
from .._split.split import LARGE
from .instance import Instance
from .run import Run

_FIRST_LOOK = 5  # the step at which to look for a ray. Each later look waits twice as long
_HORIZON = 1e20  # lengths. Only a feasible run whose gains fade is followed further, to its cube
_NO_SUBPROBLEM = "The solver reported an infeasible subproblem. Try another solver."


class Beaten:
    """Stop a run that will not get below the leader, going by the rate at which it gains."""

    def __init__(self, leader: Run) -> None:
        self._bar, self._gains = leader.value - 1e-6 * leader.size, [inf]

    def __call__(self, step: Step) -> Verdict | None:
        gains = self._gains
        gains.append(gain := step.previous.f - step.point.f)
        if len(gains) < 4 or not 0 < gain < gains[-2] < gains[-3]:
            return None
        rate = max(gain / gains[-2], gains[-2] / gains[-3])
        # A penalty only rises, so f lies below the value at which the run would end.
        return BEATEN if step.point.f - 5 * gain * rate / (1 - rate) > self._bar else None


class Creeping:
    """Give up a search for a feasible point that has all but stopped, as another has found one."""

    def __init__(self) -> None:
        self._violations: deque[float] = deque(maxlen=30)

    def __call__(self, step: Step) -> Verdict | None:
        (recent := self._violations).append(cast(Trial, step.point).violation)
        return BEATEN if len(recent) == recent.maxlen and min(recent) > 0.9 * recent[0] else None


class Watch:
    """Follows a descent: its last point, its best feasible one, and whether it runs off."""

    def __init__(self, instance: Instance, first: Trial, has_objective: bool) -> None:
        self._instance, self._has_objective = instance, has_objective
        self._first = self.last = first
        self.best: Trial | None = None
        self.on_ray: Array | None = None  # a feasible point of a ray without end, once one is found
        self._earliest: Trial | None = None  # of the feasible points
        self._unwatched: Trial | None = None  # the present point, if f has not been evaluated there
        self._steps, self._next_look, self._travelled = 0, _FIRST_LOOK, 0.0
        self._paths = [0.0, 0.0]  # the lengths before the last look, and since
        # The distance and the objective, each time that the distance has grown tenfold.
        self._milestones: list[tuple[float, float]] = []
        self._next_milestone, self._shortest = 10.0, float(np.min(first.lengths))
        self._remember(first)

    def __call__(self, step: Step) -> Verdict | None:
        before, point, length = self.last, cast(Trial, step.point), step.length
        self._travelled += length / self._shortest  # a cheap bound on the distance
        if not point.has_value:
            self._unwatched = point
            return None
        if not isfinite(point.h):
            return None
        self.last, self._unwatched, self._steps = point, None, self._steps + 1
        self._remember(point)
        if self.best is point and self._travelled > self._next_milestone:
            self._travelled = self._first.distance(point)
            if self._travelled > self._next_milestone:
                self._milestones.append((self._travelled, point.objective))
                self._next_milestone = 10 * self._travelled
                if self._travelled > _HORIZON and self._has_objective and self._keeps_gaining():
                    return ON_A_CURVE
                if self._travelled > _HORIZON**3:
                    return RECEDING
        if point.violation and self.best is not point and self._is_beyond_horizon(point):
            return RAN_OFF
        self._paths[self._steps > _FIRST_LOOK // 2] += length
        if self._steps < self._next_look:
            return None
        # A look costs several steps, so a large model gets one only after it has gone far.
        is_near = point.program.model.size > LARGE and not self._milestones
        is_slowing = is_near or self._paths[1] < self._paths[0] / 2
        self._next_look, self._paths = 2 * self._next_look, [self._paths[1], 0.0]
        return ON_A_RAY if not is_slowing and self._falls(point, before) else None

    def _is_beyond_horizon(self, point: Trial) -> bool:
        return self._travelled > _HORIZON and self._first.distance(point) > _HORIZON

    def _remember(self, point: Trial) -> None:
        bar = inf if self.best is None else self.best.objective + point.noise
        is_lower = point.f < inf and point.objective <= bar
        if is_lower and (point.violation == 0 or is_feasible(point.values)):
            self.best, self._earliest = point, self._earliest or point

    def _falls(self, point: Trial, before: Trial) -> bool:
        if not self._has_objective or not point.objective < before.objective:
            return False
        model, function = self._instance.model, self._instance.function
        # Far out a solver may miss the constraints, so the ray may also begin at an early point.
        for base in dict.fromkeys([point, self._earliest or point]):
            ray = (v[: model.n] for v in (base.flat, point.flat - before.flat, base.lengths))
            self.on_ray = point_on_a_ray(model, function, *ray)
            if self.on_ray is not None:
                return True
        return False

    def ending(self, stop: Verdict) -> tuple[Trial, Verdict]:
        """The point that goes with a stop, and what the stop says of the model."""
        if self._unwatched is not None and isfinite(self._unwatched.h):
            self.last = self._unwatched
            self._remember(self.last)
        kept = self.best or self.last
        # What a solver says of a subproblem proves nothing about the model.
        if stop.status == Status.INFEASIBLE:
            stop = Verdict(Status.SUBPROBLEM_FAILED, _NO_SUBPROBLEM)
        elif stop.status == Status.UNBOUNDED and stop not in (ON_A_RAY, ON_A_CURVE):
            stop = Verdict(Status.SUBPROBLEM_FAILED, stop.message)
        # A solver may stop or fail far out, on a slope that never ends, as that of log(x).
        if self._milestones and stop is not ON_A_RAY and stop.status not in ABORTED:
            if self._falls(kept, self._first):
                return kept, ON_A_RAY
            has_failed = stop.status not in CUT_SHORT and stop not in (AT_REST, BEATEN)
            if has_failed and self._keeps_gaining():
                return kept, ON_A_CURVE
        if stop.status == Status.STALLED and self.best is not None:
            bar = self.last.objective - 1e-6 * self.last.size
            # A rough solver may have missed the convex constraints at either point.
            is_worse = self.best.objective < bar and is_feasible(self.best.values)
            return self.best if is_worse or not is_feasible(self.last.values) else self.last, stop
        is_chosen = stop.status in (Status.SMALL_DECREASE, Status.STOPPED)
        return self.last if is_chosen else kept, stop

    def _keeps_gaining(self) -> bool:
        return keeps_gaining(self._instance.model, self._instance.function, self._milestones)
