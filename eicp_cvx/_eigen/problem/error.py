"""How many digits of λ are right? The residual cannot say.

It measures w against the norms of A and B. A fine mesh or one stiff spring makes those so large
that a point far from any solution passes. So here w is measured in the norm of inv(B), and against
λ itself. Let r be the part of w that breaks complementarity. A symmetric pair then has an
eigenvalue within about

    sqrt(r' inv(B) r / x'Bx)

of λ. No change of units or of basis alters that number, so a finer mesh does not either.

Rounding sets a floor. If each entry of A and B moves by half a unit in its last place, λ can move
by that share of |x|'(|A| + |λ| |B|)|x| / x'Bx.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from ..._engine.clock import Clock
from .cones import Orthant
from .pair import Pair, Ray

# Half a unit in the last place for the entries, and a little more for the sums in x'Ax and x'Bx.
ROUNDING = 1.5e-16
_NEGLIGIBLE = 1e-9  # a crude bound that is below this saves the work of a sharper one


class Error(NamedTuple):
    """An error of λ, in the part that more work could remove and the part that it could not."""

    remaining: float
    rounding: float

    @property
    def total(self) -> float:
        """Their sum as a relative error, which says no more above 1."""
        return min(self.remaining + self.rounding, 1.0)


def symmetric_error(pair: Pair, ray: Ray, magnitude: float, clock: Clock) -> Error:
    """The absolute error of the quotient. `magnitude` is the size against which it will count."""
    x, xx = ray.x, float(ray.x.dot(ray.x))
    # Any weight on x gives a valid r. With this one, an entry of w counts in full unless x is
    # near zero there, so that rounding errors of both signs cancel in the norm of inv(B).
    r = pair.cone.mismatch(magnitude * ray.xBx / xx * x, ray.w)
    if pair.metric is None:
        energy = float(r.dot(r))
    else:
        energy = pair.metric.energy(r, (_NEGLIGIBLE * magnitude) ** 2 * ray.xBx, clock)
    rounding = ROUNDING * pair.size(ray) * xx / ray.xBx
    if rounding > _NEGLIGIBLE * magnitude:
        rounding = rounding_error(pair, ray)
    return Error(sqrt(energy / ray.xBx), rounding)


def rounding_error(pair: Pair, ray: Ray) -> float:
    """The absolute error that rounding leaves in the quotient of a symmetric pair."""
    noise = ROUNDING * pair.gross_product(ray.x, ray.eigenvalue)
    # In a stiff row the noise can also hide a part of r, however small x is there.
    hidden = np.linalg.norm(noise[np.abs(ray.w) < 10 * noise]) / sqrt(ray.xBx * pair.norm_B)
    return max(float(np.abs(ray.x) @ noise) / ray.xBx, float(hidden))


def relative(error: Error, pair: Pair, ray: Ray, magnitude: float) -> Error:
    """An absolute error as a share of λ. An eigenvalue that is zero up to rounding is exact."""
    error = Error(error.remaining + _runaway(pair, ray, error.rounding), error.rounding)
    if magnitude <= 3 * error.rounding + ROUNDING * pair.size(ray):
        # Beside one huge entry everything is rounding. So zero must also be small beside the
        # smallest row in which x has a part.
        zero = 0.0 if pair.pole is None else ray.eigenvalue  # the user's, on this pair
        rows = pair.gross_product(np.ones(pair.n), zero)[ray.x != 0]
        smallest = float(rows[rows > 0].min()) if rows.any() else pair.norm_A * ROUNDING
        is_zero = magnitude <= 3 * error.rounding + ROUNDING * smallest
        is_infinite = pair.pole is not None and not magnitude < ray.eigenvalue / 2
        if is_zero and not is_infinite and magnitude + error.remaining <= 1e-6 * smallest:
            return Error(0.0, 0.0)
    return Error(*(part / magnitude for part in error)) if magnitude else Error(inf, 0.0)


def _runaway(pair: Pair, ray: Ray, rounding: float) -> float:
    """How far λ must rise if some unknown is pulled away from zero, however weakly.

    Where a_ii / b_ii exceeds λ, a larger x_i only makes a negative w_i more negative. So no small
    change of x balances that row, and no solution is near.
    """
    quotients = pair.vertex_quotients
    if quotients is None or not isinstance(pair.cone, Orthant) or quotients.max() <= ray.eigenvalue:
        return 0.0
    suspects = ~pair.cone.free & (quotients > ray.eigenvalue) & (ray.w < 0)
    if suspects.any():
        suspects &= ray.w < -0.5 * pair.gross_product(ray.x, abs(ray.eigenvalue) + 6 * rounding)
    return float(quotients[suspects].max(initial=ray.eigenvalue) - ray.eigenvalue)
