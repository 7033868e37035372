"""A singular B, as of a structure with unknowns that have no mass.

Suppose that C = νB - A is positive definite for some ν. Then every eigenvalue lies below ν, and

    w = (λB - A)x = (θC - B)x / θ,    where θ = 1 / (ν - λ) > 0.

So the pair (B, C) has the same solutions, and a large θ is a large λ. In it B need not be
definite. It also has solutions with θ = 0 and Bx = 0, which stand for an infinite λ.
"""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from ..._arrays import Array
from ..._engine.clock import Clock
from .definiteness import Definite, NotDefinite
from .matrices import Matrix, absolute_product, infinity_norm, scaled, sparse

_NOISE = 1e-13  # the relative rounding error of a matrix that was written with 14 digits


def weights(A: Matrix, B: Matrix) -> Array:
    """For each unknown, the mass against which rounding in its row of B is measured.

    Its own mass will not do: where that should be zero, a program may write rounding errors of
    either sign. So the mass is added that would make it as slow as the slowest unknown.
    """
    mass, stiffness = np.abs(B.diagonal()), np.abs(A.diagonal())
    both = (mass > 0) & (stiffness > 0)
    ratio = (mass[both] / stiffness[both]).max() if both.any() else 1.0
    return np.where(mass + stiffness > 0, mass + ratio * stiffness, 1.0)


def is_semidefinite(B: Matrix, weights: Array, clock: Clock) -> bool:
    """Whether the symmetric B is not zero, and has no negative eigenvalue beyond rounding."""
    balanced = scaled(B, weights**-0.5)
    margin = _NOISE * infinity_norm(balanced)
    if not (entries := balanced.diagonal() + margin).min() > 0:
        return False
    lifted = scaled(_like(balanced + sp.diags_array(np.full(len(weights), margin))), entries**-0.5)
    try:
        Definite(lifted).check("B", clock)
    except NotDefinite:
        return False
    return True


def shifts(A: Matrix, B: Matrix) -> Iterator[tuple[float, Matrix]]:
    """Values of ν to try, from small to large, each with its C. A large ν costs digits of λ."""
    mass = B.diagonal()
    ratios = absolute_product(A, np.ones(len(mass)))[mass > 0] / mass[mass > 0]
    unit = float(np.median(ratios[ratios > 0])) if ratios.any() else 1.0
    for share in (0.0, 1e-8, 1e-6, 1e-4, 1e-2, 2.0, 1e2, 1e4, 1e6):
        nu = share * unit
        yield nu, _like(nu * B - A)


def scales(A: Matrix, B: Matrix) -> Array:
    """What stands for diag(B) in the residual.

    An unknown without mass gets the mass that makes it as stiff as the stiffest other one. The
    residual then still does not depend on any units.
    """
    mass, stiffness = B.diagonal(), np.abs(A.diagonal())
    shares = mass / weights(A, B)
    has_mass = shares > _NOISE * shares.max()
    stiffest = (stiffness[has_mass] / mass[has_mass]).max() or 1.0
    return np.where(has_mass, mass, stiffness / stiffest)


def _like(M: Matrix) -> Matrix:
    return M if isinstance(M, np.ndarray) else sparse(M, M.shape[0])
