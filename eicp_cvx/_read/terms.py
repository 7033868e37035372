"""The terms of every sum in a model, and how their sizes follow from those of the variables."""

from functools import reduce

import numpy as np

from .._arrays import Array
from . import atoms
from .model import HUGE, Model
from .sparse import Sparse, sums


class Terms:
    """The sums of a model, at the present values of its parameters. The last is the objective.

    Sums that must share a size, such as the entries under one norm, form a group. The logarithm of
    the size of each entry of w is `law` times the unknowns, plus `gain`. The unknowns are the
    logarithms of the sizes of x, and then of the groups.
    """

    def __init__(self, model: Model) -> None:
        self.model, n = model, model.n
        used = np.flatnonzero(model.objective)
        objective = Sparse.of(0 * used, used, model.objective[used], (1, len(model.g)))
        M = reduce(
            Sparse.above, [*(level.arguments for level in model.levels), model.rows, objective]
        )
        is_constant = (M.columns >= n) & (M.columns <= model.one)
        self.b = model.constants(M)
        self.b[-1] = 0.0  # a constant in the objective has no effect
        self.b[np.abs(self.b) > HUGE / 1e10] = 0.0  # nor has an infinite bound
        self.rows, self.columns, self.data = (
            part[~is_constant] for part in (M.rows, M.columns, M.data)
        )
        self._set_laws(M.shape[0])

    def _set_laws(self, height: int) -> None:
        model, n = self.model, self.model.n
        self.group, self.gain = np.zeros(height, np.intp), np.zeros(len(model.g) + 1)
        laws = [(np.arange(n), np.arange(n), np.ones(n))]
        pinned, free = [np.zeros(0, int)], [np.zeros(0, int)]
        first = 0
        count = n
        for level in model.levels:
            for block in level.blocks:
                atom, z = block.atom, np.arange(block.z.start, block.z.stop)
                for part, degree in zip(block.parts(), atom.degree or (0,), strict=True):
                    groups, count = count + np.arange(block.uses), count + block.uses
                    block.of(self.group[first:])[part] = groups
                    laws.append((z, np.resize(groups, len(z)), np.full(len(z), float(degree))))
                if not atom.degree:
                    pinned.append(groups)
                if atom is atoms.EXP:  # exp(u) = s exp(u - log s), so any size s will do
                    free.append(count + np.arange(len(z)))
                    laws.append((z, free[-1], np.ones(len(z))))
                    count += len(z)
                if atom.name == "linear":
                    self.gain[z] = np.log(np.abs(atom.data[:50]).max() or 1.0)
            first += level.arguments.shape[0]
        self.group[first:] = count + np.arange(height - first)
        self.count, self.first_row = count + height - first, first
        self.pinned, self.free = np.concatenate(pinned), np.concatenate(free)
        rows, columns, degrees = map(np.concatenate, zip(*laws, strict=True))
        self.law = Sparse.of(rows, columns, degrees, (len(self.gain), self.count))

    def constants(self, origin: Array) -> Array:
        """The constant of each sum, once the origin has moved. Rounding errors become zero."""
        if not origin.any():
            return self.b
        moved = self.data * np.append(origin, 0.0)[np.minimum(self.columns, self.model.n)]
        constants = self.b + sums(self.rows, moved, len(self.b))
        constants[-1] = 0.0
        return np.where(
            np.abs(constants) > 1e-12 * sums(self.rows, np.abs(moved), len(self.b)), constants, 0.0
        )

    def listed(self, constants: Array) -> tuple[Array, Array, Array]:
        """The sum, the entry of w and the log of the coefficient of each term."""
        extra = np.flatnonzero(constants)
        columns = np.concatenate([self.columns, np.full(len(extra), len(self.gain) - 1)])
        logs = np.log(np.abs(np.concatenate([self.data, constants[extra]]))) + self.gain[columns]
        return np.concatenate([self.rows, extra]), columns, logs

    def sizes(self, log_scale: Array, constants: Array) -> tuple[Array, Array]:
        """The log of the largest term of each group, and how far each term is from that.

        The terms under an atom such as exp are held against 1, as only that size suits the atom.
        """
        rows, columns, logs = self.listed(constants)
        groups, sizes = self.group[rows], np.zeros(self.count)
        for _ in range(len(self.model.levels) + 1):
            sizes[: self.model.n] = log_scale
            own = logs + self.law.dot(sizes)[columns]
            sizes = largest_of_groups(own, groups, self.count)
            sizes = np.clip(np.where(sizes == -np.inf, 0.0, sizes), -300, 300)
        wanted = sizes.copy()
        wanted[self.pinned] = 0.0
        return sizes, np.abs(wanted[groups] - own)


def largest_of_groups(values: Array, groups: Array, count: int) -> Array:
    largest = np.full(count, -np.inf)
    np.maximum.at(largest, groups, values)
    return largest
