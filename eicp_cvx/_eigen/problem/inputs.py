"""From a matrix as the user has it to one that the package can use, or to a clear refusal."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from ..._errors import InputError
from .matrices import SMALL, Matrix, diagonal, operator

# A large dense array with fewer nonzeros than this share is faster in sparse form.
_SPARSE = 0.1


def as_matrices(*given: Any) -> list[Any]:
    """A, B and any C by `as_matrix`, if they speak of the same unknowns. B may be None."""
    _check_labels(given)
    matrices = [as_matrix("A", given[0])]
    for name, other in zip("BC", given[1:], strict=False):
        matrices.append(M := None if other is None else as_matrix(name, other))
        if M is not None and M.shape != matrices[0].shape:
            raise InputError(f"A has the shape {matrices[0].shape}, but {name} has {M.shape}.")
    return matrices


def as_matrix(name: str, given: Any) -> Matrix:
    """A square, real, finite matrix in double precision. `given` is never changed."""
    if isinstance(given, LinearOperator):
        return _as_operator(name, given)
    M = given if sp.issparse(given) else _as_array(name, given)
    _check_form(name, M)
    if sp.issparse(M):
        M = M.astype(float, copy=False)
        M = M.toarray() if M.shape[0] <= SMALL else _canonical(M)
    else:
        M = _compact(M)
    if not np.isfinite(M if isinstance(M, np.ndarray) else M.data).all():
        entries = sp.coo_array(M)
        k = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise InputError(
            f"{name} must be finite, without NaN or infinity, "
            f"but {name}[{entries.row[k]}, {entries.col[k]}] is {entries.data[k]}."
        )
    return M


def _check_labels(given: tuple[Any, ...]) -> None:
    """Refuse data frames that list the same unknowns in different orders."""
    axes = [list(axis) for M in given if hasattr(M, "columns") for axis in getattr(M, "axes", ())]
    if any(axis != other and set(axis) == set(other) for axis in axes for other in axes):
        raise InputError(
            "The rows and columns of the data frames carry the same labels in different orders. "
            "Align them first, as in B.loc[A.index, A.index]."
        )


def _as_array(name: str, given: Any) -> Matrix:
    if isinstance(given, str) or hasattr(given, "__fspath__"):
        raise InputError(f"{name} must be a matrix. Read a file with load({str(given)!r}).")
    if np.ma.is_masked(given):
        raise InputError(f"{name} has masked entries. Fill them first.")
    try:
        M = np.asarray(given)
        return M.astype(float) if M.dtype == object else M
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{name} must hold real numbers, in rows of one length: {error}"
        ) from error


def _check_form(name: str, M: Matrix) -> None:
    if len(M.shape) != 2 or M.shape[0] != M.shape[1]:
        raise InputError(f"{name} must be a square matrix, but its shape is {M.shape}.")
    if M.shape[0] == 0:
        raise InputError(f"{name} is empty: its shape is {M.shape}.")
    if M.dtype.kind == "c":
        raise InputError(f"{name} has complex entries. The problem is defined for real matrices.")
    if M.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, not {M.dtype}.")


def _canonical(M: Any) -> sp.csr_array:
    M = M if isinstance(M, sp.csr_array) else sp.csr_array(M)
    if not M.has_canonical_format:
        M = M.copy()
        M.sum_duplicates()
    return M


def _compact(M: Matrix) -> Matrix:
    """An array in double precision, or in sparse form if it is mostly zeros."""
    n = len(M)
    if n > SMALL and np.count_nonzero(M[:: n // 8]) < 16 * n * _SPARSE:  # a glance at eight rows
        # Scan in the order of storage, which for a matrix from MATLAB is by columns.
        lines, form = (M.T, sp.csc_array) if M.flags.f_contiguous else (M, sp.csr_array)
        places = np.flatnonzero(lines != 0)
        if len(places) <= min(_SPARSE * n * n, 2**31 - 1):
            starts = places.searchsorted(np.arange(0, n * n + 1, n)).astype(np.int32)
            values, indices = lines.ravel()[places].astype(float), (places % n).astype(np.int32)
            return form((values, indices, starts), shape=(n, n)).tocsr()
    M = M.astype(float, copy=False)
    return M if M.flags.forc else np.ascontiguousarray(M)


def _as_operator(name: str, given: LinearOperator) -> LinearOperator:
    _check_form(name, given)
    n = given.shape[0]
    probe = given @ np.random.default_rng(0).standard_normal(n)
    if np.iscomplexobj(probe) or not np.isfinite(probe).all():
        raise InputError(f"The operator {name} returns complex values, NaN or infinity.")
    entries = diagonal(given)
    if entries is not None and (entries.shape != (n,) or not np.isfinite(entries).all()):
        raise InputError(f"{name}.diagonal() must return {n} finite numbers.")
    # The copy is for operators that hand back their argument, or a buffer that they use again.
    return operator(n, lambda x: np.array(given @ x, dtype=float), entries)
