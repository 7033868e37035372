"""Telling a minimum from a point at or next to a pole, where the objective is -inf."""

import numpy as np

from .._read.intervals import bounds, ranges
from .._read.model import Values
from .._read.units import units
from .._split.split import LARGE
from .feasibility import DIGITS, evaluated, is_feasible, violations
from .stiffness import short_of_poles
from .unbounded import STEADY

_AT_A_POLE = 1e-6  # of a length
_APPROACHES = 12  # to a pole, over which the objective must keep falling


def is_at_a_pole(values: Values) -> bool:
    """Whether the objective is -inf at a feasible point, as log(0) and -1/0 are."""
    if values.weighted(values.model.objective) != -np.inf:
        return False
    for level, u in zip(values.model.levels, values.u, strict=True):
        for block in level.blocks:
            is_regular = (np.isfinite(block.of(u)) & (block.of(u) != 0)).all(axis=0)
            if np.isinf(values.w[block.z].reshape(-1, block.uses)[:, is_regular]).any():
                return False  # an overflow
    # In 0 / 0 a solver's error decides the sign. Then a slight move changes it.
    model, x = values.model, values.x
    low, high = model.current(bounds).box
    move = 1e-5 * units(model).lengths(x) * np.random.default_rng(0).uniform(0.5, 1, len(x))
    moved = (evaluated(model, x + sign * move * (low < x) * (x < high)) for sign in (1, -1))
    return is_feasible(values) and all(each.weighted(model.objective) < np.inf for each in moved)


@np.errstate(all="ignore")
def is_lost_at_a_pole(values: Values) -> bool:
    """Whether the objective is drawn to a pole, and only a solver's error in x keeps it finite.

    So it is with the log_det of a matrix that should be singular.
    """
    model, x, places = values.model, values.x, []
    for k, level in enumerate(model.levels):
        for block in level.blocks:
            atom = block.atom
            if atom.logs or min(atom.degree, default=0) < 0:
                is_safe = model.current(ranges).u[k].of(block).low.min(axis=0) > 0
                places.append((atom, block.z, ~is_safe | (atom.domain is None)))
    if not places:
        return False
    low, high = model.current(bounds).box
    error = DIGITS * np.abs(x) * ((low < x) & (x < high) & ~model.is_integer)
    moves, pulls = values.moves(error)[0], values.pulled(model.objective)
    for atom, z, may_reach in places:
        size = 1.0 if atom.logs else -values.w[z]  # with the sign of the way from the pole
        if (may_reach & (np.sign(pulls[z]) * moves[z] / size > 0.1)).any():
            return True
    return False


@np.errstate(all="ignore")
def falls_into_a_pole(values: Values) -> bool:
    """Whether the objective falls steadily as the entries next to a pole shrink toward it.

    So it does in log(s) + (m / s)^2 with m = 0, which has no value at the pole itself.
    """
    model, x = values.model, values.x
    if model.size > LARGE or not any(block.atom.logs for block in model.blocks()):
        return False
    lengths = units(model).lengths(x)
    if not (is_near := short_of_poles(values, lengths) < _AT_A_POLE * lengths).any():
        return False
    nearer = [model.at(np.where(is_near, x / 1e8**k, x)) for k in range(_APPROACHES)]
    gains = -np.diff([each.weighted(model.objective) for each in nearer])
    allowed = np.maximum(violations(values), 0)
    is_steady = gains[0] > 1e-6 * values.terms and (gains >= STEADY * gains[0]).all()
    return bool(is_steady) and all((violations(each) <= allowed).all() for each in nearer)
