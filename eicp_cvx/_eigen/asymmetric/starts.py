"""Where to begin, and where to begin again."""

from collections.abc import Iterator
from itertools import islice
from math import inf

import numpy as np

from ..._arrays import Array
from ..._engine.clock import Clock
from ..problem.cones import Orthant
from ..problem.matrices import sparse
from ..problem.pair import Pair
from .spread import Spread

_POWER_STEPS = 50


def first_start(pair: Pair, tol: float, clock: Clock, seed: int) -> Array:
    """A vertex that is a solution, or else a few steps of the power method."""
    vertex = _solving_vertex(pair)
    if vertex is not None:
        return vertex
    rng = np.random.default_rng(seed)
    x = pair.cone.project(rng.uniform(0.5, 1.5, pair.n))
    x = x if x.any() else pair.cone.random_vector(rng)
    return best_of(power_steps(pair, x), _POWER_STEPS, pair, tol, clock)


def power_steps(pair: Pair, x: Array) -> Iterator[Array]:
    """The damped power method, projected: step against w, and return to the cone."""
    centre, radius = Spread.of(pair)
    while True:
        yield x
        ray = pair.at(x)
        x = pair.cone.project(x - ray.w / (radius + abs(ray.eigenvalue - centre) * pair.norm_B))
        x = x / np.abs(x).max()


def best_of(vectors: Iterator[Array], most: int, pair: Pair, tol: float, clock: Clock) -> Array:
    """The first vector that meets the tolerance, or else the one that comes nearest."""
    best = next(vectors)
    least = pair.residual(pair.at(best))
    for x in islice(vectors, most):
        if (residual := pair.residual(pair.at(x))) < least:
            best, least = x, residual
        if least <= tol or clock.remaining <= 0:
            break
    return best


def _solving_vertex(pair: Pair) -> Array | None:
    """Of the unit vectors that are solutions, the one with the largest eigenvalue."""
    cone, quotients = pair.cone, pair.vertex_quotients
    if not isinstance(cone, Orthant) or quotients is None:
        return None
    # Column i holds the w of unit vector i.
    W = sparse(pair.B, pair.n) * quotients - pair.A
    rounding = 1e-15 * np.abs(quotients)
    wrong = np.ravel(np.ones(pair.n) @ (abs(W) - W) + cone.free @ abs(W)) > rounding
    if wrong.all():
        return None
    return np.eye(1, pair.n, int(np.where(wrong, -inf, quotients).argmax()))[0]
