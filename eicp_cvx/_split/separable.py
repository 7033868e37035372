"""Recognizing a subproblem that falls apart into small pieces, each with a closed form."""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._read import atoms, directions
from .._read.intervals import bounds
from .._read.model import HUGE, Block, Model
from .._read.redundancy import needed_rows
from .._read.sparse import ranges, sums


class Groups(NamedTuple):
    """Disjoint groups of entries of x. In each, the terms weight * (x - center) act together."""

    members: Array
    label: Array  # the group of each member
    weight: Array
    center: Array
    size: Array  # for each group: a factor in g, or the right-hand side of a constraint
    row: Array  # and the row of that constraint


class Limits(NamedTuple):
    """Bounds on single entries: coefficient * (x[column] - limit) is a row of the model."""

    row: Array
    column: Array
    coefficient: Array
    limit: Array


class Matrix(NamedTuple):
    """A matrix of entries, weight * (x - center), under a nuclear norm or in the definite cone."""

    members: Array
    weight: float
    center: Array
    factor: float
    entry: int  # of the atom, in w
    row: int = -1  # of the constraint, if it is one
    is_symmetric: bool = False


class Separable(NamedTuple):
    """g = sum(diagonal x^2 / 2 + linear x + l1 |x - kink|) on a box, with `groups` and `matrices`.

    `groups` has the kinds "norm" (a term of g), "ball", "l1 ball", "at most" and "equal".
    """

    diagonal: Array
    linear: Array
    l1: Array
    kink: Array
    lower: Array
    upper: Array
    groups: dict[str, Groups]
    matrices: list[Matrix]
    limits: Limits | None = None


class _NotSeparable(Exception):
    pass


class Leaves(NamedTuple):
    """The arguments of the first level. Each that `is_plain` is weight * (x[column] - center)."""

    is_plain: Array
    column: Array
    weight: Array
    center: Array

    def of(self, block: Block, uses: Array) -> tuple[Array, Array, Array]:
        if not block.of(self.is_plain)[:, uses].all():
            raise _NotSeparable
        return tuple(block.of(part)[:, uses] for part in self[1:])  # type: ignore[return-value]


def leaves(model: Model) -> Leaves:
    M, n = model.levels[0].arguments, model.n
    is_x, height = M.columns < n, M.shape[0]
    column, weight = np.zeros(height, np.intp), np.ones(height)
    column[M.rows[is_x]], weight[M.rows[is_x]] = M.columns[is_x], M.data[is_x]
    constant = model.constants(M)
    return Leaves(
        np.bincount(M.rows[is_x], minlength=height) == 1, column, weight, -constant / weight + 0.0
    )


def separable(model: Model, weights: Array) -> Separable | None:
    """weights @ w on the constraints, at the present parameters, if it has that form."""
    try:
        return _Recognizer(model, weights).form
    except _NotSeparable:
        return None


