"""Whether a short proximal step is short only because f is badly conditioned.

That step is weighted with the largest curvature, so it barely moves along a flat valley. Conjugate
gradients find such a valley from slopes alone. Only a lower feasible point counts as evidence.
"""

from collections.abc import Callable, Iterator
from math import sqrt

import numpy as np

from .._arrays import Array
from .._engine.closed_forms import ClosedForm
from .._read.local_units import reach
from .._read.model import Values
from .._read.units import ALIKE
from .._split.separable import Separable
from .._split.split import Functions
from .feasibility import evaluated
from .unbounded import value_of

_STEPS = 60
_FEW = 20  # unknowns
_DELTAS = (1e-6, 1e-8, 1e-10, 1e-12)  # of a length: distances over which to difference a slope
_DUST = 1e-6  # of the largest entry: what a solver leaves in place of a zero
_SLIGHT = 1e-6  # of the terms of f: the gain that counts as a distance of 1e-4
_VANISHED = 1e-12  # of the curvature of f over the size of x: a value that is as good as zero
_ROUNDING = 1e-16  # of that curvature: the least size of f against which a gain counts


def along_valleys(
    values: Values, function: Functions | None, form: Separable, slope: Callable[[Values], Array],
    length: float,
) -> float:  # fmt: skip
    """How far a lower point lies. If the entries differ in size, look in their own units too."""
    found = Valley(values, function, form, slope, length).distance()
    if function:  # the model's sums say nothing of it
        return found
    own = reach(values, needs_constant=False)
    if not (is_known := own < np.inf).any():
        return found
    own = np.where(is_known, own, np.median(own[is_known]))
    for matrix in form.matrices:
        own[matrix.members] = own[matrix.members].min()
    if own.max() < ALIKE**2 * own.min():
        return found
    length = float(np.abs(values.x / own).max()) or 1.0
    return max(found, Valley(values, function, form, slope, length, own).distance())


class Valley:
    """The ground around a point. `form` has the constraints and kinks, `slope` the rest of f."""

    def __init__(
        self, values: Values, function: Functions | None, form: Separable,
        slope: Callable[[Values], Array], length: float, unit: Array | float = 1.0,
    ) -> None:  # fmt: skip
        """All points and lengths in here are multiples of `unit`."""
        solve, self._x, self._function = ClosedForm(form), (x := values.x / unit), function
        self._at = lambda z: evaluated(values.model, unit * z)
        self._slope = lambda at: unit * slope(at)
        self._solve = lambda y, mu: solve(y / unit, mu / unit**2).x / unit
        self._f, self._here = value_of(values, function), self._slope(values)
        sizes = _sizes(x, length, _VANISHED)
        own = np.clip(np.abs(x), 1e-3 * sizes, sizes)
        terms, bend = max(abs(self._f), values.terms), self._calibrated(own)
        if terms < _VANISHED * bend:  # then the tiny entries can only be a solver's dust
            terms, sizes = max(terms, _ROUNDING * bend), _sizes(x, length, _DUST)
        self._slight, self._scales = _SLIGHT * terms, sizes
        if len(x) <= _FEW:  # then each entry can get the length over which its curvature doubles f
            bends = np.abs([self._bent(unit, own) @ unit for unit in np.eye(len(x))])
            self._scales = np.where(bends > 0, np.sqrt(terms / bends), sizes)
        self._sizes = np.maximum(sizes, self._scales)
        # A proximal step of a thousandth of x shows which kinks and constraints hold the point.
        steepest = (np.maximum(np.abs(self._here), terms / sizes.sum()) / sizes).max()
        self._mu = 1e3 * float(steepest) or 1.0
        self._y = self._mu * x - self._here
        self._z = self._solve(self._y, self._mu)

    def _calibrated(self, own: Array) -> float:
        """Choose a distance over which the slope is linear, and give the curvature over `own`."""
        v, last = own * np.random.default_rng(0).choice([-1, 1], len(own)), None
        for self._delta in _DELTAS:
            bend = float(np.abs(v) @ np.abs(self._bent(v, own)))
            if last is not None and last[1] <= 3 * bend:
                self._delta, bend = last
                break
            last = self._delta, bend
        return bend

    def distance(self) -> float:
        """How far a lower point lies, relative to x, unless it is lower by very little."""
        x, downhill, found = self._x, self._mu * (self._z - self._x), 0.0
        if self._is_spent(downhill) or not (steps := list(self._newton_steps(downhill))):
            return 0.0
        heavy = 1e12 * self._mu
        # The last step may leave a curved valley at once, where an earlier one stays in it.
        for d in (*steps[:-1], *(steps[-1] / 4**k for k in range(10))):
            point = self._solve(heavy * (x + d), heavy)  # the nearest feasible one
            gain = self._f - value_of(self._at(point), self._function)
            # Far more than the slope promises lies beyond a kink or a saddle, so x may be critical.
            if 0 < gain < 10 * downhill @ (point - x):
                own = np.clip(np.abs(x), 1e-3 * self._sizes, self._sizes)
                moved = float(np.abs((point - x) / own).max())
                found = max(found, min(moved, 1e-4 * sqrt(gain / self._slight)))
        return found

    def _newton_steps(self, r: Array) -> Iterator[Array]:
        """The iterates of Steihaug's conjugate gradients, for the downhill slope r.

        Where f is level, later ones go far for nothing. So each must double the gain to be kept.
        """
        scales, d = self._scales, np.zeros(len(r))
        p, kept, before, gain, bar = d, d, 1.0, 0.0, self._slight / 100
        for _ in range(min(_STEPS, 3 * len(r))):
            if self._is_spent(s := self._on_face(r)):
                break
            if not (rs := float(r @ (s := self._on_face(s * scales**2)))) > 0:
                break
            p, before = s + rs / before * p, rs
            image, longest = self._bent(p, scales), 1 / np.abs(p / self._sizes).max()
            t = rs / curvature if rs < longest * (curvature := float(p @ image)) else longest
            d, r, gain = d + t * p, r - t * image, gain + t * rs / 2
            if gain > bar:
                kept, bar = d, 2 * gain
                yield d
            is_plain = gain > 1e3 * self._slight and np.abs(kept / self._sizes).max() > 1e-2
            if is_plain or t == longest:
                break

    def _is_spent(self, r: Array) -> bool:
        """Whether the slope r could gain next to nothing, even without any curvature."""
        return bool(np.abs(r).sum() * self._sizes.max() < 100 * self._slight)

    def _on_face(self, v: Array) -> Array:
        """v without its parts across the kinks and the constraints that hold the point."""
        share = _DUST / 10 / (np.abs(v / self._sizes).max() or 1.0)
        return (self._solve(self._y + self._mu * share * v, self._mu) - self._z) / share

    def _bent(self, v: Array, scales: Array) -> Array:
        """The Hessian times v."""
        share = self._delta / np.abs(v / np.maximum(scales, 1e-3 * np.abs(self._x))).max()
        return (self._slope(self._at(self._x + share * v)) - self._here) / share


def _sizes(x: Array, length: float, dust: float) -> Array:
    """One length for most entries, and another for an outlier, such as an intercept."""
    own = np.abs(x)
    if own.max() < length / 2:  # all of x is near zero
        return np.full(len(x), length)
    return np.maximum(np.median(own[own > dust * length]), own / 10)
