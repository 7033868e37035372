"""Where the variables of a model lie, and how large they are, going by its coefficients.

The arguments of the atoms, the constraints and the objective are all sums of terms. Each affine sum
marks a place where something happens, such as a bound or the centre of a square, and least squares
finds the point nearest to them all. Then the sizes are chosen so that the terms of each sum are
alike, which is least squares in the logarithms (Curtis and Reid). Both fits follow the model when a
user changes its units or moves its origin.

The units steer the search, and keep a solver's numbers near 1. They never make a point feasible.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._arrays import Array
from .intervals import bounds, fixed_ranges, ranges
from .least_squares import least_squares
from .model import EDGE, Model
from .sparse import Sparse, sums
from .terms import Terms, largest_of_groups

ALIKE = 30.0  # sizes within this factor of each other count as one
_STALE = 1e3  # a parameter that changes by this factor calls for new units
_ROUNDS = 6  # of reweighting, which silences outliers
_BOUND = 1e-3  # the weight of a bound: it gives a size only where nothing else does
_LOOSE = 1e3  # times the other terms of its row: a right-hand side that is a mere cap
_MANY = 100_000  # terms, beyond which the sizes are fitted to a sample
_FEW = 200  # entries of x, beyond which those of one variable then share one size


class Units(NamedTuple):
    """Each has an entry for each entry of x."""

    origin: Array  # zero, unless the data lie far from there
    scale: Array  # the size of x - origin
    center: Array  # of the data
    spread: Array  # of the data about the center

    def lengths(self, x: Array, least: float = 1e-3) -> Array:
        """For each entry, the length of a move from x that counts as large.

        If all of x is near the origin, that shrinks with it, down to `least` times the scale.
        """
        away = np.abs(x - self.origin)
        nearness = float((away / self.scale).max()) or 1.0
        return np.maximum(away, self.scale * min(max(nearness, least), 1.0))


def units(model: Model) -> Units:
    """The units of a model. They are fitted once, unless a parameter changes its order of size."""
    return model.current(_units)


def _units(model: Model) -> Units:
    if model.parent is not None:
        old = units(model.parent)
        if model.n == model.parent.n:
            return old
        with np.errstate(all="ignore"):
            new = np.abs(model.lifted(old.origin + old.scale)[model.parent.n :])
        new = np.where(np.isfinite(new) & (new > 0) & ~model.is_integer[model.parent.n :], new, 1.0)
        return Units(*map(np.concatenate, zip(old, (0 * new, new, 0 * new, new), strict=True)))
    ends = np.cumsum([0, *(source.size for source in model.sources)])[:-1]
    sizes = np.maximum.reduceat(np.abs(model.p), ends) if len(ends) else np.zeros(0)
    sizes, last = np.log(np.where(sizes > 0, sizes, 1.0)), model.kept(_last_fit)
    is_fresh = last and np.abs(sizes - last[0]).max(initial=0.0) <= np.log(_STALE)
    if not is_fresh or _moved(model, *last[1:]):
        last[:] = sizes, _fitted(model), model.current(Terms).b
    return last[1]


def _moved(model: Model, fit: Units, b: Array) -> bool:
    """Whether data that lay far from zero, with the constants b, have left their origin behind."""
    if not fit.origin.any():
        return False
    terms = model.current(Terms)
    scale = np.append(fit.scale, 0.0)[np.minimum(terms.columns, model.n)]
    reach = sums(terms.rows, np.abs(terms.data) * scale, len(b))
    return bool((np.abs(terms.b - b) > _STALE * reach)[reach > 0].any())


def _last_fit(model: Model) -> list:
    return []


def edges(model: Model) -> list[Array | None]:
    """For `Model.at`: how near to zero each argument with a domain can usefully get."""
    needed = model.kept(_may_reach_zero)
    if not any(flags.any() for flags in needed):
        return [None] * len(needed)
    found = np.split(_usual_sizes(model), np.cumsum(list(map(len, needed))))
    return [
        EDGE * size * flags if flags.any() else None
        for size, flags in zip(found, needed, strict=False)
    ]


def usual_row_sizes(model: Model) -> Array:
    """The largest term of each row, where each entry of x is as large as its scale."""
    return _usual_sizes(model)[model.current(Terms).first_row : -1]


def _usual_sizes(model: Model) -> Array:
    terms, fit = model.current(Terms), units(model)
    return np.exp(terms.sizes(np.log(fit.scale), terms.constants(fit.origin))[0][terms.group])


def _may_reach_zero(model: Model) -> list[Array]:
    needed = [np.zeros(level.arguments.shape[0], bool) for level in model.levels]
    for k, level in enumerate(model.levels):
        for block in (block for block in level.blocks if block.atom.domain is not None):
            low = block.of(model.kept(fixed_ranges).u[k].low)
            block.of(needed[k])[block.atom.domain] = low[block.atom.domain] <= 0
    return needed


@np.errstate(all="ignore")
def _fitted(model: Model) -> Units:
    terms, zeros = model.current(Terms), np.zeros(model.n)
    scale = _scale(terms, terms.b, zeros, zeros)
    center, spread, is_far, is_met = _location(terms, scale)
    low, high = model.current(bounds).box
    is_confined = (low < high) & (ALIKE * (high - low) < np.minimum(np.abs(low), np.abs(high)))
    center = np.where(is_confined, np.clip(center, low, high), center)
    origin = np.where((is_far | is_confined) & ~model.is_integer, center, 0.0)
    if origin.any():
        has_moved = terms.constants(origin) != terms.b
        constants = np.where(is_met & has_moved, 0.0, terms.constants(origin))
        scale = _scale(terms, constants, origin, np.log(scale))
    # The constraints may confine x to less than that, or keep it far from the origin.
    low, high = (end[: model.n] - origin for end in model.current(ranges).w)
    nearest, farthest = np.abs(np.clip(0, low, high)), np.maximum(-low, high)
    scale = np.where((farthest > 0) & (low <= high), np.clip(scale, nearest, farthest), scale)
    is_misled = spread > ALIKE * scale  # by a distant bound
    center, spread = np.where(is_misled, origin, center), np.where(is_misled, scale, spread)
    return Units(origin, scale, center, np.where(spread > scale / 10, spread, scale))


def _scale(terms: Terms, constants: Array, origin: Array, known: Array) -> Array:
    """The scales that make the terms of each sum alike. `known` are logs to fall back on."""
    model, n, (rows, columns, logs) = terms.model, terms.model.n, terms.listed(constants)
    is_bound = np.r_[np.zeros(terms.first_row, bool), model.current(bounds).is_bound, False]
    # An inequality with an integer in it, as in y <= M z, is a bound that can be switched off.
    is_integer = np.pad(model.is_integer, (0, len(model.g) - n))
    has_integer = model.rows.any_in_row(is_integer[model.rows.columns])
    is_bound[terms.first_row : -1] |= has_integer & ~model.is_equality
    # The b of A x <= b only caps the other terms, and is a bound unless they come near it.
    is_cap = np.r_[np.zeros(terms.first_row, bool), ~model.is_equality, False] & (constants < 0)
    # A lone term is as large as its sum, whatever its size, unless an atom depends on the sum.
    is_lone = (np.bincount(rows, minlength=len(is_bound)) == 1) & (
        np.arange(len(is_bound)) >= terms.first_row
    )
    kept = (
        logs > largest_of_groups(logs, terms.group[rows], terms.count)[terms.group[rows]] - 69
    ) & ~is_lone[rows]
    unknown = np.arange(terms.count)
    if kept.sum() > _MANY:
        is_drawn = np.random.default_rng(0).random(len(kept)) < _MANY / kept.sum()
        kept &= is_drawn | _is_rare(model, columns)
        unknown = _shared_unknowns(terms)
    rows, columns, logs = rows[kept], columns[kept], logs[kept]
    law, each = terms.law.taken(columns), np.arange(len(rows))
    used, places = np.unique(
        unknown[np.r_[:n, law.columns, terms.group[rows], terms.pinned]], return_inverse=True
    )
    of_x, of_entries, pinned = np.split(places, [n, len(places) - len(terms.pinned)])
    M = Sparse.of(
        np.r_[law.rows, each],
        of_entries,
        np.r_[law.data, -np.ones(len(each))],
        (len(each), len(used)),
    )
    prior, trust = np.zeros(len(used)), np.full(len(used), 1e-12)
    # Where nothing else gives a size, the distance from zero does.
    prior[of_x] = np.where(origin != 0, np.log(np.abs(origin)), known)
    trust[of_x] = np.where(origin != 0, 1e-6, 1e-8)
    trust[np.isin(used, terms.free)] = 1e-6  # in K exp(u), it is rather K that is tiny
    trust[pinned], prior[of_x[model.is_integer]], trust[of_x[model.is_integer]] = 0.3, 0.0, 1e6
    t, weights, is_loose = prior, np.ones(len(rows)), is_cap[rows] & (columns == len(model.g))
    for _ in range(_ROUNDS):
        care = np.where(is_bound[rows] | is_loose, _BOUND, 1.0)
        t, before = least_squares(M, -logs, care * weights, prior, trust, t), t
        misses = (M.dot(t) + logs) / 3
        is_loose &= 3 * misses > np.log(_LOOSE)
        if np.abs(t - before).max() < 0.3 or np.abs(misses).max(initial=0) < 0.5:
            break
        # A sum may well have small terms, but no huge one.
        weights = np.where(misses < 0, 1 / (1 + misses**2), 1 / np.maximum(1, misses))
    scale = _evened(model, np.exp(np.clip(t[of_x], -200, 200)))
    if np.abs(np.log(scale) - known).max() <= np.log(ALIKE) or origin.any():
        return scale
    # Entries that span many orders, as in a kernel matrix, are no sign of bad units.
    before, after = (
        np.minimum(terms.sizes(each, constants)[1], 7) for each in (known, np.log(scale))
    )
    gain = np.maximum(before - after - 2, 0).sum()
    loss = np.maximum(after - np.maximum(before + 2, np.log(ALIKE)), 0).sum()
    return scale if gain >= 3 * loss else np.exp(known)


def _is_rare(model: Model, columns: Array) -> Array:
    """The terms that a sample must not miss: the few that give an entry of a short x its size."""
    return (model.n <= _FEW) & (columns < model.n) & (np.bincount(columns)[columns] <= 10)


def _shared_unknowns(terms: Terms) -> Array:
    """One unknown for each argument of a block, and for each variable if x is long."""
    unknown, first = np.arange(terms.count), 0
    if terms.model.n > _FEW:
        unknown[: terms.model.n] = terms.model.families
    for level in terms.model.levels:
        for block in level.blocks:
            for groups in (block.of(terms.group[first:])[part][0] for part in block.parts()):
                unknown[groups] = groups[0]
        first += level.arguments.shape[0]
    return unknown


def _evened(model: Model, scale: Array) -> Array:
    """One scale for the entries of a variable that differ only by chance."""
    counts = np.bincount(model.families)
    usual = scale[np.lexsort((scale, model.families))][counts.cumsum() - (counts + 1) // 2][
        model.families
    ]
    return np.where(
        model.is_integer, 1.0, np.where(np.abs(np.log(scale / usual)) < np.log(ALIKE), usual, scale)
    )


def _location(terms: Terms, scale: Array) -> tuple[Array, Array, Array, Array]:
    """The center of the data and their spread, where it is far from 0, and the sums it meets."""
    n, height, is_x = len(scale), len(terms.b), terms.columns < len(scale)
    rows, columns = terms.rows[is_x], terms.columns[is_x]
    data = terms.data[is_x] * scale[columns]
    lengths = np.sqrt(sums(rows, data**2, height))
    factors = np.where(lengths > 0, 1 / lengths, 0.0)
    X, target = Sparse.of(rows, columns, data * factors[rows], (height, n)), -terms.b * factors
    # A sum with an atom in it only hints at a place, and the objective marks none.
    care = np.where(np.bincount(terms.rows[~is_x], minlength=height) > 0, 1e-6, 1.0)
    care[-1] = 0.0
    if not (target * care).any():
        return np.zeros(n), np.zeros(n), np.zeros(n, bool), np.zeros(height, bool)
    center = least_squares(X, target, care, np.zeros(n), np.full(n, 1e-13), np.zeros(n))
    misses, shares = X.dot(center) - target, X.data**2 * care[rows]

    def mean(of_entries: Array, labels: Array) -> Array:
        return sums(labels, shares * of_entries, n) / sums(labels, shares, n)

    spread = np.nan_to_num(np.sqrt(mean(misses[rows] ** 2, columns)))
    is_far = mean(np.fmin(np.abs(misses[rows] / (X.data * center[columns])), 1), columns) < 0.2
    if not is_far.any():
        return center * scale, spread * scale, is_far, np.zeros(height, bool)
    # Along a chain of sums the misses die away, and the small ones say nothing of sizes.
    links = sp.csr_array((care[rows], (columns, columns[X.pattern.starts[rows]])), shape=(n, n))
    links.eliminate_zeros()
    part = connected_components(links, directed=False)[1][columns]
    usual = largest_of_groups(
        np.nan_to_num(np.sqrt(mean(misses[rows] ** 2, part)))[part], rows, height
    )
    return center * scale, spread * scale, is_far, np.abs(misses) < usual / 10
