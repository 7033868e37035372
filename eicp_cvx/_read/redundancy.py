"""The rows that no point can miss. A solver does better without them."""

from copy import copy

import numpy as np

from .._arrays import Array
from .intervals import fixed_ranges, image
from .model import Model

_POLYNOMIALS = ("product", "multiple", "squares", "form", "linear", "matrix_product")


def needed_rows(model: Model) -> Array:
    """Whether each row can be violated at all. Bounds make most rows of a domain redundant."""
    is_needed = ~_identities(model)
    if not model.is_domain.any():
        return is_needed
    found = image(model.rows, model.kept(fixed_ranges).w)
    is_met = (found.high <= 0) & ((found.low >= 0) | ~model.is_equality)
    return is_needed & ~(model.is_domain & is_met)


def _identities(model: Model) -> Array:
    """The equalities whose products cancel, such as the imaginary part of the diagonal of X.H @ X.

    Their slopes are rounding errors, which a solver would take for a constraint. A polynomial that
    vanishes at a random point is zero. Any other atom counts as an unknown of its own.
    """
    M, is_candidate = model.rows, model.is_equality & model.has_atom
    if not is_candidate.any():
        return is_candidate
    w, probe = np.random.default_rng(0).uniform(1, 2, len(model.g)), copy(model)
    for block in model.blocks():
        if block.atom.name in _POLYNOMIALS:
            w[block.z] = np.nan
    probe.p = w[model.n : model.one]
    values = probe.at(w[: model.n], pinned=w)
    largest = M.row_maxima(np.abs(M.data * values.w[M.columns]))
    return is_candidate & (np.abs(values.rows) < 1e-14 * largest)
