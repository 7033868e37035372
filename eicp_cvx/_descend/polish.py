"""The hand-over from DCA to a second-order method, once DCA has slowed down.

DCA finds a good region in a few steps, and then converges linearly. A nonlinear solver gets the
smooth form of the model from there, with exact sparse derivatives, in units that suit the point.
"""

from collections import deque
from functools import cached_property
from itertools import pairwise
from math import inf
from typing import cast

import numpy as np

from .._engine.clock import Clock
from .._engine.program import Point
from .._judge.feasibility import evaluated, is_feasible
from .._memory import TooLarge
from .._read.model import Model
from .._reduce.smooth import has_smooth_form, smooth_form
from .nonlinear import ITERATIONS, minimize
from .program import DCProgram, Trial

_PRICE = 25  # the conic steps that take about as long as one polish, in a small model
_CHEAP = 8  # the steps in closed form that count as one conic step
_SMALL = 1500  # coefficients. In a model k times as large, a conic step counts as k of those
_DEAREST = 5.0  # the most that it counts
_SETTLED = 0.1  # DCA has found its region once a step is shorter than this many lengths
_EARLIEST, _LATEST = 4.0, 15.0  # conic steps


def pace(program: DCProgram, is_conic: bool) -> float:
    """How many conic steps of a small model one step of this program counts for.

    In a large model a polish costs only a few conic steps. That matters where DCA is slow: under a
    penalty, and where its steps are damped.
    """
    if not is_conic:
        return 1 / _CHEAP
    is_slow = program.has_dc_constraints or not program.split.is_bound
    return float(np.clip(program.model.size / _SMALL, 1, _DEAREST)) if is_slow else 1.0


class Polish:
    """A jump for the loop. After a failure, DCA takes twice as many steps before the next try."""

    def __init__(self, model: Model, tol: float, clock: Clock, bar: float, pace: float) -> None:
        """`bar` is the objective at a feasible start, which the polish must not exceed."""
        self._model, self._tol, self._clock, self._bar, self._pace = model, tol, clock, bar, pace
        self._steps = 0.0
        self._earliest, self._latest = _EARLIEST, _LATEST
        self._recent: deque[Trial] = deque(maxlen=4)
        self.has_converged = self.has_helped = False

    @cached_property
    def _smooth(self) -> Model | None:
        return self._model.kept(smooth_form) if self._model.kept(has_smooth_form) else None

    def __call__(self, point: Point) -> Point:
        point = cast(Trial, point)
        self._recent.append(point)
        self._steps += self._pace
        if self._steps < self._earliest or len(self._recent) < 3:
            return point
        moves = np.abs(np.diff([each.flat for each in self._recent], axis=0)) / point.lengths
        sizes = moves.max(axis=1).tolist()
        last, rate = sizes[-1], min(b / a if a else 0.0 for a, b in pairwise(sizes))
        is_done_soon = (
            rate < 1 and last * rate ** (_PRICE / self._pace) < self._tol
        ) or last < 100 * self._tol
        is_on_its_way = last > _SETTLED and self._steps < self._latest
        if (is_done_soon or is_on_its_way) and self._steps < 2 * self._latest:
            return point
        self._earliest = self._latest = 2 * self._steps + _LATEST
        # A failure takes all iterations, so a try that has been hurried gets fewer.
        is_hurried = self._steps < _EARLIEST * self._pace
        new = self.polished(point, iterations=ITERATIONS // 3 if is_hurried else ITERATIONS)
        # In unsuitable units it sees no slope, and stops where DCA is still gaining.
        gain, by_dca = point.objective - new.objective, self._recent[-2].objective - point.objective
        if by_dca > 100 * abs(gain) + 1e3 * point.noise:
            self.has_converged = False
        return new

    def polished(self, point: Trial, radius: float = inf, iterations: int = ITERATIONS) -> Trial:
        """A better point within `radius` lengths, or this one."""
        if (smooth := self._smooth) is None:
            return point
        smooth.refresh()
        radii = np.where(np.arange(smooth.n) < self._model.n, radius, inf)  # new ones are free
        try:
            x, has_converged = minimize(
                smooth, smooth.lifted(point.values.x), self._tol, self._clock, radii, iterations
            )
        except TooLarge:
            self._smooth = None
            return point
        # Short of convergence it may trade the convex rows against the others, as DCA never does.
        evaluate = point.program.at if has_converged else point.program.checked
        new = cast(Trial, evaluate(point.program.shaped(x[: self._model.n])))
        bar = min(self._bar, point.objective if is_feasible(point.values) else inf)
        is_lower = new.f < inf and new.objective <= bar + 1e-8 * max(new.size, point.size)
        if not (is_lower and is_feasible(evaluated(self._model, new.values.x))):
            return point
        self.has_converged, self.has_helped = has_converged, True
        return new
