"""Leaving a critical point that is no local minimum.

DCA rests where one subgradient of h is also one of g. At a minimum all of them are. So look next to
the point. From a kink of h one DCA step tells, as it uses another subgradient. From a saddle it
takes several. A random start seldom ends on a saddle, so only the user's own start pays for that.
The best run of all also has its second derivatives tested.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import cast

import numpy as np

from .._arrays import Array
from .._descend.descent import pushed
from .._descend.program import Trial
from .._descend.saddle import off_a_saddle
from .._descend.safeguard import Safeguard
from .._descend.stops import ABORTED, AT_REST, CUT_SHORT, RAN_OFF
from .._engine.accelerations import Acceleration, Nesterov
from .._engine.loop import iterate
from .._engine.mu import Fixed, MuRule, Spectral
from .._engine.program import ROUNDING
from .._engine.solvers import SubproblemSolver
from .._engine.status import Halt, Status
from .._engine.workers import INTERRUPTED
from .._judge.feasibility import is_feasible
from .._read import atoms, directions
from .._read.model import Model, Values
from .._split.split import LARGE
from .follow import followed
from .measure import measured
from .run import Run
from .runner import Runner

_ACROSS, _AWAY = 1e-5, 1e-2  # the push across a kink and away from a saddle, in lengths
_ALONG = 0.2  # lengths: the push along a direction that is known to bend down
_BACK = (3.0, 0.9, 0.5, 0.1)  # shares of the way from the edge of a domain back to the start
_PAIRS = 8  # of opposite pushes across a kink
_WORTH = 1e-3  # of the terms of f: the gain for which a large model descends again
_STEPS = 40  # that may follow the push from a saddle


def escaped(runner: Runner, run: Run, rng: np.random.Generator, leader: Run | None) -> Run:
    """Go on for as long as a lower point lies next to the end."""
    if runner.way().program.split.is_convex or (leader and _is_same(run, leader)):
        return run
    while run.stop == AT_REST and run.is_feasible:
        try:
            x = _way_out(runner, run, runner.end_of(run), rng)
        except Halt:  # the time is up, which leaves the point as critical as it was
            break
        except KeyboardInterrupt:
            return replace(run, stop=INTERRUPTED)
        if x is None or not _may_leave(runner, run):
            break
        later = runner.descend(replace(run, x=x[: len(run.x)]), rng)
        if not (later.is_below(run, 0.0) or later.stop.status == Status.UNBOUNDED):
            return replace(run, stop=later.stop) if later.stop.status in CUT_SHORT else run
        run = later
    return run


def past_saddles(runner: Runner, run: Run) -> Run:
    """The best run, taken on for as long as the second derivatives show a way down."""
    program, rng = runner.way().program, np.random.default_rng(runner.options.seed)
    # Under a low penalty a step can land on an axis of symmetry, wherever it came from.
    is_fresh = not np.any(run.start.is_hint)
    is_exposed = run.start.is_given or (is_fresh and program.has_dc_constraints)
    if not is_exposed or program.split.is_convex or runner.instance.function or runner.lattice:
        return run
    model = runner.instance.smooth_model(runner.wish)
    while run.stop == AT_REST and run.is_feasible and runner.options.clock.remaining > 0:
        if (move := off_a_saddle(model, run.x)) is None or not _may_leave(runner, run):
            break
        end = runner.end_of(run)
        push = np.pad(move, (0, len(end.flat) - len(move))) / end.program.lengths(end.flat, 0.3)
        x = pushed(end.program, end, _ALONG * push).flat[: len(run.x)]
        if (later := runner.descend(replace(run, x=x), rng)).stop == RAN_OFF:
            later = followed(runner, replace(later, x=x, is_feasible=False))
        if not (later.is_below(run) or later.stop.status == Status.UNBOUNDED):
            return replace(run, stop=later.stop) if later.stop.status in ABORTED else run
        run = escaped(runner, later, rng, None)
    return run


def _may_leave(runner: Runner, run: Run) -> bool:
    """Without the polish a run is a study of DCA. If that has failed, no push must hide it."""
    return runner.options.polish or measured(runner, run).is_critical(runner.options.tol)


def _is_same(run: Run, other: Run) -> bool:
    return not run.is_below(other) and not other.is_below(run)


def _way_out(runner: Runner, run: Run, end: Trial, rng: np.random.Generator) -> Array | None:
    """A flat point next to the end of a run, from which DCA leads lower."""
    program, solver = end.program, runner.way(run.way).solver
    n, is_large = program.model.n, program.model.size > LARGE
    push = _AWAY * rng.choice([-1, 1], n) * rng.uniform(0.5, 1.5, n)
    bar = end.f - max(runner.options.tol, _WORTH if is_large else 1e-9) * end.noise / ROUNDING
    is_on_an_edge = _is_on_an_edge(end.values)
    for each in [push] if is_large else _variations(push, is_on_an_edge, rng):
        if (near := pushed(program, end, each)).objective < bar and is_feasible(near.values):
            return near.flat
    is_given = run.start.is_given
    if is_given and is_on_an_edge:
        back = (program.model.lifted(run.start.x) - end.flat) / program.lengths(end.flat, 0.3)
        pushes, steps = [share * back for share in _BACK], _STEPS
    elif not is_large:  # on a bound, only one of two opposite pushes leads anywhere
        pushes, steps = [push, -push] * is_given, _STEPS
    elif run.has_converged:  # so the polish works here, and it costs less than a few conic steps
        return _by_polish(runner, run, end, push, bar)
    else:  # one push serves for kinks and for saddles
        pushes, steps = [push], _STEPS // 4 if is_given else 1
    probes = [] if is_large else [(near, 1) for near in _across_kinks(end, rng)]
    probes += [(pushed(program, end, each), steps) for each in pushes]
    mu = run.last.mu if run.last else 0.0
    found = (_lower_point(solver, end, bar, near, steps, mu) for near, steps in probes)
    return next((x for x in found if x is not None), None)


def _by_polish(runner: Runner, run: Run, end: Trial, push: Array, bar: float) -> Array | None:
    polish = runner.polish(runner.way(run.way))
    if polish is None or not (run.start.is_given or len(_pieces(end.values))):
        return None
    point = polish.polished(near := pushed(end.program, end, push))
    return point.flat if point is not near and point.objective < bar else None


def _variations(push: Array, is_on_an_edge: bool, rng: np.random.Generator) -> list[Array]:
    """Pushes to try by value alone. On a flat maximum or at an inflection, steps would be tiny."""
    found = [push, -push, 10 * push, -10 * push]
    if is_on_an_edge:  # sqrt(x y) gains on x + y only near 0, and not at all with y = 0
        found += [np.abs(push) / 100**k for k in range(6)]
        found += list(np.abs(push) * rng.integers(2, size=(_PAIRS, len(push))))
    return found


def _lower_point(
    solver: SubproblemSolver, end: Trial, bar: float, near: Trial, steps: int, mu: float
) -> Array | None:
    """Take DCA steps from `near`, until one gets below the bar or they have come back."""
    program = end.program
    rule: MuRule = Spectral() if program.split.needs_mu and mu else Fixed(mu)
    acceleration = Acceleration() if rule.adapts else Nesterov()
    rule.start(mu)
    acceleration.start(program)
    solver.reset()
    guard = Safeguard(solver, rule, near, may_box=True)
    push = min(end.distance(near), _AWAY)
    try:
        for step in islice(iterate(program, guard.solve, guard, acceleration, near), steps):
            point, anchor = cast(Trial, step.point), cast(Trial, step.anchor)
            if point.f < bar - solver.error and program.contains(point.x):
                return point.flat
            is_back = end.distance(point) <= push / 30 or anchor.distance(point) < push / 300
            if is_back or point.f == np.inf:
                break
    except Halt as halt:
        if halt.verdict.status == Status.TIME_LIMIT:
            raise
    return None


def _is_on_an_edge(values: Values) -> bool:
    """Whether a slope is all but infinite, as that of sqrt(x) at 0. No short push leads away."""
    return any((values.inside(k) != u).any() for k, u in enumerate(values.u))


def _across_kinks(end: Trial, rng: np.random.Generator) -> Iterator[Trial]:
    """Points next to `end`, each with another piece active in the kinks that are linearized."""
    if not len((seen := [_pieces(end.values)])[0]):
        return
    for _ in range(_PAIRS):
        push = _ACROSS * rng.standard_normal(len(end.flat))
        for near in (pushed(end.program, end, sign * push) for sign in (1, -1)):
            pieces = _pieces(near.values)
            if all(np.abs(pieces - other).max() > 0.1 / len(pieces) ** 0.5 for other in seen):
                seen.append(pieces)
                yield near
        if len(seen) == 1:
            return


def _wanted(model: Model) -> directions.Directions:
    return directions.of_weights(model, model.objective) | model.kept(directions.of_rows)


def _pieces(values: Values) -> Array:
    """The slopes of the kinks that point upwards."""
    wanted, found = values.model.kept(_wanted), [np.zeros(0)]
    for k, level in enumerate(values.model.levels):
        for block in (block for block in level.blocks if not block.atom.is_smooth):
            flags = wanted.small if block.atom.curvature == atoms.CONCAVE else wanted.large
            if (is_linearized := flags[block.z]).any():
                found.append(values.slopes(k, block)[:, is_linearized].ravel())
    return np.concatenate(found)
