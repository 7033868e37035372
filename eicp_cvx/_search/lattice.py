"""The entries of x that take only a few values: integers, and integers in disguise."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._read import atoms
from .._read.intervals import ranges
from .._read.model import Model
from .._split.separable import leaves


class Lattice(NamedTuple):
    """x[entries] = origin + spacing * k, for whole k between `low` and `high`."""

    entries: Array
    origin: Array
    spacing: Array
    low: Array
    high: Array
    rows: Array  # those that only hold an entry to its two values

    def nearest(self, x: Array) -> Array:
        """The k nearest to a point."""
        return np.clip(
            np.round((x[self.entries] - self.origin) / self.spacing), self.low, self.high
        )

    def placed(self, x: Array, k: Array) -> Array:
        x = x.copy()
        x[self.entries] = self.origin + self.spacing * k
        return x


@np.errstate(all="ignore")
def lattice(model: Model) -> Lattice:
    origin, spacing = np.where(model.is_integer, 0.0, np.nan), np.ones(model.n)
    low, high = np.zeros(model.n), np.ones(model.n)
    if model.is_integer.any():
        ends = model.current(ranges).w
        low = np.where(model.is_integer, np.ceil(ends.low[: model.n] - 1e-9), low)
        high = np.where(model.is_integer, np.floor(ends.high[: model.n] + 1e-9), high)
    found = _two_valued(model)
    j, first, second, rows = (part[~model.is_integer[found[0]]] for part in found)
    origin[j], spacing[j] = first, second - first
    entries = np.flatnonzero(~np.isnan(origin))
    rows = rows[(origin[j] == first) & (spacing[j] == second - first)]
    return Lattice(entries, origin[entries], spacing[entries], low[entries], high[entries], rows)


def _two_valued(model: Model) -> tuple[Array, Array, Array, Array]:
    """The entries that a quadratic row holds to its roots, as x^2 == 1 or z (1 - z) <= 0 does."""
    M, n, argument = model.rows, model.n, np.full(len(model.g), -1)
    for block in model.levels[0].blocks if model.levels else ():
        if block.atom is atoms.SQUARES and block.width == 1:
            argument[block.z] = np.where(
                model.current(leaves).is_plain[block.u], np.arange(block.u.start, block.u.stop), -1
            )
    is_atom = M.columns > model.one
    pick = (argument[M.columns] >= 0) & (np.bincount(M.rows[is_atom], minlength=M.shape[0]) == 1)[
        M.rows
    ]
    if not pick.any():
        return np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, int)
    rows = M.rows[pick]
    _, j, weight, center = (part[argument[M.columns[pick]]] for part in model.current(leaves))
    # The row is a d^2 + b d + c in d = x[j] - center, unless it holds other entries of x.
    X = M.scipy[rows][:, :n]
    a, b = M.data[pick] * weight**2, np.ravel(X[np.arange(len(rows)), j])
    c = model.constants(M)[rows] + b * center
    half = np.sqrt(b * b - 4 * a * c) / np.abs(2 * a)
    first, second = center - b / (2 * a) - half, center - b / (2 * a) + half
    low, high = (end[j] for end in model.current(ranges).w)
    is_confined = (a < 0) & (low >= first - 1e-12 * half) & (high <= second + 1e-12 * half)
    fits = (np.diff(X.indptr) == (b != 0)) & (half > 0) & (model.is_equality[rows] | is_confined)
    fits &= (low <= first + 1e-12 * half) & (high >= second - 1e-12 * half)
    return j[fits], first[fits], second[fits], rows[fits]
