"""Coordinates without bounds for the inside of a cone: x = exp(u).

Then exp(-u) is the inverse of x. It lies inside the dual cone, and is large where x is small.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import exprel

from ..._arrays import Array
from ..problem.cones import Cone, Orthant, SecondOrder
from ..problem.matrices import Matrix


class OrthantChart:
    """The exponential of each entry. A free unknown is its own coordinate, and has no inverse."""

    def __init__(self, cone: Orthant) -> None:
        self._free = cone.free
        self.bounded = ~cone.free

    def near_centre(self, rng: np.random.Generator) -> Array:
        """A random u with exp(u) - exp(-u) / 4 inside the cone."""
        return rng.uniform(-0.5, 0.5, len(self._free)) + self._free

    def exp(self, u: Array) -> Array:
        return np.where(self._free, u, np.exp(u * self.bounded))

    def derivative(self, u: Array) -> Matrix:
        return sp.diags_array(np.exp(u * self.bounded))


class SecondOrderChart:
    """A block (t, v) has the eigenvalues t ± |v| along (1, ±v / |v|), and exp acts on those."""

    def __init__(self, cone: SecondOrder) -> None:
        self._cone, self.bounded = cone, np.ones(cone.n, dtype=bool)

    def near_centre(self, rng: np.random.Generator) -> Array:
        sizes = self._cone.sizes
        return rng.uniform(-0.3, 0.3, self._cone.n) / np.sqrt(sizes).repeat(sizes)

    def exp(self, u: Array) -> Array:
        _, high, low, across = self._exponentials(u)
        return np.where(self._cone.axis, (high + low) / 2, across * u)

    def derivative(self, u: Array) -> Matrix:
        return self._cone.stretching(*self._exponentials(u))

    def _exponentials(self, u: Array) -> tuple[Array, Array, Array, Array]:
        """v / |v|, exp of both eigenvalues, and the slope between the two."""
        t, radius, unit = self._cone.split(u)
        high = np.exp(t + radius)
        return unit, high, np.exp(t - radius), high * exprel(-2 * radius)


Chart = OrthantChart | SecondOrderChart


def chart_of(cone: Cone) -> Chart | None:
    """None for a polyhedral cone, which need not have an inside."""
    if isinstance(cone, Orthant):
        return OrthantChart(cone)
    return SecondOrderChart(cone) if isinstance(cone, SecondOrder) else None
