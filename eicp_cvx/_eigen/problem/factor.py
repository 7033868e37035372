"""Cholesky factors of principal submatrices of a A + b B: dense, banded or sparse.

Each route states its cost first, so that a caller can turn to an iterative method instead.
Costs are in seconds on a nominal machine. They are counted, never timed, so that a run repeats.
They do not depend on whether CHOLMOD is installed, so a run takes the same steps without it.
"""

from collections.abc import Callable
from functools import cached_property, partial
from math import inf

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas, lapack
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..._arrays import Array, sparse_cholesky
from ..._engine.clock import Clock
from . import supernodal
from .matrices import Matrix, dense, is_explicit, restricted, row_indices, sparse, stored, structure

Solve = Callable[[Array], Array]

MAX_FACTOR_SECONDS = 30.0

_LAPACK_RATE = 3e10  # operations per second
_SUPERLU_RATE = 3e9
_SUPERLU_START = 5e-4  # seconds
_CHOLMOD_START = 2e-2  # seconds; a cheaper factorization would not repay its symbolic analysis
_NARROW_BAND = 64  # within this width a band has no fill for CHOLMOD to avoid
_NEARLY_BLOCKED, _BLOCKED = 50, 66  # LAPACK works in blocks from this width, which repays padding
_WIDEST_FRONT = 5000
_MOST_ENTRIES = 1e8  # in a dense or banded factor of sparse matrices


def affordable(cost: float, remaining: float) -> bool:
    """Whether a factorization, which cannot be interrupted, is sure to fit in the time left."""
    return cost < inf and 3 * cost < remaining + 0.5


def square_root(B: Matrix) -> sp.csr_array:
    """A sparse R with R'R = B, for a positive definite B."""
    lu = sparse_cholesky(B)
    assert lu is not None, "B has passed the test for definiteness"
    return sp.csr_array((sp.diags_array(lu.U.diagonal() ** -0.5) @ lu.U)[:, lu.perm_c])


class Pencil:
    """The matrices a A + b B, where B may be None for the identity.

    `coupling` marks any further entries that the `extra` term of a factorization may have.
    """

    def __init__(self, A: Matrix, B: Matrix | None, coupling: sp.csr_array | None = None) -> None:
        self.A, self.B, self.n, self._coupling = A, B, A.shape[0], coupling
        self.explicit = is_explicit(A) and is_explicit(B)
        self._dense = isinstance(A, np.ndarray) or isinstance(B, np.ndarray)

    @property
    def analysis_cost(self) -> float:
        """The cost of the first call of `plan`, which orders the unknowns."""
        if self._dense or not self.explicit or "_order" in vars(self):
            return 0.0
        return 1.5e-4 + 3e-8 * (stored(self.A) + stored(self.B) + self.n)

    @cached_property
    def whole(self) -> "Plan":
        """The plan for all unknowns. It is kept, and with it any symbolic factorization."""
        plan = self._cheapest(np.arange(self.n))
        if isinstance(plan, _Supernodal):
            del self._triangles  # as large as the matrices, and of no use to CHOLMOD
        return plan

    def plan(self, indices: Array) -> "Plan":
        """The cheapest way to factor the submatrices on the sorted `indices`."""
        return self.whole if len(indices) == self.n else self._cheapest(indices)

    def within(self, budget: float, clock: Clock, indices: Array | None = None) -> "Plan":
        """The cheapest plan, or none if finding or using it exceeds the budget or the time."""
        if self.analysis_cost > 2 * budget or not affordable(self.analysis_cost, clock.remaining):
            return Plan()
        plan = self.whole if indices is None else self.plan(indices)
        return plan if plan.cost <= budget and affordable(plan.cost, clock.remaining) else Plan()

    @cached_property
    def pattern(self) -> sp.csr_array:
        """A sparse matrix with an entry wherever A, B or the coupling has one."""
        others = [structure(M) for M in (self.B, self._coupling) if M is not None]
        return sum(others, structure(self.A)) if others else self.A

    def _cheapest(self, indices: Array) -> "Plan":
        if not self.explicit:
            return Plan()
        if self._dense:
            return _Dense(self, indices)
        if self._fills_in:
            return Plan()
        band = _Band(self, indices)
        if band.cost < _SUPERLU_START:
            return band
        plan = min(band, _Sparse(self, indices, band), key=lambda plan: plan.cost)
        is_faster = _CHOLMOD_START < plan.cost < inf and band.width > _NARROW_BAND
        if is_faster and supernodal.is_available():
            return _Supernodal(self, indices, plan.cost)
        return plan

    @cached_property
    def _fills_in(self) -> bool:
        """Whether a search of the graph fans out so fast that any factor would fill in.

        This spares a large random graph the ordering, which costs as much as a hundred products.
        """
        if self.n < 5 * _WIDEST_FRONT:
            return False
        seen, front = np.zeros(self.n, dtype=bool), np.diff(self.A.indptr).argmax(keepdims=True)
        for _ in range(20):
            seen[front] = True
            reached = np.unique(self.A[front].indices)
            few, front = len(front) < 10, reached[~seen[reached]]
            if len(front) > _WIDEST_FRONT:
                return not few  # a few dense rows do no harm: they are eliminated last
        return False

    @cached_property
    def _order(self) -> Array:
        """An order of the unknowns that keeps the band narrow."""
        return _narrow_order(self.pattern)

    @cached_property
    def _triangles(self) -> list[tuple[Array, Array, Array] | None]:
        """The lower triangles of A, B and the coupling, in that order of the unknowns."""
        rank = self._order.argsort().astype(self.A.indices.dtype)
        matrices = (self.A, self.B, self._coupling)
        return [None if M is None else _lower_triangle(M, rank) for M in matrices]


