"""When to polish, and by which method."""

from math import inf, sqrt

from ..._arrays import Array
from ..._engine.program import Point
from ..methods.ascent import Ascent, soft_solver, step_cost, steps_to
from ..methods.face import Face
from ..methods.formulations import EigenPoint
from ..problem.cones import Orthant
from ..problem.error import rounding_error
from ..problem.matrices import SMALL, peak
from ..problem.pair import Pair, Ray
from .barrier import BADLY_CONDITIONED, LARGE_MESH, TYPICAL_STEPS, Barrier
from .goal import Goal
from .newton import newton_cost, newton_uphill

_FACE_OVERHEAD = 12  # the set-up of a face and the steps on it, counted in first-order steps
_FIRST_ASCENT = 16  # steps, after which their rate shows
_ROUNDS = 12  # of factoring on a face; together they cost about as much as the barrier method
_MOSTLY_INSIDE, _NEAR = 0.8, 200  # a share of the unknowns, and a number of steps
_PATIENT = 2000  # steps that are worth taking where there is no other way
_SPREADS = (0.3, 3e-3, 3e-6)  # how far from the point in hand each run of the barrier starts


def is_fine_mesh(pair: Pair) -> bool:
    """Whether B is so large and so badly conditioned that only the barrier method is of use."""
    is_stiff = pair.n > LARGE_MESH and pair.B is not None and 0 < pair.least_B < BADLY_CONDITIONED
    return is_stiff and pair.pencil.explicit


