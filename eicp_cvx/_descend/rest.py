"""Whether DCA has come to rest. Only the judge can say that the point is critical."""

from math import inf
from typing import cast

import numpy as np

from .._engine.program import ROUNDING, needed_mu
from .._engine.solvers import ByCvxpy, SubproblemSolver
from .._engine.step import Step
from .._engine.stopping import Stalled
from .program import Trial

_PATIENCE = 30  # steps in which neither f nor the length of a step has set a record


class Rest:
    """A test for each step in turn, from step number `first` on."""

    def __init__(self, tol: float, solver: SubproblemSolver, first: int) -> None:
        self._tol, self._solver = max(tol, 4e-16), solver
        self._moved = inf  # in the last step, in lengths. It is measured only once f is level
        self._stalled = Stalled(_PATIENCE, lambda step: self._moved, first=first)
        self._before: Step | None = None

    def __call__(self, step: Step) -> bool:
        gain, noise = step.previous.f - step.point.f, step.previous.noise
        error = noise + self._solver.error
        if gain > max(self._tol * max(noise / ROUNDING, self._tol), error):
            self._moved, is_at_rest = inf, False
        else:
            is_at_rest = self._stays(step, gain, error) and not self._is_held_by_inertia(step)
        self._before = step
        return is_at_rest or self._stalled(step) is not None

    def _stays(self, step: Step, gain: float, error: float) -> bool:
        """Whether x moved by less than the tolerance, or only by the noise of the solver."""
        anchor, candidate = cast(Trial, step.anchor), cast(Trial, step.candidate)
        moved = anchor.distance(candidate)
        is_converging, self._moved = moved < 0.999 * self._moved and moved <= 1e-4, moved
        if not isinstance(self._solver, ByCvxpy):
            return moved <= self._tol
        is_plain = anchor is step.previous and step.point is not anchor
        is_plain &= not (step.mu and step.mu < needed_mu(anchor, candidate))  # it overshot
        is_noise = is_plain and -1e7 * error <= gain <= error and not is_converging
        return (moved <= self._tol or is_noise) and not self._solver.was_rough()

    def _is_held_by_inertia(self, step: Step) -> bool:
        """The inertia of a long step can hold x still in the next, or raise f."""
        anchor = cast(Trial, step.anchor)
        if self._before is None or self._before.length <= 1e-5 * anchor.lengths.max():
            return False
        return not np.array_equal(step.y, anchor.grad_h + step.mu * anchor.x)