def _lower_triangle(M: sp.csr_array, rank: Array) -> tuple[Array, Array, Array]:
    i, j = rank[row_indices(M)], rank[M.indices]
    lower = np.flatnonzero((i >= j) & (M.data != 0))
    return i[lower], j[lower], M.data[lower]


def _narrow_order(pattern: sp.csr_array) -> Array:
    """Reverse Cuthill-McKee, unless the given order is as good, as that of a mesh often is."""
    given, rows, columns = np.arange(pattern.shape[0]), row_indices(pattern), pattern.indices
    width = (rows - columns).max(initial=0)
    if width <= 32:  # a narrower band would not repay the search
        return given
    order = reverse_cuthill_mckee(pattern, symmetric_mode=True)
    rank = order.argsort().astype(columns.dtype)
    return order if (rank[rows] - rank[columns]).max() < width else given


class Plan:
    """How to factor. This base class is the plan for matrices that cannot be factored."""

    cost = inf

    def factor(self, a: float, b: float, extra: Matrix | None = None) -> Solve | None:
        """A function that solves with a A + b B + extra, or None if that is not positive definite.

        `extra` is a sparse matrix, or a vector that stands for a diagonal one.
        """
        raise NotImplementedError


class _Dense(Plan):
    def __init__(self, pencil: Pencil, indices: Array) -> None:
        self._pencil, self._indices, m = pencil, indices, len(indices)
        self.cost = 2e-5 + 4e-9 * m * m + m**3 / 3 / _LAPACK_RATE

    @cached_property
    def _blocks(self) -> list[Array]:
        matrices, m = (self._pencil.A, self._pencil.B), len(self._indices)
        return [dense(restricted(M, self._indices), m) for M in matrices if M is not None]

    def factor(self, a: float, b: float, extra: Matrix | None = None) -> Solve | None:
        M = a * self._blocks[0]
        if self._pencil.B is None:
            M.ravel("K")[:: len(M) + 1] += b
        else:
            M += b * self._blocks[1]
        if sp.issparse(extra):
            M += dense(extra, len(M))
        elif extra is not None:
            M.ravel("K")[:: len(M) + 1] += extra
        columns = M if M.flags.f_contiguous else M.T
        L, failed = lapack.dpotrf(columns, lower=True, clean=False, overwrite_a=True)
        return None if failed else partial(_substitute, L)


def _substitute(L: Array, r: Array) -> Array:
    """Solve with LL'. For one vector this is up to twice as fast as LAPACK's routine."""
    return blas.dtrsv(L, blas.dtrsv(L, r, lower=True), lower=True, trans=True)


