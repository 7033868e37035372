"""How far a point is from a critical point, and the multipliers of the constraints there.

The judge takes one proximal step of its own on the user's model. Whatever is smooth at the point is
linearized, on either side of a constraint, and convex kinks are kept. The step is zero exactly at a
critical point. Its weight is the size of the slopes of f, so its length is a relative distance.

Since g and h are linearized alike, a huge mu in both cannot make the step short.
"""

from collections.abc import Callable
from math import nan, sqrt
from typing import Any, NamedTuple, cast

import numpy as np

from .._arrays import Array, finite
from .._engine.clock import Clock
from .._engine.closed_forms import ClosedForm, Solution
from .._engine.conic.solver import ConicSolver
from .._engine.conic.subproblem import ConicSubproblem
from .._engine.status import Halt
from .._memory import TooLarge
from .._read import directions
from .._read.atoms import CONCAVE
from .._read.intervals import bounds
from .._read.local_units import own_sizes, shortened
from .._read.model import Model, Values
from .._read.units import ALIKE, units
from .._split.convex import ConvexModel
from .._split.separable import Separable
from .._split.sides import Sides, nodes_of
from .._split.split import LARGE, Functions, Split, is_round, proximal, round_lengths
from .feasibility import evaluated
from .poles import is_lost_at_a_pole
from .stiffness import STIFF, changes, short_of_poles, soft_part
from .unbounded import value_of
from .valley import along_valleys

_NEAR = 1e-3  # an argument this near to zero, relative to its range, is at a kink or on an edge
_PROBE = 0.03  # the relative distance over which the curvature is measured
_ROUNDING = 1e-6  # of the terms of f: slopes that cancel to less than this say nothing of its size
_LEVEL = 1e-3  # of f. A step counts as no longer than the root of its gain over this
_MODELS = 4  # convex models that stay compiled

Slope = Callable[[Values], Array]


class Criticality(NamedTuple):
    """`forces` has the slope of the Lagrangian by the arguments of some atoms, by entry of w."""

    distance: float
    multipliers: Array | None = None
    forces: dict[int, Array] | None = None

    def is_critical(self, tol: float) -> bool:
        """A solver bounds the error in the objective, and the error in x can be its square root."""
        return self.distance <= max(sqrt(tol), 1e-4)


@np.errstate(all="ignore")
def criticality(
    values: Values, function: Functions | None, clock: Clock, lengths: Array | None = None,
    looks_again: bool = True,
) -> Criticality:  # fmt: skip
    """It is NaN if the time is up, or if the step cannot be computed."""
    model = values.model
    if not (function or model.objective[: model.n].any() or model.objective[model.one + 1 :].any()):
        return Criticality(0.0, np.zeros(model.rows.shape[0]))  # any feasible point will do
    found = _of_one_step(values.with_true_slopes(), function, clock, lengths, looks_again)
    is_cheap = model.size > LARGE and lengths is None and _closed_form(model)
    if function or is_cheap or not (looks_again and found.distance < 1):
        return found
    if lengths is None:
        if is_lost_at_a_pole(values):
            return found._replace(distance=1.0)
        fitted = units(model).lengths(values.x) * ~model.is_integer
        local, own = shortened(values, fitted), own_sizes(values)
        local = np.where((local == fitted) & (own > _NEAR) & (ALIKE**2 * own < fitted), own, local)
        if (local < fitted).any():
            closer = _of_one_step(values.with_true_slopes(), None, clock, local, False)
            found = found._replace(distance=float(np.fmax(found.distance, closer.distance)))
    if (soft := soft_part(values)) is None:
        return found
    hidden = criticality(evaluated(soft.model, values.x), None, clock, soft.lengths).distance
    return found._replace(distance=float(np.fmax(found.distance, hidden * sqrt(soft.share))))


def _closed_form(model: Model) -> Separable | None:
    """That of the proximal split."""
    split = model.current(proximal)
    return None if split is None else split.separable


