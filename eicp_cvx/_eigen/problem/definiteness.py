"""A symmetric matrix that should be positive definite: the test, and the norm of its inverse."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from math import inf
from typing import NoReturn

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from scipy.linalg.blas import daxpy, ddot, dscal

from ..._arrays import Array
from ..._engine.clock import Clock
from ..._errors import InputError
from .factor import MAX_FACTOR_SECONDS, Pencil, Plan, Solve
from .matrices import Matrix, infinity_norm, is_explicit, peak, product, stored

_EPS = np.finfo(float).eps
_MAX_ITERATIONS = 5000
# With a least eigenvalue above this, conjugate gradients need too few steps to repay a factor.
_WELL_CONDITIONED = 1e-3


class NotDefinite(InputError):
    """The refusal that a semidefinite matrix gets too."""


def check_diagonal(name: str, entries: Array) -> None:
    """Refuse a diagonal that no positive definite matrix has."""
    if entries.min() > 0:
        return
    if entries.min() < 0:
        rows = _rows(entries < 0)
        raise NotDefinite(f"{name} is not positive definite: its diagonal is negative in {rows}.")
    raise NotDefinite(
        f"{name} is singular or indefinite, not positive definite: its diagonal is zero in "
        f"{_rows(entries == 0)}."
    )


class Definite:
    """A matrix M with a diagonal near 1. For `check` it must be 1 up to rounding.

    Parameters
    ----------
    norm : float, optional
        Its infinity norm, if that is known.
    least : float
        An estimate of its least eigenvalue, or 0 if there is none. `check` makes one.
    pencil : Pencil, optional
        A pencil whose B is M, so that the two share one symbolic factorization.
    """

    def __init__(
        self, M: Matrix, norm: float = 0.0, least: float = 0.0, pencil: Pencil | None = None
    ) -> None:
        self.M, self.least, self._n, self._norm = M, least, M.shape[0], norm or infinity_norm(M)
        self._pencil = pencil or Pencil(M, None)
        self._weights = (0.0, 1.0) if pencil else (1.0, 0.0)

    def check(self, name: str, clock: Clock) -> None:
        """Refuse M unless it is positive definite beyond rounding.

        The tests run from cheap to dear: diagonal dominance, conjugate gradients for as long as
        they cost less than a factorization, then the factorization. A matrix that is too large to
        factor, and that conjugate gradients cannot decide, is let through.
        """
        M, n, zero = self.M, self._n, 2 * _EPS * self._norm
        if is_explicit(M) and self._norm < 2 - 2e-9:
            self.least = 2 - self._norm
            return
        if n > 1000 and self._converges(name, zero, 80, clock, impatient=True):
            return
        plan, iteration = self._plan(clock), 1e-5 + 1e-9 * stored(M) + 4e-9 * n
        trial = int(min(plan.cost / iteration / 2, _MAX_ITERATIONS))
        if (trial > 500 and self._converges(name, zero, trial, clock)) or plan.cost == inf:
            return
        # Rounding can let a singular matrix factor. Inverse iteration then finds its null vector.
        solve = self._solve or plan.factor(*self._weights, np.full(n, 1e3 * zero))
        if solve is None:
            _refuse(name, None)
        v = solve(np.cos(np.arange(n) ** 2.0))
        v = solve(v / peak(v))
        self.least = float(v @ (M @ v) / (v @ v))
        if self._solve is None or not self.least > zero:
            _refuse(name, v)

    @property
    def factor_in_hand(self) -> Solve | None:
        """A function that solves with M, if M has been factored already."""
        return vars(self).get("_solve")

    def solver(self, clock: Clock) -> Solve | None:
        """A function that solves with M, if there is time to factor it."""
        return self._solve if "_solve" in vars(self) or self._plan(clock).cost < inf else None

    def energy(self, r: Array, negligible: float, clock: Clock) -> float:
        """r' inv(M) r, or up to twice that. Below `negligible`, any bound from above."""
        # Without an estimate, all that is known is that M is definite beyond rounding.
        least = self.least or _EPS * self._norm
        rr, known = float(r.dot(r)), 0.0
        needs_factor = rr > negligible * least and self.least < _WELL_CONDITIONED
        if needs_factor and (solve := self.solver(clock)):
            return abs(float(r.dot(solve(r))))
        steps = self._conjugate_gradients(r)
        for k in range(_MAX_ITERATIONS):  # the steps add up to the energy
            if rr <= max(known, negligible) * least or (k > 20 and clock.remaining <= 0):
                break
            _, curvature, before, rr = next(steps)
            known += before / curvature * before
        return known + rr / least

    @cached_property
    def _solve(self) -> Solve | None:
        return self._pencil.whole.factor(*self._weights)

    def _plan(self, clock: Clock) -> Plan:
        return self._pencil.within(MAX_FACTOR_SECONDS, clock)

    def _conjugate_gradients(self, r: Array) -> Iterator[tuple[Array, float, float, float]]:
        """Solve with M. Each step gives its direction p, p'Mp, and r'r before and after it."""
        times, r, p, rr = product(self.M, True), r.copy(), r.copy(), ddot(r, r)
        while True:
            curvature = ddot(p, Mp := times(p))
            r = daxpy(Mp, r, self._n, -rr / (curvature or inf))
            yield p, curvature, (before := rr), (rr := ddot(r, r))
            p = daxpy(r, dscal(rr / before, p))

    def _converges(
        self, name: str, zero: float, iterations: int, clock: Clock, impatient: bool = False
    ) -> bool:
        """Run conjugate gradients on a random vector, and refuse M if they meet p'Mp <= 0.

        Until they do, the part of the residual along an eigenvector with eigenvalue <= 0 cannot
        shrink. So convergence shows that there is none, but for a chance of about one in a million.
        An `impatient` run gives up as soon as it falls behind the pace that it needs.
        """
        r = np.random.default_rng(0).standard_normal(self._n)
        first, coefficients = ddot(r, r), []
        steps = islice(self._conjugate_gradients(r), iterations if clock.remaining > 0 else 0)
        for k, (p, curvature, before, rr) in enumerate(steps, 1):
            if curvature <= (level := zero * ddot(p, p)):
                _refuse(name, p if curvature >= -level else None)
            coefficients.append((curvature / before, rr / before))
            if rr < 1e-12:
                self.least = _least_ritz_value(*np.transpose(coefficients))
                return True
            behind = impatient and k > 2 and rr > first * (1e-12 / first) ** (k / iterations)
            if behind or clock.remaining <= 0:
                break
        return False


def _least_ritz_value(pivots: Array, ratios: Array) -> float:
    """The coefficients of conjugate gradients are the LDL' factors of Lanczos's matrix."""
    diagonal = pivots + np.append(0.0, (pivots * ratios)[:-1])
    beside = (pivots * np.sqrt(ratios))[:-1]
    return max(float(eigvalsh_tridiagonal(diagonal, beside, "i", (0, 0))[0]), 0.0)


def _refuse(name: str, null_vector: Array | None) -> NoReturn:
    if null_vector is None:
        raise NotDefinite(f"{name} is not positive definite: it has a negative eigenvalue.")
    rows = _rows(np.abs(null_vector) > 1e-3 * np.abs(null_vector).max())
    raise NotDefinite(
        f"{name} is singular to working precision, not positive definite: {rows} are linearly "
        "dependent. Look for unknowns without mass, or for a rigid motion that nothing holds."
    )


def _rows(chosen: Array) -> str:
    rows = np.flatnonzero(chosen)
    more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:10]))}{more} (counting from 0)"
