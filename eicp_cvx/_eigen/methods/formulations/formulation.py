"""What all formulations share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import inf, isfinite
from typing import Any

import cvxpy as cp
import numpy as np

from ...._arrays import Array
from ...._engine.clock import Clock
from ...._engine.program import Point, Program
from ...._engine.subproblem import Subproblem
from ...._errors import InputError
from ...problem.cones import Orthant
from ...problem.matrices import Matrix, sparse
from ...problem.pair import Pair, Ray
from ..ascent import line_search
from ..regions import Ellipsoid, Region, Simplex

_LONGEST_STEP = 1e6


@dataclass(slots=True, eq=False)
class EigenPoint(Point):
    """A point of a DC program that is also a candidate eigenvector."""

    ray: Ray
    residual: float


class EigenProgram(Program):
    """A DC program whose critical points solve the eigenvalue problem of `pair`."""

    pair: Pair
    nu = 0.0

    @abstractmethod
    def at(self, x: Array) -> EigenPoint: ...

    @abstractmethod
    def on_ray(self, x: Array) -> EigenPoint:
        """Evaluate at the feasible multiple of a nonzero vector of the cone."""


class Formulation(EigenProgram):
    """Minimize -h on a region, where h is smooth and, on the rim, rises with the quotient."""

    def __init__(self, pair: Pair, clock: Clock, nu: float = 0.0) -> None:
        self.pair, self.clock, self.nu = pair, clock, nu
        self.region, self.shape = self.choose_region(), (pair.n,)

    # A formulation states these five. The paper's three spell out each, to be read on their own.

    def g(self, x: cp.Variable, mu: cp.Parameter) -> cp.Expression:
        """The convex part, in CVXPY."""
        return mu / 2 * cp.sum_squares(x)

    def constraints(self, x: cp.Variable) -> list[cp.Constraint]:
        """The region, in CVXPY."""
        return [cp.sum(x) == 1, x >= 0] if self.is_on_simplex else self.in_unit_ball(x)

    def h(self, ray: Ray) -> float:
        """The value of h, less the term in mu. It is -inf where h is not defined."""
        raise NotImplementedError

    def gradient(self, ray: Ray) -> Array:
        """The gradient of that."""
        raise NotImplementedError

    def rate(self, ray: Ray) -> float:
        """The derivative of h by the quotient, which says how rounding reaches h."""
        return 1.0

    def choose_region(self) -> Region:
        """The paper's simplex. Other cones need not have one, and are cut by a ball instead."""
        cone = self.pair.cone
        if isinstance(cone, Orthant) and not cone.has_free:
            return Simplex(self.pair.n)
        return Ellipsoid(None, cone, self.clock)

    @property
    def is_on_simplex(self) -> bool:
        return isinstance(self.region, Simplex)

    def in_unit_ball(self, x: cp.Variable) -> list[cp.Constraint]:
        return [cp.norm(x) <= 1, *self.pair.cone.constraints(x)]

    def at(self, x: Array) -> EigenPoint:
        self.evaluations += 1
        ray = self.pair.at(x)
        if not ray.xBx > 0:
            return EigenPoint(x, inf, -inf, x, 0.0, ray, inf)
        h, gradient, rate = self.evaluate(ray)
        noise = rate * self.pair.noise(ray) + 1e-15 * abs(h) if isfinite(h) else 0.0
        return EigenPoint(x, -h, h, gradient, noise, ray, self.pair.residual(ray))

    def evaluate(self, ray: Ray) -> tuple[float, Array, float]:
        h = self.h(ray)
        return (h, self.gradient(ray), self.rate(ray)) if h > -inf else (h, ray.w, 0.0)

    @cached_property
    def subproblem(self) -> Subproblem:
        x = cp.Variable(self.pair.n, name="x")
        return Subproblem([x], lambda mu: self.g(x, _positive(mu)), self.constraints(x))

    def closed_form(self) -> Callable[[Array, float], Array]:
        return lambda y, mu: self.region.project(y / _positive(mu))

    def cleaned(self, x: Array, y: Array, mu: float, anchor: Point) -> Array:
        # A solver meets the constraints only to its tolerance. Off the region, the objective
        # would show that error in full; on it, only its square.
        x = self.region.cone.project(x)
        size = self.region.gauge(x)
        x = x / size if size > 1 - 1e-4 else x
        # Near a solution the error outgrows the step. Staying put is then the better answer.
        loss = (x - anchor.x) @ (mu / 2 * (x + anchor.x) - y)
        if loss > 1e-14 * np.abs(y) @ np.abs(x) and self.region.contains(anchor.x):
            return anchor.x
        return x

    def contains(self, x: Array) -> bool:
        return self.region.contains(x)

    def on_ray(self, x: Array) -> EigenPoint:
        return self.at(x / (self.region.gauge(x) or 1.0))

    def restored(self, x: Array) -> EigenPoint:
        return self.on_ray(self.pair.cone.project(x))

    def best_step(self, behind: Point, point: Point) -> float:
        """The exact line search, which needs no new product."""
        assert isinstance(behind, EigenPoint)
        assert isinstance(point, EigenPoint)
        ray, back = point.ray, behind.ray
        d, Ad, Bd = ray.x - back.x, ray.Ax - back.Ax, ray.Bx - back.Bx
        dBd, slope = float(d @ Bd), -float(d @ ray.w)
        bend = ray.eigenvalue * dBd - float(d @ Ad)
        return min(line_search(slope, bend, ray.xBx, float(ray.x @ Bd), dBd), _LONGEST_STEP)

    def shifted_matrix(self) -> Matrix:
        """C = A + nu B, which only the bounds on mu need to form."""
        pair = self.pair
        if not pair.pencil.explicit:
            raise InputError('mu="paper" and mu="safe" need the entries of A and B.')
        if not self.nu:
            return pair.A
        C = pair.A + self.nu * sparse(pair.B, pair.n)
        return C if isinstance(C, np.ndarray) else sparse(C, pair.n)


def _positive(mu: Any) -> Any:
    if mu is None or (isinstance(mu, float) and not mu > 0):
        raise InputError("This method needs a positive mu in every iteration.")
    return mu


def shift_for_start(pair: Pair, start: Array) -> float:
    """A nu that makes x'(A + nu B)x positive at the start. Descent then keeps it so."""
    ray = pair.at(start)
    if ray.eigenvalue > 1e6 * pair.noise(ray):
        return 0.0
    return 2 * abs(ray.eigenvalue) + 1e-3 * pair.norm_A or 1.0
