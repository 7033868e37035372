"""When to try Newton's method."""

from math import ceil, inf

from ..._engine.program import Point
from ..methods.formulations import EigenPoint
from ..polish import Goal
from ..polish.newton import newton, newton_cost
from ..polish.sensitivity import newton_error
from ..problem.factor import MAX_FACTOR_SECONDS, affordable

_LEAST_WAIT = 10
_SHORT_WAIT = 1000


class Finish:
    """Try Newton's method whenever DCA has cost as much as a few of its steps."""

    def __init__(self, goal: Goal, iteration_cost: float) -> None:
        self._goal, self._pair, self._tol, self._clock = goal, goal.pair, goal.tol, goal.clock
        self._cost, self._count = newton_cost(goal.pair), 0
        self._next_arrival, self.has_helped = 0.0, False
        self.wait = inf  # iterations between two tries
        if self._cost < MAX_FACTOR_SECONDS:
            self.wait = max(ceil(2 * self._cost / iteration_cost), _LEAST_WAIT)

    def worthwhile(self, setbacks: int) -> bool:
        """Whether to factor out of turn. Each setback of cheaper methods doubles the budget."""
        in_time = affordable(self._cost, self._clock.remaining)
        return in_time and self.wait <= _SHORT_WAIT * 2**setbacks

    def __call__(self, candidate: Point) -> Point:
        assert isinstance(candidate, EigenPoint)
        self._count += 1
        has_arrived = candidate.residual <= self._tol and self._count >= self._next_arrival
        if has_arrived:  # if the error stays large, so will the residual stay small
            self._next_arrival = self._count + self.wait + 10 * _LEAST_WAIT
        refine = has_arrived and self.worthwhile(0)
        return self.finish(candidate) if refine or not self._count % self.wait else candidate

    def finish(self, point: Point) -> EigenPoint:
        """The point that Newton's method reaches, if it is a solution or has a lower objective."""
        assert isinstance(point, EigenPoint)
        if inf in (self.wait, point.residual):
            return point
        pair, goal = self._pair, self._goal
        # An eigenvalue of an asymmetric matrix can be far less accurate than the residual, and
        # one more step costs little. So aim well below the tolerance.
        x = newton(pair, goal.ray(point), 1e-4 * self._tol, self._clock)
        polished = goal.point(pair.cone.project(x))
        if polished.residual <= self._tol or polished.f < point.f:
            self.has_helped |= polished.residual < point.residual
            point = polished
        if point.residual > self._tol or not goal.error(point).remaining > self._tol:
            return point
        # The steps that measured the error may have led to a better point.
        ray = goal.ray(point)
        x = pair.cone.project(newton_error(pair, ray, abs(ray.eigenvalue), self._clock)[1])
        polished = goal.point(x) if x.any() else point
        return polished if goal.is_met(polished) else point
