"""The convex model of a problem at one point, as linear forms and a few kept atoms.

Each kept atom gets a new variable t, which its cone ties to its arguments. The objective, the
constraints and those arguments are then linear in v = (1, d, t), where x = center + lengths * d.
The pattern of these forms is fixed, and only their numbers change with the point.
"""

from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, finite
from .._read import atoms
from .._read.derivatives import slopes
from .._read.model import Block, Values
from .._read.redundancy import needed_rows
from .._read.sparse import Layout, Pattern, Sparse
from .._reduce.conic import THIN
from .sides import ABOVE, BELOW, TANGENT, Edges, Sides


class Kept(NamedTuple):
    """Some uses of a block. They are cones, or else a quadratic term of the objective."""

    level: int
    block: Block
    uses: Array
    is_quadratic: bool

    @property
    def entries(self) -> Array:
        return self.block.z.start + self.uses


class Scaling(NamedTuple):
    """Keeps a solver's numbers near 1: a kept atom is gain * atom((u - shift) / size) + offset."""

    center: Array
    lengths: Array
    sizes: Array  # this and `shifts` are for each argument of a kept atom
    shifts: Array
    gains: Array  # this and `offsets` are for each kept atom
    offsets: Array


class Forms(NamedTuple):
    """Linear forms in v."""

    objective: Array
    rows: Sparse
    arguments: Sparse  # of the kept atoms, scaled, one use after another


class _Map:
    """A matrix on nodes, whose numbers are taken from a matrix on entries."""

    def __init__(self, edges: Edges, shape: tuple[int, int]) -> None:
        self._layout, self._entry = Layout(edges.parent, edges.child, shape), edges.entry
        self._low = np.where(edges.sign > 0, 0, -np.inf)
        self._high = np.where(edges.sign < 0, 0, np.inf)

    def __call__(self, data: Array) -> Sparse:
        return self._layout(np.minimum(np.maximum(data[self._entry], self._low), self._high))


class Halves(NamedTuple):
    """The rows of a convex model: sign * row <= 0. An equality that is not affine gives two."""

    row: Array
    sign: Array
    is_equality: Array
    is_convex: Array  # the others are not enforced, but penalized
    is_bound: Array  # the model lies above the row everywhere


