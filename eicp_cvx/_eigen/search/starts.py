"""Starts that differ in kind, so that they lead to different solutions."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from ..._arrays import Array
from ..._engine.clock import Clock
from ..._errors import InputError
from ..problem.matrices import embedded
from ..problem.pair import Pair

_WHOLE_SPACE = 200  # up to this order, the eigenvectors are exact
_KRYLOV = 20  # beyond it, they come from a subspace of this dimension


def varied_starts(pair: Pair, seed: int, clock: Clock) -> Iterator[Array]:
    """Points of the cone in the user's units, without end. The kinds take turns."""
    rng, misses = np.random.default_rng(seed), 0
    kinds = [_vertices(pair, rng), _faces(pair.n, rng), _eigenvectors(pair, rng, clock)]
    for turn in count():
        vector = next(kinds[turn % 3], None)
        vector = rng.standard_normal(pair.n) if vector is None else vector
        part = pair.cone.project(vector)
        if np.abs(part).max() > 1e-6 * np.abs(vector).max():
            misses = 0
            yield part / pair.units
        elif (misses := misses + 1) > 1000:
            raise InputError("The cone holds no vector but zero.")


def _vertices(pair: Pair, rng: np.random.Generator) -> Iterator[Array]:
    """The unit vectors: the highest quotient first, and ties in random order."""
    order = rng.permutation(pair.n)
    if (quotients := pair.vertex_quotients) is not None:
        order = order[np.argsort(-quotients[order], kind="stable")]
    for i in order:
        yield embedded(1.0, i, pair.n)


def _faces(n: int, rng: np.random.Generator) -> Iterator[Array]:
    """Random points of random faces, with as many of each order of size."""
    while True:
        size = round(n ** rng.random())
        yield embedded(rng.exponential(size=size), rng.choice(n, size, replace=False), n)


def _eigenvectors(pair: Pair, rng: np.random.Generator, clock: Clock) -> Iterator[Array]:
    """Both signs of the ordinary eigenvectors, from the top down."""
    basis = np.eye(pair.n) if pair.n <= _WHOLE_SPACE else _krylov(pair, rng, clock)
    rays = (pair.at(row) for row in basis)
    A, B = np.stack([(basis @ ray.Ax, basis @ ray.Bx) for ray in rays], axis=1)
    masses, axes = np.linalg.eigh(B)
    root = axes / np.sqrt(np.maximum(masses, 1e-15 * masses[-1]))
    for weights in (root @ np.linalg.eigh(root.T @ (A + A.T) @ root)[1]).T[::-1]:
        yield weights @ basis
        yield -weights @ basis


def _krylov(pair: Pair, rng: np.random.Generator, clock: Clock) -> Array:
    """Orthonormal rows, each from the gradient of the quotient at the one before."""
    basis, v = np.empty((_KRYLOV, pair.n)), rng.standard_normal(pair.n)
    for k in range(_KRYLOV):
        before = np.linalg.norm(v)
        v -= (basis[:k] @ v) @ basis[:k]
        length = np.linalg.norm(v)
        if k and (length <= 1e-6 * before or clock.remaining <= 0):
            return basis[:k]
        basis[k] = v / length
        v = pair.at(basis[k]).w
    return basis
