"""A model as a function of one flat array x.

Every quantity has a place in one vector, w = (x, the parameters, 1, the values of the atoms). The
arguments of the atoms, the objective and the constraints are all linear in w. An atom whose
arguments hold no other atom is on the first level, and so on, so evaluating is one product and a
few NumPy calls for each level.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import isfinite
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._arrays import Array, column_dots, dense, finite
from .._cvxpy_internals import quietly
from .._errors import InputError
from .atoms import Atom
from .operator import Operator, operator
from .printing import brief
from .sparse import Sparse
from .values import require_values

T = TypeVar("T")

HUGE = 1e100  # stands for an infinite bound
# A solver leaves an argument that should be zero within EDGE of it, or at worst OVERSHOOT below.
EDGE, OVERSHOOT = 1e-12, 1e-7
_CANCELS = 1e-5  # of its entries: a sum that cancels to less than this still has that size


class Block(NamedTuple):
    """All uses of one atom on one level."""

    atom: Atom
    width: int
    uses: int
    u: slice  # among the arguments of the level
    z: slice  # in w

    def of(self, u: Array) -> Array:
        """Its part of a vector with an entry for each argument of the level."""
        return u[self.u].reshape(self.width, self.uses)

    def parts(self) -> list[slice]:
        """The rows of its arguments that have one size."""
        cut = self.atom.cut
        return [slice(cut), slice(cut, None)] if len(self.atom.degree) == 2 else [slice(None)]


class Level(NamedTuple):
    arguments: Sparse  # from w
    blocks: list[Block]
    z: slice


@dataclass(eq=False, repr=False)
class Model:
    """Minimize objective @ w subject to rows @ w <= 0, or == 0.

    Attributes
    ----------
    n : int
        The size of x.
    sources : list of cvxpy.Expression
        The parameters, and the constants that follow from them.
    g, h : numpy.ndarray
        The objective is (g - h) @ w. Only a `Decomposition` has an h.
    is_domain : numpy.ndarray
        Whether each row only keeps the argument of an atom in its domain.
    parent : Model or None
        The model that this one is a reduction of. Its variables come first, and the others stand
        for the entries `definitions` of its w.
    """

    n: int
    sources: list[Any]
    levels: list[Level]
    g: Array
    h: Array
    rows: Sparse
    is_equality: Array
    is_domain: Array
    is_integer: Array
    families: Array  # which variable each entry of x belongs to
    parent: "Model | None" = None
    definitions: Any = None
    p: Array = field(default_factory=lambda: np.zeros(0))
    _kept: dict[Any, Any] = field(default_factory=dict)
    _current: dict[Any, Any] = field(default_factory=dict)

    @property
    def one(self) -> int:
        """The place of the constant 1 in w."""
        return self.n + len(self.p)

    @cached_property
    def objective(self) -> Array:
        return self.g - self.h

    @cached_property
    def has_atom(self) -> Array:
        """For each row, whether it is nonlinear."""
        return self.rows.any_in_row(self.rows.columns > self.one)

    @cached_property
    def size(self) -> int:
        """The number of coefficients, which measures the cost of working with the model."""
        with_data = (block for block in self.blocks() if block.atom.name in ("form", "linear"))
        matrices = sum(np.size(block.atom.data) for block in with_data)
        terms = sum(len(level.arguments.data) for level in self.levels) + len(self.rows.data)
        return matrices + terms + self.n

    @cached_property
    def operators(self) -> list[Operator]:
        return [operator(level.arguments, self.one) for level in self.levels]

    def constants(self, M: Sparse) -> Array:
        """The constant of each row of M w, at the present parameters."""
        w = np.zeros(len(self.g))
        w[self.n : self.one], w[self.one] = self.p, 1.0
        return M.dot(w)

    def blocks(self) -> Iterator[Block]:
        return (block for level in self.levels for block in level.blocks)

    def refresh(self) -> None:
        """Read the values of the parameters."""
        if self.parent is not None:
            self.parent.refresh()
        p = np.concatenate([np.zeros(0), *map(_value_of, self.sources)])
        if not np.array_equal(p, self.p):
            self.p, self._current = p, {}

    def kept(self, make: Callable[..., T], *arguments: Any) -> T:
        """make(model, *arguments), made once. It must not depend on the values of parameters."""
        return _cached(self._kept, make, self, arguments)

    def current(self, make: Callable[..., T], *arguments: Any) -> T:
        """make(model, *arguments), made anew when a parameter has changed."""
        return _cached(self._current, make, self, arguments)

    def at(self, x: Array, edges: list[Array | None] | None = None, **how: Any) -> "Values":
        """Evaluate at x. With `edges`, an argument just outside a domain is moved inside."""
        return Values(self, x, edges, **how)

    @np.errstate(all="ignore")
    def at_each(self, X: Array) -> Array:
        """w for each column of X."""
        W = np.empty((len(self.g), X.shape[1]))
        W[: self.n], W[self.n : self.one], W[self.one] = X, self.p[:, None], 1.0
        for level in self.levels:
            U = level.arguments.scipy @ W[: level.z.start]
            for block in level.blocks:
                z = block.atom.value(U[block.u].reshape(block.width, -1))
                W[block.z] = z.reshape(-1, X.shape[1])
        return W

    def lifted(self, x: Array) -> Array:
        """The point of this model that stands for a point of one that it comes from."""
        if self.parent is None or len(x) == self.n:
            return x
        if len(x := self.parent.lifted(x)) == self.n:
            return x
        return np.concatenate([x, self.definitions(self.parent.at(x).w)])


def _cached(store: dict[Any, Any], make: Callable[..., T], model: Model, arguments: tuple) -> T:
    if (make, arguments) not in store:
        store[make, arguments] = make(model, *arguments)
    return store[make, arguments]


def _value_of(source: Any) -> Array:
    require_values(source)
    with quietly(), np.errstate(all="ignore"):
        value = np.ravel(dense(source.value)).astype(float)
    if np.isnan(value).any() or (np.isinf(value).any() and source.args):
        raise InputError(f"{brief(source)} is not defined at these values of the parameters.")
    return np.clip(value, -HUGE, HUGE)


class Values:
    """A model at one point. Outside the domain of an atom, its value is NaN."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        model: Model,
        x: Array,
        edges: list[Array | None] | None = None,
        pinned: Array | None = None,
        is_finite: bool = False,
    ) -> None:
        """`pinned` replaces the entries of w where it is not NaN.

        With `is_finite`, a logarithm or an inverse of zero is taken at the edge of its domain.
        """
        self.model, self._edges = model, edges or [None] * len(model.levels)
        self.w = w = np.empty(len(model.g))
        n, one = model.n, model.one
        w[:n], w[n:one], w[one] = x, model.p, 1.0
        self.x = w[:n]
        self.u: list[Array] = []
        self._slopes: dict[int, Array] = {}
        for level, edge, arguments_of in zip(
            model.levels, self._edges, model.operators, strict=True
        ):
            u = arguments_of.apply(w)
            if edge is not None:
                u = np.where((u < 0) & (u >= -OVERSHOOT / EDGE * edge), 0.0, u)
            self.u.append(u)
            for block in level.blocks:
                if is_finite and edge is not None and min(block.atom.degree, default=1) <= 0:
                    u[block.u] = np.where(u[block.u] == 0, edge[block.u], u[block.u])
                arguments = block.of(u)
                if block.atom.name == "form":  # one product gives both its slopes and its value
                    z = column_dots(arguments, self.slopes(len(self.u) - 1, block)) / 2
                else:
                    z = block.atom.value(arguments)
                if block.atom.domain is not None and arguments.min() < 0:
                    z = np.where((arguments[block.atom.domain] < 0).any(axis=0), np.nan, z)
                w[block.z] = z.ravel()
            if pinned is not None:
                w[level.z] = np.where(np.isnan(pinned[level.z]), w[level.z], pinned[level.z])

    def weighted(self, weights: Array) -> float:
        """weights @ w. An atom without weight may have no value."""
        with np.errstate(all="ignore"):
            total = float(weights @ self.w)
            return total if isfinite(total) else float(weights[weights != 0] @ self.w[weights != 0])

    @property
    def terms(self) -> float:
        """The size of the objective, before its terms cancel.

        The linear part is one term. Its entries may be huge and cancel, as the coefficients of
        correlated data do, and say nothing of the accuracy that a user expects.
        """
        terms = self.model.objective * finite(self.w)
        linear, others = terms[: self.model.n], terms[self.model.n :]
        return float(np.abs(others).sum() + abs(linear.sum()) + _CANCELS * np.abs(linear).sum())

    @cached_property
    def rows(self) -> Array:
        with np.errstate(all="ignore"):
            return self.model.rows.dot(self.w)

    def inside(self, k: int) -> Array:
        """The arguments on level k, moved off the edge of a domain, where slopes are infinite."""
        u, edge = self.u[k], self._edges[k]
        return u if edge is None else np.where((u >= 0) & (u < edge), edge, u)

    def with_true_slopes(self) -> "Values":
        """The same point, where only an argument of zero is moved off the edge."""
        if all(edge is None for edge in self._edges):
            return self
        pairs = zip(self.u, self._edges, strict=True)
        edges = [e if e is None else np.where(u > 0, np.minimum(u, e), e) for u, e in pairs]
        return Values(self.model, self.x, edges)

    def slopes(self, k: int, block: Block) -> Array:
        """The slopes of a block on level k, with a column for each use."""
        if block.z.start not in self._slopes:
            u = block.of(self.u[k] if block.atom.domain is None else self.inside(k))
            with np.errstate(all="ignore"):
                found = np.asarray(block.atom.slopes(u, self.w[block.z]))
            shape = (len(found), block.uses) if block.atom.links else u.shape
            found = found if found.shape == shape else np.broadcast_to(found, shape)
            self._slopes[block.z.start] = found
        return self._slopes[block.z.start]

    @np.errstate(all="ignore")
    def pulled(self, weights: Array) -> Array:
        """The slope of weights @ w by each entry of w, in reverse mode. That by x comes first."""
        total = weights.copy()
        for k in reversed(range(len(self.u))):
            level, operator = self.model.levels[k], self.model.operators[k]
            of_u = np.zeros(level.arguments.shape[0])
            for block in level.blocks:
                if not ((of_z := total[block.z])[0] or of_z.any()):
                    continue
                if block.atom.pull:
                    of_z = of_z.reshape(-1, block.uses)
                    of_u[block.u] = block.atom.pull(block.of(self.u[k]), of_z).ravel()
                else:
                    np.multiply(self.slopes(k, block), of_z, out=block.of(of_u))
                    if block.atom.domain is not None:  # an unused atom may have no slope
                        block.of(of_u)[:, of_z == 0] = 0.0
            operator.pull(of_u, total)
        return total

    def gradient(self, weights: Array) -> Array:
        """A subgradient of weights @ w."""
        return self.pulled(weights)[: self.model.n]

    @np.errstate(all="ignore")
    def moves(self, dx: Array, is_regular: bool = False) -> tuple[Array, list[Array]]:
        """How far w and the arguments can move, to first order, if x moves by at most dx.

        `is_regular` leaves out the atoms whose slope can be infinite.
        """
        dw, du = np.zeros(len(self.w)), []
        dw[: self.model.n] = dx
        for k, level in enumerate(self.model.levels):
            du.append(level.arguments.absolute.dot(dw))
            for block in level.blocks:
                atom, d = block.atom, block.of(du[k])
                if is_regular and (atom.domain is not None or atom.name == "reciprocal"):
                    continue
                if atom.name == "linear":
                    dw[block.z] = (np.abs(atom.data) @ d).ravel()
                elif atom.pull:
                    u = np.abs(block.of(self.u[k]))
                    dw[block.z] = (atom.value(u + d) - atom.value(u)).ravel()
                else:
                    dw[block.z] = (np.abs(self.slopes(k, block)) * d).sum(axis=0)
        return dw, du
