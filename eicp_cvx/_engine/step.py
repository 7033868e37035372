"""One iteration, as the stopping rules see it."""

from dataclasses import dataclass, field
from math import sqrt

import numpy as np
from scipy.linalg.blas import ddot

from .._arrays import Array
from .program import Point, needed_mu


@dataclass(slots=True, eq=False)
class Step:
    """One iteration. Without acceleration, `anchor` is `previous` and `point` is `candidate`.

    Attributes
    ----------
    iteration : int
        Its number, from 1.
    previous, anchor, candidate, point : Point
        Where it began, where h was linearized, the solution of the subproblem, and where it ended.
    mu : float
    y : numpy.ndarray
        The linear term of the subproblem.
    subproblems : int
        How many it solved. That is more than one if the rule for mu rejected a step.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable()
    >>> wells = eicp.Decomposition(x, x**4, 8 * x**2)
    >>> str(eicp.dca(wells, 1.0, stop=lambda step: step.point.f < -15).status)
    'stopped'
    """

    iteration: int
    previous: Point
    anchor: Point
    mu: float
    y: Array
    candidate: Point
    point: Point
    subproblems: int = 1
    _length: float | None = field(default=None, init=False, repr=False)

    @property
    def length(self) -> float:
        """The distance from `previous` to `point`, or to `candidate` if the step was taken back."""
        if self._length is None:
            end = self.candidate if self.point is self.previous else self.point
            d = (end.x - self.previous.x).ravel()
            self._length = sqrt(ddot(d, d))
        return self._length

    @property
    def model_value(self) -> float:
        """The least value of the convex model of f, which is also the dual objective at y."""
        anchor, candidate = self.anchor, self.candidate
        d = candidate.x - anchor.x
        tangent = anchor.h + np.vdot(self.y - self.mu * anchor.x, d)
        return float(candidate.f + candidate.h - tangent + self.mu / 2 * np.vdot(d, d))

    @property
    def rose(self) -> bool:
        """Whether the subproblem led uphill because the model did not lie above f."""
        return (
            self.anchor is self.previous
            and self.candidate.has_value
            and self.candidate.f > self.anchor.f + 100 * self.anchor.noise
            and needed_mu(self.anchor, self.candidate) > self.mu
        )
