"""Products of Lorentz cones, which model friction."""

from collections.abc import Iterable

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ...._arrays import Array
from ...._checks import check_count
from ...._errors import InputError
from ..matrices import Matrix, embedded
from .cone import Cone


class SecondOrder(Cone):
    """A product of second-order cones: each block (t, u) of x has ``|u| <= t``.

    The cone is its own dual, so the blocks of w obey the same rule.

    Parameters
    ----------
    sizes : sequence of int
        The length of each block, whose axis t comes first. A block of length 1 is t >= 0.

    Examples
    --------
    >>> import numpy as np, eicp_cvx as eicp
    >>> result = eicp.solve(np.diag([1.0, 5.0, 2.0]), cone=eicp.SecondOrder([3]))
    >>> round(result.eigenvalue, 8)
    3.0
    """

    def __init__(self, sizes: Iterable[int]) -> None:
        if not isinstance(sizes, Iterable):
            raise InputError(f"sizes must be a list, such as [3, 3, 4], not {sizes!r}.")
        self.sizes = tuple(check_count("Each size", size) for size in sizes)
        if not self.sizes:
            raise InputError("sizes must list at least one block.")
        self.n = sum(self.sizes)
        self._axes = np.cumsum((0, *self.sizes[:-1]))
        self._block = np.repeat(np.arange(len(self.sizes)), self.sizes)
        self.axis = embedded(1.0, self._axes, self.n)

    def __repr__(self) -> str:
        return f"SecondOrder({list(self.sizes)})"

    def split(self, x: Array) -> tuple[Array, Array, Array]:
        """t and |u|, repeated over each block, and x with each u of length 1 and each t zero."""
        u = x * (1 - self.axis)
        size = np.abs(u).max() or 1.0
        radius = size * np.sqrt(np.add.reduceat((u / size) ** 2, self._axes))[self._block]
        return x[self._axes][self._block], radius, u / np.where(radius > 0, radius, 1.0)

    def project(self, x: Array) -> Array:
        t, radius, u = self.split(x)
        return np.where(radius <= t, x, np.maximum((t + radius) / 2, 0.0) * (self.axis + u))

    def derivative(self, x: Array) -> Matrix:
        t, radius, u = self.split(x)
        rim = radius > np.abs(t)
        across = np.where(rim, (1 + t / np.where(rim, radius, 1.0)) / 2, t > 0)
        return self.stretching(u, np.where(rim, 1.0, across), np.where(rim, 0.0, across), across)

    def stretching(self, u: Array, high: Array, low: Array, across: Array) -> Matrix:
        """Multiplies each block by `high` along (1, u), `low` along (1, -u), and `across` else."""
        J = sp.diags_array(across)
        for ray, rate in ((self.axis + u, high), (self.axis - u, low)):
            V = sp.csr_array((ray, self._block, np.arange(self.n + 1)))
            J = J + sp.diags_array((rate - across) / 2) @ V @ V.T
        return sp.csr_array(J)

    def constraints(self, x: cp.Variable) -> list[cp.Constraint]:
        constraints = []
        for size in sorted(set(self.sizes)):  # one constraint for all blocks of a size
            axes = self._axes[np.equal(self.sizes, size)]
            if size == 1:
                constraints.append(x[axes] >= 0)
            else:
                u = x[(axes[:, None] + np.arange(1, size)).ravel()]
                constraints.append(cp.SOC(x[axes], cp.reshape(u, (size - 1, len(axes)), order="F")))
        return constraints

    def common_scale(self, entries: Array) -> Array:
        return (np.add.reduceat(entries, self._axes) / self.sizes)[self._block]
