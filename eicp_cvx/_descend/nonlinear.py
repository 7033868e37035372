"""A smooth model in the hands of the nonlinear solver."""

import os
from functools import cache, cached_property
from importlib import import_module
from types import ModuleType

import numpy as np

from .._arrays import Array, finite
from .._engine.clock import Clock
from .._engine.working_set import by_working_set
from .._judge.feasibility import evaluated
from .._memory import TooLarge
from .._read.derivatives import chain, chain_size, hessian
from .._read.intervals import bounds
from .._read.local_units import shortened
from .._read.model import HUGE, Model, Values
from .._read.redundancy import needed_rows
from .._read.sparse import Sparse
from .._read.units import edges, units

ITERATIONS = 150
_OPTIONS = {
    "print_level": 0,
    "nlp_scaling_method": "none",  # `Scaled` has done that
    "bound_relax_factor": 0.0,  # the judge allows no slack in a bound
    # DCA's point is good already, so the barrier starts low and pushes it little.
    "mu_init": 1e-3,
    "bound_push": 1e-4,
    "bound_frac": 1e-4,
    "feral_scaling": "infnorm",  # a matching costs more than the factorization of a small model
    "feral_refine": "no",  # the solver itself refines each step, around its linear algebra
    # After a failure it would start again, with the whole time limit. DCA goes on instead.
    "mu_strategy_fallback": "no",
    "dual_divergence_retry": "no",
    "feral_increase_quality_retry": "no",
    "feral_infeasibility_scaling_retry": "no",
    "infeasibility_mu_strategy_retry": "no",
    "infeasibility_perturbed_start_retry": "no",
}
_DENSEST = 2e6  # entries of a Hessian
_LONGEST_CHAIN = 3e7  # entries of the Jacobians of all arguments
_CONVERGED = (0, 1)  # solved, or solved to an acceptable level


def _general_rows(model: Model) -> tuple[Array, Sparse]:
    """The rows other than bounds."""
    rows = np.flatnonzero(model.kept(needed_rows) & ~model.current(bounds).is_bound)
    return rows, model.rows.taken(rows)


class _At:
    """The model at one point, with each derivative computed when it is first asked for."""

    def __init__(self, values: Values, rows: Sparse) -> None:
        self.values, self._rows = values, rows

    @cached_property
    def chain(self) -> tuple[Sparse, list[Sparse]]:
        return chain(self.values)

    @cached_property
    def jacobian(self) -> Sparse:
        return self._rows @ self.chain[0]


class Scaled:
    """The callbacks for x = center + lengths * d, with the slopes of each row near 1."""

    def __init__(self, model: Model, center: Array, is_out: Array | None = None) -> None:
        """`is_out` flags the rows to leave out, among those that are no bounds."""
        self.model, self.center, fitted = model, center, units(model).lengths(center)
        self.lengths = shortened(evaluated(model, center), fitted)
        share = (self.lengths / fitted).min()  # the edges of the domains shrink alike
        self._edges = [edge if edge is None else share * edge for edge in model.current(edges)]
        rows, self._rows = model.kept(_general_rows)
        if is_out is not None:
            rows = rows[~is_out]
            self._rows = model.rows.taken(rows)
        self._key = b""
        if model.kept(chain_size) > _LONGEST_CHAIN:
            raise TooLarge("The derivatives are too dense for the polish.")
        at = self._at(np.zeros(model.n))
        _require_sparse_hessian(model, at.chain[1])
        J, H = at.jacobian, hessian(at.values, model.objective, at.chain[1])
        self._is_lower = H.rows >= H.columns
        self.jacobian_places = (J.rows, J.columns)
        self.hessian_places = (H.rows[self._is_lower], H.columns[self._is_lower])
        slopes = np.abs(at.values.gradient(model.objective)) * self.lengths
        bends = np.abs(H.data) * self.lengths[H.rows] * self.lengths[H.columns]
        self._unit = float(_usable(max(slopes.max(), 1e-3 * finite(bends).max(initial=0.0))))
        terms = self._rows.row_maxima(np.abs(self._rows.data * at.values.w[self._rows.columns]))
        slopes = J.row_maxima(np.abs(J.data) * self.lengths[J.columns])
        self._sizes = _usable(
            np.clip(
                slopes,
                1e-2 * np.minimum(terms, HUGE / 1e10),
                1e2 * np.where(terms > 1e-3 * slopes, terms, slopes),
            )
        )
        self._by_entry = self.lengths[J.columns] / self._sizes[J.rows]
        self._by_pair = (self.lengths[H.rows] * self.lengths[H.columns])[self._is_lower]
        low, high = model.current(bounds).box
        self.lower, self.upper = (
            np.where(model.is_integer, 0.0, (end - center) / self.lengths) for end in (low, high)
        )
        self.floor = np.where(model.is_equality[rows], 0.0, -np.inf)

    def point(self, d: Array) -> Array:
        return self.center + self.lengths * np.asarray(d)

    def _at(self, d: Array) -> _At:
        if (key := d.tobytes()) != self._key:
            self._key, self._last = key, _At(self.model.at(self.point(d), self._edges), self._rows)
        return self._last

    def objective(self, d: Array) -> float:
        return self._at(d).values.weighted(self.model.objective) / self._unit

    def gradient(self, d: Array) -> Array:
        return self._at(d).values.gradient(self.model.objective) * self.lengths / self._unit

    def constraints(self, d: Array) -> Array:
        return self._rows.dot(self._at(d).values.w) / self._sizes

    def jacobian(self, d: Array) -> Array:
        return self._at(d).jacobian.data * self._by_entry

    def hessian(self, d: Array, multipliers: Array, factor: float) -> Array:
        weights = factor / self._unit * self.model.objective + self._rows.transposed_dot(
            multipliers / self._sizes
        )
        at = self._at(d)
        return hessian(at.values, weights, at.chain[1]).data[self._is_lower] * self._by_pair

    def jacobianstructure(self) -> tuple[Array, Array]:
        return self.jacobian_places

    def hessianstructure(self) -> tuple[Array, Array]:
        return self.hessian_places