def _of_one_step(
    values: Values, function: Functions | None, clock: Clock, lengths: Array | None,
    looks_again: bool,
) -> Criticality:  # fmt: skip
    model = values.model
    form = _closed_form(model) if lengths is None else None
    is_closed = form is not None and is_round(model)
    if is_closed:
        lengths = round_lengths(model, values.x)
    elif lengths is None:
        lengths = short_of_poles(values, units(model).lengths(values.x)) * ~model.is_integer
    own = function.slope if function else None
    weights = model.g if own else model.objective

    def slope(at: Values, weights: Array = weights) -> Array:
        return at.gradient(weights) - (own(at.x) if own else 0.0)

    def smooth_slope(at: Values) -> Array:
        return slope(at, weights - cast(Split, model.current(proximal)).g)

    size = _size(values, slope, lengths, 0.0 if is_closed else units(model).origin, weights)
    mu = size / (length := lengths.max()) ** 2
    try:
        if form and is_closed:
            found = _in_closed_form(values, function, form, smooth_slope(values), mu, weights)
        else:
            y = own(values.x) if own else np.zeros(model.n)
            level = _level(values, weights, value_of(values, function))
            found = _in_conic_form(values, slope, weights, y, lengths, size, level, clock)
        if form and looks_again and found.distance < 1:
            further = along_valleys(values, function, form, smooth_slope, length)
            found = found._replace(distance=max(found.distance, further))
    except (Halt, TooLarge):
        return Criticality(nan)
    return found


def _in_conic_form(
    values: Values, slope: Callable[..., Array], weights: Array, y: Array, lengths: Array,
    size: float, level: float, clock: Clock,
) -> Criticality:  # fmt: skip
    # The slope of sqrt(x) at 0 would drown all others in the solver's error.
    steepness = np.maximum(finite(np.abs(slope(values))) / size, _walls(values)) * lengths
    lengths = lengths / np.where(steepness > STIFF, steepness, 1.0)
    found = _by_clarabel(values, weights, y, lengths, size, level, clock)
    if found.multipliers is None or not found.distance:
        return found
    # The constraints bend too, and may hold all of the curvature, as in min t with f(x) <= t.
    lagrangian = weights + values.model.rows.transposed_dot(found.multipliers)
    bend = _probed(values, lambda at: slope(at, lagrangian), lengths)[1]
    return found._replace(distance=found.distance * size / np.clip(bend, size, 1e3 * size))


def _walls(values: Values) -> Array:
    """The slopes of the roots that a row wants small, relative to the largest term of the row."""
    model, M = values.model, values.model.rows.absolute
    is_root = np.zeros(len(values.w), bool)
    for block in model.blocks():
        is_root[block.z] = block.atom.domain is not None and block.atom.curvature == CONCAVE
    if not (is_root := is_root & model.kept(directions.of_rows).small).any():
        return np.zeros(model.n)
    shares = finite(1 / M.row_maxima(M.data * np.abs(values.w[M.columns])))
    weights = finite(np.abs(values.pulled(M.transposed_dot(shares)))) * is_root
    return finite(np.abs(values.gradient(weights)))


def is_stiff(values: Values, lengths: Array) -> bool:
    """Whether f bends so much more than its value that a slope along a valley could go unseen."""
    weights = values.model.objective
    bend = _probed(values, lambda at: at.gradient(weights), lengths)[1]
    return bend > STIFF * abs(values.weighted(weights))


