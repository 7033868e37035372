"""When is a point a solution? Its residual must be small, and so must the error of its λ."""

from math import inf, nan, sqrt

from ..._arrays import Array
from ..._engine.clock import Clock
from ..._engine.status import Status, Verdict
from ..._engine.step import Step
from ..methods.formulations import EigenPoint, EigenProgram
from ..problem.error import Error, relative, symmetric_error
from ..problem.pair import Pair, Ray
from .sensitivity import newton_error

SOLVED = Verdict(Status.SOLVED, "")
_AT_ROUNDING = Verdict(Status.INACCURATE, "Double precision allows no more for these matrices.")


def estimate(pair: Pair, ray: Ray, clock: Clock, magnitude: float | None = None) -> Error:
    """The relative error of the quotient of a vector, on a balanced pair."""
    if not ray.xBx > 0:
        return Error(nan, nan)
    magnitude = pair.magnitude(ray.eigenvalue) if magnitude is None else magnitude
    if pair.symmetric:
        return relative(symmetric_error(pair, ray, magnitude, clock), pair, ray, magnitude)
    return relative(newton_error(pair, ray, magnitude, clock)[0], pair, ray, magnitude)


def second_opinion(
    error: Error, pair: Pair, ray: Ray, tol: float, clock: Clock, magnitude: float | None = None
) -> float:
    """The error to report. For a symmetric pair `estimate` is a bound, and can be far too high.

    So where it alone would cost a point its success, Newton's method measures the distance.
    """
    is_in_doubt = error.total > sqrt(tol) > error.rounding and pair.residual(ray) <= tol
    if not (pair.symmetric and is_in_doubt):
        return error.total
    magnitude = pair.magnitude(ray.eigenvalue) if magnitude is None else magnitude
    reached = pair.at(pair.cone.project(newton_error(pair, ray, magnitude, clock)[1]))
    if not reached.xBx > 0:
        return error.total
    left = symmetric_error(pair, reached, magnitude, clock)
    distance = abs(reached.eigenvalue - ray.eigenvalue) + left.remaining
    return min(error.total, relative(Error(distance, left.rounding), pair, ray, magnitude).total)


class Goal:
    """Judges the points of one run, and is its first stopping rule.

    `pair` is the balanced problem, and the points are in the units of `program`.
    """

    def __init__(self, pair: Pair, program: EigenProgram, tol: float, clock: Clock) -> None:
        self.pair, self._program, self.tol, self.clock = pair, program, tol, clock
        self.best: EigenPoint | None = None  # of the points whose error was too large
        self._best_score = -inf
        self._last: tuple[EigenPoint, Error] | None = None
        self._misses = self._due = 0

    def ray(self, point: EigenPoint) -> Ray:
        """The point in the balanced units."""
        if self._program.pair is self.pair:
            return point.ray
        return self.pair.at(self.pair.cone.project(point.x * self.pair.units))

    def point(self, x: Array) -> EigenPoint:
        """The point on the ray of a vector in the balanced units."""
        return self._program.on_ray(x if self._program.pair is self.pair else x / self.pair.units)

    def error(self, point: EigenPoint) -> Error:
        if self._last is None or self._last[0] is not point:
            self._last = point, estimate(self.pair, self.ray(point), self.clock)
        return self._last[1]

    def is_met(self, point: EigenPoint) -> bool:
        return point.residual <= self.tol and not self.error(point).total > sqrt(self.tol)

    def is_at_rounding(self, point: EigenPoint) -> bool:
        """Whether rounding keeps the error too large, and nothing else adds more to it."""
        remaining, rounding = self.error(point)
        return remaining <= rounding and sqrt(self.tol) < rounding < inf

    def __call__(self, step: Step) -> Verdict | None:
        point = step.point
        assert isinstance(point, EigenPoint)
        is_known = self._last is not None and self._last[0] is point
        if not point.residual <= self.tol or (step.iteration < self._due and not is_known):
            return None
        if self.is_met(point):
            return SOLVED
        # An estimate can cost many iterations, so it is made ever less often.
        self._misses += 1
        self._due = step.iteration + self._misses
        score = point.ray.eigenvalue if self.pair.symmetric else -self.error(point).total
        if score >= self._best_score:
            self.best, self._best_score = point, score
        return _AT_ROUNDING if self.is_at_rounding(point) else None
