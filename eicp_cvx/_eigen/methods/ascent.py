"""Conjugate gradients on the quotient, with an exact line search.

Without a cone this finds the top eigenvector. On the orthant the support and the eigenvector on it
are found together. A direction is clipped so that a step of the expected length stays in the
cone, which makes one product enough for a step. SciPy's iterative eigensolvers spend more on
setting up than a whole solve takes here, and take neither a cone nor a clock. For the same reason
BLAS is called directly: on short vectors, NumPy's overhead is most of the cost.
"""

from math import inf, log, sqrt

import numpy as np
from scipy.linalg.blas import daxpy, ddot, dscal

from ..._arrays import Array
from ..._engine.clock import Clock
from ..problem.cones import Orthant
from ..problem.factor import Solve
from ..problem.matrices import peak
from ..problem.pair import NOISE, Pair, Ray

STIFF = 0.05  # a B whose least eigenvalue is below this is worth having as a preconditioner

_SHORTENINGS = 20  # of a step whose clipping lowers the quotient
_FIRST_STRIDE, _MOST_GROWTH = 2.0, 10.0  # as multiples of the mismatch, and of the last steps
_MOST_FORESEEN = 400  # steps


def step_cost(pair: Pair) -> float:
    """Nominal seconds for one iteration of a first-order method."""
    return 2e-5 + pair.product_cost + 8e-9 * pair.n + 2 * pair.cone.projection_cost


def steps_to(tol: float, residuals: list[float]) -> float:
    """How many more steps reach `tol`, at the rate of the second half of those taken."""
    half = len(residuals) // 2
    lowest = max(min(residuals), 2 * tol)
    rate = log(max(min(residuals[: half or 1]) / lowest, 1.0)) / (half or 1)
    return log(lowest / tol) / max(rate, 1e-9)


def line_search(slope: float, bend: float, xBx: float, xBd: float, dBd: float) -> float:
    """The t >= 0, or inf, at which the quotient of x + t d stops rising.

    That quotient is λ + (2 slope t - bend t²) / (x'Bx + 2 t x'Bd + t² d'Bd). Its derivative has the
    sign of 1 - b t - a t², and neither form of the root cancels.
    """
    if not (slope > 0 and dBd > (1 + 1e-12) * xBd / xBx * xBd):  # along x, a slope is rounding
        return 0.0
    a, b = (dBd + bend / slope * xBd) / xBx, bend / slope
    root = sqrt(max(b * b + 4 * a, 0.0))
    return 2 / (b + root) if b > 0 else (root - b) / (2 * a) if a > 0 else inf


def soft_solver(pair: Pair) -> Solve | None:
    """The check of B may have left a factor. It favours the soft modes, which lead if λ > 0."""
    metric, quotients = pair.metric, pair.vertex_quotients
    if metric is None or quotients is None:
        return None
    return metric.factor_in_hand if metric.least < STIFF and quotients.max() >= 0 else None


