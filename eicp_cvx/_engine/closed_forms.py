"""Subproblems that need no solver: the table of proximal operators.

Each minimizes g(x) + (mu/2)|x|^2 - <y, x>. Entry by entry, that is to shrink by the l1 weight, to
divide by the curvature, and to clip to the bounds. A norm or a constraint on a group of entries
adds one multiplier t for the group, and its operator finds t.
"""

from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._read.sparse import sums
from .._split.separable import Groups, Matrix, Separable
from .status import UNBOUNDED_SUBPROBLEM, Halt

_FLAT = 1e-13  # stands in for a curvature of zero, relative to the slopes and the size of the set


class Entries(NamedTuple):
    """For each entry: minimize a x^2 / 2 - v x + l1 |x - kink| between the bounds.

    All but v may be one number, which then holds for every entry and saves most of the work.
    """

    v: Array
    a: Any
    l1: Any
    kink: Any
    lower: Any
    upper: Any

    def unbounded(self) -> Array:
        """The minimizer without the bounds."""
        v = self.v if _is(self.kink, 0) else self.v - self.a * self.kink
        v = v if _is(self.l1, 0) else v - np.minimum(np.maximum(v, -self.l1), self.l1)
        x = v / self.a if np.all(self.a) else np.where(v == 0, 0.0, v / self.a)
        return x if _is(self.kink, 0) else x + self.kink

    @property
    def is_free(self) -> bool:
        return _is(self.lower, -inf) and _is(self.upper, inf)

    def solved(self) -> Array:
        x = self.unbounded()
        return x if self.is_free else np.minimum(np.maximum(x, self.lower), self.upper)

    def of(self, members: Array) -> "Entries":
        others = (part if isinstance(part, float) else part[members] for part in self[1:])
        return Entries(self.v[members], *others)


def _is(numbers: Any, value: float) -> bool:
    return isinstance(numbers, float) and numbers == value


def _as_one(numbers: Array) -> Any:
    """The one number that all entries are, or else the array."""
    return float(numbers[0]) if len(numbers) and (numbers == numbers[0]).all() else numbers


def _linear(e: Entries, groups: Groups, is_equality: bool) -> tuple[Array, Array, Entries]:
    """weight @ x <= size, or == size, as on a simplex."""
    c, label = groups.weight, groups.label
    # The kink counts without l1 too: away from it, an entry with next to no curvature is huge.
    corners = [e.a * end + side * e.l1 for end in (e.kink, e.lower, e.upper) for side in (1, -1)]
    corners = corners if np.any(e.l1) else corners[::2]
    return _piecewise(
        lambda t: e._replace(v=e.v - t[label] * c),
        lambda x: c * x,
        [(e.v - v) / c for v in corners],
        groups,
        is_equality,
    )


def _l1_ball(e: Entries, groups: Groups) -> tuple[Array, Array, Entries]:
    c, label, pull = groups.weight, groups.label, np.abs(e.v - e.a * e.kink) - e.l1
    corners = [(pull - e.a * np.abs(end - e.kink)) / c for end in (e.kink, e.lower, e.upper)]
    return _piecewise(
        lambda t: e._replace(l1=e.l1 + t[label] * c),
        lambda x: c * np.abs(x - e.kink),
        corners,
        groups,
        False,
    )