class Polish:
    """Try the polish at iteration `first`, at twice that, and so on.

    On the orthant it begins with conjugate gradients. A second-order method takes over when one of
    its steps costs only a share of the first-order steps so far, and of those still to come at the
    present rate, or of those that the stiffness will take. So it never slows an easy problem down
    by much. Where first-order steps cannot be expected to help, it runs at once and at any cost:
    on a fine mesh, and when the residual has become small while the error has not.
    """

    def __init__(self, goal: Goal, iteration_cost: float, first: int) -> None:
        self._goal, self._each = goal, iteration_cost
        self._pair, self._tol, self._clock = goal.pair, goal.tol, goal.clock
        self._barrier, self._spreads = Barrier(self._pair, self._clock), list(_SPREADS)
        self._most_local = max(2.0, 100 * iteration_cost)  # seconds for a step of a local method
        self._residuals: list[float] = []
        self._due, self._urgent_due = first, 1
        self.used_barrier = self.has_helped = False

    def __call__(self, candidate: Point) -> Point:
        assert isinstance(candidate, EigenPoint)
        self._residuals.append(candidate.residual)
        count = len(self._residuals)
        is_urgent = candidate.residual <= self._tol or (count == 1 and is_fine_mesh(self._pair))
        if is_urgent and count >= self._urgent_due:
            self._urgent_due = 2 * count + 8
            return self.finish(candidate)
        if count < self._due or not self._tol < candidate.residual < inf:
            return candidate
        self._due = 2 * count
        is_orthant = isinstance(self._pair.cone, Orthant)
        if not is_orthant or self._each > step_cost(self._pair):
            budget = self._worth(count, self._residuals) * self._each
            candidate = self._attempt(candidate, budget)
        # The products of an operator may be dear, so DCA keeps it for longer.
        is_due = self._pair.pencil.explicit or count * self._each > 200 * step_cost(self._pair)
        return self._by_ascent(candidate, 128 * count) if is_orthant and is_due else candidate

    def finish(self, point: Point) -> EigenPoint:
        """Polish a point at any cost."""
        assert isinstance(point, EigenPoint)
        if self._goal.is_met(point):
            return point
        if point.residual <= self._tol and isinstance(self._pair.cone, Orthant):
            # A few more digits may be enough, as they are where λ is zero.
            (ascent := self._ascent(point)).run(_FIRST_ASCENT, 0.0, self._clock)
            had_helped = self.has_helped
            if self._goal.is_met(further := self._better(point, ascent.x)):
                return further
            self.has_helped = had_helped  # since those steps are dropped
        return self._attempt(point, inf)

    def _worth(self, spent: int, residuals: list[float]) -> float:
        """How many first-order steps one step of a second-order method may cost."""
        return min(spent / 2, steps_to(self._tol, residuals) / 4)

    def _by_ascent(self, point: EigenPoint, most_steps: int) -> Point:
        """Conjugate gradients. Whenever their work has doubled, weigh a second-order method."""
        pair, goal, tol = self._pair, self._goal, self._tol
        if point.residual <= tol or not goal.ray(point).xBx > 0:
            return point
        point = self._with_factor_of_B(point)
        ascent, spent = self._ascent(point), 0
        while spent < most_steps:
            worth = max(self._worth(spent, ascent.residuals), ascent.least_steps(tol) / 4)
            budget = (worth - _FACE_OVERHEAD) * step_cost(pair)
            if budget > 0 and (better := self._attempt(point, budget)) is not point:
                if better.residual <= tol:
                    return better
                point, ascent = better, self._ascent(better)
            steps = max(spent, _FIRST_ASCENT)
            has_ended = ascent.run(steps, 0.9 * tol, self._clock)
            point, spent = self._better(point, ascent.x), spent + steps
            is_stuck = spent > 4 * _FIRST_ASCENT and steps_to(tol, ascent.residuals) > 1e6
            if has_ended or is_stuck:  # as at the limit of rounding
                break
        return self.finish(point) if point.residual <= tol else point

    def _with_factor_of_B(self, point: EigenPoint) -> EigenPoint:
        """Where few bounds are met, B's factor serves for the face, as long as the end is near."""
        solve = soft_solver(self._pair) if self._pair.n > SMALL else None  # or a new one is cheap
        if solve is None or (ascent := self._ascent(point)).inside.mean() < _MOSTLY_INSIDE:
            return point
        for left in range(_NEAR, 0, -8):
            has_ended = ascent.run(8, 0.9 * self._tol, self._clock, solve)
            if has_ended or steps_to(self._tol, ascent.residuals) > left:
                break
        return self._better(point, ascent.x)

    def _ascent(self, point: EigenPoint) -> Ascent:
        assert isinstance(self._pair.cone, Orthant)
        return Ascent(self._pair, self._goal.ray(point), self._pair.cone)

    def _needed_residual(self, point: EigenPoint) -> float:
        """The tolerance. If the error is too large in spite of that, one that is as much lower."""
        if point.residual > self._tol:
            return self._tol
        pair, ray = self._pair, self._goal.ray(point)
        share = sqrt(self._tol) / self._goal.error(point).total / 100
        return max(point.residual * share, 100 * rounding_error(pair, ray) / pair.size(ray))

    def _attempt(self, point: EigenPoint, budget: float) -> EigenPoint:
        """A local method first, and the barrier if that has not been enough."""
        goal = self._goal
        if not (point.residual < inf and goal.ray(point).xBx > 0):
            return point
        local_budget = min(budget, self._most_local)
        is_deceived = point.residual <= self._tol and goal.error(point).total > 1e-2
        barrier_first = is_deceived or self._is_large_and_stiff(goal.ray(point))
        budget = inf if point.residual <= self._tol else budget
        if not (barrier_first and self._spreads and self._barrier_is_within(budget)):
            point = self._locally(point, local_budget)
        while self._spreads and not goal.is_met(point):
            if not self._barrier_is_within(inf if point.residual <= self._tol else budget):
                break
            point = self._by_barrier(point)
            if point.residual > self._tol:  # the support is now nearly right
                point = self._locally(point, local_budget)
            elif goal.is_at_rounding(point):
                break
        return point

    def _is_large_and_stiff(self, ray: Ray) -> bool:
        """Whether this looks like a fine mesh, with its stiffness in B or else in A."""
        pair = self._pair
        is_stiff = abs(ray.eigenvalue) * pair.norm_B < BADLY_CONDITIONED * pair.norm_A
        return is_fine_mesh(pair) or (pair.n > LARGE_MESH and is_stiff)

    def _barrier_is_within(self, budget: float) -> bool:
        """Whether a whole run costs no more than a few steps of a local method may."""
        overhead = 2e-4 + 4 * step_cost(self._pair)
        if TYPICAL_STEPS * overhead + self._pair.pencil.analysis_cost > 10 * budget:
            return False
        cost = TYPICAL_STEPS * (self._barrier.cost + overhead)
        return cost < inf and cost <= 10 * budget

    def _by_barrier(self, point: EigenPoint) -> EigenPoint:
        best, self.used_barrier = point, True
        for x in self._barrier.solutions(self._goal.ray(point), self._tol, self._spreads.pop(0)):
            best = self._better(point, x)
            if best is not point and self._goal.is_met(best):
                break
        return best

    def _locally(self, point: EigenPoint, budget: float) -> EigenPoint:
        """Precondition the ascent with a factor, or on other cones take Newton steps."""
        pair, ray, tol = self._pair, self._goal.ray(point), self._needed_residual(point)
        if isinstance(pair.cone, Orthant):
            face = Face(ascent := self._ascent(point), self._clock, budget)
            if face.can_factor:
                face.climb(tol / 100, _ROUNDS)
            elif budget == self._most_local:
                ascent.run(_PATIENT, tol / 2, self._clock)
            else:
                return point
            return self._better(point, ascent.x)
        if newton_cost(pair) <= budget:
            return self._better(point, newton_uphill(pair, ray, tol, self._clock))
        return point

    def _better(self, point: EigenPoint, x: Array) -> EigenPoint:
        """The point for a vector in balanced units, unless it is worse than `point`."""
        goal = self._goal
        if not (peak(x) > 0 and (new := goal.point(x)).residual < inf):
            return point
        # A large shift can hide a gain in the rounding of f.
        is_higher = (new.f, point.ray.eigenvalue) < (point.f, new.ray.eigenvalue)
        # A solution is welcome unless it lies below the path of DCA, as a saddle point may.
        if is_higher or (
            new.residual <= self._tol and self._is_level(*map(goal.ray, (new, point)))
        ):
            self.has_helped = True
            return new
        return point

    def _is_level(self, new: Ray, old: Ray) -> bool:
        """Whether the quotient has fallen by no more than the accuracy of the methods."""
        pair, fall = self._pair, old.eigenvalue - new.eigenvalue
        slack = 10 * self._tol * pair.magnitude(new.eigenvalue)
        return fall <= slack or fall <= 10 * rounding_error(pair, new)