class Ascent:
    """Raises the quotient of `start` on a balanced pair, step by step, within `cone` if given.

    Attributes
    ----------
    Bx, xBx, eigenvalue, size
        Of the point in hand, `x`. The last is |A| + |λ| |B|.
    mismatch : numpy.ndarray
        The part of w / size that breaks complementarity. Without a cone that is all of it.
    residuals : list of float
        At the start, and after each step.
    """

    Bx: Array
    xBx: float
    eigenvalue: float
    size: float
    mismatch: Array
    _x: Array
    _w: Array  # divided by size
    _last: tuple[Array, Array] | None  # the last direction, and the mismatch that gave it

    def __init__(self, pair: Pair, start: Ray, cone: Orthant | None = None) -> None:
        self.pair, self._n, self.cone = pair, pair.n, cone
        self.residuals: list[float] = []
        self._restart(start)

    @property
    def x(self) -> Array:
        """The point in hand, with exact zeros where the steps have only neared the bound."""
        return self._x.copy() if self.cone is None else self.cone.project(self._x * self.inside)

    @property
    def xx(self) -> float:
        return ddot(self._x, self._x)

    @property
    def inside(self) -> Array:
        """A mask of the unknowns whose x outweighs their w, which sees through tiny entries."""
        return self.mismatch == self._w

    def least_steps(self, tol: float) -> float:
        """How many steps the stiffness alone makes necessary, as the rate so far may not show.

        The condition number is taken for a gap between the eigenvalues as large as λ. Since λ may
        be near zero by chance, the answer is capped.
        """
        condition = self.size * self.xx / (abs(self.eigenvalue) * self.xBx or inf)
        return min(sqrt(condition) / 4 * log(max(self.residuals[-1] / tol, 1.0)), _MOST_FORESEEN)

    def refresh(self) -> None:
        """Forget the last direction, and the rounding errors that the products have gathered."""
        self.residuals.pop()
        self._restart(self.pair.at(self.x / peak(self._x)))

    def try_point(self, x: Array) -> None:
        """Go on from another point of the cone, if its quotient is higher."""
        if (ray := self.pair.at(x / (peak(x) or 1.0))).eigenvalue > self.eigenvalue:
            self._restart(ray)

    def run(self, steps: int, tol: float, clock: Clock, precondition: Solve | None = None) -> bool:
        """Take this many steps. True if it has ended: at `tol`, at rounding, or out of time."""
        for _ in range(steps):
            if self.residuals[-1] <= tol or clock.remaining <= 0:
                return True
            is_steepest = self._last is None
            if not (self._step_with(precondition) if precondition else self._step()):
                if is_steepest:
                    return True
                self._last = None
            self._measure()
        return self.residuals[-1] <= tol

    def _step(self) -> bool:
        """A plain step, to x - t p. False if it gains nothing.

        Going by the last steps, p is scaled for t = 1, and clipped so that x - p is in the cone.
        """
        p, cone = self._conjugate(self.mismatch, self._stride), self.cone
        if cone is not None:
            np.minimum(p, cone.room(self._x), out=p)
        if not (t := min(self._search(p), _MOST_GROWTH)) > 0:
            return False
        self._stride *= t**0.4  # a mean over the last few steps
        x = daxpy(p, self._x, self._n, -t)
        if t > 1 and cone is not None and not cone.holds(x):
            x, t = daxpy(p, x, self._n, t - 1), 1.0
        self._move(x, t)
        return True

    def _step_with(self, precondition: Solve) -> bool:
        """A preconditioned step, whose length cannot be foreseen, so it is clipped afterwards."""
        r, cone = self.mismatch, self.cone
        if cone is None:
            z = precondition(r)
        else:  # an unknown that its bound holds back takes a plain step
            z = np.where(inside := self.inside, precondition(r * inside), r / self.size)
        p = self._conjugate(z, self.size)
        p = daxpy(self._x, p, self._n, -ddot(p, self.Bx) / self.xBx)
        if not 0 < (t := self._search(p)) < inf:
            return False
        x = daxpy(p, self._x.copy(), self._n, -t)
        if cone is None or cone.holds(x):
            self._move(x, t)
            return True
        for _ in range(_SHORTENINGS):
            ray = self.pair.at(cone.project(x))
            fall = self.eigenvalue * ray.xBx - ray.xAx
            if ray.xBx > 0 and (fall <= 0 or fall <= NOISE * self.size * ddot(ray.x, ray.x)):
                p *= ray.x == x  # the next direction must not push against the bound
                self._x, self._Ax, self.Bx = ray.x, ray.Ax, ray.Bx
                self.xBx, self.eigenvalue = ray.xBx, ray.eigenvalue
                return True
            t /= 3
            x = daxpy(p, self._x.copy(), self._n, -t)
        return False

    def _conjugate(self, z: Array, scale: float) -> Array:
        """Hestenes and Stiefel's direction for the preconditioned mismatch z, times `scale`."""
        if self._last is None:
            p = scale * z
        else:
            p, change = self._last[0], self._last[1] - self.mismatch
            beta = max(-ddot(z, change), 0.0) / bend if (bend := ddot(p, change)) > 0 else 0.0
            p = daxpy(z, dscal(scale * beta, p), self._n, scale)
        self._last = p, self.mismatch
        return p

    def _search(self, p: Array) -> float:
        """The t >= 0 at which the quotient of x - t p is highest, which may be inf."""
        Ap, Bp = self.pair.times_A(p), self.pair.times_B(p)
        pBp, xBp, slope = ddot(p, Bp), ddot(p, self.Bx), self.size * ddot(p, self._w)
        bend = self.eigenvalue * pBp - ddot(p, Ap)
        self._line = Ap, Bp, pBp, xBp, slope, bend
        return line_search(slope, bend, self.xBx, -xBp, pBp)

    def _move(self, x: Array, t: float) -> None:
        """Go to x, which lies at t on the line of the last search."""
        Ap, Bp, pBp, xBp, slope, bend = self._line
        self._x, self._Ax = x, daxpy(Ap, self._Ax, self._n, -t)
        self.Bx = x if self.pair.B is None else daxpy(Bp, self.Bx, self._n, -t)
        self.xBx += t * (t * pBp - 2 * xBp)
        if 1e-2 < self.xBx / self._first_xBx < 1e4:
            self.eigenvalue += t * (2 * slope - t * bend) / self.xBx
        else:  # x must neither overflow nor be left to the rounding errors of its past
            self._restart(self.pair.at(x / peak(x)))

    def _restart(self, ray: Ray) -> None:
        self._x, self._Ax, self.Bx = ray.x.copy(), ray.Ax.copy(), ray.Bx.copy()  # updated in place
        self.xBx = self._first_xBx = ray.xBx
        self.eigenvalue, self._last, self._stride = ray.eigenvalue, None, _FIRST_STRIDE
        self._measure()

    def _measure(self) -> None:
        self.size = size = self.pair.norm_A + abs(self.eigenvalue) * self.pair.norm_B or 1.0
        w = self._w = daxpy(self.Bx, self._Ax * (-1 / size), self._n, self.eigenvalue / size)
        self.mismatch = w if self.cone is None else np.minimum(self.cone.room(self._x), w)
        self.residuals.append(peak(self.mismatch) / peak(self._x))