class ConvexModel:
    """The model from above of weights @ w, and of the constraints.

    With `rows_wanted="convex"` the penalized rows are left out. A "local" model serves only next to
    its point, and enforces every row as it is modelled.
    """

    def __init__(self, sides: Sides, weights: Array, rows_wanted: str = "all") -> None:
        self.model, self._sides = sides.model, sides
        self.templates: dict[tuple, Any] = {}  # what a solver has compiled for this structure
        model, used = self.model, np.flatnonzero(weights)
        self.halves = halves = halves_of(sides, rows_wanted)
        rows = model.rows.taken(halves.row)
        rows = rows.like(rows.data * halves.sign[rows.rows])
        objective = Sparse(Pattern(0 * used, used, (1, len(weights))), weights[used])
        outputs = rows.above(objective)
        edges, facts = sides.linear(outputs)
        edges = edges.where(edges.parent % 3 == ABOVE)
        self.is_bound = bool(facts.is_bound[ABOVE::3].all())
        self.is_exact = bool(facts.is_exact[ABOVE::3].all())
        wanted, of_u = sides.reached(edges.child)
        is_row = edges.parent < 3 * len(halves.row)
        in_cone, _ = sides.reached(edges.child[is_row], wanted)
        self.kept = [
            each for k in range(len(model.levels)) for each in self._kept(k, wanted, in_cone)
        ]
        self.kept.sort(key=lambda each: each.is_quadratic)
        self._entries = np.concatenate([np.zeros(0, int), *(each.entries for each in self.kept)])
        self.cone_count = sum(len(each.uses) for each in self.kept if not each.is_quadratic)
        self.width = 1 + model.n + len(self._entries)
        in_rows = edges._replace(parent=edges.parent // 3).where(is_row)
        in_objective = edges._replace(parent=0 * edges.parent).where(~is_row)
        self._rows = _Map(in_rows, (len(halves.row), len(wanted)))(outputs.data)
        self._objective = _Map(in_objective, (1, len(wanted)))(outputs.data)
        self._plan(wanted, of_u)
        self.may_idle = self._idle(wanted)
        # The model of such an argument may miss the domain on all of the feasible set, if it is
        # taken at a point outside that set.
        self.needs_feasible_point = any(
            block.atom.domain is not None
            and not sides.argument_facts[k].is_exact[3 * block.u.start : 3 * block.u.stop].all()
            for k, block, _, _ in self.kept
        )

    def _kept(self, k: int, wanted: Array, in_cone: Array) -> list[Kept]:
        """The kept atoms of level k. A thin square outside all cones is a quadratic term."""
        level, found = self.model.levels[k], []
        M = level.arguments
        varies = (M.columns < self.model.n) | (M.columns > self.model.one)
        lengths = np.bincount(M.rows[varies], minlength=M.shape[0])
        for block in level.blocks:
            nodes = slice(3 * block.z.start, 3 * block.z.stop)
            is_kept, is_inner = (
                (flags[nodes] & self._sides.is_kept[nodes]).reshape(-1, 3).any(axis=1)
                for flags in (wanted, in_cone)
            )
            if not is_kept.any():
                continue
            is_thin = (block.of(lengths) <= THIN).all(axis=0)
            is_quadratic = ~is_inner & is_thin & bool(block.atom.quadratic)
            for kind in (False, True):
                if len(uses := np.flatnonzero(is_kept & (is_quadratic == kind))):
                    found.append(Kept(k, block, uses, kind))
        return found

    def _plan(self, wanted: Array, of_u: list[Array]) -> None:
        """Lay out the matrices that carry the forms up through the levels."""
        model, sides, n = self.model, self._sides, self.model.n
        place_of = np.zeros(len(model.g), int)
        place_of[self._entries] = np.arange(len(self._entries))
        inputs = 3 * np.arange(model.one + 1) + TANGENT
        columns = np.r_[np.zeros(len(inputs), int), 1 : n + 1]
        self._inputs = Layout(np.r_[inputs, inputs[:n]], columns, (3 * len(inputs), self.width))
        self._levels, first = [], 0
        argument_nodes = [np.zeros(0, int)] * len(self.kept)
        for k, level in enumerate(model.levels):
            own, height = slice(3 * level.z.start, 3 * level.z.stop), 3 * level.arguments.shape[0]
            edges, links = sides.of_arguments[k], sides.of_atoms[k]
            U = _Map(edges.where(of_u[k][edges.parent]), (height, own.start))(level.arguments.data)
            kept, tangents = (
                np.flatnonzero(wanted[own] & (sides.is_kept[own] == flag)) for flag in (True, False)
            )
            is_tangent = (wanted & ~sides.is_kept)[own]
            D = _Map(links.where(is_tangent[links.parent]), (own.stop - own.start, height))
            places = place_of[level.z.start + kept // 3]
            columns = np.r_[np.zeros(len(tangents) + len(kept), int), 1 + n + places]
            rest = Layout(np.r_[tangents, kept, kept], columns, (own.stop - own.start, self.width))
            self._levels.append((U, D if len(tangents) else None, tangents, places, rest))
            node_of = np.zeros(height // 3, int)
            children = links.child[sides.is_kept[own][links.parent] & wanted[own][links.parent]]
            node_of[children // 3] = first + children
            for j, each in enumerate(self.kept):
                if each.level == k:
                    argument_nodes[j] = each.block.of(node_of)[:, each.uses].T.ravel()
            first += height
        nodes = np.concatenate([np.zeros(0, int), *argument_nodes])
        each_row = np.arange(len(nodes))
        self._selection = Pattern(each_row, nodes, (len(nodes), first))
        self._constants = Pattern(each_row, 0 * each_row, (len(nodes), self.width))

    def _idle(self, wanted: Array) -> Array:
        """The side of each kept atom that lies under a tangent. At a zero slope it has no cost."""
        sides, idle = self._sides, np.zeros(len(wanted), bool)
        is_tangent = wanted & ~sides.is_kept
        for level, links, edges in zip(
            self.model.levels, sides.of_atoms, sides.of_arguments, strict=True
        ):
            is_under = np.zeros(3 * level.arguments.shape[0], bool)
            is_under[links.child[is_tangent[3 * level.z.start + links.parent]]] = True
            idle[edges.child[is_under[edges.parent]]] = True
        flags = (idle & sides.is_kept).reshape(-1, 3)[self._entries]
        return 1.0 * flags[:, ABOVE] - flags[:, BELOW]

    @np.errstate(all="ignore")
    def scaling(self, values: Values, center: Array, lengths: Array) -> Scaling:
        """The scaling for steps of these lengths from a point."""
        moves = values.moves(lengths)[1] if self.kept else []
        parts: list[tuple[Array, ...]] = [(np.zeros(0),) * 4]
        for k, block, uses, _ in self.kept:
            u, move = (finite(block.of(each[k])[:, uses]) for each in (values.u, moves))
            atom, size, shift = block.atom, np.ones(u.shape), np.zeros(u.shape)
            gain, offset = np.ones(len(uses)), np.zeros(len(uses))
            for part, degree in zip(block.parts(), atom.degree, strict=False):
                # A logarithm or an inverse changes fast near zero, so its own value is its size.
                least = (0.1 if degree > 0 else 1e-3) * move[part]
                largest = np.maximum(np.abs(u[part]), least).max(axis=0)
                size[part] = largest = np.where(largest > 0, largest, 1.0)
                gain, offset = gain * largest**degree, offset + atom.logs * np.log(largest)
            if atom is atoms.EXP:
                shift = np.minimum(u + np.clip(-u, 0, np.minimum(move, 5)), 300)
                gain = np.exp(shift[0])
            parts.append((size.T.ravel(), shift.T.ravel(), gain, offset))
        return Scaling(center, lengths, *map(np.concatenate, zip(*parts, strict=True)))

    @np.errstate(all="ignore")
    def at(self, values: Values, scaling: Scaling) -> Forms:
        """The forms with the tangents at a point."""
        model, of_u = self.model, None
        of_w = self._inputs(np.concatenate([scaling.center, model.p, [1.0], scaling.lengths]))
        for k, (U, D, tangents, places, rest) in enumerate(self._levels):
            arguments = U @ of_w
            offsets = np.zeros(0)
            if D is not None:
                u, J = values.u[k], slopes(values, k)
                J = J.like(finite(J.data))
                offsets = finite(values.w[model.levels[k].z] - J.dot(finite(u)))[tangents // 3]
            of_z = rest(np.concatenate([offsets, scaling.offsets[places], scaling.gains[places]]))
            of_w = of_w.above(of_z if D is None else of_z + D(J.data) @ arguments)
            of_u = arguments if of_u is None else of_u.above(arguments)
        scaled = Sparse(self._constants, -scaling.shifts / scaling.sizes)
        if self.kept and of_u is not None:
            scaled = scaled + Sparse(self._selection, 1 / scaling.sizes) @ of_u
        return Forms((self._objective @ of_w).transposed_dot(np.ones(1)), self._rows @ of_w, scaled)


def halves_of(sides: Sides, wanted: str = "all") -> Halves:
    model, is_local = sides.model, wanted == "local"
    facts, needed = sides.linear(model.rows)[1], model.kept(needed_rows)
    is_affine = facts.has_one_model() & (facts.is_exact[TANGENT::3] | is_local)
    first, second = np.flatnonzero(needed), np.flatnonzero(needed & model.is_equality & ~is_affine)
    row, sign = np.r_[first, second], np.r_[np.ones(len(first)), -np.ones(len(second))]
    nodes = 3 * row + np.where(sign > 0, ABOVE, BELOW)
    is_convex = facts.is_exact[nodes] | is_local
    is_equality = (model.is_equality & is_affine)[row]
    # The equalities come first, then the other convex rows, and last the penalized ones.
    order = np.lexsort((row, ~is_convex, ~is_equality))
    order = order[is_convex[order]] if wanted == "convex" else order
    return Halves(
        *(each[order] for each in (row, sign, is_equality, is_convex, facts.is_bound[nodes]))
    )
