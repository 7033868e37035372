"""Reading products: with data, with parameters, and of two expressions."""

from functools import lru_cache
from operator import attrgetter
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .._arrays import Array, dense
from .._cvxpy_internals import nonneg_wrap
from .._errors import InputError
from . import atoms
from .affine import Affine, aligned, joined, total, varies
from .builder import Builder
from .forms import roots
from .trees import kind
from .units import ALIKE

_LARGE = 20_000  # multiplications, from which a product of dense matrices is left to BLAS
_SHARED = 30  # up to this order, forms with equal matrices are gathered into one block


def multiply(build: Builder, u: Any, v: Any) -> Affine:
    """The product, entry by entry."""
    if not (isinstance(u, Affine) and isinstance(v, Affine)):
        return u * dense(v) if isinstance(u, Affine) else v * dense(u)
    if u is v:
        return build.each(atoms.SQUARES, u)
    shape = np.broadcast_shapes(u.shape, v.shape)
    u, v = (factor.broadcast(shape) for factor in ((v, u) if u.varies and not v.varies else (u, v)))
    is_single = (u.lengths == 1).all() and (v.lengths == 1).all() and u.coefficients.all()
    if is_single and u.varies and np.array_equal(u.columns, v.columns):  # as in z * (1 - z)
        ratio = (v.coefficients / u.coefficients).reshape(shape)
        return build.each(atoms.SQUARES, u) * ratio + u * (v.offset - ratio * u.offset)
    return build.apply(atoms.PRODUCT if u.varies else atoms.MULTIPLE, aligned([u, v]))


def reciprocal(build: Builder, e: cp.Expression, v: Any) -> Any:
    """1 / v, where v is what the expression e was read as."""
    if varies(v):
        return build.each(atoms.RECIPROCAL, v)
    if isinstance(v, Affine):
        return build.parameter(nonneg_wrap(1 / e) if e.is_nonneg() else 1 / e)
    with np.errstate(divide="ignore"):
        return np.asarray(1 / dense(v))


def convolve(build: Builder, e: cp.Expression, c: Any, u: Affine) -> Affine:
    products = multiply(build, c.reshape(-1, 1), u.reshape(1, -1))
    i, j = np.indices(products.shape).reshape(2, -1)
    return products.reshape(-1).mapped(sp.csr_array((np.ones(i.size), (i + j, np.arange(i.size)))))


def kron(build: Builder, e: cp.Expression, L: Any, R: Any) -> Affine:
    (m, n), (p, q) = L.shape, R.shape
    if isinstance(L, Affine) and isinstance(R, Affine):
        return multiply(build, L.reshape(m, 1, n, 1), R.reshape(1, p, 1, q))
    u, C = (L, sp.coo_array(R)) if isinstance(L, Affine) else (R, sp.coo_array(L))
    of_u, of_C = np.indices(u.shape).reshape(2, -1, 1), (C.row, C.col)
    (i, j), (r, s) = (of_u, of_C) if u is L else (of_C, of_u)
    rows = np.ravel_multi_index((i, r, j, s), (m, p, n, q)).ravel()
    places = rows, np.arange(u.size).repeat(C.nnz)
    return u.reshape(-1).mapped(sp.csr_array((np.tile(C.data, u.size), places), (e.size, u.size)))


def matrix_product(build: Builder, L: Any, R: Any) -> Affine:
    """L @ R, as in NumPy, but for the axes of length 1 that the result may lack."""
    if not L.shape or not R.shape:
        return multiply(build, L, R)
    are_both = isinstance(L, Affine) and isinstance(R, Affine)
    if len(L.shape) <= 2 >= len(R.shape) and not are_both:
        if isinstance(R, Affine):
            return _mapped(build, L.reshape(-1, R.shape[0]), R)
        return _mapped(build, R.reshape(L.shape[-1], -1).T, L.transpose()).transpose()
    if are_both and L.size == R.size == L.shape[-1] and (form := _inner_product(build, L, R)):
        return form
    L, R = (u if isinstance(u, Affine) else dense(u) for u in (L, R))
    L = L.reshape(1, -1) if len(L.shape) == 1 else L
    R = R.reshape(-1, 1) if len(R.shape) == 1 else R
    if len(L.shape) == len(R.shape) == 2 and L.size * R.shape[1] >= _LARGE:
        atom = atoms.matrix_product(*L.shape, R.shape[1], not (L.varies and R.varies))
        return build.apply(atom, joined([L, R]))
    columns = R.transpose(*range(len(R.shape) - 2), -1, -2)
    return multiply(build, L[..., :, None, :], columns[..., None, :, :]).sum()


