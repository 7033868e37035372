"""Schedules for the weights of the exact penalty.

A DC constraint G <= H adds tau max(0, G - H) to the objective. Once each weight tau exceeds the
multiplier of its constraint, a critical point meets the constraints.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from .._checks import check_number

_GROWTH = 1.2  # the least factor by which the weights rise
_PACE = 0.02  # a rise that changes the violation by this share is followed by a doubling
_PATIENCE = 5  # steps between two looks for weights that are too large
NO_RESPONSE = _PACE / 9


class PenaltyState(NamedTuple):
    """What a schedule knows after a step. Each array has an entry for each row G - H <= 0.

    Attributes
    ----------
    k : int
        The number of steps so far.
    tau : numpy.ndarray
        The weights of the last step.
    violation : numpy.ndarray
        max(0, G - H).
    multipliers : numpy.ndarray
        Those of the last subproblem.
    guess : numpy.ndarray
        A guess at the size of the multipliers, from samples near the start.
    in_equality : numpy.ndarray
        Whether the row is one half of an equality.
    is_too_low : bool
        Whether the subproblem chose to pay the penalty on some row.
    is_stuck : bool
        Whether DCA cannot go on with these weights, and has no feasible point.
    response : float
        The relative change of the violation since the weights last rose.
    is_tangent : numpy.ndarray
        Whether the subproblem has only a tangent for a part of the row, such as a product. A step
        may then miss a row that the subproblem took for met.
    is_at_rest : bool
        Whether the steps have stopped moving. The run then goes on only if it is stuck, or if a
        weight falls more than tenfold.

    Examples
    --------
    >>> import numpy as np, eicp_cvx as eicp
    >>> eicp.parts.AdaptivePenalty().update(eicp.parts.PenaltyState(
    ...     k=1, tau=np.ones(1), violation=np.ones(1), multipliers=np.ones(1), guess=np.ones(1),
    ...     in_equality=np.zeros(1, bool), is_too_low=True, is_stuck=True, response=0.0,
    ... ))
    array([10.])
    """

    k: int
    tau: Array
    violation: Array
    multipliers: Array
    guess: Array
    in_equality: Array
    is_too_low: bool
    is_stuck: bool
    response: float
    is_tangent: Array | bool = False
    is_at_rest: bool = False


class PenaltySchedule:
    """Chooses the weights of the penalty. This base class keeps those that are suggested.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> class Doubling(eicp.parts.PenaltySchedule):
    ...     def update(self, state):
    ...         return 2 * state.tau if state.is_too_low else state.tau
    >>> x = cp.Variable()
    >>> outside = eicp.Decomposition(x, (x - 0.5) ** 2, 0, [x**2 >= 1])
    >>> round(eicp.dca(outside, 0.2, penalty=Doubling()).value, 6)
    0.25
    """

    def start(self, suggested: Array) -> ArrayLike:
        """The first weights. The suggested ones are low, unless the start is feasible."""
        return suggested

    def update(self, state: PenaltyState) -> ArrayLike:
        """The weights for the next step: one number, or one for each row."""
        return state.tau


class ScheduledPenalty(PenaltySchedule):
    """One weight for all rows, as a function of the number of the iteration, from 1."""

    def __init__(self, function: Callable[[int], float]) -> None:
        self._function = function

    def start(self, suggested: Array) -> float:
        return self._at(1)

    def update(self, state: PenaltyState) -> float:
        return self._at(state.k + 1)

    def _at(self, k: int) -> float:
        return check_number(f"penalty({k})", self._function(k), strict=True)


class AdaptivePenalty(PenaltySchedule):
    """Start low, and raise the weights for as long as a subproblem prefers to pay them.

    Low weights let the first steps cross infeasible ground, which finds better points. On a curved
    equality, or along a row that is only a tangent, the step is about 1/tau long. So there a weight
    that proves too large is lowered again.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable()
    >>> outside = eicp.Decomposition(x, (x - 0.5) ** 2, 0, [x**2 >= 1])
    >>> history = eicp.dca(outside, 0.2, penalty=eicp.parts.AdaptivePenalty()).history
    >>> history[0].penalty < history[-1].penalty
    True
    """

    def update(self, state: PenaltyState) -> Array:
        tau = state.tau
        if state.is_stuck or (state.is_too_low and state.response <= NO_RESPONSE):
            return 10 * tau
        if state.is_too_low:  # the less the last rise did, the larger the next
            return max(_GROWTH, 1 + _PACE / state.response) * tau
        if state.k % _PATIENCE and not state.is_at_rest:
            return tau
        needed = np.maximum(2 * np.abs(state.multipliers), state.guess / 100)
        is_active = np.abs(state.multipliers) > 1e-9 * tau
        is_brake = (state.in_equality | (state.is_tangent & is_active)) & (tau > 3 * needed)
        return np.where(is_brake, np.maximum(needed, tau / 30), tau)
