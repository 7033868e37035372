"""Which atoms a convex model keeps, and which it replaces by their tangents.

Every quantity in a model has three models at a point: a convex one from ABOVE, a concave one from
BELOW, and its TANGENT. From above, a convex atom is kept and a concave one is replaced by its
tangent. From below it is the other way round. A term with a negative factor asks for the other side
of what it holds. For a sum of convex and concave terms this is exactly DCA. For log(1 + |x|) it
keeps |x| and linearizes the logarithm, which is DCA with a new variable for the inside.

The three models of entry j are the nodes 3j, 3j + 1 and 3j + 2. Nothing here depends on the point.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._memory import require_memory
from .._read.atoms import CONCAVE, CONVEX, LINEAR
from .._read.derivatives import slope_count, slope_layout
from .._read.intervals import fixed_ranges, trends
from .._read.model import Level, Model
from .._read.sparse import Sparse

ABOVE, BELOW, TANGENT = range(3)
_BYTES = 800.0  # for each slope of an atom, on its way through the graph and into a solver


class Edges(NamedTuple):
    """Node `parent` depends on node `child`, through one entry of a matrix."""

    parent: Array
    child: Array
    entry: Array
    sign: Array  # the edge takes only the positive or the negative part of the entry; 0 takes all

    def where(self, flags: Array) -> "Edges":
        return Edges(*(part[flags] for part in self))


class Facts(NamedTuple):
    """A flag for each node."""

    is_exact: Array  # the model is the function itself
    is_bound: Array  # the model lies on its side of the function everywhere, as DCA needs
    is_linear: Array  # the model keeps no atom
    is_smooth: Array  # the function has no kink

    def through(self, edges: Edges, size: int) -> "Facts":
        """What holds of each parent because it holds of all its children."""
        found = Facts(*np.ones((4, 3 * size), bool))
        for ours, theirs in zip(found, self, strict=True):
            ours[edges.parent[~theirs[edges.child]]] = False
        return found

    def has_one_model(self) -> Array:
        """For each entry, whether its three models are the same."""
        return self.is_linear[ABOVE::3] & self.is_linear[BELOW::3]


def edges_of(M: Sparse, signs: Array, by_tangent: Array) -> Edges:
    """The edges from the rows of M to its columns. `signs` has 0 for an entry of unknown sign."""
    everything, sided = np.arange(len(signs)), np.flatnonzero(~by_tangent)
    parts = [(everything, TANGENT, TANGENT, 0)]
    for side in (ABOVE, BELOW):
        parts.append((everything[by_tangent], side, TANGENT, 0))
        parts.append((sided[signs[sided] >= 0], side, side, 1))
        parts.append((sided[signs[sided] <= 0], side, 1 - side, -1))
    entry = np.concatenate([part[0] for part in parts])
    parent, child, sign = (
        np.array([part[1:] for part in parts]).repeat([len(p[0]) for p in parts], 0).T
    )
    return Edges(
        3 * M.rows[entry] + parent, 3 * M.columns[entry] + child, entry, sign.astype(np.int8)
    )


class Sides:
    """The graph of the nodes of a model. `may_keep` marks the entries of w that may be kept."""

    def __init__(self, model: Model, may_keep: Array | None = None) -> None:
        count = sum(map(slope_count, model.blocks()))
        require_memory(_BYTES * count, "The convex subproblem of this model")
        self.model, size = model, len(model.g)
        self.facts = Facts(*np.ones((4, 3 * size), bool))
        self.is_kept = np.zeros(3 * size, bool)
        self.of_arguments: list[Edges] = []  # on each level, from its arguments to w
        self.of_atoms: list[Edges] = []  # and from its atoms to its arguments
        self.argument_facts: list[Facts] = []
        for k, level in enumerate(model.levels):
            self._add(k, level, np.ones(size, bool) if may_keep is None else may_keep)

    def linear(self, M: Sparse) -> tuple[Edges, Facts]:
        """The edges and the facts of the rows of M w."""
        edges = edges_of(M, np.sign(M.data), self.facts.has_one_model()[M.columns])
        return edges, self.facts.through(edges, M.shape[0])

    def _add(self, k: int, level: Level, may_keep: Array) -> None:
        edges, inside = self.linear(level.arguments)
        size, ranges = level.z.stop - level.z.start, self.model.kept(fixed_ranges).u[k]
        curvature, is_smooth, is_variable, signs = np.empty(size), *np.empty((2, size), bool), []
        for block in level.blocks:
            atom = block.atom
            own = slice(block.z.start - level.z.start, block.z.stop - level.z.start)
            curvature[own] = np.nan if atom.curvature is None else atom.curvature
            is_smooth[own], is_variable[own] = atom.is_smooth, atom.is_variable
            signs.append(
                np.zeros(len(atom.links()[0]) * block.uses)
                if atom.links
                else trends(block, ranges.of(block)).ravel()
            )
        D = self.model.kept(slope_layout, k)(np.concatenate(signs))
        is_kept = np.stack([curvature == CONVEX, curvature == CONCAVE, 0 * curvature > 0], axis=1)
        is_kept &= may_keep[level.z, None]
        # A smooth inside of a product or a sine is linearized with it. So is the inside of a kept
        # atom that neither rises nor falls with it.
        by_tangent = inside.has_one_model()[D.columns] | is_variable[D.rows]
        by_tangent |= np.isnan(curvature)[D.rows] & inside.is_smooth[TANGENT::3][D.columns]
        atoms = edges_of(D, D.data, by_tangent)
        plain = edges_of(D, D.data, by_tangent | (D.data == 0))
        kept = is_kept.ravel()
        parts = atoms.where(~kept[atoms.parent]), plain.where(kept[plain.parent])
        atoms = Edges(*map(np.concatenate, zip(*parts, strict=True)))
        is_exact = kept | (curvature == LINEAR).repeat(3)
        is_bound = (
            is_exact
            | np.stack([curvature == CONCAVE, curvature == CONVEX, 0 * curvature > 0], 1).ravel()
        )
        own_facts = Facts(is_exact, is_bound, ~kept, is_smooth.repeat(3))
        nodes = slice(3 * level.z.start, 3 * level.z.stop)
        for facts, own_part, rest in zip(
            self.facts, own_facts, inside.through(atoms, size), strict=True
        ):
            facts[nodes] = own_part & rest
        self.is_kept[nodes] = kept | is_variable.repeat(3)
        self.of_arguments.append(edges)
        self.of_atoms.append(atoms)
        self.argument_facts.append(inside)

    def reached(self, nodes: Array, below_kept: Array | None = None) -> tuple[Array, list[Array]]:
        """The nodes of w and of the arguments that these nodes depend on, and they themselves.

        With `below_kept`, the arguments of those of its nodes that are kept count as reached too.
        """
        wanted, arguments = np.zeros(len(self.is_kept), bool), list[Array]()
        wanted[nodes] = True
        for k, level in reversed(list(enumerate(self.model.levels))):
            own = slice(3 * level.z.start, 3 * level.z.stop)
            sources = (
                wanted[own]
                if below_kept is None
                else wanted[own] | (below_kept & self.is_kept)[own]
            )
            arguments.insert(0, np.zeros(3 * level.arguments.shape[0], bool))
            arguments[0][self.of_atoms[k].child[sources[self.of_atoms[k].parent]]] = True
            wanted[self.of_arguments[k].child[arguments[0][self.of_arguments[k].parent]]] = True
        return wanted, arguments


def nodes_of(weights: Array, side: int = ABOVE) -> Array:
    """The nodes that a model of weights @ w asks for, from one side."""
    used = np.flatnonzero(weights)
    return 3 * used + np.where(weights[used] > 0, side, 1 - side)
