"""The set that the convex constraints leave: whether it is empty, and points inside it."""

from functools import cached_property
from math import inf

import numpy as np

from .._arrays import Array, finite
from .._cvxpy_internals import takes_integers
from .._engine.clock import Clock
from .._engine.closed_forms import ClosedForm
from .._engine.conic.solver import ConicSolver, integer_solver
from .._engine.conic.subproblem import ConicSubproblem
from .._engine.status import Halt, Status
from .._errors import InputError
from .._judge.feasibility import violations
from .._read.model import Model
from .._read.units import units
from .._reduce.integers import relaxed, with_choices
from .._split.convex import ConvexModel
from .._split.separable import Separable, separable
from .._split.sides import Sides

_NEXT_TO = 3.0  # lengths


def _convex_part(model: Model) -> ConvexModel:
    return ConvexModel(model.kept(Sides), np.zeros(len(model.g)), "convex")


def _closed_form(model: Model) -> Separable | None:
    return separable(model, np.zeros(len(model.g)))


def _projection(model: Model) -> ClosedForm | None:
    form = model.current(_closed_form)
    return None if form is None else ClosedForm(form)


def _unrelaxed(model: Model) -> Model:
    """The model with the integers that a reduction has dropped, if there are any."""
    source = model
    while source.parent is not None and not source.is_integer.any():
        source = source.parent
    return source if source.is_integer.any() else model


class Region:
    """Its points are flat, and its integers are relaxed. An empty set raises `Halt`.

    Attributes
    ----------
    witness : numpy.ndarray or None
        The point with exact integers that `is_empty` has found.
    """

    def __init__(self, model: Model, clock: Clock, lifted: Model | None = None) -> None:
        """`lifted` has further variables, whose convex constraints may prove the set empty."""
        self._model, self._clock, self._lifted = model, clock, lifted or model
        self._is_empty: bool | None = None
        self.witness: Array | None = None

    def is_empty(self, solver: object) -> bool:
        """Whether a solver proves it, with no objective to lead it astray. Here integers count."""
        if self._is_empty is not None:
            return self._is_empty
        model, name, self._is_empty = _unrelaxed(self._lifted).kept(with_choices), None, False
        if model.is_integer.any():
            name = (
                solver if isinstance(solver, str) and takes_integers(solver) else integer_solver()
            )
        try:
            self._is_empty = self._is_refuted(model, name)
        except InputError:  # no solver takes these cones beside integers
            self._is_empty = self._is_refuted(model.kept(relaxed), None)
        return self._is_empty

    def _is_refuted(self, model: Model, solver: str | None) -> bool:
        try:
            x = self._solved(model, units(model).center, solver)
        except Halt as halt:  # without an objective, "infeasible or unbounded" is the first
            return halt.verdict.status in (Status.INFEASIBLE, Status.UNBOUNDED)
        self.witness = x[: self._model.n] if solver else None
        return False

    def nearest(self, x: Array, inside: Array | None = None) -> Array:
        """The projection of x. Far from the set, a point `inside` gives the solver its units."""
        if (project := self._model.current(_projection)) is not None:
            return project(x, 1.0).x
        return self._solved(self._model, x if inside is None else inside, target=x)

    @cached_property
    def center(self) -> Array:
        """A point well inside. With nothing to minimize, an interior-point solver stops at one.

        On an unbounded set it would run off, so it gets the part of the set next to the data.
        """
        fit = units(self._model)
        if (form := self._model.current(_closed_form)) is None:
            return self._solved(self._model, self.nearest(fit.center), radius=_NEXT_TO)
        margin = np.minimum(fit.scale, (form.upper - form.lower) / 2)
        middle = np.clip(fit.center, form.lower + margin, form.upper - margin)
        steps = fit.spread * np.random.default_rng(0).standard_normal((1, self._model.n))
        targets = middle, middle, fit.origin, *(middle + steps), *(middle - steps)
        return np.mean([self.nearest(x) for x in targets], axis=0)

    def toward(self, target: Array, share: float) -> Array:
        """The target if it is inside, or a share of the way from the center to its projection.

        So the point stays off the boundary, where slopes are infinite and ties make false
        critical points.
        """
        center, nearest = self.center, self.nearest(target, self.center)
        is_inside = np.abs(nearest - target).max() <= 1e-6 * np.abs(target - center).max()
        return nearest if is_inside else center + share * (nearest - center)

    def _solved(
        self, model: Model, x: Array, solver: str | None = None, target: Array | None = None,
        radius: float = inf,
    ) -> Array:  # fmt: skip
        """A point of the set, in the units that suit x. Integers count if a solver is named."""
        is_integer = model.is_integer & (solver is not None)
        model.refresh()
        convex, lengths = model.kept(_convex_part), units(model).lengths(x, 1.0)
        if not len(convex.halves.row):
            return x if target is None else target
        values = model.at(x)
        with np.errstate(all="ignore"):  # a linear row may lie much further off than one length
            change = model.rows.absolute.dot(np.pad(lengths, (0, len(values.w) - model.n)))
            lengths = lengths * finite(violations(values) / change)[~model.has_atom].max(
                initial=1.0
            )
        step = ConicSubproblem(convex, ConicSolver(solver, None, self._clock, 1e-3), is_integer)
        step.damping, step.radius = float(target is not None), radius
        y = np.zeros(len(x)) if target is None else (target - x) / lengths**2
        return step.minimize(y, 0.0, values, lengths, np.zeros(0))