def _piecewise(
    at: Callable[[Array], Entries],
    terms: Callable[[Array], Array],
    corners: list[Array],
    groups: Groups,
    is_equality: bool,
) -> tuple[Array, Array, Entries]:
    """x is linear in t between the corners. So bisect on them, and then interpolate."""
    label, count = groups.label, len(groups.size)
    t, owner = np.concatenate(corners), np.tile(label, len(corners))
    is_valid = np.isfinite(t) & ((t > 0) | is_equality)
    far = (
        2 * np.abs(t[is_valid]).max(initial=0.0)
        + np.abs(at(np.zeros(count)).v / groups.weight).max()
        or 1.0
    )
    t = np.concatenate([t[is_valid], np.full(count, -far * is_equality), np.full(count, far)])
    owner = np.concatenate([owner[is_valid], np.arange(count), np.arange(count)])
    t, ends = t[np.lexsort((t, owner))], np.bincount(owner).cumsum()
    low, high = np.concatenate([[0], ends[:-1]]), ends - 1
    while (high - low > 1).any():
        middle = (low + high) // 2
        is_over = sums(label, terms(at(t[middle]).solved()), count) > groups.size
        low = np.where(is_over, middle, low)
        high = np.where(is_over | (middle == low), high, middle)
    left, right = at(t[low]).solved(), at(t[high]).solved()
    over, under = (sums(label, terms(x), count) - groups.size for x in (left, right))
    is_slack = (over == under) | ((over <= 0) & (not is_equality))
    share = np.where(is_slack, 0.0, over / (over - under))
    x = np.where(share[label] > 0.5, right, left)
    for _ in range(2):  # the ends may be huge, and then the second pass mends the rounding
        missed = sums(label, terms(x), count) - groups.size
        x = x + np.where(is_slack, 0.0, missed / (over - under))[label] * (right - left)
    best = t[low] + share * (t[high] - t[low])
    return x, best, at(best)


def _spherical(e: Entries, groups: Groups, is_ball: bool) -> tuple[Array, Array, Entries]:
    """A bound on N = |weight (x - center)|, or the term size * N.

    Both add t N^2 / 2, where N = size or t N = size. Newton's method finds t from 1 / N, which is
    nearly linear in it.
    """
    _, label, c, center, size, _ = groups
    count, squared = len(size), c * c
    has_one_kink = _is(e.l1, 0) or (isinstance(center, float) and _is(e.kink, center))
    if e.is_free and has_one_kink and isinstance(e.a / squared, float):
        return _rescaled(e, groups, is_ball)

    def at(t: Array) -> Entries:
        return e._replace(a=e.a + t[label] * squared, v=e.v + t[label] * squared * center)

    t, low, high = np.zeros(count), np.zeros(count), np.full(count, inf)
    is_zero = np.zeros(count, bool)
    if not is_ball:  # at the center, the norm may outweigh all other slopes
        slope = e.v - e.a * center - e.l1 * np.sign(center - e.kink)
        slope -= np.clip(slope, -e.l1, e.l1) * (center == e.kink)
        slope *= np.where(slope > 0, center < e.upper, center > e.lower)
        is_zero = sums(label, (slope / c) ** 2, count) <= size**2
    for _ in range(200):
        x = (now := at(t)).solved()
        terms = squared * (x - center) ** 2
        N = np.sqrt(sums(label, terms, count))
        miss = N / size - 1 if is_ball else 1 - t * N / size  # positive while t is too small
        is_done = (
            is_zero
            | (np.abs(miss) <= 1e-15)
            | ((miss < 0) & (t == 0))
            | (high - low <= 1e-15 * low)
        )
        if is_done.all():
            break
        low, high = np.where(miss > 0, t, low), np.where(miss > 0, high, t)
        rate = sums(label, terms * squared / now.a * ((e.lower < x) & (x < e.upper)), count) / N**2
        newton = t + miss / (rate if is_ball else N / size - rate)
        fallback = np.where(high < inf, (low + high) / 2, 10 * t + np.max(now.a) / np.min(squared))
        t = np.where(is_done, t, np.where((low < newton) & (newton < high), newton, fallback))
    return np.where(is_zero[label], center, x), t * N, now


