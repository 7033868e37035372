"""Points to start from: inside the convex constraints, and where the data of the model lie."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import count
from math import isfinite
from typing import Any

import numpy as np

from .._arrays import Array
from .._descend.program import DCProgram
from .._descend.weights import FIRM, MIDDLE
from .._engine.clock import Clock
from .._engine.solvers import SubproblemSolver
from .._engine.status import Halt
from .._errors import InputError
from .._judge.feasibility import are_met, evaluated
from .._read.intervals import ranges
from .._read.units import ALIKE, units
from .._read.values import is_left_by_a_solve, values_of
from .._split.decomposition import Decomposition
from .bend import strongest_bend
from .instance import Instance
from .region import Region
from .run import Start

# How far out the random starts lie, in turn. A fitted size can be wrong, so some go a long way.
_REACH = (1.0, 1.0, 0.3, 3.0, 0.3, 1.0, 0.3, 30.0)
_WIDEST = 1e4  # sizes. One start spreads over bounds this far apart, and looser ones say nothing
_WIDENING = 4.0
_ATTEMPTS = 40  # to find a point in the domain
_JITTER = 1e-4  # of a length. It breaks the symmetry that could hold a start on a saddle


def given_start(d: Decomposition, x0: Any, warm_start: bool) -> Start:
    """What the user says of the first start, with NaN where it is left to chance."""
    if x0 is not None:
        return Start(d.stack(x0, "x0").ravel("F"), "x0")
    values = values_of(d.variables) if warm_start else [None] * len(d.variables)
    x = d.stack(dict(zip(d.variables, values, strict=True)), "The value of a variable").ravel("F")
    hints = np.repeat(list(map(is_left_by_a_solve, d.variables)), [v.size for v in d.variables])
    return Start(x, "the values of the variables", hints & warm_start)


class Starts:
    """Draws the starts of one search."""

    def __init__(self, instance: Instance, program: DCProgram, seed: int, clock: Clock) -> None:
        self._instance, self._program, self._model = instance, program, program.model
        while self._model.parent is not None and self._model.n > instance.model.n:
            self._model = self._model.parent  # the starts are points in the user's variables
        self._rng = np.random.default_rng(seed)
        self.region = Region(self._model, clock, program.model)

    def all(self, given: Start, solver: SubproblemSolver | None = None) -> Iterator[Start]:
        """The given start, and then others without end. With a solver, some come from the model."""
        yield self._completed(given)
        if np.any(given.is_hint):
            yield self._completed(Start(given.wish, given.source))
        if solver is not None:
            yield from self._from_model(solver)
        for k in count():
            yield self._inside(self._random(k), "a random point")

    def central(self) -> Start:
        """The centre of the data. For a Boolean that is 1/2, where its penalty has no slope."""
        return self._inside(self._shaken(units(self._model).center), "the centre of the data", 0.99)

    def typical(self) -> Start:
        """Each entry at its typical size, where no term of a constraint drowns the others.

        At a random point a long product is all but zero, and the angles of a network are tangled.
        """
        fit, n = units(self._model), self._model.n
        low, high = (end[:n] for end in self._instance.model.current(ranges).w)
        x = self._shaken(np.clip(fit.origin + fit.scale, low, high))
        start = self._inside(x, "the typical size of each variable", 0.99)
        return start._replace(tau=MIDDLE, is_drawn=False)

    def near(self, x: Array) -> Start:
        """x, with about half of its entries drawn anew."""
        is_new = self._rng.permutation(len(x)) < (len(x) + 1) // 2
        return self._inside(np.where(is_new, self._random(0), x), "a push of the best point", 0.99)

    def mended(self, x: Array, attempt: int) -> Start:
        """An infeasible x, with the entries drawn anew that the missed constraints depend on.

        Each attempt, counted from 1, looks further out.
        """
        model = self._instance.model
        values = evaluated(model, x)
        is_missed = 1.0 * ~are_met(values)
        rows = model.rows.transposed_dot(is_missed * self._rng.uniform(1, 2, len(is_missed)))
        is_new = values.gradient(rows) != 0
        target = x + _WIDENING ** min(attempt - 1, 8) * (self._random(0, _WIDEST) - x)
        target = np.where(is_new | ~is_new.any(), target, x)
        return self._inside(target, "a push of the least violation", 0.99)._replace(tau=FIRM)

    def _completed(self, given: Start) -> Start:
        x, is_open = self._instance.tightened(given.x), np.isnan(given.x)
        if np.isnan(x).any():
            source = "a random point" + f" and {given.source}" * (not is_open.all())
            mixed = self._instance.tightened(
                np.where(is_open, self._inside(self._random(0), source).x, x)
            )
            return (
                Start(mixed, source)
                if self._has_slopes(mixed)
                else self._inside(mixed, source, 0.99)
            )
        if np.any(given.is_hint) and self._has_slopes(shaken := self._shaken(x, given.is_hint)):
            return Start(shaken, given.source, given.is_hint)
        if self._has_slopes(x):
            return Start(x, given.source, is_given=True)
        if given.source == "x0" and not is_open.any():
            raise InputError(
                "h has no value or no subgradient at the start. Pass an x0 inside its domain."
            )
        return self._inside(x, "a random point", 0.99)

    def _shaken(self, x: Array, where: Any = True) -> Array:
        lengths = self._program.lengths(self._program.model.lifted(x))[: len(x)]
        jitter = _JITTER * lengths * self._rng.standard_normal(len(x))
        return x + jitter * (where & ~self._model.is_integer)

    def _from_model(self, solver: SubproblemSolver) -> Iterator[Start]:
        program, fit, bend = self._program, units(self._model), strongest_bend(self._instance.model)
        bends_most = "the direction in which the concave part bends most"
        if bend is not None:
            yield self._inside(self._shaken(fit.center + fit.spread * bend), bends_most, 0.99)
        split, is_own = program.split, program.model.n == self._model.n
        has_minimum = split.name != "proximal" and split.g[self._model.one + 1 :].any()
        is_plain = is_own and solver.name != "function" and not program.has_dc_constraints
        if is_plain and has_minimum and split.h.any():
            with suppress(Halt):  # g alone may have no minimum
                solver.reset()
                anchor = program.at(fit.center.reshape(program.shape, order="F"))
                lowest = solver(np.zeros(program.shape), 0.0, anchor).ravel("F")
                yield self._inside(self._shaken(lowest), "the minimizer of the convex part", 0.99)
        yield self._inside(self._random(0, _WIDEST), "a random point")
        if bend is not None:
            yield self._inside(self._shaken(fit.center - fit.spread * bend), bends_most, 0.99)
        yield self.central()

    def _random(self, k: int, widest: float = ALIKE) -> Array:
        """A point about the centre of the data, or for every other k about the origin.

        Between two bounds it is uniform, unless they are more than `widest` sizes apart.
        """
        fit, n, rng = units(self._model), self._model.n, self._rng
        low, high = (end[:n] for end in self._instance.model.current(ranges).w)
        middle, size = (fit.origin, fit.scale) if k % 2 else (fit.center, fit.spread)
        x = np.clip(middle, low, high) + _REACH[k % len(_REACH)] * size * rng.standard_normal(n)
        with np.errstate(invalid="ignore"):
            x = np.where(x < low, 2 * low - x, np.where(x > high, 2 * high - x, x))
            is_narrow = high - low <= widest * fit.scale
            is_uniform = (is_narrow & (k % 2 == 0)) | (x < low) | (x > high)
            return np.where(
                is_uniform & np.isfinite(high - low), low + rng.random(n) * (high - low), x
            )

    def _inside(self, target: Array, source: str, share: float | None = None) -> Start:
        """The target, or a point nearer to the centre, at which the model has a slope."""
        model, share = self._model, share or self._rng.uniform(0.5, 0.99)
        is_linear = ~model.has_atom & ~model.is_equality
        x = self._instance.tightened(target)
        if self._has_slopes(x) and (model.at(x).rows[is_linear] <= 0).all():
            return Start(x, source)
        for attempt in range(_ATTEMPTS):
            center, x = self.region.center, self.region.toward(target, share)
            # Far out, a function such as exp overflows.
            for near in (
                *(center + (x - center) / factor for factor in (1, 10, 100, 1e4)),
                np.abs(x),
            ):
                if self._has_slopes(near := self._instance.tightened(near)):
                    return Start(near, source)
            # The domain is not convex. Head for it, and now and then from somewhere else.
            target, share = self._toward_domain(x), 0.999
            if attempt % 5 == 4 or not np.isfinite(target).all():
                target = self._random(int(self._rng.integers(len(_REACH))))
        raise InputError(
            "Found no point at which the model has a value and a slope. "
            "Check the data and the values of the parameters, or give the variables a start."
        )

    @np.errstate(all="ignore")
    def _toward_domain(self, x: Array) -> Array:
        """The mirror image of x in the tangent of the domains that it misses."""
        model, values = self._model, self._model.at(x)
        is_missed, lengths = model.is_domain & (values.rows > 0), units(model).lengths(x, 1.0)
        slope = lengths * values.gradient(model.rows.transposed_dot(1.0 * is_missed))
        return x - 2 * values.rows[is_missed].sum() / (slope @ slope) * slope * lengths

    def _has_slopes(self, x: Array) -> bool:
        program = self._program
        return isfinite(program.at(program.shaped(program.model.lifted(x))).h)
