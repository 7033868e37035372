"""From the end of a descent to a point with exact integers: flips, swaps and a last solve."""

from dataclasses import replace
from math import inf

import numpy as np

from .._arrays import Array
from .._descend.stops import AT_REST, LEAST_VIOLATION, NO_INTEGER_POINT, RECEDING
from .._descend.weights import FIRM
from .._engine.clock import OUT_OF_TIME
from .._engine.solvers import ByCvxpy
from .._engine.status import Status, Verdict
from .._engine.workers import INTERRUPTED
from .._read.intervals import bounds
from .._read.model import HUGE
from .._read.redundancy import needed_rows
from .._reduce.integers import fixed
from .flips import FARTHEST, Flips, State
from .lattice import Lattice
from .run import Run, Start
from .runner import Runner

_SOLVES = 5e5  # over the size of the model: the steps from one start, if each takes solves
_INSIDE = 1e-3  # how far from an integer the slopes are taken


class Rounding:
    """Finishes the runs of one search on a model with a lattice."""

    def __init__(self, runner: Runner, lattice: Lattice) -> None:
        model = runner.instance.discrete_model(runner.wish)
        assert model is not None
        self._runner, self._lattice, self._model = runner, lattice, model
        rows = model.kept(needed_rows) & ~model.current(bounds).is_bound
        rows[lattice.rows], count = False, len(lattice.entries)
        self._is_mixed, self._known, self._work = count < model.n, dict[bytes, State](), 0.0
        self._unbounded: dict[bytes, Verdict] = {}  # the integers for which the rest has no minimum
        self._patience, self._most = 20 + 3 * count + count**2 // 50, 10**5
        if self._is_mixed:
            self._patience = min(6 + count // 2, 16)
            self._most = int(np.clip(_SOLVES / (model.size + 1000), 4, 200))
            some = lattice.origin + lattice.spacing * np.maximum(
                lattice.low, np.minimum(lattice.high, 0)
            )
            self._fixed = fixed(model, lattice.entries, some)
            self._inner = runner.inner(self._fixed.model)
            rows = rows & self._fixed.is_dropped
        completion = self._completed if self._is_mixed else None
        self._flips = Flips(model, lattice, np.flatnonzero(rows), completion)

    def finished(self, run: Run, rng: np.random.Generator) -> Run:
        """The best point near the end of a run. A feasible start is never made worse."""
        start = self._runner.judged(Run(run.start, run.start.x))
        try:
            run = self._searched(run, run.x, rng)
            if start.is_feasible and (not run.is_feasible or start.is_below(run)):
                run = self._searched(run, start.x, rng)
        except KeyboardInterrupt:
            return replace(run, stop=INTERRUPTED)
        if self._runner.options.clock.remaining <= 0:
            return replace(run, stop=OUT_OF_TIME)
        # On true integers, a local minimum of the violation is no sign that none is feasible.
        is_usual = not (self._is_mixed or self._model.is_integer.any())
        stop = LEAST_VIOLATION if is_usual else NO_INTEGER_POINT
        return run if run.is_feasible else replace(run, stop=stop)

    def _searched(self, run: Run, x: Array, rng: np.random.Generator) -> Run:
        runner, self._work, x = self._runner, 0.0, self._model.lifted(x)
        limits = self._patience, self._most, rng, runner.options.clock, runner.options.polish
        best, steps = self._flips.search(x, *limits)
        run = replace(run, work=run.work + self._work + steps * (60 + self._model.size / 500))
        if best is None:
            return run
        has_run_off = np.abs(best.k - self._lattice.nearest(x)).max() > FARTHEST
        stop = self._unbounded.get(best.k.tobytes(), RECEDING if has_run_off else AT_REST)
        new = runner.judged(replace(run, x=best.x, stop=stop))
        if new.stop.status == Status.UNBOUNDED:
            return new
        if not new.is_feasible or (run.is_feasible and not new.is_below(run, 0.0)):
            return run
        return replace(new, is_polished=run.is_polished or not run.is_feasible or new.is_below(run))

    def _completed(self, k: Array, x: Array, has_slopes: bool) -> State:
        """The best continuous entries for these integers, and how the value changes with each."""
        key, lattice = k.tobytes(), self._lattice
        if key not in self._known:
            run, whole = self._solved(x[lattice.entries], x), x.copy()
            whole[self._fixed.rest] = run.x
            value = run.value if run.is_feasible else inf
            if run.stop.status == Status.UNBOUNDED:
                self._unbounded[key], value = run.stop, -HUGE
            self._known[key] = State(k, whole, value)
        state = self._known[key]
        if has_slopes and state.slopes is None and state.value < inf:
            # Just inside, a row such as |x| <= M z has one multiplier, where at z = 0 it has many.
            inward = _INSIDE * lattice.spacing * (1.0 * (k == lattice.low) - (k == lattice.high))
            slopes = self._slopes(self._solved(x[lattice.entries] + inward, state.x))
            state = self._known[key] = state._replace(slopes=slopes)
        return state

    def _solved(self, values: Array, x: Array) -> Run:
        self._fixed.values.save_value(values)
        self._inner.refresh()
        x = np.clip(x[self._fixed.rest], *self._fixed.model.current(bounds).box)
        run = self._inner.descend(Run(Start(x, ""), x, tau=FIRM), np.random.default_rng(0))
        if run.stop.status == Status.INTERRUPTED:
            raise KeyboardInterrupt
        self._work += run.subproblems * (500 + self._model.size / 10)
        return run

    def _slopes(self, run: Run) -> Array | None:
        """Those of the value by each integer, from the multipliers of the last solve."""
        program, solver = self._inner.way()
        if not (run.is_feasible and run.stop == AT_REST and isinstance(solver, ByCvxpy)):
            return None
        if (multipliers := solver.compiled.multipliers()) is None:
            return None
        model, values = program.model, program.evaluated(program.model.lifted(run.x))
        slopes = values.pulled(model.objective + model.rows.transposed_dot(multipliers))
        by_integers = slopes[model.one - len(self._lattice.entries) : model.one]
        return np.nan_to_num(by_integers) * self._lattice.spacing
