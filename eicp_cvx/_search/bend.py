"""The direction in which the concave part of a model bends most, which makes a good start."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._arrays import Array, leading_eigenvector
from .._read import atoms, directions
from .._read.model import Block, Model
from .._read.units import units


def strongest_bend(model: Model) -> Array | None:
    """The leading eigenvector of the concave part, were its atoms squares. It is in spreads."""
    work = sum(level.arguments.shape[0] for level in model.levels)
    for wanted in map(model.kept, (directions.of_objective, directions.of_rows)):
        signs = {block.z.start: _signs(block, wanted) for block in _of_affine_arguments(model)}
        if signs := {start: each for start, each in signs.items() if each.any()}:
            found = leading_eigenvector(partial(_product, model, signs), model.n, work)
            if found is not None:
                return model.n**0.5 * found
    return None


def _of_affine_arguments(model: Model) -> Iterator[Block]:
    """The blocks that hold no other atom, apart from products with large dense matrices."""
    is_curved = np.zeros(len(model.g), bool)
    for level in model.levels:
        holds_one = level.arguments.any_in_row(is_curved[level.arguments.columns])
        for block in level.blocks:
            is_curved[block.z] = block.atom.name != "linear"
            if block.atom.name != "linear" and not holds_one[block.u].any():
                yield block


def _signs(block: Block, wanted: directions.Directions) -> Array:
    """The sign of each use of a block in the concave part, and zero for a convex use."""
    small, large, curvature = wanted.small[block.z], wanted.large[block.z], block.atom.curvature
    if block.atom.name == "form":
        signs = 1.0 * large - small
        return signs * (curvature != -signs.max())
    return large * (curvature == atoms.CONVEX) | small * (curvature == atoms.CONCAVE)


def _product(model: Model, signs: dict[int, Array], v: Array) -> Array:
    """The Hessian of those squares times the columns of v, forward through the levels and back."""
    spread, levels = units(model).spread[:, None], model.levels[:2]
    W, arguments = np.zeros((levels[-1].z.stop, v.size // model.n)), []
    W[: model.n], count = spread * v.reshape(model.n, -1), W.shape[1]
    for level in levels:
        arguments.append(u := level.arguments.scipy @ W[: level.z.start])
        for block in (block for block in level.blocks if block.atom.name == "linear"):
            W[block.z] = (block.atom.data @ u[block.u].reshape(block.width, -1)).reshape(-1, count)
    total = np.zeros(W.shape)
    for level, u in zip(levels[::-1], arguments[::-1], strict=True):
        image = np.zeros(u.shape)
        for block in level.blocks:
            if block.atom.name == "linear":
                own = block.atom.data.T @ total[block.z].reshape(block.atom.height, -1)
            elif block.z.start in signs:
                own = u[block.u].reshape(block.width, -1)
                own = block.atom.data @ own if block.atom.name == "form" else own
                own = own.reshape(block.width, block.uses, -1) * signs[block.z.start][:, None]
            else:
                continue
            image[block.u] = own.reshape(-1, count)
        total[: level.z.start] += level.arguments.scipy.T @ image
    return (spread * total[: model.n]).reshape(v.shape)
