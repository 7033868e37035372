"""A model as g - h: what stays in the subproblem, and what is linearized."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._read import atoms, directions
from .._read.intervals import bounds
from .._read.model import Model
from .._read.redundancy import needed_rows
from .._read.units import ALIKE, units
from .._reduce.conic import for_conic_solver
from .convex import ConvexModel, Halves, halves_of
from .proximal import proximal_weights
from .separable import Separable, separable
from .sides import TANGENT, Sides, nodes_of

LARGE = 5000  # coefficients, beyond which a conic step costs as much as hundreds of proximal ones
NO_PROXIMAL_SPLIT = (
    'split="proximal" needs every convex kink to be a norm of plain variables, such as norm1(x), '
    "and every constraint to be convex. Leave split out for a model such as norm1(A @ x - b)."
)


class Functions(NamedTuple):
    """The parts that a user has given as functions. Here each takes a flat point."""

    g: Callable[[Array], float] | None = None
    h: Callable[[Array], float] | None = None
    slope: Callable[[Array], Array] | None = None  # of h


@dataclass(eq=False, repr=False)
class Split:
    """Minimize (g - h) @ w on the constraints of a model, or with a `function` as a part."""

    name: str
    model: Model
    g: Array
    h: Array
    function: Functions | None = None
    needs_mu: bool = False  # h is not convex
    has_formula: bool = False  # the user has chosen a closed form as the solver

    @cached_property
    def convex(self) -> ConvexModel:
        """The subproblem, for a conic solver."""
        return ConvexModel(self.model.kept(Sides), self.g)

    @property
    def separable(self) -> Separable | None:
        """The subproblem, if it has a closed form at the present parameters."""
        if self.name == "standard" and not (
            self._has(self.g, "is_exact") and self._has(-self.h, "is_bound")
        ):
            return None
        return self.model.current(_separable, self)

    @cached_property
    def is_bound(self) -> bool:
        """Whether the subproblem lies above f, as DCA needs. If not, its steps must be damped."""
        is_trusted = self.name == "given" or self.needs_mu
        return self.convex.is_bound and (is_trusted or self._has(-self.h, "is_bound"))

    def _has(self, weights: Array, fact: str) -> bool:
        return bool(getattr(self.model.kept(Sides).facts, fact)[nodes_of(weights)].all())

    @cached_property
    def has_box_only(self) -> bool:
        return bool((self.model.current(bounds).is_bound | ~self.model.kept(needed_rows)).all())

    @property
    def has_cheap_steps(self) -> bool:
        """Whether this split, or the proximal one, has steps that cost less than a fit of units."""
        if self.needs_mu or not self.has_box_only:
            return self.needs_mu
        return self.has_formula or bool(
            self.separable or (self.model.parent or self.model).current(proximal)
        )

    @property
    def penalized(self) -> tuple[Array, Array]:
        """The rows that are not convex, each as sign * row <= 0."""
        if self.has_box_only or (self.needs_mu and self.separable is not None):
            return np.zeros(0, int), np.zeros(0)
        halves = self.model.kept(_halves)
        return halves.row[~halves.is_convex], halves.sign[~halves.is_convex]

    @property
    def is_convex(self) -> bool:
        """Whether the model is, so that one start is as good as many."""
        return self.name != "given" and self.model.kept(is_convex)

    @property
    def is_linear(self) -> bool:
        """Whether the subproblem is a linear program, and needs no damping."""
        return self.is_bound and all(
            each.block.atom.name in ("abs", "max", "ranked", "copy") for each in self.convex.kept
        )

    @property
    def patience(self) -> int:
        """The number of closed-form steps that cost about as much as a whole conic run."""
        model = self.model
        # A conic step is cheap if each unknown is in few terms, and no cone is semidefinite.
        is_thin = all(
            b.atom.curvature is not None and b.atom.name != "nuclear" for b in model.blocks()
        )
        return max(
            300, min(model.size // 40, 40 * model.size // model.n if is_thin else model.size)
        )

    @cached_property
    def without_objective(self) -> "Split":
        return Split("feasibility", self.model, 0 * self.g, 0 * self.h)


def _halves(model: Model) -> Halves:
    return halves_of(model.kept(Sides))


def _separable(model: Model, split: Split) -> Separable | None:
    return separable(model, split.g)


def given(model: Model, function: Functions | None, needs_mu: bool, is_conic: bool) -> Split:
    """The user's own g and h."""
    model = model.kept(for_conic_solver) if is_conic else model
    return Split("given", model, model.g, model.h, function, needs_mu, not is_conic)


def standard(model: Model) -> Split:
    """All that is convex stays in the subproblem. h has the terms of which nothing does."""
    model = model.kept(for_conic_solver)
    facts, used = model.kept(Sides).facts, np.flatnonzero(model.objective)
    is_concave = facts.is_linear[nodes_of(model.objective)] & ~facts.is_exact[3 * used + TANGENT]
    h = np.zeros(len(model.g))
    h[used[is_concave]] = -model.objective[used[is_concave]]
    return Split("standard", model, model.objective + h, h)


def proximal(model: Model) -> Split | None:
    """g = r and h = r - f, at the present parameters, or None if there is no such split."""
    if (r := proximal_weights(model)) is None:
        return None
    return Split("proximal", model, r, r - model.objective, needs_mu=True)


def is_round(model: Model) -> bool:
    """Whether one length suits all entries of x, as the term mu |x|^2 / 2 assumes."""
    if model.size > LARGE:
        return True
    fit = units(model)
    return not fit.origin.any() and fit.scale.max() <= ALIKE * fit.scale.min()


def round_lengths(model: Model, x: Array, is_fitted: bool = True) -> Array:
    """One length for all entries of x. A large model is not worth a fit, unless x is tiny."""
    size = float(np.abs(x).max())
    if (is_fitted and model.size <= LARGE) or 0 < size < 1e-3:
        size = float(units(model).lengths(x).max())
    return np.full(len(x), size or 1.0)


def is_convex(model: Model) -> bool:
    """Whether the model wants each convex atom small, and each concave one large."""
    small, large = directions.of_weights(model, model.objective) | model.kept(directions.of_rows)
    wrong = {atoms.CONVEX: large, atoms.CONCAVE: small, None: small | large}
    return not any(
        wrong[b.atom.curvature][b.z].any()
        for b in model.blocks()
        if b.atom.curvature != atoms.LINEAR
    )