def _rescaled(e: Entries, groups: Groups, is_ball: bool) -> tuple[Array, Array, Entries]:
    """The same where all entries bend alike, so that each group only shrinks toward its center."""
    _, label, c, center, size, _ = groups
    d, bend = e.unbounded() - center, e.a / c**2
    N = abs(c) * np.sqrt(sums(label, d * d, len(size)) if len(size) > 1 else np.array([d @ d]))
    share = np.minimum(size / N, 1.0) if is_ball else np.maximum(1 - size / (bend * N), 0.0)
    share = np.where(N > 0, share, 1.0)
    x = center + (share[label] if len(size) > 1 else share) * d
    # Without bounds, nothing needs the entries with their multipliers.
    return x, bend * (1 - share) * N, e


# From the entries of some groups, to x, the multipliers, and the entries with those multipliers.
OPERATORS: dict[str, Callable[[Entries, Groups], tuple[Array, Array, Entries]]] = {
    "equal": lambda e, groups: _linear(e, groups, True),
    "at most": lambda e, groups: _linear(e, groups, False),
    "l1 ball": _l1_ball,
    "ball": lambda e, groups: _spherical(e, groups, True),
    "norm": lambda e, groups: _spherical(e, groups, False),
}


def _spectral(V: Array, a: float, matrix: Matrix) -> Array:
    """Shrink the singular values, or project onto the semidefinite cone."""
    if matrix.row < 0:
        U, s, W = np.linalg.svd(V - matrix.center, full_matrices=False)
        s = s[s > matrix.factor * abs(matrix.weight) / a] - matrix.factor * abs(matrix.weight) / a
        return matrix.center + (U[:, : len(s)] * s) @ W[: len(s)]
    V = (V + V.T) / 2 if matrix.is_symmetric else V
    w, U = np.linalg.eigh((V - matrix.center + (V - matrix.center).T) / 2)
    is_outside = w * matrix.weight > 0
    return V - (U[:, is_outside] * w[is_outside]) @ U[:, is_outside].T


class Solution(NamedTuple):
    x: Array
    entries: Entries  # with the multipliers of the groups in them
    multipliers: dict[str, Array]


class ClosedForm:
    """Solves the subproblems of one form."""

    def __init__(self, form: Separable) -> None:
        self._matrices = form.matrices
        self._diagonal, self._linear, *self._rest = map(_as_one, form[:6])
        self._groups = {
            kind: each._replace(weight=_as_one(each.weight), center=_as_one(each.center))
            for kind, each in form.groups.items()
        }
        radii = (each.size / np.abs(each.weight).min() for each in form.groups.values())
        sizes = np.abs(np.concatenate([form.lower, form.upper, *radii]))
        self._reach = sizes[sizes < inf].max(initial=0.0) or 1.0

    @np.errstate(all="ignore")
    def __call__(self, y: Array, mu: float | Array) -> Solution:
        """The minimizer, for a flat y. Each entry may have its own mu, except within a matrix."""
        mu = mu if isinstance(mu, np.ndarray) and mu.ndim else float(mu)
        e = Entries(y - self._linear, self._diagonal + mu, *self._rest)
        is_flat, is_coupled = np.equal(e.a, 0), self._groups or self._matrices
        x, multipliers = e.solved(), {}
        if is_coupled and is_flat.any():
            least = float(_FLAT * (np.abs(e.v).max() or 1.0) / self._reach)
            e = e._replace(a=np.where(is_flat, least, e.a) if is_flat.ndim else least)
        for kind, groups in self._groups.items():
            j = groups.members
            x[j], multipliers[kind], last = OPERATORS[kind](own := e.of(j), groups)
            if last is not own:
                e = e._replace(a=np.full(len(y), e.a))
                e.v[j], e.a[j] = last.v, last.a
        for matrix in self._matrices:
            v, a = e.of(matrix.members)[:2]
            x[matrix.members] = _spectral(v / a, np.max(a), matrix)
        reach = 1e6 * self._reach if is_coupled else inf
        if is_flat.any() and (is_flat & (np.abs(x) >= reach)).any():
            raise Halt(*UNBOUNDED_SUBPROBLEM)
        return Solution(x, e, multipliers)