@np.errstate(all="ignore")
def _probed(values: Values, slope: Slope, lengths: Array) -> tuple[Array, float]:
    """The size of the slope a little way off, and how much it changes over `lengths`.

    Both are taken beside the point, since a kink or an infinite slope may lie on it.
    """
    model, x, (low, high) = values.model, values.x, values.model.current(bounds).box
    rng = np.random.default_rng(0)
    d = _PROBE * lengths * rng.uniform(0.5, 1, len(x)) * rng.choice([-1, 1], len(x))
    d = np.where(x + 2 * d > high, -np.abs(d), np.where(x + 2 * d < low, np.abs(d), d))
    for step in (d, -d, d / 100, -d / 100):
        near, far = (slope(evaluated(model, x + k * step)) for k in (1, 2))
        if np.isfinite(near + far).all():
            share = np.abs(step).max() / lengths.max() if step.any() else np.inf
            return np.abs(near), float((np.abs(far - near) * lengths).max() / share)
    return np.full(len(x), np.inf), 0.0


@np.errstate(all="ignore")
def _size(values: Values, slope: Slope, lengths: Array, origin: Any, weights: Array) -> float:
    """How much f changes when an entry of x changes by its own size, to first or second order."""
    near, bend = _probed(values, slope, lengths)
    # A steep slope on an entry that rests at zero must not hide the slopes on the others.
    away = np.clip(np.abs(values.x - origin), _NEAR * lengths, lengths)
    first = finite(near if np.isfinite(near).all() else np.abs(slope(values))) * away
    return float(max(first.max(), bend, _ROUNDING * _atoms(values, weights))) or 1.0


def _atoms(values: Values, weights: Array) -> float:
    """The size of the nonlinear terms of f."""
    of_atoms = slice(values.model.one + 1, None)
    return float(np.abs(weights[of_atoms]) @ finite(np.abs(values.w[of_atoms])))


def _level(values: Values, weights: Array, f: float) -> float:
    """The size against which the gain of a step counts. Terms that cancel in f do not add to it."""
    return _LEVEL * min(_atoms(values, weights), abs(f))


def _in_closed_form(
    values: Values, function: Functions | None, form: Separable, slope: Array, mu: float,
    weights: Array,
) -> Criticality:  # fmt: skip
    """`slope` is that of the terms of f that the form leaves out."""
    if not np.isfinite(slope).all():
        return Criticality(nan)
    model, x, solve, now = values.model, values.x, ClosedForm(form), value_of(values, function)
    length, level = round_lengths(model, x)[0], _level(values, weights, now)
    # A step that goes uphill has met more curvature than the probes saw, as on a domain's edge.
    for _ in range(16):
        solution = solve(mu * x - slope, mu)
        distance = float(np.abs(solution.x - x).max() / length)
        if distance < _ROUNDING:
            break
        if (gain := now - value_of(evaluated(model, solution.x), function)) > 0:
            distance = min(distance, sqrt(gain / level)) if level else distance
            break
        mu *= max(distance, 10)
    return Criticality(distance, *_multipliers(model, form, solution))


def _multipliers(
    model: Model, form: Separable, solution: Solution
) -> tuple[Array, dict[int, Array]]:
    """Those of the rows, and the forces in the semidefinite cones."""
    (z, entries, of_groups), limits = solution, form.limits
    assert limits is not None
    multipliers, forces = np.zeros(model.rows.shape[0]), {}
    for kind, found in of_groups.items():
        _, _, _, _, size, row = form.groups[kind]
        if kind != "norm":  # a row that is stored as its complement bounds a square
            multipliers[np.where(row < 0, ~row, row)] = np.where(
                row < 0, found / (2 * np.where(row < 0, size, 1)), found
            )
    # What pushes an entry past its bound is held by one of the rows that state this bound.
    clipped = entries.solved()  # z itself may miss the bound by rounding
    push = (entries.a * (entries.unbounded() - clipped))[limits.column]
    is_held = (limits.limit == clipped[limits.column]) & (
        (push * limits.coefficient > 0) | model.is_equality[limits.row]
    )
    first = np.flatnonzero(is_held)[np.unique(limits.column[is_held], return_index=True)[1]]
    np.add.at(multipliers, limits.row[first], push[first] / limits.coefficient[first])
    for matrix in (matrix for matrix in form.matrices if matrix.row >= 0):
        force = (entries.v - entries.a * z)[matrix.members] / matrix.weight
        forces[matrix.entry] = ((force + force.T) / 2).ravel()
        multipliers[matrix.row] = np.trace(force) / matrix.factor
    return multipliers, forces


