"""A split model as the loop sees it, with its nonconvex constraints in a penalty.

    f(x) = g(x) - h(x) + sum_i tau_i max(0, row_i(x))

is itself DC, and its DCA step linearizes h and the concave part of every row.
"""

from collections.abc import Callable
from copy import copy
from math import inf, isfinite, nan
from typing import Any, NamedTuple, cast

import cvxpy as cp
import numpy as np

from .._arrays import Array, is_finite
from .._engine.closed_forms import ClosedForm
from .._engine.conic.solver import ConicSolver, integer_solver
from .._engine.conic.subproblem import ConicSubproblem
from .._engine.mu.spectral import BoldSpectral
from .._engine.program import ROUNDING, Point, Program
from .._engine.solvers import Last
from .._engine.status import Halt, Status
from .._judge.feasibility import are_met
from .._read.intervals import bounds
from .._read.model import Values
from .._read.units import edges, units
from .._split.split import LARGE, Functions, Split, round_lengths

_NEAR = 1e-3  # of its terms: a row with more room than this adds no error to f


class Trial(Point):
    """A point, with all that the subproblem needs of it. Each field is evaluated on first use."""

    objective: float  # g - h, without the penalty
    excess: Array  # the value of each penalized row
    violation: float  # the largest of those, or zero
    values: Values
    lengths: Array
    has_value = False

    def __init__(self, program: "DCProgram", x: Array) -> None:
        self.program, self.tau, self.x = program, program.tau, np.asarray(x, float)
        self.flat = self.x.ravel("F")

    @np.errstate(all="ignore")
    def __getattr__(self, name: str) -> Any:
        if name == "values":
            self.values = self.program.evaluated(self.flat)
        elif name == "lengths":
            self.lengths = self.program.lengths(self.flat)
        elif name in ("f", "h", "noise", "objective", "excess", "violation"):
            self.program.add_value(self)
        elif name == "grad_h" and not self.program.add_slope(self):
            raise Halt(Status.LEFT_DOMAIN, "h has no subgradient at the last point.")
        return object.__getattribute__(self, name)

    def distance(self, other: "Trial") -> float:
        """How far the other point lies, in the lengths of this one."""
        return float((np.abs(other.flat - self.flat) / self.lengths).max())

    @property
    def size(self) -> float:
        """That of the objective, against which a difference counts as large or small."""
        return self.noise / ROUNDING if self.program.split.function else self.values.terms


class _Terms(NamedTuple):
    """Those of g, or of h."""

    places: Array  # in w
    weights: Array
    sizes: Array  # of the weights

    @staticmethod
    def of(weights: Array) -> "_Terms":
        places = np.flatnonzero(weights)
        return _Terms(places, weights[places], np.abs(weights[places]))


