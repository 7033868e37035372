"""Sparse Jacobians and Hessians of a model, by the chain rule. Their patterns never change."""

from functools import reduce
from math import prod

import numpy as np

from .._arrays import Array
from .model import Block, Model, Values
from .sparse import Layout, Pattern, Sparse, sums


def _links(block: Block, first: int) -> tuple[Array, Array]:
    """The entry of w, less `first`, and the argument of each slope of a block."""
    atom, uses = block.atom, np.arange(block.uses)
    i, j = atom.links() if atom.links else (np.zeros(block.width, int), np.arange(block.width))
    rows = block.z.start - first + i[:, None] * block.uses + uses
    return rows.ravel(), (block.u.start + j[:, None] * block.uses + uses).ravel()


def slope_count(block: Block) -> int:
    """The number of slopes of a block, without listing them."""
    if block.atom.name == "matrix_product":
        return 2 * prod(block.atom.data) * block.uses
    return (block.atom.data.size if block.atom.name == "linear" else block.width) * block.uses


def slope_layout(model: Model, k: int) -> Layout:
    level = model.levels[k]
    rows, columns = zip(*(_links(block, level.z.start) for block in level.blocks), strict=True)
    shape = level.z.stop - level.z.start, level.arguments.shape[0]
    return Layout(np.concatenate(rows), np.concatenate(columns), shape)


def slopes(values: Values, k: int) -> Sparse:
    """The slopes of the atoms on level k by their arguments."""
    entries = [values.slopes(k, block).ravel() for block in values.model.levels[k].blocks]
    return values.model.kept(slope_layout, k)(np.concatenate(entries))


def _inputs(model: Model) -> Sparse:
    entries = np.arange(model.n)
    return Sparse(Pattern(entries, entries, (model.one + 1, model.n)), np.ones(model.n))


@np.errstate(all="ignore")
def chain(values: Values) -> tuple[Sparse, list[Sparse]]:
    """The Jacobians of w, and of the arguments on each level."""
    of_w, of_u = values.model.kept(_inputs), []
    for k, level in enumerate(values.model.levels):
        of_u.append(level.arguments @ of_w)
        of_w = of_w.above(slopes(values, k) @ of_u[k])
    return of_w, of_u


def chain_size(model: Model) -> float:
    """A bound on the entries of the Jacobians in `chain`, which is cheap even if they are many."""
    lengths, total = np.zeros(len(model.g)), 0.0
    lengths[: model.n] = 1.0
    for k, level in enumerate(model.levels):
        M, D = level.arguments, model.kept(slope_layout, k).pattern
        of_u = np.minimum(sums(M.rows, lengths[M.columns], M.shape[0]), model.n)
        lengths[level.z] = np.minimum(sums(D.rows, of_u[D.columns], D.shape[0]), model.n)
        total += of_u.sum()
    return total


def jacobian(values: Values, rows: Sparse) -> Sparse:
    """The Jacobian of rows @ w."""
    return rows @ chain(values)[0]


def _second_layout(model: Model) -> Layout:
    rows, columns, first = [], [], 0
    for level in model.levels:
        for block in filter(_bends, level.blocks):
            i, j = block.atom.pairs() if block.atom.pairs else (np.arange(block.width),) * 2
            places = first + block.u.start + np.arange(block.uses)
            rows.append((places + i[:, None].astype(int) * block.uses).ravel())
            columns.append((places + j[:, None].astype(int) * block.uses).ravel())
        first += level.arguments.shape[0]
    none = np.zeros(0, int)
    return Layout(np.concatenate([none, *rows]), np.concatenate([none, *columns]), (first, first))


def _bends(block: Block) -> bool:
    return block.atom.is_smooth and block.atom.curvature != 0


@np.errstate(all="ignore")
def hessian(values: Values, weights: Array, of_u: list[Sparse]) -> Sparse:
    """The Hessian of weights @ w, where every atom that bends has a rule for it."""
    model, total, entries = values.model, values.pulled(weights), [np.zeros(0)]
    if not of_u:
        none = np.zeros(0, int)
        return Sparse.of(none, none, none, (model.n, model.n))
    for k, level in enumerate(model.levels):
        for block in filter(_bends, level.blocks):
            assert block.atom.second is not None
            u = block.of(values.inside(k))
            second = np.asarray(block.atom.second(u, values.w[block.z])) * total[block.z]
            count = len(block.atom.pairs()[0]) if block.atom.pairs else block.width
            entries.append(np.full((count, block.uses), second).ravel())
    J = reduce(Sparse.above, of_u)
    return J.T @ (model.kept(_second_layout)(np.concatenate(entries)) @ J)