def _by_clarabel(
    values: Values, weights: Array, y: Array, lengths: Array, size: float, level: float,
    clock: Clock,
) -> Criticality:  # fmt: skip
    model, is_kept = values.model, _to_keep(values, lengths)
    known = model.kept(_known_models)
    if (key := is_kept.tobytes()) not in known:
        if len(known) >= _MODELS:
            del known[next(iter(known))]
        sides = Sides(model, is_kept)
        clock.check()
        # The slope of a term that keeps no atom takes one pass back, and no Jacobian.
        used, tangents = np.flatnonzero(weights), np.zeros(len(weights))
        flat = used[sides.facts.is_linear[nodes_of(weights)] & (used > model.one)]
        tangents[flat] = weights[flat]
        known[key] = ConvexModel(sides, weights - tangents, "local"), tangents
    convex, tangents = known[key]
    weights, y = weights - tangents, y - finite(values.gradient(tangents))
    # The rows are scaled already. Clarabel would blow up the distant ones, such as that of a big M.
    solver = ConicSolver(None, {"equilibrate_enable": False}, clock)
    step = ConicSubproblem(convex, solver, np.zeros(model.n, bool))
    step.damping = size
    # The point itself must be feasible in the step, though it misses a row by a solver's error.
    rows = convex.halves.sign * values.rows[convex.halves.row]
    relief = np.where(convex.halves.is_equality, rows, np.maximum(rows, 0))
    if not np.isfinite(relief).all():
        return Criticality(nan)
    x = step.minimize(y, 0.0, values, lengths, np.zeros(0), 1e-12, relief)
    gain = values.weighted(weights) - step.value + float(y @ (x - values.x)) - 10 * step.error
    # Where f is flat, the solver may move far for no gain.
    distance = min(float(np.abs(step.step).max()), sqrt(max(gain, 0.0) / max(size, level)))
    return Criticality(distance, step.multipliers(), step.forces())


def _known_models(model: Model) -> dict[bytes, tuple[ConvexModel, Array]]:
    return {}


def _in_rows_that_bends_hold(values: Values, lengths: Array, by_slope: Array) -> Array:
    """The atoms in the rows, but for equalities with a slope. In y == x^2, x can leave 0."""
    model, M = values.model, values.model.rows.absolute
    if not (model.is_equality & model.has_atom).any():
        return model.kept(directions.of_rows).is_used
    is_flat = M.dot(by_slope) <= 10 * _NEAR * M.dot(changes(values, lengths))
    return directions.of_rows(model, is_flat | ~model.is_equality).is_used


def _to_keep(values: Values, lengths: Array) -> Array:
    """The atoms that a tangent would not describe next to this point."""
    model, (by_slope, moves) = values.model, values.moves(lengths, is_regular=True)
    is_kept = np.zeros(len(model.g), bool)
    in_rows = _in_rows_that_bends_hold(values, lengths, by_slope)
    for k, level in enumerate(model.levels):
        for block in (block for block in level.blocks if block.atom.cone and not block.atom.pull):
            atom, is_near = block.atom, np.abs(block.of(values.u[k])) <= _NEAR * block.of(moves[k])
            if atom.domain is not None:
                is_kept[block.z] = is_near[atom.domain].any(axis=0)
            elif atom.name == "norm" or atom.is_smooth:
                # A square that vanishes has no slope, but as a constraint it still holds x.
                matters = (in_rows[block.z] | (atom.name == "norm")) & bool(atom.degree)
                is_kept[block.z] = is_near.all(axis=0) & matters
            else:
                is_kept[block.z] = True
    return is_kept
