"""Seeing the soft terms of an objective beside stiff ones.

In x^2 + 1e8 (xy - 1)^2 any step that suits the second term is too short to show the slope of the
first. But such a term is a constraint in disguise. So the judge looks again, with its argument
held where it is. A critical point of the model is also one of what is left.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Array, finite
from .._read.affine import Affine
from .._read.builder import Rewriter
from .._read.local_units import own_sizes
from .._read.model import Block, Model, Values
from .._read.units import units
from .._split.split import LARGE
from .feasibility import evaluated

STIFF = 1e3  # a term that changes this many times as fast as another hides it
_SLIGHT = 1e-6  # of the objective: a term that changes by less is not worth a look


class SoftPart(NamedTuple):
    """The model without its stiff terms, and the share of f by which the rest can change."""

    model: Model
    share: float
    lengths: Array


@np.errstate(all="ignore")
def soft_part(values: Values) -> SoftPart | None:
    """None if no term of the objective hides another."""
    model, sizes = values.model, np.abs(values.model.objective)
    # A fitted size that is too large also makes a term stiff, so here each entry is its own size.
    fitted = units(model).lengths(values.x) * ~model.is_integer
    lengths = np.minimum(own_sizes(values), fitted)
    swings, as_fitted = (sizes * changes(values, each) for each in (lengths, fitted))
    total = values.terms
    is_soft = (STIFF * swings < swings.max()) & (STIFF * as_fitted < as_fitted.max())
    soft, together = float(swings[is_soft].max(initial=0.0)), float(swings[is_soft].sum())
    if together <= _SLIGHT * total or (model.size > LARGE and STIFF * together > swings.max()):
        return None
    held = _held(values, swings > STIFF**0.5 * soft)
    return SoftPart(held, together / max(total, together), lengths)


def changes(values: Values, lengths: Array) -> Array:
    """Of each entry of w over these lengths: by its slope, or by its bend if it rests at a low."""
    model, by_slope = values.model, values.moves(lengths, is_regular=True)[0]
    d = lengths * np.random.default_rng(0).uniform(-1, 1, model.n)
    by_bend = evaluated(model, values.x + d).w - values.w
    return np.maximum(finite(by_slope), finite(np.abs(by_bend)))


def _held(values: Values, is_stiff: Array) -> Model:
    """The model with an equality that keeps each argument of a stiff term at its value."""
    build, entries = Rewriter(values.model), np.flatnonzero(is_stiff[: len(values.x)])
    build.require(build.w[entries] - values.x[entries], is_equality=True)

    def hold(k: int, block: Block, u: Affine) -> None:
        uses = is_stiff[block.z].reshape(-1, block.uses).any(axis=0)
        build.require((u - block.of(values.u[k]).T)[uses], is_equality=True)

    build.rewrite_atoms(hold)
    build.w = build.w * ~is_stiff  # the rows are written by now, so only the objective loses them
    return build.rewritten()


@np.errstate(all="ignore")
def short_of_poles(values: Values, lengths: Array) -> Array:
    """The lengths, where an entry under a logarithm or an inverse is no longer than it is large."""
    weights = np.zeros(len(values.w))
    for block in values.model.blocks():
        if block.atom.domain is not None and min(block.atom.degree, default=1) <= 0:
            weights[block.z] = 1.0 if block.atom.logs else finite(1 / values.w[block.z])
    if not weights.any():
        return lengths
    return np.fmin(lengths, np.maximum(np.abs(values.x), 1 / np.abs(values.gradient(weights))))
