"""More than one start, for a better eigenvalue than one start would give."""

from math import sqrt

from ..._arrays import Array
from ..._engine.loop import run
from ..._engine.program import Point
from ..._engine.status import Halt, Status, Verdict
from ..._engine.step import Step
from ..methods.ascent import Ascent
from ..methods.formulations import EigenPoint
from ..polish import Polish
from ..problem.cones import Orthant
from ..problem.pair import Ray
from ..problem.problem import Problem
from .assembly import Assembly
from .options import Options

_TRIAL = 96  # steps in which a rival must overtake
_SAME = 0.99  # the cosine of an angle to the leader within which a rival will end where that has


class Rivals:
    """When the run reaches a solution, run quietly from the other starts, and jump to the best."""

    def __init__(
        self, main: Assembly, problem: Problem, options: Options, starts: list[Ray]
    ) -> None:
        self._main, self._pair = main, problem.balanced
        self._problem, self._options, self._starts = problem, options, starts

    def __call__(self, best: Point) -> Point:
        assert isinstance(best, EigenPoint)
        if isinstance(self._main.polish, Polish) and self._main.polish.used_barrier:
            return best  # it has weighed all of the cone, and each rival would only repeat it
        while self._starts and self._main.goal.is_met(best):
            leader = self._main.goal.ray(best)
            if (x := self._trial(self._starts.pop(0), leader)) is None:
                continue
            try:
                rival, verdict = self._run(x, leader.eigenvalue)
            except Halt:  # the time has run out while setting up
                break
            if verdict.status == Status.SOLVED and rival.f < best.f:
                best = rival
            if verdict.status in (Status.INTERRUPTED, Status.TIME_LIMIT):
                break
        return best

    def _trial(self, start: Ray, leader: Ray) -> Array | None:
        """Climb cheaply for a while, and return the point if it is then ahead."""
        pair, options = self._pair, self._options
        if not isinstance(pair.cone, Orthant):
            return start.x
        ascent, to_beat = Ascent(pair, start, pair.cone), leader.eigenvalue + pair.noise(leader)
        for steps in range(0, _TRIAL, 2):
            is_same = ascent.Bx.dot(leader.x) > _SAME * sqrt(ascent.xBx * leader.xBx)
            # Before its support has grown, the mismatch understates what a start can gain.
            reach = (1.2 + 9 / (1 + steps / 2) ** 2) * ascent.size
            if is_same or _hope(ascent, ascent.xx, ascent.mismatch, reach) < to_beat:
                break
            has_ended = ascent.run(2, options.tol / 2, options.clock)
            if ascent.eigenvalue > to_beat:
                return ascent.x
            if has_ended:
                break
        return None

    def _run(self, x: Array, to_beat: float) -> tuple[EigenPoint, Verdict]:
        def far_behind(step: Step) -> Verdict | None:
            assert isinstance(step.point, EigenPoint)
            ray, pair = parts.goal.ray(step.point), self._pair
            if ray.eigenvalue > to_beat:
                return None
            r = (size := pair.size(ray) or 1.0) * pair.cone.mismatch(ray.x, ray.w / size)
            return (
                Verdict(Status.STALLED, "Far behind.")
                if _hope(ray, ray.x.dot(ray.x), r) < to_beat
                else None
            )

        parts = Assembly(self._problem, self._options, x / self._pair.units)
        rival, verdict = run(parts.steps(), parts.start, [*parts.rules(), far_behind])
        assert isinstance(rival, EigenPoint)
        return rival, verdict


def _hope(point: Ray | Ascent, xx: float, r: Array, reach: float = 2.0) -> float:
    """The eigenvalue that a point may still reach, where r is what breaks complementarity."""
    return point.eigenvalue + reach * sqrt(r.dot(r) * xx) / point.xBx
