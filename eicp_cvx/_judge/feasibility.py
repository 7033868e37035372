"""Whether a point meets the constraints of a model."""

from itertools import chain
from math import isfinite

import numpy as np

from .._arrays import Array, finite
from .._read.directions import depends_on
from .._read.intervals import bounds
from .._read.local_units import shortened
from .._read.model import Model, Values
from .._read.sparse import sums
from .._read.units import edges, units, usual_row_sizes
from .._split.split import LARGE

FEASIBLE = 1e-7  # of the largest term of a row
_ROUNDING = 1e-14
_GROSS = 1e-3  # a miss of this share is no solver's error
_REACH, _PROBES = 1e-4, 4  # a feasible point must seem to lie within this many lengths
DIGITS = 1e-9  # the error that a solver leaves in x, relative to its size


def evaluated(model: Model, x: Array) -> Values:
    """The model at x, where an argument may miss its domain by a solver's error."""
    return model.at(x, model.current(edges))


def violations(values: Values) -> Array:
    """By how much each row is missed. It is infinite where a row has no value."""
    missed = np.where(values.model.is_equality, np.abs(values.rows), values.rows)
    return np.where(np.isnan(missed), np.inf, missed)


@np.errstate(all="ignore")
def are_met(values: Values, tol: float = FEASIBLE) -> Array:
    """Whether each row is met, to `tol` times its largest term.

    Only a continuous variable carries a solver's error. So the constants and the integers of a row
    count as one term, and a big M in y <= M (1 - z) allows nothing.

    All terms of a row can vanish, as in x - y <= 0 at the origin. So a row may also miss by as much
    as an error in the ninth digit of x would cause. Entries near zero add at most 5 tol.
    """
    model, missed = values.model, violations(values)
    if (is_met := missed <= 0).all():
        return is_met
    M = model.rows
    terms, is_inexact = M.data * values.w[M.columns], model.kept(_inexact)[M.columns]
    exact = np.abs(sums(M.rows, np.where(is_inexact, 0.0, terms), len(missed)))
    largest = np.maximum(M.row_maxima(np.abs(np.where(is_inexact, terms, 0.0))), exact)
    largest = np.maximum(largest, model.kept(_logarithms))
    allowed = tol * largest + _ROUNDING * M.row_maxima(np.abs(terms))
    is_met |= (missed <= allowed) & (missed < np.inf)
    if is_met.all():
        return is_met
    fit, x, digits = units(model), values.x, DIGITS * tol / FEASIBLE

    def effect(error: Array) -> Array:
        return M.absolute.dot(values.moves(error * ~model.is_integer, is_regular=True)[0])

    # Data far from zero, as times are, do not make an entry large.
    allowed += effect(
        digits * np.minimum(np.abs(x), np.abs(x - fit.origin)) + _ROUNDING * np.abs(x)
    )
    if (missed <= allowed + 5 * tol).any(where=~is_met):
        usual = np.minimum(1.0, fit.scale)
        dust, is_curved = effect(digits * usual), model.kept(_curved_rows)
        if (is_curved & (missed > allowed)).any():
            dust = np.where(is_curved, effect(digits * shortened(values, usual)), dust)
        allowed += np.minimum(dust, 5 * tol)
    return is_met | ((missed <= allowed) & (missed < np.inf))


def _logarithms(model: Model) -> Array:
    """The largest factor of one in each row. Its error is absolute, and stays where it is zero."""
    M, is_log = model.rows, np.zeros(len(model.g), bool)
    for block in model.blocks():
        is_log[block.z] = bool(block.atom.logs) or block.atom.name == "log_sum_exp"
    return M.row_maxima(np.abs(M.data) * (is_log & model.kept(_inexact))[M.columns])


def _inexact(model: Model) -> Array:
    return depends_on(model, ~model.is_integer)


@np.errstate(all="ignore")
def _is_illusion(values: Values, is_on_a_ray: bool) -> bool:
    """Whether huge numbers hide a miss that is large on the model's own scale.

    They can swamp the constant of a row, as in x^2 - y^2 >= 1 with x = y. Or they can multiply the
    slight miss of a linear row, as in (x - z) y >= 1 with x >= z. Far out on a ray, rounding
    swamps any constant, so only the second counts.
    """
    model, M = values.model, values.model.rows
    is_curved = model.has_atom
    mended = _on_linear_rows(values, ~is_curved) if is_curved.any() else values
    missed = finite(np.where(is_curved, violations(mended), violations(values)))
    largest = M.row_maxima(np.abs(M.data * mended.w[M.columns]))
    constants = np.abs(model.constants(M)) * (not is_on_a_ray)
    is_swamped = (constants > 0) & (missed + 2e-16 * largest >= constants / 2)
    is_gross = is_curved & (missed > _GROSS * largest)
    if not (is_swamped | is_gross).any():
        return False
    sizes = model.current(usual_row_sizes)
    is_swamped &= constants > DIGITS * sizes
    return bool((is_swamped | (is_gross & (missed > _GROSS * sizes))).any())