class DCProgram(Program):
    """A split, with the weights `tau` of the penalty. Its points have the given shape."""

    # An acceleration needs the slope of h only at some points, and a user may want f as seldom.
    is_lazy = spares_values = False

    def __init__(
        self,
        split: Split,
        shape: tuple[int, ...],
        as_point: Callable[[Any, str], Array] | None = None,
        shown: Callable[[Last], cp.Problem] | None = None,
    ) -> None:
        self.split, self.model, self.shape = split, split.model, shape
        self._as_point, self._shown, self.needs_mu = as_point, shown, split.needs_mu
        self.rows, self.signs = split.penalized
        self.has_dc_constraints, self.tau = len(self.rows) > 0, np.zeros(len(self.rows))
        self._own = split.function or Functions()
        self._edges = self.model.current(edges)
        self._terms = _Terms.of(split.g), _Terms.of(split.h)
        # The units of a model say nothing of a function, and are not worth a fit for cheap steps.
        is_large = self.model.size > LARGE and split.has_cheap_steps
        self.is_round = is_large or self._own.g is not None
        self._last: tuple[bytes, Values] | None = None

    def with_penalty(self, tau: Array) -> "DCProgram":
        other = copy(self)
        other.tau = tau
        return other

    def with_edges(self, factor: float) -> "DCProgram":
        """The program whose slopes are taken this many times as far from the edges of domains."""
        other = copy(self)
        other._edges, other._last = [e if e is None else factor * e for e in self._edges], None
        return other

    def shaped(self, flat: Array) -> Array:
        return flat if flat.shape == self.shape else flat.reshape(self.shape, order="F")

    def lengths(self, x: Array, least: float = 1e-3) -> Array:
        """For each entry of a flat x, the length of a move that counts as large."""
        if self.is_round:
            return round_lengths(self.model, x, is_fitted=False)
        return units(self.model).lengths(x, least)

    def evaluated(self, x: Array) -> Values:
        """A line search ends at a point that it has evaluated, so the last one is remembered."""
        flat = np.asarray(x, float).ravel("F")
        if (key := flat.tobytes() + self.model.p.tobytes()) != (self._last and self._last[0]):
            self._last = key, self.model.at(flat, self._edges, is_finite=True)
        return cast(tuple, self._last)[1]

    @np.errstate(all="ignore")
    def at(self, x: Array) -> Trial:
        point = Trial(self, x)
        if not self.spares_values:
            self.add_value(point)
        return point if self.is_lazy else self._with_slope(point)

    @np.errstate(all="ignore")
    def checked(self, x: Array) -> Trial:
        point = self._with_slope(Trial(self, x))
        point.f = point.f if self.contains(x) else inf
        return point

    @np.errstate(all="ignore")
    def linearized(self, x: Array) -> Point | None:
        if not self.is_lazy:
            return super().linearized(x)
        point = Trial(self, x)
        is_defined = self._own.h is not None or isfinite(point.values.weighted(self.split.h))
        return point if is_defined and self.add_slope(point) else None

    def objective(self, x: Array) -> float:
        return Trial(self, x).f

    @np.errstate(all="ignore")
    def parts(self, point: Trial) -> tuple[float, float]:
        """g and h. Each is not finite outside its domain."""
        return self._part(0, point)[0], self._part(1, point)[0]

    def _part(self, k: int, point: Trial) -> tuple[float, float]:
        """The value of g, or for k = 1 of h, and the size of its terms."""
        self.evaluations += k
        if function := self._own[k]:
            return (value := float(function(point.flat))), abs(value)
        places, weights, sizes = self._terms[k]
        if not len(places):
            return 0.0, 0.0
        w = point.values.w[places]
        return float(weights.dot(w)), float(sizes.dot(np.abs(w)))

    def add_value(self, point: Trial) -> None:
        (g, of_g), (h, of_h) = self._part(0, point), self._part(1, point)
        f, size, point.excess, point.violation = g - h, of_g + of_h + abs(h), self.tau, 0.0
        if self.has_dc_constraints:
            values = point.values
            point.excess = self.signs * values.rows[self.rows]
            point.violation = float(point.excess.max(initial=0.0))
            f += float(self.tau @ np.maximum(point.excess, 0))
            terms = self.model.rows.absolute.dot(np.abs(values.w))[self.rows]
            size += float(self.tau @ (terms * (point.excess > -_NEAR * terms)))
            h = h if isfinite(point.excess.sum()) else nan
        point.has_value = True
        # DCA needs no value of a convex g, so a user's start may lie outside its domain.
        is_defined = isfinite(h) and (f == f or self.split.name == "given")
        point.objective, point.h = g - h, h if is_defined else nan
        point.f = float(f) if is_defined and isfinite(f) else inf
        point.noise = ROUNDING * size if point.f < inf and isfinite(size) else 0.0

    def add_slope(self, point: Trial) -> bool:
        """Say whether h has a finite slope there."""
        own = self._own.slope
        slope = own(point.flat) if own else point.values.gradient(self.split.h)
        point.grad_h = self.shaped(slope)
        return is_finite(slope)

    def _with_slope(self, point: Trial) -> Trial:
        """A point at which h has no slope counts as outside its domain."""
        if not (isfinite(point.h) and self.add_slope(point)):
            point.f, point.h, point.grad_h, point.noise = inf, nan, np.zeros_like(point.x), 0.0
        return point

    def contains(self, x: Array) -> bool:
        """Whether x meets the convex constraints."""
        if not self.model.rows.shape[0] and not self.model.is_integer.any():
            return True
        values = self.evaluated(x)
        is_met, integers = are_met(values, 1e-9), values.x[self.model.is_integer]
        # Of an equality, one half may be convex and the other penalized.
        signs = np.bincount(self.rows, self.signs, len(is_met))
        is_penalized = np.bincount(self.rows, minlength=len(is_met)) > 0
        is_free = is_penalized & (signs * values.rows >= 0)
        return bool((is_met | is_free).all()) and np.array_equal(integers, np.round(integers))

    def restored(self, x: Array) -> Point:
        if not self.split.has_box_only or not self.model.rows.shape[0]:
            return self.checked(x)
        return self.checked(np.clip(x, *map(self.shaped, self.model.current(bounds).box)))

    def compiled(self, solver: ConicSolver) -> ConicSubproblem:
        return ConicSubproblem(self.split.convex, solver)

    def closed_form(self) -> Callable[[Array, float], Array] | None:
        if (form := self.split.separable) is None:
            return None
        solve = ClosedForm(form)
        return lambda y, mu: self.shaped(solve(y.ravel("F"), mu).x)

    def first_mu(self, start: Point) -> float:
        """A long first step would scramble a large model's start, which was chosen with care."""
        return super().first_mu(start) * (30 if self._is_large_proximal else 1)

    def default_mu(self) -> Any:
        return BoldSpectral() if self._is_large_proximal else super().default_mu()

    @property
    def _is_large_proximal(self) -> bool:
        return self.split.name == "proximal" and self.is_round

    def default_solver(self) -> str:
        return integer_solver() if self.model.is_integer.any() else "CLARABEL"

    def as_point(self, values: Any, name: str) -> Array:
        if type(values) is np.ndarray and values.shape == self.shape and values.dtype == float:
            return values.copy()
        return (self._as_point or super().as_point)(values, name)

    def shown(self, last: Last) -> cp.Problem:
        assert self._shown is not None
        return self._shown(last)

    @property
    def least_size(self) -> float:
        return 0.0 if self.is_round else 1e-2 * float(units(self.model).scale.min())