class _Band(Plan):
    def __init__(self, pencil: Pencil, indices: Array) -> None:
        inside = np.zeros(pencil.n, dtype=bool)
        inside[indices] = True
        ranked = inside[pencil._order]
        self._order = inside.cumsum()[pencil._order[ranked]] - 1
        place = ranked.cumsum() - 1
        self._has_B = pencil.B is not None
        self.entries = []  # for each matrix: distance from the diagonal, row, value
        for i, j, values in filter(None, pencil._triangles):
            if len(indices) < pencil.n:
                kept = (ranked[i] & ranked[j]).nonzero()[0]
                i, j, values = place[i[kept]], place[j[kept]], values[kept]
            self.entries.append((i - j, i, values))
        self.width = 1 + max(int(offsets.max(initial=0)) for offsets, _, _ in self.entries)
        self.stored = sum(len(values) for _, _, values in self.entries)
        size = len(indices) * self.width
        if size <= _MOST_ENTRIES:
            self.cost = 3e-5 + 5e-8 * len(indices) + size * (4e-9 + self.width / _LAPACK_RATE)

    def factor(self, a: float, b: float, extra: Matrix | None = None) -> Solve | None:
        # Row i of the matrix ends row i here. LAPACK solves a quarter faster in this layout.
        width = _BLOCKED if _NEARLY_BLOCKED <= self.width < _BLOCKED else self.width
        band = np.zeros((len(self._order), width))
        if not self._has_B:
            band[:, -1] = b
        weights = (a, b) if self._has_B else (a,)
        for weight, (offsets, rows, values) in zip(weights, self.entries, strict=False):
            band.ravel()[width - 1 :][rows * width - offsets] += weight * values
        if sp.issparse(extra):
            i, j, values = _lower_triangle(sp.csr_array(extra), self._order.argsort())
            band[i, j - i - 1] += values
        elif extra is not None:
            band[:, -1] += extra[self._order]
        U, failed = lapack.dpbtrf(band.T, overwrite_ab=True)

        def solve(r: Array) -> Array:
            x = np.empty_like(r)
            x[self._order] = lapack.dpbtrs(U, r[self._order], overwrite_b=True)[0]
            return x

        return None if failed else solve


class _Sparse(Plan):
    def __init__(self, pencil: Pencil, indices: Array, band: _Band) -> None:
        self._pencil, self._indices, m = pencil, indices, len(indices)
        self.cost = _SUPERLU_START + 5e-7 * m + 3e-7 * band.stored
        if self.cost < band.cost:
            # Fill stays within the envelope. On a mesh, a separator as wide as the band bounds it.
            reach = np.zeros(m, dtype=np.intp)
            for offsets, rows, _ in band.entries:
                np.maximum.at(reach, rows, offsets)
            heights = np.cumsum(np.bincount(np.arange(m) - reach, minlength=m)) - np.arange(m)
            work = min(
                np.square(heights, dtype=float).sum(), 20.0 * band.width**3 + 50.0 * m * band.width
            )
            self.cost += work / _SUPERLU_RATE if work < 1e11 else inf

    def factor(self, a: float, b: float, extra: Matrix | None = None) -> Solve | None:
        A, B = _sparse_blocks(self._pencil, self._indices)
        M = a * A + b * B
        if extra is not None:
            M = M + (extra if sp.issparse(extra) else sp.diags_array(extra))
        lu = sparse_cholesky(M)
        return None if lu is None else lu.solve


class _Supernodal(Plan):
    def __init__(self, pencil: Pencil, indices: Array, cost: float) -> None:
        self._pencil, self._indices, self.cost = pencil, indices, cost

    @cached_property
    def _analysis(self) -> supernodal.Supernodal:
        m = len(self._indices)
        pattern = structure(sparse(restricted(self._pencil.pattern, self._indices), m))
        blocks = _sparse_blocks(self._pencil, self._indices)
        return supernodal.Supernodal(blocks, pattern + structure(sparse(None, m)))

    def factor(self, a: float, b: float, extra: Matrix | None = None) -> Solve | None:
        return self._analysis.factor((a, b), extra)


def _sparse_blocks(pencil: Pencil, indices: Array) -> list[sp.csr_array]:
    return [sparse(restricted(M, indices), len(indices)) for M in (pencil.A, pencil.B)]
