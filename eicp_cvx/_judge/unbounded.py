"""Telling an objective without a lower bound from a distant minimum, by a ray or a curve."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import dropwhile

import numpy as np
from scipy.sparse.linalg import lsqr

from .._arrays import Array
from .._read.intervals import bounds, ranges
from .._read.model import Model, Values
from .._read.sparse import Sparse
from .._split.split import Functions
from .feasibility import are_met, evaluated, is_feasible, violations

# The last gain over one halfway there. That of log(x) stays, and that of -1 / log(x) fades.
STEADY = 0.99
_DECADES = 12  # of distance, over which the objective must keep falling
_FAR = (1e12, 1e18, 1e30)  # distances at which the ray must still be feasible
_LEAST_DECADES = 6  # if rounding hides the fall beyond them, or a solver fails there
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


def keeps_gaining(
    model: Model, function: Functions | None, milestones: list[tuple[float, float]]
) -> bool:
    """Whether each tenfold distance along a curve has gained as much as the one before.

    A milestone is the distance of a feasible point from the first, in lengths, and its objective.
    """
    if len(milestones) < 5 or (function is None and has_a_floor(model)):
        return False
    distances, values = np.transpose(milestones)
    rates = -np.diff(values) / np.diff(np.log(distances))
    is_steady = rates[-1] >= STEADY * rates[len(rates) // 2]
    is_far = distances[-1] > 10.0**_LEAST_DECADES
    return bool(is_far and is_steady and (rates[1:] >= 0.9 * rates[:-1]).all())


def point_on_a_ray(
    model: Model, function: Functions | None, x: Array, d: Array, lengths: Array
) -> Array | None:
    """A feasible point from which the objective falls without end along d, or along most of d."""
    # The small entries of a step may belong to unknowns that are settling down.
    shares = np.abs(d) / lengths
    if not shares.any() or (function is None and has_a_floor(model)):
        return None
    parts = {
        part.tobytes(): part
        for least in (0.1, 1e-4, 0.0)
        for part in [np.where(shares > least * shares.max(), d, 0.0)]
    }
    low, high = model.current(bounds).box
    is_blocked = np.isfinite(np.where(d > 0, high, low))
    for part in (part for part in parts.values() if not part[is_blocked].any()):
        along, ray = (model, part) if function else _straightened(model, x, part)
        if not ray.any():
            continue
        factor = 1 / np.abs(ray / lengths).max()
        factor = np.ceil(factor) if model.is_integer.any() else factor  # whole steps stay whole
        at = partial(_on_ray, along, x, factor * ray)
        if _falls(at, function) and (inside := _inside(at)) is not None:
            return inside
    return None


def _on_ray(model: Model, x: Array, d: Array, distance: float) -> Values:
    far = x + distance * d
    return evaluated(model, np.where(model.is_integer, np.round(far), far))


def _straightened(model: Model, x: Array, d: Array) -> tuple[Model, Array]:
    """The ray without the error of its step, and the model along it.

    A ray may run in the null space of M, under norm(M x) <= 1. Far out, even the rounding in M x
    would miss that constraint. So a sum that stays level to rounding is replaced by its value at x.
    """
    if not model.levels:
        return model, d
    first, A = model.levels[0], model.levels[0].arguments
    M = A.above(model.rows.taken(np.flatnonzero(~model.has_atom))).scipy[:, : model.n]
    sizes = abs(M) @ np.abs(d)
    if not (is_level := np.abs(M @ d) < _LEVEL * sizes).any():
        return model, d
    # The least relative change of d that makes those sums level.
    scaled = M[is_level] * (np.abs(d) * ~model.is_integer) / sizes[is_level, None]
    error = lsqr(scaled, (M @ d)[is_level] / sizes[is_level], atol=0, btol=0, iter_lim=200)[0]
    d = d - error * np.abs(d)
    held = np.flatnonzero((np.abs(M @ d) < 1e-14 * (abs(M) @ np.abs(d)))[: A.shape[0]])
    constants = Sparse.of(held, 0 * held + model.one, model.at(x).u[0][held], A.shape)
    first = first._replace(arguments=A.like(A.data * ~np.isin(A.rows, held)) + constants)
    return replace(model, levels=[first, *model.levels[1:]], parent=model, _kept={}, _current={}), d


@np.errstate(all="ignore")
def _falls(at: Callable[[float], Values], function: Functions | None) -> bool:
    """Whether each tenfold distance is feasible, and gains as much again."""
    value, gain, halfway = value_of(at(1.0), function), 0.0, 0.0
    for decade in range(1, _DECADES + 1):
        lower = value_of(far := at(10.0**decade), function)
        noise = 1e-14 * float(np.abs(far.model.objective) @ far.moves(np.abs(far.x))[0])
        if lower == -np.inf or (
            value - lower <= noise and decade > _LEAST_DECADES and gain <= noise
        ):
            break
        if not (value - lower > max(0.9 * gain, noise) and is_feasible(far, is_on_a_ray=True)):
            return False
        value, gain = lower, value - lower
        halfway = gain if decade <= _LEAST_DECADES else halfway
    return gain >= STEADY * halfway and all(are_met(at(far)).all() for far in _FAR)


@np.errstate(all="ignore")
def _inside(at: Callable[[float], Values]) -> Array | None:
    """The first point of a ray that is plainly feasible, if any later miss is the ray's own error.

    Far out, large terms excuse any fixed miss. But an error in the direction makes one that grows.
    """
    distances = 0.0, *10.0 ** np.arange(_DECADES), *_FAR
    if not (points := list(dropwhile(lambda values: not is_feasible(values), map(at, distances)))):
        return None
    M = points[0].model.rows.absolute
    misses = np.array([violations(values) for values in points])
    misses -= np.maximum(misses[0], 0)
    noise = 1e-15 * np.array([M.dot(v.moves(np.abs(v.x))[0] + np.abs(v.w)) for v in points])
    is_level = (misses[:-1] > noise[:-1]) & (misses[1:] + noise[1:] < 2 * misses[:-1])
    return None if is_level[1:].any() else points[0].x