def _require_sparse_hessian(model: Model, arguments: list[Sparse]) -> None:
    """A long sum inside an atom fills the Hessian, and no time limit can stop its factorization."""
    entries = sum(float(J.pattern.lengths @ J.pattern.lengths) for J in arguments)
    if min(entries, model.n**2) > _DENSEST + 20 * model.size:
        raise TooLarge("The Hessian is too dense for the polish.")


def _usable(size: Array | float) -> Array:
    return np.where((size > 0) & np.isfinite(size), size, 1.0)


@np.errstate(all="ignore")
def minimize(
    model: Model, x: Array, tol: float, clock: Clock, radius: Array, iterations: int
) -> tuple[Array, bool]:
    """Where the solver ends from x, within `radius` lengths, and whether it has converged."""
    whole = Scaled(model, x := np.clip(x, *model.current(bounds).box))

    def without(is_out: Array) -> tuple[Array, bool]:
        limits = {
            "tol": min(max(tol / 10, 1e-13), 1e-8),
            "max_iter": iterations,
            "max_wall_time": min(max(clock.remaining, 1e-3), 1e9),
        }
        return _solved(Scaled(model, x, is_out) if is_out.any() else whole, radius, limits)

    def room(found: tuple[Array, bool]) -> Array:
        return -whole.constraints(found[0]) * (whole.floor < 0)

    # A second try would cost as much as the whole model, since the polish may go a long way.
    d, has_converged = by_working_set(without, room, room((np.zeros(model.n), False)), tries=1)
    return whole.point(d), has_converged


def _solved(problem: Scaled, radius: Array, limits: dict[str, float]) -> tuple[Array, bool]:
    n, m = problem.model.n, len(problem.floor)
    solver = _pounce().Problem(
        n=n,
        m=m,
        problem_obj=problem,
        lb=np.maximum(problem.lower, -radius),
        ub=np.minimum(problem.upper, radius),
        cl=problem.floor,
        cu=np.zeros(m),
    )
    for name, value in (_OPTIONS | limits).items():
        solver.add_option(name, value)
    d, info = solver.solve(x0=np.zeros(n))
    return np.asarray(d), info["status"] in _CONVERGED


@cache
def _pounce() -> ModuleType:
    """The solver's module. It reads the level of its log from the environment, on import."""
    if "RUST_LOG" in os.environ:
        return import_module("pounce")
    os.environ["RUST_LOG"] = "off"
    try:
        return import_module("pounce")
    finally:
        del os.environ["RUST_LOG"]
