"""Proofs, in floating point, that uB - A is copositive. A test that fails says nothing."""

from collections.abc import Callable
from functools import cached_property
from math import inf, sqrt

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import cg

from ...._arrays import Array
from ...._engine.clock import Clock
from ...problem.factor import Pencil, Plan, affordable
from ...problem.matrices import Matrix, dense, is_explicit, scaled, sparse, stored
from ...problem.pair import Pair
from ..enumeration import EPS

Proof = Callable[[float], bool]

_FORMING = 8 * EPS  # the relative error of an entry, from balancing and from forming uB - A
_MOST_DENSE = 1000  # up to this order, an operator or a sparse matrix may be made dense
_MOST_SECONDS = 10.0  # for one factorization
_MOST_CG_STEPS = 300


def has_entries(pair: Pair) -> bool:
    """Whether the matrices can be read, which every proof needs."""
    return pair.n <= _MOST_DENSE or pair.pencil.explicit


def norm_bound(pair: Pair) -> float:
    """Gershgorin's bound for a pair with diag(B) = 1, from norms that are already known."""
    room = 1 + (pair.n + 16) * EPS
    least_of_B = 2 - room * pair.norm_B
    return room * pair.norm_A / least_of_B if pair.pencil.explicit and least_of_B > 0 else inf


class Proofs:
    """The tests for one pair. `free` is the mask of its unknowns without a sign."""

    def __init__(self, pair: Pair, free: Array, clock: Clock) -> None:
        self._pair, self._n, self._clock = pair, pair.n, clock
        self._sparse = sp.issparse(pair.A) and (pair.B is None or sp.issparse(pair.B))
        self._signed = (~free).astype(float) if free.any() else None
        self._cost = 3e-8 * (stored(pair.A) + stored(pair.B) if self._sparse else pair.n**2)

    def dominant(self, u: float) -> bool:
        """Drop the entries that can only add to x'(uB - A)x, and test what is left, Z.

        Z has no positive entry off its diagonal. It is positive semidefinite if Z y >= 0 for
        some y > 0. This is exact if the dropped entries do not touch the best solution.
        """
        if not affordable(self._cost, self._clock.remaining):
            return False
        M, error = self._form(u)
        diagonal = M.diagonal() - error.diagonal()
        if diagonal.min() < 0:
            return False
        harm = abs(M) + error
        harm = harm - self._signed_part(harm * (error < M))
        harm = harm - _diagonal(harm.diagonal(), like=M)
        terms = np.diff(harm.indptr) + 4 if self._sparse else self._n + 4

        def witnesses(y: Array) -> bool:
            return bool(y.min() > 0 and ((1 + terms * EPS) * (harm @ y) <= diagonal * y).all())

        if witnesses(np.ones(self._n)):
            return True
        diagonal = diagonal + (harm.sum(axis=1) == 0) * (diagonal == 0)  # an empty row
        y = self._solve(_diagonal(diagonal, like=M) - harm, np.sqrt(diagonal))
        return y is not None and bool(np.isfinite(y).all()) and witnesses(y)

    def definite(self, u: float, N: Array | None = None) -> bool:
        """Test that uB - A - N is positive semidefinite, where x'Nx >= 0 on the cone.

        Without N, this is the largest ordinary eigenvalue. A Cholesky factorization that goes
        through proves it for a nearby matrix, so the diagonal is first lowered by the distance
        (Rump, Verification of positive definiteness, 2006).
        """
        if not affordable(self._cost, self._clock.remaining):
            return False
        M, error = self._form(u)
        if self._n <= _MOST_DENSE:  # for the smaller margin below
            M, error = dense(M, self._n), dense(error, self._n)
        if N is not None:
            N = self._signed_part(np.maximum(N + N.T, 0.0) / 2)
            M, error = M - N, error + _FORMING * N
        diagonal = M.diagonal()
        if not diagonal.min() > 0:
            return False
        root = np.sqrt(diagonal)
        width = self._n
        if not sp.issparse(M):  # a dense factorization keeps the order of the rows, and the band
            width = 1 + int((np.arange(self._n) - (M != 0).argmax(axis=1)).max())
        margin = (width + 2) * min(2 * width, self._n) * EPS * diagonal
        margin += root * (error @ (1 / root))
        plan = self._plan(M - _diagonal(margin, like=M))
        return plan.cost < inf and plan.factor(1.0, 0.0) is not None

    def terms(self, x: Array) -> tuple[float, float]:
        """|x|'|A||x| and |x|'|B||x|, over x'Bx. They scale the rounding error of the quotient."""
        x = x / np.abs(x).max()
        size, xBx = np.abs(x), self._pair.at(x).xBx
        from_A, from_B = (float(size @ (abs(M) @ size) / xBx) for M in self._matrices)
        return from_A, from_B

    def _form(self, u: float) -> tuple[Matrix, Matrix]:
        """uB - A, and a bound on the error of each entry."""
        A, B = self._matrices
        return u * B - A, _FORMING * (abs(u) * abs(B) + abs(A))

    @cached_property
    def _matrices(self) -> list[Matrix]:
        """A and B, both sparse or both dense. Rounding can make an operator asymmetric."""
        convert = sparse if self._sparse else dense
        given = ((M, convert(M, self._n)) for M in (self._pair.A, self._pair.B))
        return [entries if is_explicit(M) else (entries + entries.T) / 2 for M, entries in given]

    def _signed_part(self, M: Matrix) -> Matrix:
        """M without the rows and columns of the free unknowns."""
        return scaled(M, self._signed)

    def _plan(self, M: Matrix) -> Plan:
        return Pencil(M, None).within(_MOST_SECONDS, self._clock)

    def _solve(self, Z: Matrix, right: Array) -> Array | None:
        if (plan := self._plan(Z)).cost < inf:
            solve = plan.factor(1.0, 0.0)
            return None if solve is None else solve(right)
        step = 3e-9 * (stored(Z) + 10 * self._n)
        steps = int(min(_MOST_CG_STEPS, max(self._clock.remaining, 0.0) / step / 8))
        return cg(Z, right, rtol=0.1 / sqrt(self._n), maxiter=steps)[0] if steps else None


def _diagonal(entries: Array, like: Matrix) -> Matrix:
    return sp.diags_array(entries, format="csr") if sp.issparse(like) else np.diag(entries)


def least_proved(proof: Proof, lower: float, step: float, upper: float, clock: Clock) -> float:
    """A bound below `upper` if the proof has one, by bisection on the log of its excess.

    The excess over `lower` is at least `step`.
    """
    low, high = step, upper - lower
    if not (low < high and proof(upper)):
        return inf
    while high > (1 + 1e-9) * low and high - low > step and clock.remaining > 0:
        # Long strides would fail at first, and leave nothing if the time ran out.
        middle = max(sqrt(low) * sqrt(high), high / 8)
        if proof(lower + middle):
            high, upper = middle, lower + middle
        else:
            low = middle
    return upper
