"""The size of each unknown at one point, where the fitted units are wrong or are not at hand.

The fit cannot tell how K exp(a t) shares its size between the two factors, nor that x is tiny in
x y = 1e-14. At a point this can be read off the slopes: a move is large once it changes a sum by
as much as the sum's largest term.
"""

import numpy as np

from .._arrays import Array, finite
from .model import Values
from .sparse import Sparse
from .units import ALIKE, units

_PROBES = 2
_DUST = 1e-6  # of the scale, or of 1: what a solver may leave in place of a zero


def own_sizes(values: Values) -> Array:
    """The size of each entry. Dust has none, and gets that of the largest other entry."""
    own, model = np.abs(values.x), values.model
    is_dust = own <= _DUST * np.minimum(units(model).scale, 1)
    own[is_dust] = own[~is_dust & ~model.is_integer].max(initial=0.0) or np.inf
    return own


def shortened(values: Values, lengths: Array) -> Array:
    """The lengths, cut to their size at this point where that is of another order."""
    local = np.maximum(reach(values, True), np.abs(values.x - units(values.model).origin))
    return np.where(ALIKE**2 * local < lengths, local, lengths)


@np.errstate(all="ignore")
def reach(values: Values, needs_constant: bool) -> Array:
    """The move of each entry that changes the nonlinear parts of the model by their own size.

    The terms of a sum without a constant may all be a solver's error in place of zero. So
    `needs_constant` leaves such sums out. An entry that changes no sum gets infinity.
    """
    model, values, rng = values.model, values.with_true_slopes(), np.random.default_rng(0)
    sizes = _sizes(values, model.rows, needs_constant)
    matters = model.has_atom & (model.is_equality | (values.rows > -sizes / 2))  # unless slack
    parts = [(model.rows, sizes * matters)]
    for level in model.levels:
        sizes = _sizes(values, level.arguments, needs_constant)
        for block in level.blocks:
            for own in (block.of(sizes)[part] for part in block.parts()):
                if block.atom.degree:
                    own[own > 0] = own.max()  # one datum may be near zero by chance
                else:  # exp and its like measure their argument against 1
                    own[:] = max(own.max(), 1.0)
        parts.append((level.arguments, sizes))
    slopes = np.zeros(model.n)
    for _ in range(_PROBES * any(sizes.any() for _, sizes in parts)):
        weights = np.zeros(len(values.w))
        for M, sizes in parts:  # with random signs, the slopes of two sums do not cancel
            shares = finite(rng.standard_normal(len(sizes)) / sizes)
            weights[: M.shape[1]] += M.transposed_dot(shares)
        slopes = np.maximum(slopes, finite(np.abs(values.gradient(weights))))
    return 1 / slopes


def _sizes(values: Values, M: Sparse, needs_constant: bool) -> Array:
    """The largest term of each sum that counts, and else zero."""
    model, terms = values.model, finite(np.abs(M.data * values.w[M.columns]))
    is_constant = (M.columns >= model.n) & (M.columns <= model.one)
    counts = M.any_in_row(is_constant & (terms > 0)) | (not needs_constant)
    return M.row_maxima(terms) * (counts & M.any_in_row(~is_constant))
