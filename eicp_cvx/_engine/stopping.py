"""Stopping rules. A rule looks at a step, and returns a verdict to end the run or None."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any

from .clock import OUT_OF_TIME, Clock
from .status import Status, Verdict
from .step import Step

Rule = Callable[[Step], Verdict | None]


@dataclass
class OwnRule:
    """A user's stopping rule. It returns True, or the reason as a text, to end the run."""

    rule: Callable[[Step], Any]

    def __call__(self, step: Step) -> Verdict | None:
        answer = self.rule(step)
        if not answer:
            return None
        reason = answer if isinstance(answer, str) else "The rule given as stop ended the run."
        return Verdict(Status.STOPPED, reason)


@dataclass
class SmallDecrease:
    """The paper's rule: stop when the objective falls by `ftol` or less, or rises."""

    ftol: float
    monotone: bool = True  # False for a method that rises on purpose

    def __call__(self, step: Step) -> Verdict | None:
        # An infeasible start has f = +inf, so the step that leaves it never fires the rule.
        fall = step.previous.f - step.point.f
        if step.point is step.previous or (fall if self.monotone else abs(fall)) > self.ftol:
            return None
        if rise := objective_rose(step):
            return Verdict(Status.SMALL_DECREASE, f"The ftol rule fired on a rise. {rise.message}")
        return Verdict(
            Status.SMALL_DECREASE,
            f"The objective fell by no more than ftol = {self.ftol:g}, which does not make "
            "this point a solution. Leave ftol out to go on to the tolerance.",
        )


def objective_rose(step: Step) -> Verdict | None:
    """Stop when a step goes uphill, which a valid decomposition never allows."""
    if not step.rose:
        return None
    return Verdict(
        Status.OBJECTIVE_ROSE,
        f"The objective rose by {step.candidate.f - step.anchor.f:.3g}, to {step.candidate.f:.6g}. "
        f"Unless the solver is inaccurate, such an increase means that h is not convex with "
        f'mu = {step.mu:g}. Raise mu, or pass mu="adaptive".',
    )


@dataclass
class LeftDomain:
    """Stop when the objective is not defined at the new point."""

    advice: str = "Add constraints that keep x in the domain of h."

    def __call__(self, step: Step) -> Verdict | None:
        if not step.point.has_value or isfinite(step.point.h):
            return None
        return Verdict(
            Status.LEFT_DOMAIN, f"The objective is not defined at the next point. {self.advice}"
        )


@dataclass
class Stalled:
    """Stop when neither the objective nor the error has set a record for `patience` steps."""

    patience: int
    error: Callable[[Step], float]
    first: int = 1  # the number of the first step
    _objective: float = inf
    _error: float = inf
    _last_record: int = 0

    def __call__(self, step: Step) -> Verdict | None:
        point, error = step.point, self.error(step)
        if point.f < self._objective - point.noise:
            self._objective, self._last_record = point.f, step.iteration
        if error < 0.999 * self._error:
            self._error, self._last_record = error, step.iteration
        if step.iteration - max(self._last_record, self.first - 1) < self.patience:
            return None
        return Verdict(
            Status.STALLED,
            f"No progress in {self.patience} iterations. The tolerance may be beyond the accuracy "
            "of the solver: try another solver, tighter solver_opts or another start.",
        )


def out_of_iterations(max_iter: int) -> Verdict:
    return Verdict(
        Status.MAX_ITER,
        f"Stopped after max_iter = {max_iter} iterations. "
        "Raise max_iter, or pass x as x0 to go on from here.",
    )


@dataclass
class Limits:
    """Stop at the limit on iterations or on time."""

    max_iter: int
    clock: Clock

    def __call__(self, step: Step) -> Verdict | None:
        if step.iteration >= self.max_iter:
            return out_of_iterations(self.max_iter)
        return OUT_OF_TIME if self.clock.remaining <= 0 else None
