"""Keeping each step short enough to be of use. Plain DCA on a sound model never needs this.

The tangent of a product, or of a sine, lies neither above nor below it. So the subproblem gets a
proximal term, whose weight rises until the model predicts the step, and then falls again. This is
the paper's adaptive mu, in the natural units of the model.

A subproblem without a minimum is solved within a box around the point. If the objective truly has
no lower bound, the steps then grow, and the judge gets a ray to follow.
"""

from contextlib import suppress
from math import inf, isfinite
from typing import cast

import numpy as np

from .._arrays import Array, finite
from .._engine.conic.subproblem import ConicSubproblem
from .._engine.mu import Fixed, MuRule
from .._engine.program import Point
from .._engine.solvers import ByCvxpy, SubproblemSolver
from .._engine.status import Halt, Status
from .program import Trial

_RADII = (10.0, 1e3, 1e5)  # of the box, in lengths. An infeasible point may need a large one
_SUFFICIENT = 0.1  # the share of the predicted decrease that a step must bring
_MOST_TRIES = 34  # of one step, each with up to ten times the damping


class Safeguard(MuRule):
    """The solver and the rule for mu of one descent, each wrapped around the chosen one."""

    def __init__(self, solver: SubproblemSolver, rule: MuRule, start: Trial, may_box: bool) -> None:
        self._solver, self._rule, self._may_box = solver, rule, may_box
        self._conic = (
            cast(ConicSubproblem, solver.compiled) if isinstance(solver, ByCvxpy) else None
        )
        self._is_damped = self._conic is not None and not start.program.split.is_bound
        self._radius, self.was_boxed, self.hit_the_box = inf, False, False
        self.most_tries = _MOST_TRIES if isinstance(rule, Fixed) else rule.most_tries
        if self._conic is not None and self._is_damped:
            self._conic.damping = _first_damping(start)
            self._least = 1e-10 * self._conic.damping

    @property
    def mu(self) -> float:  # type: ignore[override]
        return self._rule.mu

    def solve(self, y: Array, mu: float, anchor: Point) -> Array:
        self.was_boxed = self.hit_the_box = False
        try:
            return self._within(self._radius, y, mu, cast(Trial, anchor))
        except Halt as halt:
            if (
                halt.verdict.status not in (Status.UNBOUNDED, Status.SUBPROBLEM_FAILED)
                or not self._may_box
            ):
                raise
            for radius in _RADII:
                with suppress(Halt):
                    return self._within(radius, y, mu, cast(Trial, anchor))
            raise

    def _within(self, radius: float, y: Array, mu: float, anchor: Trial) -> Array:
        if radius == inf:
            return self._solver(y, mu, anchor)
        self.was_boxed = True
        if self._conic is None:  # a closed form has no box, but a proximal term does as well
            slope = np.ravel(y, "F") - np.nan_to_num(anchor.values.gradient(anchor.program.split.g))
            steepest = max(np.abs(slope).max(), np.abs(y).max())
            more = float(steepest / (radius * anchor.lengths.max()))
            return self._solver(y + more * anchor.x, mu + more, anchor)
        self._conic.radius = radius
        try:
            x = self._solver(y, mu, anchor)
        finally:
            self._conic.radius = inf
        self.hit_the_box = bool(np.abs(self._conic.step).max() > 0.99 * radius)
        return x

    def accepts(self, anchor: Point, candidate: Point) -> bool:
        is_safe = self._conic is None or self._is_safe(
            self._conic, cast(Trial, anchor), cast(Trial, candidate)
        )
        return is_safe and self._rule.accepts(anchor, candidate)

    def _is_safe(self, conic: ConicSubproblem, anchor: Trial, candidate: Trial) -> bool:
        if self._is_damped:
            return self._damp(conic, anchor, candidate)
        # A far step can make an exponential overflow.
        overflows = self._may_box and bool(np.isinf(candidate.values.w).any())
        self._radius = float(np.abs(conic.step).max()) / 10 if overflows else inf
        return not overflows

    def _damp(self, conic: ConicSubproblem, anchor: Trial, candidate: Trial) -> bool:
        tangent = anchor.h + float(np.vdot(anchor.grad_h, candidate.x - anchor.x))
        predicted, squared = conic.value - tangent, float(conic.step @ conic.step)
        # The least weight for which the model lies above f at the new point.
        error = candidate.f - predicted - 10 * (conic.error + candidate.noise)
        needed = 2 * error / squared if error > 0 and squared else 0.0
        has_gained = (
            isfinite(anchor.f)
            and anchor.f - candidate.f >= _SUFFICIENT * (anchor.f - predicted) > 0
        )
        if needed <= 2 * (1 - _SUFFICIENT) * conic.damping or has_gained:
            conic.damping = max(min(needed, 2 * conic.damping), conic.damping / 4, self._least)
            return True
        conic.damping = min(max(needed, 2 * conic.damping), 10 * conic.damping)
        return False


@np.errstate(all="ignore")
def _first_damping(start: Trial) -> float:
    """The weight for which the first step is about one length long."""
    program, model = start.program, start.program.model
    prices = np.bincount(
        program.rows, program.signs * start.tau * (start.excess > 0), model.rows.shape[0]
    )
    slope = start.values.gradient(
        program.split.g + model.rows.transposed_dot(prices)
    ) - start.grad_h.ravel("F")
    return float(finite(np.abs(slope) * start.lengths).max()) or start.noise * 1e14 or 1.0
