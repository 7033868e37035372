"""Whether a model prefers each of its quantities small or large, and which of them have kinks."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .atoms import FALLING, RISING
from .intervals import fixed_ranges, trends
from .model import Model
from .redundancy import needed_rows
from .sparse import Sparse


class Directions(NamedTuple):
    """A flag for each entry of w. An entry that is not used has neither."""

    small: Array
    large: Array

    @property
    def is_used(self) -> Array:
        return self.small | self.large

    def __or__(self, other: "Directions") -> "Directions":
        return Directions(self.small | other.small, self.large | other.large)


def of_weights(model: Model, weights: Array) -> Directions:
    """What minimizing weights @ w asks."""
    return _downward(model, Directions(weights > 0, weights < 0))


def of_objective(model: Model) -> Directions:
    g, h = model.g, model.h
    return _downward(model, Directions((g > 0) | (h < 0), (g < 0) | (h > 0)))


def of_rows(model: Model, chosen: Array | bool = True) -> Directions:
    found = Directions(*np.zeros((2, len(model.g)), bool))
    needed = model.kept(needed_rows) & chosen
    _through(model.rows, Directions(needed, needed & model.is_equality), found)
    return _downward(model, found)


def _downward(model: Model, found: Directions) -> Directions:
    for k in range(len(model.levels) - 1, 0, -1):  # what is asked of x itself is of no interest
        level = model.levels[k]
        of_u = Directions(*np.zeros((2, level.arguments.shape[0]), bool))
        for block in level.blocks:
            trend = trends(block, model.kept(fixed_ranges).u[k].of(block))
            small, large = (flags[block.z].reshape(-1, block.uses).any(axis=0) for flags in found)
            block.of(of_u.small)[:] = (small & (trend != FALLING)) | (large & (trend != RISING))
            block.of(of_u.large)[:] = (large & (trend != FALLING)) | (small & (trend != RISING))
        _through(level.arguments, of_u, found)
    return found


def _through(M: Sparse, rows: Directions, found: Directions) -> None:
    small, large, is_positive = rows.small[M.rows], rows.large[M.rows], M.data > 0
    found.small[M.columns[np.where(is_positive, small, large)]] = True
    found.large[M.columns[np.where(is_positive, large, small)]] = True


def kinks_inside(model: Model) -> list[Array]:
    """For each level, whether each argument holds an atom with a kink."""
    has_kink, found = np.zeros(len(model.g), bool), []
    for level in model.levels:
        found.append(level.arguments.any_in_row(has_kink[level.arguments.columns]))
        for block in level.blocks:
            inside = block.of(found[-1]).any(axis=0) | (not block.atom.is_smooth)
            has_kink[block.z] = np.tile(inside, block.atom.height)
    return found


def depends_on(model: Model, entries: Array) -> Array:
    """Whether each entry of w depends on the marked entries of x."""
    flags = np.zeros(len(model.g), bool)
    flags[: model.n] = entries
    for level in model.levels:
        of_u = level.arguments.any_in_row(flags[level.arguments.columns])
        for block in level.blocks:
            flags[block.z] = np.tile(block.of(of_u).any(axis=0), block.atom.height)
    return flags
