"""The polish for any cone, and for asymmetric A: a semismooth Newton method.

A solution is a zero of F(x, λ) = x - project(x - w / s), for any s > 0.
"""

from collections.abc import Callable
from weakref import WeakKeyDictionary

import numpy as np

from ..._arrays import Array
from ..._engine.clock import Clock
from ..problem.cones import Polyhedral, SecondOrder
from ..problem.factor import Pencil, affordable
from ..problem.matrices import Matrix, dense, sparse
from ..problem.pair import Pair, Ray
from .bordered import BorderedSolve, factor_bordered

_MOST_STEPS = 30
_LARGEST_DENSE = 5000  # order up to which sparse matrices may be factored as full ones
_sparse_costs: WeakKeyDictionary[Pair, float] = WeakKeyDictionary()


def newton_cost(pair: Pair) -> float:
    """Nominal seconds for one step."""
    if not pair.pencil.explicit:
        return np.inf
    if factor_form(pair) is sparse:
        return _sparse_cost(pair)
    # The derivative of a polyhedral projection takes a singular value decomposition.
    return _dense_cost(pair.n) * (10 if _has_full_derivative(pair) and pair.n > 100 else 1)


def factor_form(pair: Pair) -> Callable[[Matrix | None, int], Matrix]:
    """`dense` or `sparse`: the form in which a Jacobian is cheaper to factor."""
    full = isinstance(pair.A, np.ndarray) or isinstance(pair.B, np.ndarray)
    if full or _has_full_derivative(pair):
        return dense
    fills_in = pair.n <= _LARGEST_DENSE and _dense_cost(pair.n) < _sparse_cost(pair)
    return dense if fills_in else sparse


def _has_full_derivative(pair: Pair) -> bool:
    return isinstance(pair.cone, Polyhedral) and not pair.cone.is_separable


def _dense_cost(n: int) -> float:
    return 2e-4 + 2e-8 * n**2 + n**3 / 2e10


def _sparse_cost(pair: Pair) -> float:
    """Ten times a Cholesky factor of the symmetrized pattern, and the full blocks of the cone."""
    if pair not in _sparse_costs:
        pattern = abs(pair.A) + abs(sparse(pair.B, pair.n))
        if isinstance(pair.cone, Polyhedral):
            pattern += abs((G := pair.cone.inequalities()).T) @ abs(G)
        plan = Pencil(sparse(pattern + pattern.T, pair.n), None).whole
        block = max(pair.cone.sizes) if isinstance(pair.cone, SecondOrder) else 1
        blocks = pair.n * block**2 / 2e9 if block <= _LARGEST_DENSE else np.inf
        _sparse_costs[pair] = 2e-3 + 10 * plan.cost + blocks
    return _sparse_costs[pair]


def newton_uphill(pair: Pair, ray: Ray, tol: float, clock: Clock) -> Array:
    """The best point that Newton's method reaches without lowering the quotient.

    If the problem is badly conditioned, w is tiny beside |A|, and only a smaller s lets it tell
    which constraints are active. So several are tried.
    """
    best, floor = ray, ray.eigenvalue - 100 * pair.noise(ray)
    for share in (1e-2, 1e-4, 1.0):
        found = pair.at(newton(pair, ray, tol, clock, share))
        if found.eigenvalue >= floor and pair.residual(found) <= tol:
            return found.x
        if found.eigenvalue > best.eigenvalue:
            best = found
    return best.x


def newton(pair: Pair, ray: Ray, tol: float, clock: Clock, share: float = 1.0) -> Array:
    """The point of least residual that Newton steps reach from `ray`. `share` scales s."""
    best, least = ray.x, pair.residual(ray)
    each, steps = newton_cost(pair), 0
    x, eigenvalue = ray.x / np.linalg.norm(ray.x), ray.eigenvalue
    s = share * pair.size(ray) or 1.0

    def equation(x: Array, eigenvalue: float) -> tuple[Array, Array, Array]:
        Bx = x if pair.B is None else pair.B @ x
        z = x - (eigenvalue * Bx - pair.A @ x) / s
        return x - pair.cone.project(z), z, Bx

    F, z, Bx = equation(x, eigenvalue)
    while steps < _MOST_STEPS and least > 1e-2 * tol and affordable(each, clock.remaining):
        steps += 1
        solve = factor_jacobian(pair, x, eigenvalue, s, pair.cone.derivative(z), Bx)
        if solve is None or not np.abs(direction := solve(np.append(-F, 0.0))).max() < 1e50:
            break
        for t in 0.5 ** np.arange(8):
            trial = x + t * direction[:-1], eigenvalue + t * s * direction[-1]
            values = equation(*trial)
            if np.linalg.norm(values[0]) < (1 - 1e-4 * t) * np.linalg.norm(F):
                break
        else:
            break
        (x, eigenvalue), (F, z, Bx) = trial, values
        feasible = pair.cone.project(z)
        if (residual := pair.residual(pair.at(feasible))) < least:
            best, least = feasible, residual
    return best


def factor_jacobian(
    pair: Pair, x: Array, eigenvalue: float, s: float, D: Matrix, Bx: Array
) -> BorderedSolve | None:
    """The Jacobian of F by (x, λ / s), where D is that of the projection.

    A last row keeps the step orthogonal to x, which fixes the scale.
    """
    n, form = pair.n, factor_form(pair)
    J = (form(None, n) - D) + D @ ((eigenvalue * form(pair.B, n) - form(pair.A, n)) / s)
    return factor_bordered(J, (D @ Bx)[:, None], np.append(x, 0.0)[None])