def _mapped(build: Builder, A: Any, u: Affine) -> Affine:
    if sp.issparse(A) or A.size * (u.size // u.shape[0]) < _LARGE or not u.varies or len(A) == 1:
        return u.mapped(A)
    if not np.isfinite(A.sum()):
        raise InputError("The data of the model contain NaN or infinity.")
    sample = A[:: 1 + len(A) // 20]
    if np.count_nonzero(sample) < sample.size / 10 or build.depth(u):
        return u.mapped(sp.csr_array(A))
    sizes = _column_sizes(A) if _is_uneven(_column_sizes(sample)) else None
    if sizes is None or not _is_uneven(sizes):
        return build.apply(atoms.linear(A), u.transpose()).transpose()
    # The fit of the units cannot look into A. So u takes up the units of its columns.
    sizes = _power_of_two(np.where(sizes > 0, sizes, sizes.max()))
    return build.apply(atoms.linear(A / sizes), u.transpose() * sizes).transpose()


def _column_sizes(A: Array) -> Array:
    return np.maximum(A.max(axis=0), -A.min(axis=0))


def _is_uneven(sizes: Array) -> bool:
    return bool(sizes.max() > ALIKE * sizes[sizes > 0].min())


def _inner_product(build: Builder, u: Affine, v: Affine) -> Affine | None:
    """u'v as a quadratic form, if both are linear in the same variables, as in x @ A @ x."""
    if not (u.varies and v.varies):
        return None
    u, v = (build.unfolded(factor.reshape(-1)) for factor in (u, v))
    parts = attrgetter("starts", "columns", "coefficients", "offset")
    if all(map(np.array_equal, parts(u), parts(v))):
        return build.apply(atoms.SQUARES, u)
    used = np.union1d(u.columns, v.columns)
    is_thin = min(len(u.columns), len(v.columns)) <= len(used) <= u.size  # else U'V fills in
    if not is_thin or len(used) < 2 or not build.are_variables(used):
        return None
    U, V = (factor.matrix(used[-1] + 1)[:, used] for factor in (u, v))
    x, P = Affine.entries(used), (U.T @ V + V.T @ U) / 2
    # About the point where the plainer factor vanishes, the linear term has no cancellation.
    plain, M = (u, U) if len(u.columns) <= len(v.columns) else (v, V)
    center = -(plain.offset @ M) / np.maximum(M.power(2).sum(axis=0), 1e-300)
    a, b = u.offset + U @ center, v.offset + V @ center
    P = dense(P) if P.nnz > P.shape[0] ** 2 / 4 else P
    return form(build, x - center, P) + ((x - center) * (b @ U + a @ V)).sum() + a @ b


def quadratic_form(build: Builder, e: cp.Expression, u: Any, P: Any) -> Affine:
    u = u.reshape(-1)
    if not isinstance(P, Affine):
        return form(build, u, P, {"psdwrap": 1, "nsdwrap": -1}.get(kind(e.args[1])))
    if P.varies:
        return multiply(build, u, matrix_product(build, P, u).reshape(-1)).sum()
    squares = []
    for sign, F in roots(e.args[1], "spectral", "P"):
        image = matrix_product(build, build.parameter(F), u).reshape(-1)
        squares.append(sign * build.apply(atoms.SQUARES, image))
    return total(squares)


def form(build: Builder, u: Affine, P: Any, curvature: int | None = None) -> Affine:
    """u'Pu. The matrix is scaled to entries near 1, and u takes up the factors."""
    is_small = u.size <= _SHARED
    P = dense(P) if is_small else P
    largest = np.ravel(dense(abs(P).max(axis=1))).astype(float)
    if not np.isfinite(largest).all():
        raise InputError("The matrix of a quadratic form contains NaN or infinity.")
    diagonal = P.diagonal()
    if (P != 0).sum() == np.count_nonzero(diagonal) and np.ptp(np.sign(diagonal)) != 2:
        return np.sign(diagonal.sum()) * build.apply(atoms.SQUARES, u * np.sqrt(largest))
    # A matrix that may be definite is balanced best by its diagonal.
    if diagonal.all() and np.ptp(np.sign(diagonal)) == 0 and np.ptp(np.log(np.abs(diagonal))) > 7:
        largest = np.abs(diagonal).astype(float)
    is_even = largest.max() < 1e3 * largest[largest > 0].min()
    d = _power_of_two(np.sqrt(np.where(is_even | (largest == 0), largest.max(), largest)))
    if sp.issparse(P):
        P = sp.csr_array(sp.diags_array(1 / d) @ (P + P.T) @ sp.diags_array(0.5 / d))
    else:
        P = (P + P.T) * np.outer(0.5 / d, 1 / d)
    atom = _shared_form(P.tobytes(), u.size) if is_small else atoms.form(P, curvature)
    return build.apply(atom, u * d)


def _power_of_two(x: Array) -> Array:
    return np.exp2(np.round(np.log2(x)))


@lru_cache(maxsize=256)
def _shared_form(entries: bytes, n: int) -> atoms.Atom:
    return atoms.form(np.frombuffer(entries).reshape(n, n))
