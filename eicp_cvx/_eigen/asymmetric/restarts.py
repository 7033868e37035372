"""What to do when DCA is stuck at a point that is no solution."""

from math import inf

import numpy as np

from ..._arrays import Array
from ..._engine.program import Point
from ..._engine.status import Halt, Status
from ..methods.formulations import EigenPoint
from ..polish import Goal
from .charts import chart_of
from .finish import Finish
from .path import Path
from .starts import best_of, power_steps

_MOST_RESTARTS = 30
_MAX_INACCURATE = 2  # restarts from a point whose residual is small, and whose error is not
_PATIENCE = 100
# The steps allowed for the first restart. The kth may take k times as many.
_PATH_STEPS, _POWER_STEPS = 400, 100


class Restarts:
    """Jump to a new start when the residual has stopped halving, or the finish has failed.

    The new start is the end of a path if the cone has one and Newton's method is in use, since a
    path needs the same factorizations. Otherwise, and after every second path in case paths get
    lost on this problem, it comes from the power method.
    """

    def __init__(self, goal: Goal, seed: int, finish: Finish | None) -> None:
        pair, self._goal, self._inaccurate = goal.pair, goal, 0
        self._pair, self._tol, self._clock, self._finish = pair, goal.tol, goal.clock, finish
        self._rng, self._chart = np.random.default_rng([seed, 1]), chart_of(pair.cone)
        self.count = self.paths = 0
        self._age = self._halved = 0  # steps since the start, and when the residual last halved
        self._record = inf

    def __call__(self, candidate: Point) -> Point:
        assert isinstance(candidate, EigenPoint)
        self._age += 1
        if candidate.residual < self._record / 2:
            self._record, self._halved = candidate.residual, self._age
        finish = self._finish if self._finish and self._finish.worthwhile(self.count) else None
        has_path = finish is not None and self._chart is not None
        slow = self._age > _PATIENCE + 2 * self._halved
        failed = has_path and finish is not None and self._age >= finish.wait
        if not (slow or failed) or self._goal.is_met(candidate):
            return candidate
        self._inaccurate += candidate.residual <= self._tol
        if self._inaccurate > _MAX_INACCURATE:
            raise Halt(Status.INACCURATE, "A is so far from normal that λ is very sensitive.")
        if self.count == _MOST_RESTARTS:
            raise Halt(Status.STALLED, self._advice())
        x = self._path_end() if has_path and self.count % 3 < 2 else self._power_end()
        self.count += 1
        self._age, self._halved, self._record = 0, 0, inf
        point = self._goal.point(x)
        return finish.finish(point) if finish else point

    def _path_end(self) -> Array:
        assert self._chart is not None
        self.paths += 1
        points = Path(self._pair, self._chart, self._rng).points()
        return best_of(points, _PATH_STEPS * (1 + self.count), self._pair, self._tol, self._clock)

    def _power_end(self) -> Array:
        steps = power_steps(self._pair, self._pair.cone.random_vector(self._rng))
        return best_of(steps, _POWER_STEPS * (1 + self.count), self._pair, self._tol, self._clock)

    def _advice(self) -> str:
        message = f"No solution was reached in {self.count} restarts."
        v = self._rng.standard_normal(self._pair.n)
        if np.allclose(self._pair.cone.project(-v), -self._pair.cone.project(v)):
            return f"{message} No unknown has a sign constraint, so there may be no real solution."
        remedy = "another seed or x0, or a larger tol" if self._finish else "polish=True"
        return f"{message} Try {remedy}."
