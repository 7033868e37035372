"""What the loop needs to know of a DC program: its value and the slope of h at a point."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from .._arrays import Array
from .._checks import check_point
from .._errors import InputError
from .conic.solver import ConicSolver
from .subproblem import CompiledSubproblem, Subproblem

# Two values of g or h this close, relative to their size, may differ by rounding alone.
ROUNDING = 1e-14


@dataclass(slots=True, eq=False)
class Point:
    """A point with everything that DCA evaluates there.

    Attributes
    ----------
    x : numpy.ndarray
    f : float
        g - h with any penalty, and inf at a point that is known to be infeasible.
    h : float
        Not finite outside the domain of h.
    grad_h : numpy.ndarray
    noise : float
        The rounding error to expect in f and h.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x, seen = cp.Variable(), []
    >>> _ = eicp.dca(eicp.Decomposition(x, x**4, 8 * x**2), 1.0, stop=seen.append)
    >>> seen[0].previous.f, float(seen[0].previous.grad_h)
    (-7.0, 16.0)
    """

    x: Array
    f: float
    h: float
    grad_h: Array
    noise: float
    has_value = True  # False while f is left to be evaluated on demand

    def __deepcopy__(self, memo: dict) -> "Point":
        return self  # it may refer to its program, with all the data


class Program(ABC):
    """Minimize f = g - h over a convex set. An acceleration evaluates new points through this.

    Examples
    --------
    >>> import cvxpy as cp, numpy as np, eicp_cvx as eicp
    >>> x, plain = cp.Variable(), eicp.parts.Acceleration()
    >>> _ = eicp.dca(eicp.Decomposition(x, x**4, 8 * x**2, [x <= 3]), 1.0, accelerate=plain)
    >>> plain.program.at(np.array(2.0)).f, plain.program.checked(np.array(4.0)).f
    (-16.0, inf)
    """

    shape: tuple[int, ...]  # of a point
    has_dc_constraints = False
    needs_mu = False  # True if h is known not to be convex
    may_need_mu = True  # False if an adaptive mu can stay at zero
    evaluations = 0  # of f, so far

    def __deepcopy__(self, memo: dict) -> "Program":
        return self  # a copy of an acceleration works on the same program

    @abstractmethod
    def at(self, x: Array) -> Point:
        """Evaluate the program at x, without asking whether x is feasible."""

    @abstractmethod
    def contains(self, x: Array) -> bool:
        """Whether x is feasible."""

    def objective(self, x: Array) -> float:
        """f(x) alone, for a program that can save the subgradient."""
        return self.at(x).f

    def checked(self, x: Array) -> Point:
        """Evaluate at a point that may be infeasible, where f is +inf."""
        point = self.at(x)
        if not self.contains(x):
            point.f = inf
        return point

    def linearized(self, x: Array) -> Point | None:
        """Evaluate at a point where only the slope of h is needed. None if h has none there."""
        point = self.at(x)
        return point if np.isfinite(point.h) else None

    def restored(self, x: Array) -> Point:
        """Evaluate at a feasible point near x, if the program knows of one."""
        return self.checked(x)

    def best_step(self, behind: Point, point: Point) -> float:
        """The t >= 0 that minimizes f(point + t (point - behind))."""

        def along(t: float) -> float:
            x = point.x + t * (point.x - behind.x)
            return self.objective(x) if self.contains(x) else inf

        t, lowest = 0.0, point.f
        while t < 1e6 and (value := along(2 * t + 0.125)) < lowest:
            t, lowest = 2 * t + 0.125, value
        if t == 0:
            return t
        with np.errstate(invalid="ignore"):  # Brent's parabolas meet +inf at the boundary
            found = minimize_scalar(along, bounds=(0, 2 * t + 0.125), options={"maxiter": 12})
        return float(found.x) if found.fun < lowest else t

    # What follows is for the engine, which assembles the other parts from it.

    @property
    def subproblem(self) -> Subproblem:
        """The convex problem of one iteration, in CVXPY."""
        raise NotImplementedError

    def compiled(self, solver: ConicSolver) -> Any:
        """The subproblem in the hands of a CVXPY solver."""
        return CompiledSubproblem(self.subproblem, solver)

    def shown(self, last: Any) -> Any:
        """One subproblem as a CVXPY problem, for a user to read or to solve."""
        return self.subproblem.parametric(last.y, last.mu)

    def closed_form(self) -> Callable[[Array, float], Array] | None:
        """A function of y and mu that solves the subproblem without CVXPY, if there is one."""
        return None

    def default_mu(self) -> Any:
        return "spectral" if self.needs_mu else 0.0

    def default_solver(self) -> str:
        return "CLARABEL"

    def as_point(self, values: Any, name: str) -> Array:
        """What a user has given as a point, checked."""
        return check_point(name, values, self.shape)

    def cleaned(self, x: Array, y: Array, mu: float, anchor: Point) -> Array:
        """A solver's answer to the subproblem, with as much of its error removed as can be."""
        return x

    @property
    def least_size(self) -> float:
        """An x that is smaller than this is as good as zero, and no measure of a step."""
        return 0.0

    def first_mu(self, start: Point) -> float:
        """A mu whose step is about as long as x. With mu = 0 the subproblem could be unbounded."""
        return float(np.abs(start.grad_h).max() / (np.abs(start.x).max() or 1.0)) or 1.0

    def named_mu(self, name: str) -> float:
        """The value of a fixed mu that has a name, such as "paper"."""
        raise InputError(f'mu="{name}" is for the three algorithms of the paper.')


def needed_mu(anchor: Point, point: Point) -> float:
    """The least mu for which h + (mu/2)|x|^2 lies, at `point`, above its tangent at `anchor`.

    This is the majorization inequality, the one fact on which the descent of DCA rests.
    """
    if not np.isfinite(point.h):
        return inf
    d = point.x - anchor.x
    length = float(np.vdot(d, d))
    if length == 0:
        return 0.0
    shortfall = anchor.h + float(np.vdot(anchor.grad_h, d)) - point.h
    if abs(shortfall) < 100 * anchor.noise:
        # The values have cancelled to noise. The gradients still tell the curvature.
        shortfall = float(np.vdot(anchor.grad_h - point.grad_h, d)) / 2
    return 2 * shortfall / length
