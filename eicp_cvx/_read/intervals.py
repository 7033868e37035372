"""Bounds on every quantity in a model, by interval arithmetic from the bounds on x."""

from typing import NamedTuple

import numpy as np

from .._arrays import Array
from . import atoms
from .atoms import FALLING, NEITHER, OUTWARD, RISING
from .model import HUGE, Block, Model
from .sparse import Sparse, sums

_SWEEPS = 5  # of tightening the bounds on x through the constraints
_INVERSES = {atoms.LOG: np.exp, atoms.EXP: np.log}


class Interval(NamedTuple):
    low: Array
    high: Array

    @property
    def sign(self) -> Array:
        """1 where it is not negative, -1 where it is not positive, and otherwise 0."""
        return np.where(self.low >= 0, 1, np.where(self.high <= 0, -1, 0))

    def of(self, block: Block) -> "Interval":
        return Interval(block.of(self.low), block.of(self.high))


class Ranges(NamedTuple):
    w: Interval
    u: list[Interval]  # the arguments on each level


class Bounds(NamedTuple):
    """The rows that bound one entry of x, and the box that they make."""

    is_bound: Array  # for each row
    rows: Array
    columns: Array
    coefficients: Array
    limits: Array  # the value of the entry at which the row is met exactly
    box: Interval


def bounds(model: Model, is_fixed: bool = False) -> Bounds:
    """`is_fixed` leaves out the rows with parameters, and those of the domains."""
    M = model.rows
    is_x, is_parameter = M.columns < model.n, (M.columns >= model.n) & (M.columns < model.one)
    is_bound = np.bincount(M.rows[is_x], minlength=M.shape[0]) == 1
    is_bound &= ~model.has_atom
    if is_fixed:
        is_bound &= ~(model.is_domain | M.any_in_row(is_parameter))
    pick = is_bound[M.rows] & is_x
    rows, columns, a = M.rows[pick], M.columns[pick], M.data[pick]
    b = model.constants(M)[rows]
    limits = np.where(np.abs(b) < HUGE / 1e10, -b / a, np.copysign(np.inf, -b / a)) + 0.0
    low, high, both = np.full(model.n, -np.inf), np.full(model.n, np.inf), model.is_equality[rows]
    np.maximum.at(low, columns[both | (a < 0)], limits[both | (a < 0)])
    np.minimum.at(high, columns[both | (a > 0)], limits[both | (a > 0)])
    return Bounds(is_bound, rows, columns, a, limits, Interval(low, high))


def fixed_ranges(model: Model) -> Ranges:
    """The ranges that hold whatever values the parameters take."""
    signs = [(e.is_nonneg(), e.is_nonpos()) for e in model.sources]
    has_sign = np.array(signs, bool).reshape(-1, 2).repeat([e.size for e in model.sources], axis=0)
    p = np.where(has_sign, 0.0, [-np.inf, np.inf])
    return _ranges(model, bounds(model, is_fixed=True).box, Interval(*p.T))


def ranges(model: Model) -> Ranges:
    """The ranges at the present parameters, with the bounds on x that the constraints imply."""
    p, box = Interval(model.p, model.p), model.current(bounds).box
    for _ in range(_SWEEPS):
        found = _ranges(model, box, p)
        tighter = _tightened(model, found)
        if all(np.allclose(a, b, rtol=1e-2, atol=0) for a, b in zip(box, tighter, strict=True)):
            break
        box = tighter
    return found


@np.errstate(all="ignore")
def _ranges(model: Model, x: Interval, p: Interval) -> Ranges:
    rest = np.ones(len(model.g) - model.one)
    w, u = Interval(*(np.concatenate([a, b, rest]) for a, b in zip(x, p, strict=True))), []
    for level in model.levels:
        u.append(image(level.arguments, w))
        for block in level.blocks:
            low, high = _range_of(block, u[-1].of(block))
            w.low[block.z] = np.fmax(low, block.atom.extent[0])
            w.high[block.z] = np.fmin(high, block.atom.extent[1])
    return Ranges(w, u)


def _terms(M: Sparse, w: Interval) -> tuple[Array, Array]:
    a, b = M.data * w.low[M.columns], M.data * w.high[M.columns]
    return np.minimum(a, b), np.maximum(a, b)


