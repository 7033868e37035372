"""The weights of the penalty in one descent: what the schedule is told, and what it answers."""

import numpy as np

from .._arrays import Array
from .._engine.conic.subproblem import ConicSubproblem
from .._engine.penalty import PenaltySchedule, PenaltyState
from .._errors import InputError
from .._judge.feasibility import are_met
from .program import DCProgram, Trial

# The first weights, as multiples of the guess at the multipliers. Low ones let the first steps
# cross infeasible ground, which finds better points. A feasible start is worth keeping.
LOW, MIDDLE, FIRM, FIRMEST = 0.01, 0.3, 10.0, 1e4
_HIGHEST = 1e6  # beyond this multiple, the objective has no more say
_PROBES = 6
_CHANCE = 30.0  # two rows whose spreads differ by less than this factor are on the same scale


class Weights:
    """Asks a schedule for the weights, one for each penalized row."""

    def __init__(
        self, program: DCProgram, schedule: PenaltySchedule, rng: np.random.Generator
    ) -> None:
        self._program, self._schedule, self._rng = program, schedule, rng
        self._in_equality = program.model.is_equality[program.rows]
        halves = program.split.convex.halves
        self._is_tangent = ~halves.is_bound[~halves.is_convex]
        self._violation = self._guess = np.zeros(len(program.rows))

    def first(self, x: Array, level: float) -> Array:
        self._guess = self._guessed(x)
        return self._checked(self._schedule.start(level * self._guess))

    def after(
        self, k: int, point: Trial, subproblem: ConicSubproblem, is_at_rest: bool, ran_off: bool
    ) -> tuple[Array, PenaltyState]:
        """The weights for the step after step k, and what they were chosen from."""
        program, tau = self._program, point.tau
        violation = np.minimum(np.fmax(point.excess, 0), 1e100)
        is_missed, multipliers = violation > 1e-9 * subproblem.penalized_sizes, np.zeros(len(tau))
        if (is_missed | self._in_equality | self._is_tangent).any():
            found = subproblem.multipliers()
            multipliers = tau if found is None else program.signs * found[program.rows]
        is_too_low = bool((is_missed & (multipliers > 0.9 * tau)).any())
        is_stuck = (is_at_rest or ran_off) and is_too_low
        if is_at_rest and not is_stuck:
            is_stuck = not (are_met(point.values)[program.rows] | (violation == 0)).all()
        change = self._guess @ np.abs(violation - self._violation)
        state = PenaltyState(
            k, tau, violation, multipliers, self._guess, self._in_equality, is_too_low, is_stuck,
            float(change / (self._guess @ violation or 1.0)), self._is_tangent, is_at_rest,
        )  # fmt: skip
        new = self._checked(self._schedule.update(state))
        if (new > tau).any():
            if (new / self._guess).max() > _HIGHEST:  # the multipliers may have grown on the way
                self._guess = np.maximum(self._guess, self._guessed(point.x))
            if (new / self._guess).max() > _HIGHEST:
                return tau, state
            self._violation = violation
        return new, state

    def are_exhausted(self, tau: Array) -> bool:
        return bool(10 * (tau / self._guess).max() > _HIGHEST)

    def _checked(self, weights: object) -> Array:
        try:
            tau = np.broadcast_to(np.asarray(weights, dtype=float), self._guess.shape).copy()
        except (TypeError, ValueError):
            tau = np.zeros(1)
        if not ((tau > 0) & (tau < np.inf)).all():
            raise InputError(
                f"The penalty must be a positive number, or {len(self._guess)} of them, "
                f"not {weights!r}."
            )
        return tau

    @np.errstate(all="ignore")  # a probe may be outside a domain
    def _guessed(self, x: Array) -> Array:
        """A multiplier is a change in the objective over a change in the row. Sample both."""
        program, x = self._program, np.ravel(x, "F")
        steps = 0.5 * program.lengths(x) * self._rng.standard_normal((_PROBES, len(x)))
        found = []
        for probe in (x, *np.copysign(x + steps, x)):  # the signs keep it inside the usual domains
            g, h = program.parts(point := Trial(program, probe))
            found.append(np.append(g - h, point.values.rows[program.rows]))
        changes = np.abs(np.array(found[1:]) - found[0])
        is_known = changes < np.inf
        spread = np.where(is_known, changes, 0.0).sum(axis=0) / is_known.sum(axis=0)
        spread = np.where(spread > 0, spread, 1.0)
        # Rows that differ only by chance get the same weight, so that none is decided too early.
        rows, usual = spread[1:], np.median(spread[1:])
        return spread[0] / np.clip(usual, rows / _CHANCE, rows * _CHANCE) / np.sqrt(len(rows))
