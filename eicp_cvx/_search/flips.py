"""A tabu search on the integer entries, from the point where DCA has left them.

A move changes one integer by one. From a feasible point the best move is taken, even if it breaks a
constraint. The next moves then mend that as cheaply as they can, which makes a swap. A move that
was just made may not be undone for a few steps, so the search leaves a local minimum. An
integer that keeps gaining in one direction goes on in strides.
"""

from collections.abc import Callable
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._engine.clock import Clock
from .._judge.feasibility import FEASIBLE, evaluated
from .._read.derivatives import jacobian
from .._read.model import Model, Values
from .._read.sparse import Sparse, sums
from .lattice import Lattice

_EXACT = 2e5  # operations, up to which every move is evaluated in every step
_TRIALS = 3  # moves that get a solve in one step, beyond those of which nothing is known
_STREAK = 3  # gains in a row by one move, after which it goes on in strides
FARTHEST = 1e12  # that a search takes an integer


class State(NamedTuple):
    """The integers k, the whole point, its objective, and the slopes of that by each k."""

    k: Array
    x: Array
    value: float
    slopes: Array | None = None


class Moves(NamedTuple):
    """The moves from one state: k[j] goes up by one, or else down."""

    j: Array
    is_down: Array
    cost: Array
    missed: Array  # the violation after each

    def where(self, picks: Array) -> "Moves":
        return Moves(*(part[picks] for part in self))


# From the integers and a point to start at, to the best values of the continuous entries.
Completion = Callable[[Array, Array, bool], State]


class _Rows:
    """Some rows of a model. A miss counts relative to the largest coefficient of its row."""

    def __init__(self, model: Model, rows: Array) -> None:
        self.matrix, self._is_equality = model.rows.taken(rows), model.is_equality[rows]
        sizes = self.matrix.row_maxima(np.abs(self.matrix.data))
        self._sizes = np.where(sizes > 0, sizes, 1.0)

    def misses(self, values: Array, which: Array | slice = slice(None)) -> Array:
        """For values of these rows, along the last axis."""
        shares = values / self._sizes[which]
        shares = np.where(self._is_equality[which], np.abs(shares), shares)
        return np.where(shares <= FEASIBLE / 100, 0.0, np.fmin(shares, 1e30))


