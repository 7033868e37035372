"""What the methods need to know of a cone."""

from abc import ABC, abstractmethod

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...._arrays import Array
from ...._errors import InputError
from ..matrices import Matrix


class Cone(ABC):
    """A closed convex cone in n dimensions."""

    n: int
    projection_cost = 0.0  # nominal seconds, beyond a few passes over the vector

    @abstractmethod
    def project(self, x: Array) -> Array:
        """The nearest point of the cone."""

    @abstractmethod
    def derivative(self, x: Array) -> Matrix:
        """A generalized Jacobian of `project` at x."""

    @abstractmethod
    def constraints(self, x: cp.Variable) -> list[cp.Constraint]:
        """Membership, in CVXPY."""

    def contains(self, x: Array) -> bool:
        """Whether x lies in the cone, up to rounding."""
        return bool(np.abs(x - self.project(x)).max() <= 1e-13 * np.abs(x).max())

    def random_vector(self, rng: np.random.Generator) -> Array:
        """A random nonzero vector of the cone."""
        v = rng.standard_normal(self.n)
        x = max(self.project(v), self.project(-v), key=np.linalg.norm)
        if not x.any():
            raise InputError("The cone holds no vector but zero.")
        return x

    def common_scale(self, entries: Array) -> Array:
        """The nearest thing to these squared scales under which the cone keeps its form."""
        return entries

    def scaled(self, d: Array) -> "Cone":
        """The cone of all d * x, for a d whose square came from `common_scale`."""
        return self

    def inequalities(self) -> sp.csr_array | None:
        """A G for which the cone is Gx >= 0, if there is one."""
        return None

    def mismatch(self, x: Array, w: Array) -> Array:
        """x - project(x - w), which is zero exactly when x and w are complementary.

        That is: x is in the cone, w is in the dual cone, and x'w = 0. In any case w less the
        mismatch lies in the dual cone.
        """
        return x - self.project(x - w)

    def violation(self, x: Array, w: Array) -> float:
        """The size of the mismatch, relative to x."""
        return float(np.abs(self.mismatch(x, w)).max() / np.abs(x).max())
