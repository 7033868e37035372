"""Telling an objective without a lower bound from a distant minimum, by feasible points."""

from dataclasses import replace

import numpy as np
from scipy.sparse.linalg import lsqr

from .._arrays import Array
from .._read.intervals import bounds, ranges
from .._read.model import Model, Values
from .._read.sparse import Sparse
from .._read.units import units
from .._split.split import LARGE, Functions
from .feasibility import are_met, evaluated, is_feasible, violations
from .stiffness import short_of_poles

# The last gain over one halfway there. That of log(x) stays, and that of -1 / log(x) fades.
STEADY = 0.99
_DECADES = 12  # of distance, over which the objective must keep falling
_AT_A_POLE = 1e-6  # of a length
_ERROR = 1e-9  # that a solver leaves in x, relative to its size
_LEAST_DECADES = 6  # if rounding hides the fall beyond them
_LEVEL = 1e-3  # of its terms: a sum that changes by less along a step may not change at all


def value_of(values: Values, function: Functions | None) -> float:
    """The objective."""
    value, own = values.weighted(values.model.objective), function or Functions()
    with np.errstate(all="ignore"):
        return value + (own.g(values.x) if own.g else 0.0) - (own.h(values.x) if own.h else 0.0)


def has_a_floor(model: Model) -> bool:
    """Whether interval arithmetic proves that the objective has a lower bound."""
    low, high = model.current(ranges).w
    return bool(np.isfinite(np.where(model.objective > 0, low, high)[model.objective != 0]).all())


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
    error = _ERROR * np.abs(x) * ((low < x) & (x < high) & ~model.is_integer)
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
    nearer = [model.at(np.where(is_near, x / 1e8**k, x)) for k in range(_DECADES)]
    gains = -np.diff([each.weighted(model.objective) for each in nearer])
    allowed = np.maximum(violations(values), 0)
    is_steady = gains[0] > 1e-6 * values.terms and (gains >= STEADY * gains[0]).all()
    return bool(is_steady) and all((violations(each) <= allowed).all() for each in nearer)


def falls_without_end(
    model: Model, function: Functions | None, x: Array, d: Array, lengths: Array
) -> bool:
    """Whether the objective falls without end on the ray from x along d, or along most of d."""
    # The small entries of a step may belong to unknowns that are settling down.
    shares = np.abs(d) / lengths
    if not shares.any() or (function is None and has_a_floor(model)):
        return False
    parts = {
        part.tobytes(): part
        for least in (0.1, 1e-4, 0.0)
        for part in [np.where(shares > least * shares.max(), d, 0.0)]
    }
    low, high = model.current(bounds).box
    is_blocked = np.isfinite(np.where(d > 0, high, low))
    rays = (_straightened(model, x, part) for part in parts.values() if not part[is_blocked].any())
    return any(
        _falls(along, function, x, ray / np.abs(ray / lengths).max())
        for along, ray in rays
        if ray.any()
    )


def _straightened(model: Model, x: Array, d: Array) -> tuple[Model, Array]:
    """The ray without the error of its step, and the model along it.

    A ray may run in the null space of M, under norm(M x) <= 1. Far out, even the rounding in M x
    would miss that constraint. So a sum that stays level to rounding is replaced by its value at x.
    """
    if not model.levels:
        return model, d
    first, is_moving = model.levels[0], (d != 0) & ~model.is_integer
    M = first.arguments.above(model.rows.taken(np.flatnonzero(~model.has_atom))).scipy[:, : model.n]
    sizes = abs(M) @ np.abs(d)
    if not (is_level := np.abs(M @ d) < _LEVEL * sizes).any():
        return model, d
    scaled = (M[is_level] * (np.abs(d) * is_moving)) / sizes[is_level, None]
    error = lsqr(scaled, (M @ d)[is_level] / sizes[is_level], atol=0, btol=0, iter_lim=200)[0]
    d, A = d - error * np.abs(d), first.arguments
    held = np.flatnonzero((np.abs(M @ d) < 1e-14 * abs(M) @ np.abs(d))[: A.shape[0]])
    constants = Sparse.of(held, 0 * held + model.one, model.at(x).u[0][held], A.shape)
    first = first._replace(arguments=A.like(A.data * ~np.isin(A.rows, held)) + constants)
    levels = [first, *model.levels[1:]]
    return replace(model, levels=levels, parent=model, _kept={}, _current={}), d


@np.errstate(all="ignore")
def _falls(model: Model, function: Functions | None, x: Array, d: Array) -> bool:
    """Whether each tenfold distance is feasible, and gains as much again."""

    def at(distance: float) -> Values:
        return evaluated(
            model, np.where(model.is_integer, np.round(x + distance * d), x + distance * d)
        )

    value, gain, halfway = value_of(at(1.0), function), 0.0, 0.0
    for decade in range(1, _DECADES + 1):
        lower = value_of(far := at(10.0**decade), function)
        noise = 1e-14 * float(np.abs(model.objective) @ far.moves(np.abs(far.x))[0])
        if lower == -np.inf or (
            value - lower <= noise and decade > _LEAST_DECADES and gain <= noise
        ):
            break
        if not (value - lower > max(0.9 * gain, noise) and is_feasible(far, is_on_a_ray=True)):
            return False
        value, gain = lower, value - lower
        halfway = gain if decade <= _LEAST_DECADES else halfway
    if gain < STEADY * halfway:
        return False
    points = [at(distance) for distance in (0.0, *10.0 ** np.arange(_DECADES + 1), 1e18, 1e30)]
    return all(are_met(far).all() for far in points[-3:]) and _stays_inside(points)


def _stays_inside(points: list[Values]) -> bool:
    """Whether a ray has a point that is plainly feasible, and any later miss is its own error.

    Far out, large terms excuse any fixed miss. But an error in the direction makes one that grows.
    """
    inside = next((k for k, values in enumerate(points) if is_feasible(values)), None)
    if inside is None:
        return False
    M, allowed = points[0].model.rows.absolute, np.maximum(violations(points[inside]), 0)
    misses = np.array([violations(values) - allowed for values in points[inside:]])
    noise = np.array(
        [1e-15 * M.dot(v.moves(np.abs(v.x))[0] + np.abs(v.w)) for v in points[inside:]]
    )
    is_level = (misses[:-1] > noise[:-1]) & (misses[1:] + noise[1:] < 2 * misses[:-1])
    return not is_level[1:].any()
