"""Conjugate gradients with a factor of σB - A, which converge about as fast as Newton's method."""

from math import inf, sqrt

import numpy as np

from ..._arrays import Array
from ..._engine.clock import Clock
from ..problem.cones import Orthant
from ..problem.factor import Pencil, Plan, Solve, affordable
from ..problem.matrices import Matrix, embedded, infinity_norm, restricted
from ..problem.pair import Pair
from .ascent import Ascent, step_cost

TINY = 64  # up to this order, a factorization costs no more than a step

_EXCHANGES, _THEIR_COST = 6, 30  # the most in a round: in number, and in first-order steps
_STIFF_SPRING = 1e20  # beside |A| + |λ| |B|; it holds an unknown at zero to rounding


class Face:
    """Preconditions an ascent with σB - A, on the unknowns that their bounds do not hold back.

    That matrix is positive definite exactly when σ lies above every eigenvalue on the face. The
    closer it lies to the top one, the more a step is like one of inverse iteration. The steps are
    clipped as ever, so the face changes on the way. `budget` is what one factorization may cost.
    """

    def __init__(self, ascent: Ascent, clock: Clock, budget: float) -> None:
        self._ascent, self._pair, self._clock, self._budget = ascent, ascent.pair, clock, budget
        self._indices = ascent.inside.nonzero()[0]
        self._plan = self._choose_plan()
        self._solve: Solve | None = None
        self._shift = self._margin = inf  # σ, and how far it lay above the quotient
        self._has_springs = False

    @property
    def can_factor(self) -> bool:
        return self._plan.cost < inf

    def climb(self, tol: float, rounds: int) -> None:
        """In each round, factor, settle the face, and take as many steps as cost about the same."""
        self._budget *= 2  # the face may grow
        for _ in range(rounds):
            self._ascent.refresh()
            if self._ascent.residuals[-1] <= tol or not self._factor():
                return
            cost = self._plan.cost / step_cost(self._pair)
            self._settle(min(int(_THEIR_COST / cost), _EXCHANGES))
            if self._ascent.run(2 + int(cost / 3), tol, self._clock, self._precondition):
                return

    def _settle(self, exchanges: int) -> None:
        """Inverse iteration within the cone: minimize y'(σB - A)y / 2 - y'Bx on the face.

        On a stiff problem, to clip even a few entries ruins a step. So those that the solution
        makes negative get a spring, and the matrix is factored again. The sign of y there is then
        that of the force on the spring, so the same test also lets go of them.
        """
        ascent, indices, cone = self._ascent, self._indices, self._ascent.cone
        if cone is None or not exchanges or self._solve is None:
            return
        load, signed = ascent.Bx[indices], ~cone.free[indices]
        y, held = self._solve(load), np.zeros(len(indices), dtype=bool)
        for _ in range(exchanges):
            before, held = held, signed & (y < 0)
            if (held == before).all() or not affordable(self._plan.cost, self._clock.remaining):
                break
            springs = held * (_STIFF_SPRING * ascent.size)
            if (solve := self._plan.factor(-1.0, self._shift, springs)) is None:
                break
            self._solve, self._has_springs, y = solve, True, solve(load)
        ascent.try_point(cone.project(embedded(y, indices, self._pair.n)))

    def _choose_plan(self) -> Plan:
        pair, indices = self._pair, self._indices
        if pair.pencil.analysis_cost and 4 * len(indices) < pair.n:  # so as not to order all of A
            block = Pencil(restricted(pair.A, indices), restricted(pair.B, indices))
            return block.within(self._budget, self._clock)
        return pair.pencil.within(self._budget, self._clock, indices)

    def _factor(self) -> bool:
        """Factor on the present face, with σ about as far above the quotient as the top one is."""
        ascent = self._ascent
        if not np.array_equal(indices := ascent.inside.nonzero()[0], self._indices):
            self._indices, self._solve = indices, None
            self._plan = self._choose_plan()
        if self._has_springs:
            self._solve, self._has_springs = None, False
        margin, useless = self._next_margin(), inf if self._solve is None else self._margin / 2
        while margin < useless and affordable(self._plan.cost, self._clock.remaining):
            if solve := self._plan.factor(-1.0, shift := ascent.eigenvalue + margin):
                self._solve, self._shift, self._margin = solve, shift, margin
                break
            margin *= 10
        return self._solve is not None

    def _next_margin(self) -> float:
        """What the mismatch suggests, within a tenth and a hundredth of the last margin."""
        r, Bx, last = self._ascent.mismatch, self._ascent.Bx, self._margin
        size = abs(self._ascent.eigenvalue) or self._pair.norm_A
        least, most = (last / 100, last / 10) if last < inf else (0.0, size)
        return max(min(self._ascent.size * sqrt(r.dot(r) / Bx.dot(Bx)), most), least, 1e-13 * size)

    def _precondition(self, r: Array) -> Array:
        """An unknown that is off the face takes a plain step."""
        assert self._solve is not None
        z = r / self._ascent.size
        z[self._indices] = self._solve(r[self._indices])
        return z


def largest_eigenvalue(A: Matrix, B: Matrix | None, clock: Clock) -> float:
    """The largest ordinary eigenvalue of a symmetric pair."""
    n = A.shape[0]
    pair = Pair(A, B, Orthant(n), infinity_norm(A), infinity_norm(B))
    ascent = Ascent(pair, pair.at(1 + np.random.default_rng(0).standard_normal(n)))
    Face(ascent, clock, 1.0).climb(1e-12, 30)
    ascent.run(2000, 1e-12, clock)
    return pair.at(ascent.x).eigenvalue
