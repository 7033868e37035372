"""Sparse matrices whose pattern is fixed, and whose numbers change from step to step.

SciPy works out the pattern of each product anew, which takes a hundred times as long as the
arithmetic of a small model. Here an operation is planned once for a pair of patterns. Zeros stay
in the pattern, so a solver also sees the same pattern in every step.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import scipy.sparse as sp

from .._arrays import Array
from .._memory import require_memory

SMALL = 1500  # entries, up to which NumPy multiplies a vector faster than SciPy does
_MANY = 30_000  # multiplications, from which a product may be worth doing as a dense one

Product = tuple["Pattern", Callable[[Array, Array], Array]]  # and its numbers, from the factors'


def ranges(starts: Array, lengths: Array) -> Array:
    """The ranges from each start, of each length, joined."""
    ends = lengths.cumsum()
    return np.arange(ends[-1] if len(ends) else 0) + (starts + lengths - ends).repeat(lengths)


class Pattern:
    """The places of the entries of a matrix, sorted by rows."""

    def __init__(self, rows: Array, columns: Array, shape: tuple[int, int]) -> None:
        self.rows, self.columns, self.shape = rows, columns, shape
        self._plans: WeakKeyDictionary[Pattern, dict[Any, Any]] = WeakKeyDictionary()

    @staticmethod
    def of(rows: Array, columns: Array, shape: tuple[int, int]) -> tuple["Pattern", Array]:
        """The pattern of entries in any order, and the place of each. Some may share one."""
        keys = rows.astype(np.int64) * shape[1] + columns
        if 0 < shape[0] * shape[1] <= 4 * len(keys) + 4000:  # marking is faster than sorting
            is_used = np.zeros(shape[0] * shape[1], bool)
            is_used[keys] = True
            rows, columns = np.divmod(is_used.nonzero()[0], shape[1])
            return Pattern(rows, columns, shape), is_used.cumsum()[keys] - 1
        order = keys.argsort(kind="stable")
        keys, is_first = keys[order], np.ones(len(keys), bool)
        is_first[1:] = keys[1:] != keys[:-1]
        places = np.empty(len(keys), np.intp)
        places[order] = is_first.cumsum() - 1
        rows, columns = np.divmod(keys[is_first], max(shape[1], 1))
        return Pattern(rows, columns, shape), places

    @cached_property
    def starts(self) -> Array:
        return self.rows.searchsorted(np.arange(self.shape[0] + 1))

    @property
    def lengths(self) -> Array:
        return np.diff(self.starts)

    def plan(self, make: Callable[["Pattern", "Pattern"], Any], other: "Pattern") -> Any:
        known = self._plans.get(other) or self._plans.setdefault(other, {})
        return known.get(make) or known.setdefault(make, make(self, other))


class Sparse:
    """A pattern with its numbers."""

    def __init__(self, pattern: Pattern, data: Array) -> None:
        self.pattern, self.data, self.shape = pattern, data, pattern.shape
        self.rows, self.columns = pattern.rows, pattern.columns

    @staticmethod
    def of(rows: Array, columns: Array, data: Array, shape: tuple[int, int]) -> "Sparse":
        """The matrix with these entries. Those that share a place are added."""
        return Layout(rows, columns, shape)(data)

    @staticmethod
    def from_scipy(matrix: Any) -> "Sparse":
        M = sp.csr_array(matrix)
        M.sum_duplicates()
        rows = np.arange(M.shape[0]).repeat(np.diff(M.indptr))
        return Sparse(Pattern(rows, M.indices.astype(np.intp), M.shape), M.data.astype(float))

    @cached_property
    def scipy(self) -> sp.csr_array:
        return sp.csr_array((self.data, self.columns, self.pattern.starts), shape=self.shape)

    def like(self, data: Array) -> "Sparse":
        return Sparse(self.pattern, data)

    @cached_property
    def absolute(self) -> "Sparse":
        return self.like(np.abs(self.data))

    def dot(self, v: Array) -> Array:
        """M v. Entries of v beyond the last column are ignored."""
        if len(self.data) > SMALL:
            return self.scipy @ v[: self.shape[1]]
        return sums(self.rows, self.data * v[self.columns], self.shape[0])

    def transposed_dot(self, v: Array) -> Array:
        """M' v."""
        if len(self.data) > SMALL:
            return self.scipy.T @ v
        return sums(self.columns, self.data * v[self.rows], self.shape[1])

    def row_maxima(self, entries: Array) -> Array:
        """The largest of some nonnegative numbers in each row, with one number for each entry."""
        largest = np.zeros(self.shape[0])
        np.maximum.at(largest, self.rows, entries)
        return largest

    def any_in_row(self, flags: Array) -> Array:
        """Whether each row has a flagged entry."""
        found = np.zeros(self.shape[0], bool)
        found[self.rows[flags]] = True
        return found

    def taken(self, rows: Array) -> "Sparse":
        """These rows, in a new pattern."""
        lengths = self.pattern.lengths[rows]
        places = ranges(self.pattern.starts[rows], lengths)
        shape = len(rows), self.shape[1]
        pattern = Pattern(np.arange(len(rows)).repeat(lengths), self.columns[places], shape)
        return Sparse(pattern, self.data[places])

    def __matmul__(self, other: "Sparse") -> "Sparse":
        pattern, multiply = self.pattern.plan(_product, other.pattern)
        return Sparse(pattern, multiply(self.data, other.data))

    def __add__(self, other: "Sparse") -> "Sparse":
        pattern, places = self.pattern.plan(_sum, other.pattern)
        terms = np.concatenate([self.data, other.data])
        return Sparse(pattern, sums(places, terms, len(pattern.rows)))

    def above(self, other: "Sparse") -> "Sparse":
        """This matrix stacked on the other."""
        pattern = self.pattern.plan(_stack, other.pattern)
        return Sparse(pattern, np.concatenate([self.data, other.data]))

    @property
    def T(self) -> "Sparse":
        pattern, order = self.pattern.plan(_transpose, self.pattern)
        return Sparse(pattern, self.data[order])


