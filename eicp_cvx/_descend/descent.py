"""DCA from one start: the loop, begun again whenever the penalty changes."""

from collections.abc import Iterator
from copy import copy
from math import inf, sqrt
from typing import cast

import numpy as np

from .._arrays import Array
from .._engine import assembly
from .._engine.loop import Jump, iterate
from .._engine.options import RunOptions
from .._engine.penalty import NO_RESPONSE, PenaltySchedule
from .._engine.solvers import ByCvxpy, SubproblemSolver
from .._engine.status import Verdict
from .._engine.step import Step
from .._judge.stiffness import changes
from .._read.intervals import bounds
from .._read.units import ALIKE, usual_row_sizes
from .program import DCProgram, Trial
from .rest import Rest
from .safeguard import Safeguard
from .stops import AT_REST, LEAST_VIOLATION, PENALTY_TOO_LOW
from .weights import Weights

_NUDGE = 1e-3  # of a length
_LEVEL = 1e-9  # of the penalty
_VISIBLE = 1e-6  # of the change in a row over one length
_FAR = 5.0  # lengths from the start, beyond which a growing violation means too low a penalty


class Descent:
    """The steps from x, with a penalty that starts at the level `tau`, or at these weights.

    Attributes
    ----------
    rest : Verdict or None
        Why further steps would lead nowhere, going by the last one.
    """

    def __init__(
        self, program: DCProgram, solver: SubproblemSolver, options: RunOptions, x: Array,
        tau: float | Array, rng: np.random.Generator, may_box: bool = True,
    ) -> None:  # fmt: skip
        self._solver, self._rng, self._tol = solver, rng, options.tol
        self._has_objective = program.split.name != "feasibility"
        self._may_give_up = self._has_objective and options.penalty == "adaptive"
        self.rest: Verdict | None = None
        solver.reset()
        program = copy(program)  # which counts the evaluations of this descent alone
        program.evaluations = 0
        if program.has_dc_constraints:
            schedule = (
                assembly.penalty_schedule(options) if self._has_objective else PenaltySchedule()
            )
            self._weights = Weights(program, schedule, rng)
            first = self._weights.first(x, tau if isinstance(tau, float) else 1.0)
            program = program.with_penalty(first if isinstance(tau, float) else tau)
            self._far = _FAR * program.lengths(np.ravel(x, "F"), 1.0)
        self.program, self.first = program, program.checked(x)
        self._safe, self._has_run_off = self.first, False  # where it last was before running off
        self._size = float(np.linalg.norm(self.first.lengths))
        rule = assembly.mu_rule(options, program, self.first)
        is_accelerated = options.accelerate not in (None, "auto")
        self._every = options.evaluate_every if options.ftol is None else 1
        if not (rule.adapts or program.has_dc_constraints):  # those need both at every point
            program.spares_values = self._every > 1
            program.is_lazy = is_accelerated or program.spares_values
        self._safeguard = Safeguard(solver, rule, self.first, may_box)
        self._acceleration = assembly.acceleration(options, program)

    def steps(self, jumps: tuple[Jump, ...] = (), k: int = 1) -> Iterator[Step]:
        point, guard, acceleration = self.first, self._safeguard, self._acceleration
        while True:
            is_at_rest, restart = Rest(self._tol, self._solver, k), None
            for step in iterate(self.program, guard.solve, guard, acceleration, point, jumps, k):
                has_ended = self._is_watched(step) and (self._is_final(step) or is_at_rest(step))
                self.rest, k = AT_REST if has_ended else None, k + 1
                if self.program.has_dc_constraints:
                    restart = self._reweighed(step)
                yield step
                if restart is not None:
                    point = restart
                    break
            acceleration.start(self.program)

    def _is_watched(self, step: Step) -> bool:
        """Whether f is known after this step. It is evaluated when due, and near the end."""
        point = cast(Trial, step.point)
        if point.has_value:
            return True
        is_long = step.length > self._tol * max(sqrt(point.flat @ point.flat), self._size)
        if is_long and step.iteration % self._every:
            return False
        with np.errstate(all="ignore"):
            self.program.add_value(point)
        return True

    def _is_final(self, step: Step) -> bool:
        """Whether the subproblem was the whole model, and had units that suit its answer."""
        split, solver = self.program.split, self._solver
        if split.name != "standard" or step.mu or not isinstance(solver, ByCvxpy):
            return False
        if not split.convex.is_exact or split.h.any() or self._safeguard.was_boxed:
            return False
        ratios = cast(Trial, step.candidate).lengths / cast(Trial, step.anchor).lengths
        misfit = np.abs(np.log(ratios[~self.program.model.is_integer])).max(initial=0.0)
        return misfit < np.log(ALIKE) and not solver.was_rough()

    def _reweighed(self, step: Step) -> Trial | None:
        """The point to go on from, if the schedule changes the weights."""
        point, previous = cast(Trial, step.point), cast(Trial, step.previous)
        is_far = bool((np.abs(point.flat - self.first.flat) > self._far).any())
        is_astray = is_far and self._is_astray(previous, point)
        hit_the_box = self._safeguard.hit_the_box
        ran_off = hit_the_box or is_astray or (is_far and point.violation > 2 * previous.violation)
        self._safe = self._safe if self._has_run_off else previous
        self._has_run_off = ran_off and point.violation > 0
        is_at_rest = self.rest is not None or _is_wandering(previous, point)
        subproblem = cast(ByCvxpy, self._solver).compiled
        tau, state = self._weights.after(
            step.iteration, point, subproblem, is_at_rest or is_astray, ran_off
        )
        may_move = state.is_stuck or (10 * tau < point.tau).any()
        if np.array_equal(tau, point.tau) or (is_at_rest and not may_move):
            # Once the objective has no more say, a descent without it does the rest.
            is_in_vain = self._may_give_up and state.is_too_low and self._weights.are_exhausted(tau)
            if is_in_vain or (state.is_stuck and (is_at_rest or hit_the_box)):
                self.rest = self._why_stuck(point, subproblem.penalized_sizes)
            return None
        self.program, self.rest = self.program.with_penalty(tau), None
        if ran_off and state.is_stuck:  # only the low penalty made that step pay
            return self.program.checked(self._safe.x)
        if state.is_stuck and state.response <= NO_RESPONSE:  # a row may have no slope just here
            return pushed(self.program, point, _NUDGE * self._rng.standard_normal(point.flat.shape))
        return self.program.at(point.x)

    def _is_astray(self, previous: Trial, point: Trial) -> bool:
        """Whether the step has left the large miss of an equality as it was.

        A long step pays the penalty on both halves, so nothing draws it back to the equality.
        """
        model, rows = self.program.model, self.program.rows
        is_level = np.abs(point.excess - previous.excess) < 1e-3 * point.excess
        is_large = point.excess > 0.1 * model.current(usual_row_sizes)[rows]
        return bool((is_level & is_large & model.is_equality[rows]).any())

    def _why_stuck(self, point: Trial, sizes: Array) -> Verdict:
        if not self._has_objective:
            model, rows = self.program.model, self.program.rows
            sizes = np.minimum(sizes, model.current(usual_row_sizes)[rows])
            moved = changes(point.values, self.program.lengths(point.flat, 1.0))
            change = model.rows.absolute.dot(moved)[rows]
            # It is no minimum if the solver cannot see the miss, or cannot see it change.
            is_seen = (point.excess > _VISIBLE * sizes) & ~(
                (change > 0) & (change < _LEVEL * point.excess)
            )
            return LEAST_VIOLATION if is_seen.any() else AT_REST
        return AT_REST if self._weights.are_exhausted(self.program.tau) else PENALTY_TOO_LOW


def _is_wandering(previous: Trial, point: Trial) -> bool:
    """Whether the penalty has stopped falling, while the point is still infeasible."""
    is_level = abs(previous.f - point.f) < _LEVEL * (point.f - point.objective) < inf
    return is_level and point is not previous  # a step that was taken back says nothing


def pushed(program: DCProgram, point: Trial, push: Array) -> Trial:
    """The point, moved by `push` lengths if the model has slopes there. It may be infeasible."""
    step = push * program.lengths(point.flat, 0.3) * ~program.model.is_integer
    low, high = program.model.current(bounds).box
    for d in (step, np.abs(step), -step, 0 * step):
        is_held = np.where(d < 0, point.flat <= low, point.flat >= high)  # by a bound
        x = program.shaped(np.where(is_held, point.flat, point.flat + d))
        if np.isfinite((near := program.at(x)).h):
            break
    near.f = inf
    return near
