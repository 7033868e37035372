"""What all parts of the package need for arrays."""

from collections.abc import Callable
from math import isfinite
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray
from scipy.linalg.blas import dasum
from scipy.sparse.linalg import ArpackError, LinearOperator, SuperLU, eigsh, splu

Array = NDArray[Any]


def dense(value: Any) -> Array:
    """A value from CVXPY as an array."""
    if type(value) is np.ndarray:
        return value
    return value.toarray() if sp.issparse(value) else np.asarray(value)


def column_dots(u: Array, v: Array) -> Array:
    """The inner product of each column of u with that of v."""
    return u[:, 0].dot(v) if u.shape[1] == 1 else np.einsum("ik,ik->k", u, v)


def is_finite(x: Array) -> bool:
    """Whether all entries are. BLAS sums a short array several times as fast as NumPy tests it."""
    return isfinite(dasum(x.ravel("K"))) or bool(np.isfinite(x).all())


def finite(x: Any) -> Array:
    """x, with zero in place of each NaN and infinity."""
    return np.where(np.isfinite(x), x, 0.0)


def preview(x: Array) -> str:
    """A short text for an array of any size."""
    return np.array2string(np.asarray(x), precision=6, threshold=8, max_line_width=120)


def sparse_cholesky(M: Any) -> SuperLU | None:
    """P M P' = L D L' with D > 0, or None if M is not positive definite."""
    try:
        lu = splu(sp.csc_array(M), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    except RuntimeError:  # exactly singular
        return None
    return lu if np.array_equal(lu.perm_r, lu.perm_c) and lu.U.diagonal().min() > 0 else None


def leading_eigenvector(product: Callable[[Array], Array], n: int, work: int = 0) -> Array | None:
    """Roughly the eigenvector for the largest eigenvalue of a symmetric operator, or None.

    `work` is the memory that one product takes, in numbers.
    """
    if n <= 300 and (n < 10 or n * work < 1e6):
        return np.linalg.eigh(product(np.eye(n)))[1][:, -1]
    start = np.random.default_rng(0).standard_normal(n)
    try:
        operator = LinearOperator((n, n), product, dtype=float)
        return eigsh(operator, 1, which="LA", v0=start, tol=1e-3, maxiter=50)[1][:, 0]
    except ArpackError:
        return None