class Layout:
    """Makes matrices of one pattern, from numbers in the order of the given places."""

    def __init__(self, rows: Array, columns: Array, shape: tuple[int, int]) -> None:
        self.pattern, places = Pattern.of(rows, columns, shape)
        self._places = _compact(places)

    def __call__(self, data: Array) -> Sparse:
        return Sparse(self.pattern, sums(self._places, data, len(self.pattern.rows)))


def sums(labels: Array, terms: Array, count: int) -> Array:
    """The sum of the terms with each label."""
    return np.bincount(labels, terms, count) if len(labels) else np.zeros(count)


def _compact(indices: Array) -> Array:
    """Plans are kept for as long as their model, so a large one gets indices of half the size."""
    is_large = len(indices) > SMALL and indices.max() < 2**31
    return indices.astype(np.int32) if is_large else indices


def _product(A: Pattern, B: Pattern) -> Product:
    lengths, shape = B.lengths[A.columns], (A.shape[0], B.shape[1])
    if (work := int(lengths.sum())) > _MANY and (plan := _dense_product(A, B, work)):
        return plan
    require_memory(80.0 * work, "The derivatives of this model")
    left, right = np.arange(len(lengths)).repeat(lengths), ranges(B.starts[A.columns], lengths)
    pattern, places = Pattern.of(A.rows[left], B.columns[right], shape)
    left, right, places = map(_compact, (left, right, places))
    return pattern, lambda a, b: sums(places, a[left] * b[right], len(pattern.rows))


def _dense_product(A: Pattern, B: Pattern, work: int) -> Product | None:
    """The product by BLAS, if the rows and columns in use are full enough for that to pay."""
    uses = (A.rows,), (B.columns,), (A.columns, B.rows)
    rows, columns, inner = (_in_use(*indices) for indices in uses)
    m, n, depth = len(rows), len(columns), len(inner)
    if m * n * depth / 50 + (m + n) * depth + m * n > work:
        return None
    require_memory(40.0 * m * n, "The derivatives of this model")
    left = rows.searchsorted(A.rows), inner.searchsorted(A.columns)
    right = inner.searchsorted(B.rows), columns.searchsorted(B.columns)

    def dense(a: Array, b: Array) -> Array:
        L, R = np.zeros((m, depth)), np.zeros((depth, n))
        L[left], R[right] = a, b
        return L @ R

    places = dense(np.ones(len(A.rows)), np.ones(len(B.rows))).nonzero()
    pattern = Pattern(rows[places[0]], columns[places[1]], (A.shape[0], B.shape[1]))
    return pattern, lambda a, b: dense(a, b)[places]


def _in_use(*indices: Array) -> Array:
    """The distinct indices. To mark them is many times as fast as to sort them."""
    is_used = np.zeros(1 + max(each.max() for each in indices), bool)
    for each in indices:
        is_used[each] = True
    return is_used.nonzero()[0]


def _sum(A: Pattern, B: Pattern) -> tuple[Pattern, Array]:
    rows, columns = np.concatenate([A.rows, B.rows]), np.concatenate([A.columns, B.columns])
    pattern, places = Pattern.of(rows, columns, (A.shape[0], max(A.shape[1], B.shape[1])))
    return pattern, _compact(places)


def _stack(A: Pattern, B: Pattern) -> Pattern:
    rows, columns = (A.rows, A.shape[0] + B.rows), (A.columns, B.columns)
    shape = A.shape[0] + B.shape[0], max(A.shape[1], B.shape[1])
    return Pattern(np.concatenate(rows), np.concatenate(columns), shape)


def _transpose(A: Pattern, _: Pattern) -> tuple[Pattern, Array]:
    order = A.columns.argsort(kind="stable")
    return Pattern(A.columns[order], A.rows[order], (A.shape[1], A.shape[0])), order