@np.errstate(all="ignore")
def image(M: Sparse, w: Interval) -> Interval:
    """The range of M w."""
    low, high = (sums(M.rows, terms, M.shape[0]) for terms in _terms(M, w))
    return Interval(np.fmax(low, -np.inf), np.fmin(high, np.inf))


def _stated(block: Block) -> Array:
    trend = block.atom.trend
    rows = np.arange(block.width)[:, None]
    return np.where(rows < block.atom.cut, *trend) if isinstance(trend, tuple) else 0 * rows + trend


def trends(block: Block, u: Interval) -> Array:
    """Whether the atom is RISING or FALLING in each argument, or NEITHER."""
    if block.atom in (atoms.PRODUCT, atoms.MULTIPLE):
        return u.sign[::-1]
    if block.atom is atoms.RECIPROCAL:
        return FALLING * np.abs(u.sign)
    stated = _stated(block)
    return np.where(stated == OUTWARD, u.sign, stated)


def _range_of(block: Block, u: Interval) -> tuple[Array, Array]:
    """The least and the largest value of each use. NaN says that it is not known."""
    atom, stated, (low, high) = block.atom, _stated(block), u
    if atom in (atoms.PRODUCT, atoms.MULTIPLE):
        corners = np.array([a[0] * b[1] for a in u for b in u])
        corners[np.isnan(corners)] = 0.0  # zero times infinity
        return corners.min(axis=0), corners.max(axis=0)
    if atom is atoms.RECIPROCAL:
        sign = np.where(u.sign == 0, np.nan, u.sign)[0]
        return sign / np.abs(high[0]), sign / np.abs(low[0])
    if (stated == NEITHER).any():
        return np.full(1, np.nan), np.full(1, np.nan)
    if atom.domain is not None:
        low, high = low.copy(), high.copy()
        low[atom.domain], high[atom.domain] = (np.maximum(end[atom.domain], 0) for end in u)
    nearest, farthest = np.clip(0, low, high), np.maximum(-low, high)
    least = np.where(stated == RISING, low, np.where(stated == FALLING, high, nearest))
    most = np.where(stated == RISING, high, np.where(stated == FALLING, low, farthest))
    return atom.value(least), atom.value(most)


@np.errstate(all="ignore")
def _tightened(model: Model, known: Ranges) -> Interval:
    """The bounds on x that follow from each row, and from the atoms that it bounds."""
    w, M = Interval(known.w.low.copy(), known.w.high.copy()), model.rows
    _narrow(M, w, Interval(np.where(model.is_equality, 0.0, -np.inf), np.zeros(M.shape[0])))
    for level in reversed(model.levels):
        most, least = (np.full(level.arguments.shape[0], end) for end in (np.inf, -np.inf))
        for block in level.blocks:
            if block.atom.name == "max":
                block.of(most)[:] = w.high[block.z]
            elif block.atom in _INVERSES:
                least[block.u], most[block.u] = (_INVERSES[block.atom](end[block.z]) for end in w)
            elif block.atom.trend == OUTWARD and block.atom.degree:
                block.of(most)[:] = np.maximum(w.high[block.z], 0) ** (1 / block.atom.degree[0])
                least[block.u] = -most[block.u]
        if np.isfinite(most).any() or np.isfinite(least).any():
            _narrow(level.arguments, w, Interval(least, most))
    return Interval(w.low[: model.n], w.high[: model.n])


def _narrow(M: Sparse, w: Interval, limits: Interval) -> None:
    """Narrow w so that M w can lie within the limits."""
    for sign, terms, limit in zip((1, -1), _terms(M, w), limits[::-1], strict=True):
        is_open = np.isinf(terms)
        finite = np.where(is_open, 0.0, terms)
        others = sums(M.rows, finite, M.shape[0])[M.rows] - finite
        are_others_finite = sums(M.rows, is_open, M.shape[0])[M.rows] == is_open
        room = limit[M.rows] - others
        counts = are_others_finite & (np.abs(room) < HUGE / 1e10)
        ends = room / M.data
        above, below = counts & (sign * M.data > 0), counts & (sign * M.data < 0)
        np.minimum.at(w.high, M.columns[above], ends[above])
        np.maximum.at(w.low, M.columns[below], ends[below])
