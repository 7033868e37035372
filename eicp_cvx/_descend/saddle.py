"""The direction in which a critical point is no minimum, from the second derivatives.

Along the constraints that hold the point, f bends as the Lagrangian does. A push at random cannot
show that, since it leaves a curved constraint. And DCA leaves a flat saddle only very slowly.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import null_space

from .._arrays import Array
from .._memory import TooLarge
from .._read.model import Model
from .._reduce.smooth import has_smooth_form, smooth_form
from .._split.split import LARGE
from .nonlinear import Scaled

_MOST = 300  # unknowns, for which the dense matrices cost about as much as a few conic steps
_ACTIVE = 1e-6  # of a length: a constraint with less room than this holds the point
_FLAT = 1e-7  # of the slope or the largest curvature of f


@np.errstate(all="ignore")
def off_a_saddle(model: Model, x: Array) -> Array | None:
    """A move of one length along which the Lagrangian bends down most, or None if it does not."""
    if model.n > _MOST or model.size > 10 * LARGE or not model.kept(has_smooth_form):
        return None
    (smooth := model.kept(smooth_form)).refresh()
    if smooth.n > 3 * _MOST:
        return None
    try:
        scaled = Scaled(smooth, smooth.lifted(x))
    except TooLarge:
        return None
    d = _steepest_bend(scaled)
    return None if d is None else (d * scaled.lengths)[: model.n]


def _steepest_bend(scaled: Scaled) -> Array | None:
    n, m = len(scaled.center), len(scaled.floor)
    here, multipliers = np.zeros(n), np.zeros(m)
    is_free = (scaled.lower < -_ACTIVE) & (scaled.upper > _ACTIVE)
    is_active = (scaled.floor == 0) | (scaled.constraints(here) > -_ACTIVE)
    J = sp.csr_array((scaled.jacobian(here), scaled.jacobian_places), (m, n))
    J, slope = J[is_active].toarray()[:, is_free], scaled.gradient(here)[is_free]
    if not (is_free.any() and np.isfinite(J).all() and np.isfinite(slope).all()):
        return None
    if not (tangents := null_space(J, rcond=1e-9)).size:
        return None
    multipliers[is_active] = np.linalg.lstsq(J.T, -slope, rcond=1e-9)[0]
    lower = sp.csr_array((scaled.hessian(here, multipliers, 1.0), scaled.hessian_places), (n, n))
    H = (lower + sp.triu(lower.T, 1)).toarray()[np.ix_(is_free, is_free)]
    if not np.isfinite(H).all():
        return None
    bends, directions = np.linalg.eigh(tangents.T @ H @ tangents)
    # Along a valley of equal minima, the bend is as far from zero as the slope is.
    if bends[0] > -_FLAT * max(np.abs(H).max(), 1.0) - 10 * np.linalg.norm(slope @ tangents):
        return None
    d = np.zeros(n)
    d[is_free] = tangents @ directions[:, 0]
    return d / np.abs(d).max()