class Flips:
    """`rows` are those that hold only integers. Without a `completion`, there is nothing else."""

    def __init__(
        self, model: Model, lattice: Lattice, rows: Array, completion: Completion | None
    ) -> None:
        self._model, self._lattice, self._complete = model, lattice, completion
        is_curved, count = model.has_atom[rows], len(lattice.entries)
        self._linear, self._curved = _Rows(model, rows[~is_curved]), _Rows(model, rows[is_curved])
        self._slopes = Sparse.from_scipy(self._linear.matrix.scipy[:, lattice.entries])
        used = np.flatnonzero(model.objective)
        objective = Sparse.of(0 * used, used, model.objective[used], (1, len(model.g)))
        self._outputs = objective.above(self._curved.matrix)
        self._is_exact, self._age = count * model.size <= _EXACT, 0
        self._remembered = np.full((2, count), np.nan)  # what each move last cost, up and down

    def search(
        self,
        x: Array,
        patience: int,
        most: int,
        rng: np.random.Generator,
        clock: Clock,
        goes_on: bool,
    ) -> tuple[State | None, int]:
        """The best feasible state, once `patience` steps have brought none, and the steps.

        Unless it `goes_on`, the search ends at the first feasible state.
        """
        state, best, bar = self._state(self._lattice.nearest(x), x, True), None, inf
        first, count, price, last = state.k, len(state.k), 0.0, patience
        free_at, tenure = np.zeros((2, count)), min(count // 3, 8 + count // 25)
        gaining: list[tuple[int, int]] = []  # the moves since the last one that gained nothing
        for step in range(most):
            moves, missed = self._moves(state)
            if not missed and state.value < bar:
                best, bar, last = state, state.value - 1e-10 * abs(state.value), step + patience
            if (best and not goes_on) or step >= last or not len(moves.j) or clock.remaining <= 0:
                break
            if np.abs(state.k - first).max() > FARTHEST:
                break
            is_allowed = free_at[moves.is_down, moves.j] <= step
            if self._complete is None:  # a record overrides the tabu
                is_allowed |= (moves.missed == 0) & (moves.cost < bar - state.value)
            if not is_allowed.any():
                is_allowed[rng.integers(len(is_allowed))] = True
            move, new = self._best_of(state, moves.where(is_allowed), missed, price)
            if missed > move.missed and isfinite(new.value) and isfinite(state.value):
                price = max((new.value - state.value) / float(missed - move.missed), 0.0)
            has_gained = not (missed or move.missed) and new.value < state.value
            gaining = [*gaining[-_STREAK:], (int(move.j), int(move.is_down))] if has_gained else []
            if gaining and gaining.count(gaining[-1]) >= _STREAK:
                new, gaining = self._in_strides(new, int(move.j), clock), []
            state, free_at[1 - move.is_down, move.j] = new, step + 2 + rng.integers(tenure + 1)
        return best, step

    def _in_strides(self, state: State, j: int, clock: Clock) -> State:
        """A line search on k[j]. The stride doubles after a gain, and else it is halved."""
        stride, first, lattice = 1, state.k[j], self._lattice
        while stride and abs(state.k[j] - first) <= FARTHEST and clock.remaining > 0:
            for step in (stride, -stride):
                k = state.k.copy()
                k[j] = np.clip(k[j] + step, lattice.low[j], lattice.high[j])
                new = self._state(k, state.x)
                if new.value < state.value and not self._moves(new)[1]:
                    state, stride = new, 2 * stride
                    break
            else:
                stride //= 2
        return self._state(state.k, state.x, True)

    def _state(self, k: Array, x: Array, has_slopes: bool = False) -> State:
        x = self._lattice.placed(x, k)
        if self._complete is not None:
            return self._complete(k, x, has_slopes)
        self._values = evaluated(self._model, x)
        value = self._values.weighted(self._model.objective)
        return State(k, x, inf if np.isnan(value) else value)

    @np.errstate(all="ignore")
    def _moves(self, state: State) -> tuple[Moves, float]:
        """Every move within the bounds, and the violation before it."""
        lattice = self._lattice
        is_down, j = np.nonzero([state.k < lattice.high, state.k > lattice.low])
        values = self._values if self._complete is None else evaluated(self._model, state.x)
        now, steps = self._outputs.dot(values.w), (1 - 2 * is_down) * lattice.spacing[j]
        predict = self._evaluated if self._is_exact else self._extrapolated
        after = predict(values, j, steps)
        missed = self._curved.misses(np.column_stack([now[1:], after[1:]]).T).sum(axis=1)
        missed += self._linear_misses(values, j, is_down)
        cost = after[0] - now[0] if self._complete is None else self._guessed(state, j, is_down)
        return Moves(j, is_down, np.fmin(cost, 1e300), missed[1:]), missed[0]

    def _linear_misses(self, values: Values, j: Array, is_down: Array) -> Array:
        """The violation of the linear rows now, and after each move, which touches few of them."""
        rows, S, spacing = self._linear, self._slopes, self._lattice.spacing
        before = rows.misses(now := rows.matrix.dot(values.w))
        shift, count = S.data * spacing[S.columns], len(spacing)
        after = (rows.misses(now[S.rows] + sign * shift, S.rows) for sign in (1, -1))
        added = np.array([sums(S.columns, each, count) for each in after])[is_down, j]
        # What the other rows miss must be exactly zero if they are all met.
        is_alone = sums(S.columns, before[S.rows] > 0, count) == np.count_nonzero(before)
        others = np.where(is_alone, 0.0, before.sum() - sums(S.columns, before[S.rows], count))
        return np.append(before.sum(), others[j] + added)

    def _evaluated(self, values: Values, j: Array, steps: Array) -> Array:
        """The objective and the nonlinear rows after each move."""
        found, most = np.empty((self._outputs.shape[0], len(j))), 1 + 2_000_000 // len(values.w)
        for first in range(0, len(j), most):
            part = slice(first, first + most)
            X = np.repeat(values.x[:, None], len(j[part]), axis=1)
            X[self._lattice.entries[j[part]], np.arange(X.shape[1])] += steps[part]
            found[:, part] = self._outputs.scipy @ self._model.at_each(X)
        return found

    def _extrapolated(self, values: Values, j: Array, steps: Array) -> Array:
        """The same by the tangent, and the curvature as last measured: exact for a quadratic."""
        entries, curved = self._lattice.entries, self._curved.matrix
        slopes = values.gradient(self._model.objective)[None, entries]
        if curved.shape[0]:
            slopes = np.vstack([slopes, jacobian(values, curved).scipy.toarray()[:, entries]])
        linear = self._outputs.dot(values.w)[:, None] + slopes[:, j] * steps
        if self._age % max(len(entries), 10) == 0:
            self._bend = np.zeros(slopes.shape)
            self._bend[:, j] = np.nan_to_num(self._evaluated(values, j, steps) - linear)
        self._age += 1
        return linear + self._bend[:, j]

    def _guessed(self, state: State, j: Array, is_down: Array) -> Array:
        """A move that the slopes favour is ranked by them, and any other by what it last cost."""
        slopes = np.zeros(len(j)) if state.slopes is None else state.slopes[j] * (1 - 2 * is_down)
        last = np.nan_to_num(self._remembered[is_down, j], nan=0.0, posinf=1e300)
        is_favoured = slopes < -1e-6 * np.abs(slopes).max(initial=0.0)
        return np.where(is_favoured, slopes, np.maximum(slopes, last))

    def _best_of(
        self, state: State, moves: Moves, missed: float, price: float
    ) -> tuple[Moves, State]:
        """The best move, and where it leads. With continuous entries, the first few get a solve."""

        def after(j: int, is_down: int, has_slopes: bool = False) -> State:
            k = state.k.copy()
            k[j] += 1 - 2 * is_down
            return self._state(k, state.x, has_slopes)

        ranks = _ranks(moves, missed, price)
        if self._complete is not None:
            moves = moves.where(ranks[: 10 * _TRIALS])
            is_unknown = np.isnan(self._remembered[moves.is_down, moves.j]) & (moves.cost >= 0)
            moves = moves.where(np.cumsum(~is_unknown) <= _TRIALS)
            values = np.array([after(*move).value for move in zip(*moves[:2], strict=True)])
            costs = values - (state.value if state.value < inf else 0.0)
            self._remembered[moves.is_down, moves.j] = costs
            ranks = _ranks(moves._replace(cost=np.minimum(costs, 1e300)), missed, price)
        move = moves.where(ranks[0])
        return move, after(int(move.j), int(move.is_down), True)


@np.errstate(all="ignore")
def _ranks(moves: Moves, missed: float, price: float) -> Array:
    """The moves worth making, best first. `price` is what the last repair cost, per violation."""
    cost, mended = moves.cost, missed - moves.missed
    if not missed:
        return (cost - price * mended).argsort(kind="stable")
    if len(repairs := np.flatnonzero(mended > 1e-9 * missed)):
        return repairs[(cost[repairs] / mended[repairs]).argsort(kind="stable")]
    least = np.flatnonzero(mended >= mended.max() - 1e-9 * missed)
    return least[cost[least].argsort(kind="stable")]
