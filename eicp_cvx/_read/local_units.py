"""The size of each unknown at one point, where the fitted units are far too large.

The fit cannot tell how K exp(a t) shares its size between the two factors, nor that x is tiny in
x y = 1e-14. At a point this can be read off the slopes: a move is large once it changes a sum by
as much as the sum's largest term. Only sums with a constant count. The terms of any other may all
be a solver's error in place of zero.
"""

import numpy as np

from .._arrays import Array, finite
from .model import Values
from .sparse import Sparse
from .units import ALIKE, units

_PROBES = 2


@np.errstate(all="ignore")
def shortened(values: Values, lengths: Array) -> Array:
    """The lengths, cut to their size at this point where that is of another order."""
    model, values, rng = values.model, values.with_true_slopes(), np.random.default_rng(0)
    is_curved = model.rows.any_in_row(model.rows.columns > model.one)
    sizes = _sizes(values, model.rows)
    matters = is_curved & (model.is_equality | (values.rows > -sizes / 2))  # a slack row does not
    parts = [(model.rows, sizes * matters)]
    for level in model.levels:
        sizes = _sizes(values, level.arguments)
        for own in (block.of(sizes) for block in level.blocks):
            own[own > 0] = own.max()  # one datum may be near zero by chance
        parts.append((level.arguments, sizes))
    slopes = np.zeros(model.n)
    for _ in range(_PROBES * any(sizes.any() for _, sizes in parts)):
        weights = np.zeros(len(values.w))
        for M, sizes in parts:  # with random signs, the slopes of two sums do not cancel
            shares = finite(rng.standard_normal(len(sizes)) / sizes)
            weights[: M.shape[1]] += M.transposed_dot(shares)
        slopes = np.maximum(slopes, finite(np.abs(values.gradient(weights))))
    local = np.maximum(1 / slopes, np.abs(values.x - units(model).origin))
    return np.where(ALIKE**2 * local < lengths, local, lengths)


def _sizes(values: Values, M: Sparse) -> Array:
    """The largest term of each sum that has a constant and a variable, and else zero."""
    model, terms = values.model, finite(np.abs(M.data * values.w[M.columns]))
    is_constant = (M.columns >= model.n) & (M.columns <= model.one)
    counts = M.any_in_row(is_constant & (terms > 0)) & M.any_in_row(~is_constant)
    return M.row_maxima(terms) * counts
