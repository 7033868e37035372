"""The few operations that the package needs on dense, sparse and matrix-free matrices."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator

from ..._arrays import Array

Matrix = Any  # an ndarray, a canonical csr_array or a LinearOperator

# Up to this order, SciPy's sparse bookkeeping costs more than the zeros that it skips.
SMALL = 160


def peak(x: Array) -> float:
    """The largest |entry| of a vector, in one pass and without a temporary."""
    return abs(x.item(blas.idamax(x)))


def product(M: Matrix | None, symmetric: bool) -> Callable[[Array], Array]:
    """The function x -> Mx."""
    if M is None:
        return np.asarray
    if not isinstance(M, np.ndarray):
        # On a small sparse matrix, the checks of `@` cost as much as the product.
        is_small = stored(M) < 100_000
        return getattr(M, "_matmul_vector", M.__matmul__) if is_small else M.__matmul__
    if not symmetric or len(M) < 200:
        return M.dot
    # A product is bound by memory, and a symmetric one reads only half of the matrix.
    return partial(blas.dsymv, 1.0, M if M.flags.f_contiguous else M.T)


def is_explicit(M: Matrix | None) -> bool:
    """Whether the entries can be read. None stands for the identity."""
    return not isinstance(M, LinearOperator)


def stored(M: Matrix | None) -> int:
    """The number of entries that a product reads, with a guess for an operator."""
    if M is None:
        return 0
    return M.size if is_explicit(M) else 10 * M.shape[0]


def diagonal(M: Matrix) -> Array | None:
    """The diagonal. An operator has one only if it offers a `diagonal` method."""
    return np.asarray(M.diagonal(), dtype=float) if hasattr(M, "diagonal") else None


def is_diagonal(M: Matrix) -> bool:
    """Whether M, whose diagonal holds no zero, has no other entry."""
    if not is_explicit(M):
        return False
    return np.count_nonzero(M if isinstance(M, np.ndarray) else M.data) == M.shape[0]


def dense(M: Matrix | None, n: int) -> Array:
    """The entries as an array, which may be M itself."""
    if M is None:
        return np.eye(n)
    if isinstance(M, np.ndarray):
        return M
    return M.toarray() if is_explicit(M) else np.column_stack([M @ e for e in np.eye(n)])


def sparse(M: Matrix | None, n: int) -> sp.csr_array:
    """The entries of an explicit matrix in sparse form."""
    return sp.eye_array(n, format="csr") if M is None else sp.csr_array(M)


def row_indices(M: sp.csr_array) -> Array:
    """The row of each stored entry."""
    return np.repeat(np.arange(M.shape[0], dtype=M.indices.dtype), np.diff(M.indptr))


def with_entries(M: sp.csr_array, data: Array) -> sp.csr_array:
    """Other entries in the pattern of M, which is shared and so needs no new check."""
    other = object.__new__(type(M))  # several times as fast as `copy`
    vars(other).update(vars(M), data=data)
    return other


def structure(M: sp.csr_array) -> sp.csr_array:
    """Where M is not zero, as a boolean matrix that shares its indices."""
    return with_entries(M, M.data != 0)


def operator(
    n: int, times: Callable[[Array], Array], entries: Array | None = None
) -> LinearOperator:
    """A matrix-free matrix, with `entries` as its diagonal."""
    M = LinearOperator((n, n), lambda x: times(np.ravel(x)), dtype=float)
    if entries is not None:
        M.diagonal = lambda: entries
    return M


def scaled(M: Matrix, s: Array | None, factor: float = 1.0) -> Matrix:
    """factor * diag(s) M diag(s), without changing M."""
    if s is None and factor == 1:
        return M
    if not is_explicit(M):
        t, entries = 1.0 if s is None else s, diagonal(M)
        entries = None if entries is None else factor * entries * t * t
        return operator(M.shape[0], lambda x: factor * t * (M @ (t * x)), entries)
    if s is None:
        return factor * M if isinstance(M, np.ndarray) else with_entries(M, factor * M.data)
    if isinstance(M, np.ndarray):  # in place, since fresh memory costs more than the products
        return np.multiply(result := M * s, (factor * s)[:, None], out=result)
    data = s.take(M.indices)
    data *= M.data
    data *= np.repeat(factor * s, np.diff(M.indptr))
    return with_entries(M, data)


def restricted(M: Matrix | None, indices: Array) -> Matrix | None:
    """The principal submatrix on the sorted `indices`."""
    if M is None or len(indices) == M.shape[0]:
        return M
    if isinstance(M, np.ndarray):
        return M.take(indices, axis=0).take(indices, axis=1)
    if is_explicit(M):
        block = M[indices][:, indices]
        return block if len(indices) > SMALL else block.toarray()
    return operator(len(indices), lambda x: (M @ embedded(x, indices, M.shape[0]))[indices])


def embedded(values: Array | float, indices: Array | np.intp, n: int) -> Array:
    """The vector of length n that holds `values` at `indices`, and zero elsewhere."""
    x = np.zeros(n)
    x[indices] = values
    return x


def absolute_product(M: Matrix | None, x: Array) -> Array:
    """|M| |x|. For an operator an estimate, from random signs, under which nothing cancels."""
    if M is None:
        return np.abs(x)
    if isinstance(M, np.ndarray):
        # Strips that fit in the cache are several times faster than one large temporary.
        x, rows = np.abs(x), 1 + 2**15 // len(M)
        return np.concatenate([np.abs(M[i : i + rows]).dot(x) for i in range(0, len(M), rows)])
    if is_explicit(M):
        return product(with_entries(M, np.abs(M.data)), False)(np.abs(x))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (3, len(x)))
    return np.max([np.abs(M @ (each * x)) for each in signs], axis=0)


def infinity_norm(M: Matrix | None) -> float:
    """The largest absolute row sum. For a symmetric operator, Hager's estimate from below.

    A low estimate can only make a residual look larger than it is.
    """
    if M is None:
        return 1.0
    if is_explicit(M):
        return float(absolute_product(M, np.ones(M.shape[0])).max())
    n, estimate = M.shape[0], 0.0
    x = np.random.default_rng(0).standard_normal(n)
    for _ in range(4):
        column = M @ (x / np.abs(x).sum())
        estimate = max(estimate, float(np.abs(column).sum()))
        x = embedded(1.0, np.abs(M @ np.sign(column)).argmax(), n)
    return estimate


def components(A: Matrix, B: Matrix | None) -> list[Array]:
    """The sets of unknowns that two explicit matrices do not couple to each other."""
    pattern = sum(sp.csr_array(M != 0) for M in (A, B) if M is not None)
    label = connected_components(pattern, directed=False)[1]
    return np.split(np.argsort(label, kind="stable"), np.cumsum(np.bincount(label))[:-1])