@np.errstate(all="ignore")
def _is_out_of_reach(values: Values) -> bool:
    """Whether a row is missed by little, but by more than any small move of x could mend.

    So it is with x / (1 + x) >= 1 at a large x. Further out still, rounding hides that miss.
    """
    model, M = values.model, values.model.rows
    if not (is_curved := model.kept(_curved_rows)).any():
        return False
    missed = violations(values)
    rounding = _ROUNDING * M.row_maxima(np.abs(M.data * values.w[M.columns]))
    # A large model is not worth a fit of its units, only to see whether x is far out.
    if not (is_curved & (missed > (rounding if model.size > LARGE else -rounding))).any():
        return False
    fit = units(model)
    if (is_far := DIGITS * np.abs(values.x - fit.origin) > fit.scale).any():
        rounding *= np.where(M.any_in_row(depends_on(model, is_far)[M.columns]), -1, 1)
    if not (is_open := is_curved & (missed > rounding)).any():
        return False
    reach = _REACH * fit.lengths(values.x, 1.0) * ~model.is_integer
    for d in reach * np.random.default_rng(0).uniform(-1, 1, (_PROBES, model.n)):
        is_open &= np.abs(evaluated(model, values.x + d).rows - values.rows) < missed - rounding
        if not is_open.any():
            return False
    return True


def _curved_rows(model: Model) -> Array:
    """Those with an atom of a continuous variable."""
    M = model.rows
    return M.any_in_row((M.columns > model.one) & model.kept(_inexact)[M.columns])


def _on_linear_rows(values: Values, is_linear: Array) -> Values:
    """The point after a projection for each linear row that it misses, to just inside it."""
    model, M = values.model, values.model.rows
    if not (is_missed := is_linear & (violations(values) > 0)).any():
        return values
    rounding = 1e-15 * M.row_maxima(np.abs(M.data * values.w[M.columns])) * ~model.is_equality
    weights = np.zeros(len(values.w))
    weights[: model.n] = ~model.is_integer
    shares = (values.rows + rounding) / M.like(M.data**2).dot(weights)
    move = (weights * M.transposed_dot(finite(shares) * is_missed))[: model.n]
    return evaluated(model, values.x - move)


def is_feasible(values: Values, is_on_a_ray: bool = False, tol: float = FEASIBLE) -> bool:
    """Whether the point meets every constraint, and the objective has a value there."""
    integers = values.x[values.model.is_integer]
    has_value = values.weighted(values.model.objective) < np.inf
    are_whole = np.array_equal(integers, np.round(integers))
    if not (has_value and are_whole and are_met(values, tol).all()):
        return False
    return not _is_illusion(values, is_on_a_ray) and (is_on_a_ray or not _is_out_of_reach(values))


def cleaned(model: Model, x: Array, lengths: Array, inner: Array) -> Values:
    """x without a solver's dust: within its bounds, and exactly on those that it all but touches.

    CVXPY gives NaN for sqrt(-1e-16). So if need be, x moves a last few digits toward `inner`.
    """
    low, high = model.current(bounds).box
    clipped = np.clip(np.where(model.is_integer, np.round(x) + 0.0, x), low, high)
    # Clipping by more than dust would hide a wrong answer, rather than clean a right one.
    x = np.where(np.abs(clipped - x) <= 1e-6 * lengths, clipped, x)
    dust, best = DIGITS * lengths, evaluated(model, x)
    on_bounds = np.where(np.abs(x - low) <= dust, low, np.where(np.abs(high - x) <= dust, high, x))
    for other in (on_bounds, np.where(np.abs(on_bounds) <= dust, 0.0, on_bounds)):
        if not np.array_equal(other, best.x) and _is_as_good(
            values := evaluated(model, other), best
        ):
            best = values
        if is_feasible(best):
            break
    if all(edge is None for edge in model.current(edges)):
        return best
    inward = (
        best.x + share * (inner - best.x) * ~model.is_integer for share in np.logspace(-16, -9, 8)
    )
    defined = (z for z in chain([best.x], inward) if not np.isnan(model.at(z).w).any())
    return evaluated(model, next(defined, best.x))


def _is_as_good(new: Values, old: Values) -> bool:
    weights = new.model.objective
    rise = new.weighted(weights) - old.weighted(weights)
    return is_feasible(new) and (
        not is_feasible(old) or not isfinite(rise) or rise <= DIGITS * old.terms
    )
