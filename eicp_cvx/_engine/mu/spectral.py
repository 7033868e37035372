"""The Barzilai-Borwein choice of mu, with a non-monotone safeguard."""

from collections import deque

from ..program import Point
from .rule import MuRule


class Spectral(MuRule):
    """Take for mu the curvature seen along the last step.

    Such steps often overshoot, and that is what makes them fast. So a step need only end below
    the highest of the recent values of the objective.

    There are two estimates of the curvature. Where they disagree, the step has mixed stiff and
    soft directions, and a few short steps damp the stiff ones (the rule known as ABBmin).

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> eicp.solve(eicp.gallery.A1(4), mu=eicp.parts.Spectral(), accelerate=None).success
    True
    """

    adapts = True
    most_tries = 100
    _first_agreement = 0.5

    def start(self, suggested: float) -> None:
        self.mu = suggested
        self._floor = 1e-15 * suggested
        self._values: deque[float] = deque(maxlen=30)
        self._stiff: deque[float] = deque(maxlen=2)
        self._agreement = self._first_agreement  # adapts so that both estimates get their turn
        self._is_new_step = True

    def accepts(self, anchor: Point, candidate: Point) -> bool:
        s = (candidate.x - anchor.x).ravel()
        ss = float(s.dot(s))
        if self._is_new_step:
            self._values.append(anchor.f)
        self._is_new_step = candidate.f <= max(self._values) - 1e-4 * self.mu * ss + anchor.noise
        if not self._is_new_step:
            self.mu *= 4
            return False
        change = (anchor.grad_h - candidate.grad_h).ravel()
        change *= s != 0  # an unknown that rests on its bound says nothing of the curvature
        self.mu = max(self._curvature(ss, float(s.dot(change)), change.dot(change)), self._floor)
        return True

    def _curvature(self, ss: float, sy: float, yy: float) -> float:
        if sy <= 0:
            return self.mu / 4
        soft = sy / ss
        self._stiff.append(float(yy) / sy)
        if soft < self._agreement * self._stiff[-1]:
            self._agreement /= 1.1
            return max(self._stiff)
        self._agreement *= 1.1
        return soft


class BoldSpectral(Spectral):
    """Begins with long steps alone, which suits the well-conditioned models of data science."""

    _first_agreement = 1e-3
