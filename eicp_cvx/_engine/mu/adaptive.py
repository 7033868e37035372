"""Backtracking on the majorization inequality."""

from math import inf

from ..program import Point, needed_mu
from .rule import MuRule


class Adaptive(MuRule):
    """Raise mu until the model lies above f at the new point, then let it fall again.

    Descent needs no more than that, so the objective never rises, and mu follows the curvature
    along the path, which is often a million times below any global bound.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> eicp.solve(eicp.gallery.A1(4), method="rayleigh", mu=eicp.parts.Adaptive()).success
    True
    """

    adapts = True
    most_tries = 100

    def start(self, suggested: float) -> None:
        self.mu = suggested
        self._floor = 1e-12 * suggested

    def accepts(self, anchor: Point, candidate: Point) -> bool:
        needed = needed_mu(anchor, candidate)
        if needed <= self.mu:
            self.mu = max(1.25 * needed, self.mu / 4, self._floor)
            return True
        self.mu = max(2 * self.mu, 1.25 * needed) if needed < inf else 4 * self.mu or 1.0
        return False