class _Recognizer:
    def __init__(self, model: Model, weights: Array) -> None:
        if model.is_integer.any():
            raise _NotSeparable
        self._model, self._groups, self._matrices = model, dict[str, list[Groups]](), list[Matrix]()
        self._diagonal, self._linear, self._l1, self._kink = np.zeros((4, model.n))
        self._blocks = model.levels[0].blocks if model.levels else []
        limits = self._constraints()
        self._objective(weights)
        lower, upper = np.full(model.n, -np.inf), np.full(model.n, np.inf)
        is_equality = model.is_equality[limits.row]
        for end, at, side in ((lower, np.maximum.at, -1), (upper, np.minimum.at, 1)):
            pick = is_equality | (side * limits.coefficient > 0)
            at(end, limits.column[pick], limits.limit[pick])
        groups = {kind: _joined(parts) for kind, parts in self._groups.items()}
        terms = self._diagonal, self._linear, self._l1, self._kink
        self.form = Separable(*terms, lower, upper, groups, self._matrices, limits)
        self._check()

    def _objective(self, weights: Array) -> None:
        model, values = self._model, self._model.at(np.zeros(self._model.n))
        is_used, total = directions.of_weights(model, weights).is_used, values.pulled(weights)
        rest = weights.copy()
        for block in model.blocks():
            if block.atom.curvature == atoms.LINEAR or not is_used[block.z].any():
                continue
            uses = np.flatnonzero(is_used[block.z])
            factor = total[block.z][uses]
            if block.z.start >= model.levels[0].z.stop or not (factor >= 0).all():
                raise _NotSeparable
            rest[block.z] -= total[block.z]
            self._term(block, uses[factor > 0], factor[factor > 0])
        self._linear += values.gradient(rest)

    def _term(self, block: Block, uses: Array, factor: Array) -> None:
        (j, a, center), n = self._model.current(leaves).of(block, uses), self._model.n
        if block.atom is atoms.SQUARES:
            self._diagonal += sums(j.ravel(), (2 * factor * a * a).ravel(), n)
            self._linear -= sums(j.ravel(), (2 * factor * a * a * center).ravel(), n)
        elif block.atom is atoms.ABS:
            self._kinks_at(j[0], center[0])
            self._l1 += sums(j[0], factor * np.abs(a[0]), n)
        elif block.atom is atoms.NORM:
            self._add("norm", j.T, a.T, center.T, factor, -np.ones(len(uses), int))
        elif block.atom.name == "nuclear":
            for k, use in enumerate(uses):
                self._matrix(block, use, j[:, k], a[:, k], center[:, k], factor[k])
        else:
            raise _NotSeparable

    def _kinks_at(self, j: Array, center: Array) -> None:
        """An entry can have only one kink."""
        if ((self._l1[j] > 0) & (self._kink[j] != center)).any():
            raise _NotSeparable
        self._kink[j] = center
        if (self._kink[j] != center).any():
            raise _NotSeparable

    def _add(
        self, kind: str, j: Array, a: Array, center: Array, size: Array, row: Array,
        label: Array | None = None,
    ) -> None:  # fmt: skip
        label = np.arange(len(size)).repeat(j.size // max(len(size), 1)) if label is None else label
        if len(size):
            self._groups.setdefault(kind, []).append(
                Groups(j.ravel(), label, a.ravel(), center.ravel(), size, row)
            )

    def _matrix(
        self, block: Block, use: int, j: Array, a: Array, center: Array, factor: float,
        row: int = -1,
    ) -> None:  # fmt: skip
        if np.ptp(a):
            raise _NotSeparable
        j, center = (part.reshape(block.atom.data, -1) for part in (j, center))
        self._matrices.append(Matrix(j, a[0], center, factor, block.z.start + use, row))

    def _constraints(self) -> Limits:
        model, plain, M = self._model, self._model.current(bounds), self._model.rows
        limits = [Limits(plain.rows, plain.columns, plain.coefficients, plain.limits)]
        right = -model.constants(M)
        has_x, has_atom = M.any_in_row(M.columns < model.n), model.has_atom
        is_void = (right >= HUGE / 1e10) & ~has_atom & ~model.is_equality
        is_open = model.kept(needed_rows) & ~plain.is_bound & ~is_void
        is_broken = (right < 0) | (model.is_equality & (right != 0))
        if (is_open & np.where(has_atom, has_x | model.is_equality, ~has_x & is_broken)).any():
            raise _NotSeparable
        is_term = is_open[M.rows] & (M.columns > model.one)
        count = np.bincount(M.rows[is_term], minlength=len(right))
        for block in self._blocks:
            pick = is_term & (M.columns >= block.z.start) & (M.columns < block.z.stop)
            rows, uses, c = M.rows[pick], M.columns[pick] - block.z.start, M.data[pick]
            if not len(rows):
                continue
            if block.atom.pull or (c <= 0).any() or (np.bincount(rows)[rows] != count[rows]).any():
                raise _NotSeparable
            limits += self._bounded(block, rows, uses, c, right[rows], count[rows] == 1)
            is_term &= ~pick
        if is_term.any():
            raise _NotSeparable
        is_linear = self._without_symmetry(is_open & has_x)
        for kind, flags in (("equal", model.is_equality), ("at most", ~model.is_equality)):
            pick = (is_linear & flags)[M.rows] & (M.columns < model.n)
            rows, label = np.unique(M.rows[pick], return_inverse=True)
            self._add(
                kind, M.columns[pick], M.data[pick], np.zeros(len(label)), right[rows], rows, label
            )
        return Limits(*map(np.concatenate, zip(*limits, strict=True)))

    def _bounded(
        self, block: Block, rows: Array, uses: Array, c: Array, right: Array, is_alone: Array
    ) -> list[Limits]:
        """The rows in which the terms c * atom add up to at most `right`."""
        atom, (j, a, center) = block.atom, self._model.current(leaves).of(block, uses)
        if is_alone.all() and (atom is atoms.ABS or atom.name == "max"):
            signs = (1, -1) if atom is atoms.ABS else (1,)
            each = np.broadcast_to(rows, j.shape).ravel()
            return [
                Limits(each, j.ravel(), (s * a * c).ravel(), (center + s * right / (a * c)).ravel())
                for s in signs
            ]
        if is_alone.all() and atom.name == "lambda_max":
            for k, use in enumerate(uses):
                shifted = center[:, k] + right[k] / c[k] * np.eye(atom.data).ravel() / a[:, k]
                self._matrix(block, use, j[:, k], a[:, k], shifted, c[k], rows[k])
            return []
        if (
            not (atom in (atoms.ABS, atoms.SQUARES) or (atom is atoms.NORM and is_alone.all()))
            or (right <= 0).any()
        ):
            raise _NotSeparable
        own, first, label = np.unique(rows, return_index=True, return_inverse=True)
        # Each is kept as a bound on a norm. A negative row says that the model bounds its square.
        size, kind = right[first], "l1 ball" if atom is atoms.ABS else "ball"
        if atom is atoms.SQUARES:
            c, size, own = np.sqrt(c), np.sqrt(size), ~own
        self._add(kind, j.T, np.abs(a * c).T, center.T, size, own, label.repeat(len(j)))
        return []

    def _without_symmetry(self, is_linear: Array) -> Array:
        """Leave out the rows that only make a matrix of the definite cone symmetric."""
        model, M = self._model, self._model.rows
        mirror, owner = np.full((2, len(model.g)), -1)
        for k, matrix in enumerate(self._matrices):
            mirror[matrix.members], owner[matrix.members] = matrix.members.T, k
        rows = np.flatnonzero(is_linear & model.is_equality & (M.pattern.lengths == 2))
        (i, j), (a, b) = (
            part[ranges(M.pattern.starts[rows], np.full(len(rows), 2))].reshape(-1, 2).T
            for part in (M.columns, M.data)
        )
        is_pair = (mirror[i] == j) & (a == -b)
        for k, matrix in enumerate(self._matrices):
            pairs = len(np.unique(i[is_pair & (owner[i] == k)]))
            if pairs not in (0, len(matrix.members) * (len(matrix.members) - 1) // 2):
                raise _NotSeparable
            self._matrices[k] = matrix._replace(is_symmetric=pairs > 0)
        return is_linear & ~np.isin(np.arange(len(is_linear)), rows[is_pair])

    def _check(self) -> None:
        """No entry may be in two groups, and the set must not be empty."""
        form, lower, upper = self.form, self.form.lower, self.form.upper
        members = [each.members for each in form.groups.values()]
        members += [each.members.ravel() for each in form.matrices]
        fits = (lower <= upper).all()
        fits &= not members or np.bincount(np.concatenate(members)).max() == 1
        for j in (matrix.members for matrix in form.matrices):
            fits &= not (
                form.l1[j].any()
                or np.ptp(form.diagonal[j])
                or np.isfinite([lower[j], upper[j]]).any()
            )
        for kind, (j, label, weight, center, size, _) in form.groups.items():
            gap = weight * np.abs(np.clip(center, lower[j], upper[j]) - center)
            least, most = (
                sums(label, end(weight * lower[j], weight * upper[j]), len(size))
                for end in (np.minimum, np.maximum)
            )
            if kind == "l1 ball":
                self._kinks_at(j, center)
            is_possible: dict[str, Any] = {
                "norm": ~gap.any(),
                "ball": sums(label, gap**2, len(size)) < size**2,
                "l1 ball": sums(label, gap, len(size)) < size,
                "at most": least <= size,
                "equal": (least <= size) & (size <= most),
            }
            fits &= np.all(is_possible[kind])
        if not fits:
            raise _NotSeparable


def _joined(parts: list[Groups]) -> Groups:
    firsts = np.cumsum([0, *(len(part.size) for part in parts)])
    moved = [
        part._replace(label=part.label + first) for part, first in zip(parts, firsts, strict=False)
    ]
    return Groups(*map(np.concatenate, zip(*moved, strict=True)))
