"""A and B in one system of units, and the residual of a vector there."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from math import copysign, inf, nan
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import daxpy, ddot

from ..._arrays import Array
from .cones import Cone
from .definiteness import Definite
from .factor import Pencil
from .matrices import Matrix, absolute_product, diagonal, product, stored

NOISE = 1e-15  # the rounding error of x'Ax, as a share of |A| x'x


@dataclass(slots=True, eq=False)
class Ray:
    """A vector with its products, which is all that the quotient and its gradient need."""

    x: Array
    Ax: Array
    Bx: Array
    xAx: float
    xBx: float
    eigenvalue: float
    w: Array


@dataclass(eq=False)
class Pair:
    """Find x in the cone with w = (λB - A)x in the dual cone and x'w = 0.

    A vector x here is `x / units` to the user, and an eigenvalue is `user_eigenvalue(λ)`.
    """

    A: Matrix
    B: Matrix | None  # None is the identity
    cone: Cone
    norm_A: float  # the infinity norms of A and B after scaling by d
    norm_B: float
    d: Array | None = None  # sqrt(diag B), or None where that is 1
    units: Array | float = 1.0
    gain: float = 1.0
    symmetric: bool = False  # True promises that A and B are symmetric up to the last bit
    least_B: float = 0.0  # an estimate of the least eigenvalue of B, or 0 if there is none
    pole: float | None = None  # the shift ν, if A and B have changed places (see `semidefinite`)

    @cached_property
    def n(self) -> int:
        return int(self.A.shape[0])

    @cached_property
    def pencil(self) -> Pencil:
        return Pencil(self.A, self.B)

    @cached_property
    def metric(self) -> Definite | None:
        """B as a definite matrix, or None for the identity."""
        if self.B is None:
            return None
        # On a large mesh A has about the pattern of B, and one symbolic factorization serves both.
        is_mesh = self.n > 5000 and sp.issparse(self.A) and sp.issparse(self.B)
        shares = is_mesh and self.pencil.pattern.nnz <= 1.2 * self.B.nnz
        return Definite(self.B, self.norm_B, self.least_B, self.pencil if shares else None)

    @cached_property
    def product_cost(self) -> float:
        """Nominal seconds for one product with A and one with B."""
        return sum(
            stored(M) * (7e-11 if isinstance(M, np.ndarray) else 7e-10) for M in (self.A, self.B)
        )

    @cached_property
    def vertex_quotients(self) -> Array | None:
        """a_ii / b_ii, unless an operator hides its diagonal."""
        top, bottom = diagonal(self.A), 1.0 if self.B is None else diagonal(self.B)
        return None if top is None or bottom is None else top / bottom

    def at(self, x: Array) -> Ray:
        """One product with A, and one with B."""
        Ax, Bx = self.times_A(x), self.times_B(x)
        xAx, xBx = ddot(x, Ax), ddot(x, Bx)
        eigenvalue = xAx / xBx if xBx > 0 else nan
        return Ray(x, Ax, Bx, xAx, xBx, eigenvalue, daxpy(Ax, eigenvalue * Bx, len(x), -1.0))

    def size(self, ray: Ray) -> float:
        """|A| + |λ| |B|, against which w is measured."""
        return self.norm_A + abs(ray.eigenvalue) * self.norm_B

    def residual(self, ray: Ray) -> float:
        """How far a vector is from a solution, whatever the units of A, B and each unknown."""
        if not ray.xBx > 0:
            return inf
        w = ray.w / (self.size(ray) or 1.0)
        if self.d is None:
            return self.cone.violation(ray.x, w)
        return self._balanced_cone.violation(self.d * ray.x, w / self.d)

    def user_eigenvalue(self, eigenvalue: float) -> float:
        """An eigenvalue of this pair, in the user's units and sign."""
        if self.pole is None:
            return self.gain * eigenvalue
        inverse = 1 / abs(self.gain) / eigenvalue if eigenvalue > 0 else inf
        return copysign(1.0, self.gain) * (self.pole - inverse)

    def magnitude(self, eigenvalue: float) -> float:
        """The change of an eigenvalue here that changes the user's by all of its size."""
        if self.pole is None:
            return abs(eigenvalue)
        return abs(eigenvalue * (self.pole * abs(self.gain) * eigenvalue - 1))

    def gross_product(self, x: Array, eigenvalue: float) -> Array:
        """λBx - Ax as it would be without cancellation."""
        return absolute_product(self.A, x) + abs(eigenvalue) * absolute_product(self.B, x)

    def noise(self, ray: Ray) -> float:
        """The rounding error to expect in the quotient."""
        x = ray.x if self.d is None else self.d * ray.x
        return NOISE * self.size(ray) * (1.0 if self.B is None else float(x.dot(x)) / ray.xBx)

    def __getstate__(self) -> dict[str, Any]:
        # What is cached is cheaper to make again than to send to another process.
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def times_A(self) -> Callable[[Array], Array]:
        return product(self.A, self.symmetric)

    @cached_property
    def times_B(self) -> Callable[[Array], Array]:
        return product(self.B, self.symmetric)

    @cached_property
    def _balanced_cone(self) -> Cone:
        return self.cone if self.d is None else self.cone.scaled(self.d)
