"""Swapping solvers: what is compiled and set up once, and what an answer proves."""

import warnings
from itertools import islice

import clarabel
import cvxpy as cp
import joblib
import numpy as np
import pytest
from cvxpy.reductions.solvers.conic_solvers import conic_solver

import eicp_cvx as eicp
from eicp_cvx._engine.conic import dialects
from eicp_cvx._engine.conic.session import Session


@pytest.fixture
def calls(monkeypatch):
    """The arrays and the options of each call of a solver."""
    seen, solve = [], Session.solve
    monkeypatch.setattr(Session, "solve", lambda *a: seen.append(a[1:]) or solve(*a))
    return seen


@pytest.mark.parametrize("solver", ["CLARABEL", "OSQP", "SCS", "ECOS", "PIQP", "HIGHS"])
def test_only_the_cost_vector_changes_while_mu_adapts(solver, calls):
    result = eicp.solve(
        eicp.gallery.A3(20), method="rayleigh", solver=solver, polish=False, max_iter=8
    )
    assert len({row.mu for row in result.history[1:]}) > 3
    first = calls[0][0]
    assert all(
        (P is first.P, A is first.A, b is first.b) == (True,) * 3 for (P, _, A, b), _ in calls
    )


def test_clarabel_is_set_up_once(monkeypatch):
    made, make = [], clarabel.DefaultSolver
    monkeypatch.setattr(clarabel, "DefaultSolver", lambda *a: made.append(1) or make(*a))
    result = eicp.solve(eicp.gallery.A3(20), method="rayleigh", polish=False, max_iter=8)
    assert (len(made), result.iterations) == (1, 8)


def test_early_steps_are_rough_unless_mu_is_fixed(calls):
    A = eicp.gallery.A3(20)
    eicp.solve(A, method="rayleigh", solver="OSQP", polish=False, tol=1e-7)
    asked = [options["eps_abs"] for _, options in calls]
    assert asked[0] > 1000 * asked[-1]
    for options in ({"mu": 50}, {"ftol": 1e-6}):
        calls.clear()
        eicp.solve(A, method="rayleigh", solver="OSQP", max_iter=5, **options)
        assert {options["eps_abs"] for _, options in calls} == {1e-11}


@pytest.mark.parametrize(
    ("solver", "options"),
    [("SCS", {"max_iters": 20}), ("SCS", {"eps_abs": 10.0}), ("OSQP", {"eps_abs": 100.0})],
)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_an_inexact_answer_proves_nothing(solver, options, seed):
    x = cp.Variable(3)
    problem = cp.Problem(cp.Maximize(cp.sum_squares(x)), [x >= 50, x <= 100, cp.sum(x) <= 220])
    problem.solve(method="dca", solver=solver, solver_opts=options, seed=seed, max_iter=100)
    assert problem.status != "optimal" or problem.value == pytest.approx(17400, rel=1e-5)
    assert problem.solve(method="dca", solver=solver, warm_start=False) == pytest.approx(17400)


def test_a_solvers_infeasible_is_checked():
    a, b = np.random.default_rng(0).integers(1, 10, (2, 8))
    x, t = cp.Variable(8, boolean=True), cp.Variable()
    problem = cp.Problem(cp.Maximize(t), [t + cp.log(x @ b) <= cp.log(x @ a)])
    problem.solve(method="dca", solver="ECOS_BB")
    assert problem.status != "infeasible"


@pytest.mark.parametrize(("upper", "status"), [(-1, "infeasible"), (np.inf, "unbounded")])
def test_infeasible_or_unbounded_is_resolved(upper, status, monkeypatch):
    from eicp_cvx._cvxpy_internals import StandardForm

    primal = StandardForm.primal

    def vague(form, raw):
        found, z = primal(form, raw)
        is_highs = form._chain.solver.name() == "HIGHS"
        return (cp.settings.INFEASIBLE_OR_UNBOUNDED, None) if is_highs and z is None else (found, z)

    monkeypatch.setattr(StandardForm, "primal", vague)
    x = cp.Variable(value=1.0)
    problem = cp.Problem(cp.Maximize(x**2), [x >= 0] + [x <= upper] * (upper < 0))
    problem.solve(method="dca", solver="HIGHS")
    assert problem.status == status


@pytest.mark.parametrize("solver", ["CLARABEL", "OSQP", "SCS", "ECOS", "PIQP", "HIGHS"])
def test_an_unknown_option_is_an_input_error(solver):
    with pytest.raises(eicp.InputError, match="solver_opts"):
        eicp.solve(
            eicp.gallery.A3(5), method="rayleigh", solver=solver, solver_opts={"nonsense": 1}
        )


def test_a_missing_licence_is_an_input_error(monkeypatch):
    def refuse(*_):
        raise RuntimeError("rescode.err_missing_license_file(1008): License cannot be located")

    monkeypatch.setattr(Session, "solve", refuse)
    with pytest.raises(eicp.InputError, match="no licence"):
        eicp.solve(eicp.gallery.A3(5), method="rayleigh")


@pytest.mark.parametrize(
    ("solver", "within", "limit"),
    [
        ("GUROBI", None, "TimeLimit"),
        ("CPLEX", "cplex_params", "timelimit"),
        ("MOSEK", "mosek_params", "MSK_DPAR_OPTIMIZER_MAX_TIME"),
        ("SCIP", "scip_params", "limits/time"),
    ],
)
def test_the_users_options_join_those_of_the_package(solver, within, limit):
    own = {"mine": 1}
    options = dialects.settings(solver, 1e-9, False, 5.0, {within: own} if within else own)
    options = options[within] if within else options
    assert (options[limit], options["mine"], 1e-9 in options.values()) == (5, 1, True)


def test_threads_leave_nothing_global_changed():
    filters, names = list(warnings.filters), dict(vars(conic_solver))
    with joblib.parallel_config("threading"):
        eicp.multistart(eicp.gallery.A2(1200), starts=8, n_jobs=4, method="quadratic", max_iter=2)
    assert (warnings.filters, vars(conic_solver)) == (filters, names)


@pytest.mark.parametrize("backend", ["threading", "loky"])
@pytest.mark.slow
def test_starts_in_parallel_give_the_same_answer(backend):
    x = cp.Variable(3)
    limit = x <= 2
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 0.1)), [cp.square(x) >= 1, limit])
    problem.solve(method="dca", starts=4)
    alone = problem.solver_stats.extra_stats.values
    with joblib.parallel_config(backend):
        problem.solve(method="dca", starts=4, n_jobs=2, warm_start=False)
    assert problem.solver_stats.extra_stats.values == pytest.approx(alone)
    assert limit.dual_value == pytest.approx(np.zeros(3), abs=1e-6)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize("power", [2, 4, 8])
@pytest.mark.parametrize("x0", [1e-12, 1e-4, 0.03, 1.0, 1e4])
def test_a_step_is_exact_from_a_start_of_any_size(x0, power, solver):
    t = cp.Variable()
    steps = eicp.steps(eicp.Decomposition(t, t**power, t**2 / 2 + t), x0, solver=solver)
    for step in islice(steps, 4):
        assert step.x_next == pytest.approx(((step.x + 1) / power) ** (1 / (power - 1)), rel=1e-5)


def test_a_step_is_exact_if_only_the_gradient_tells_the_size():
    t = cp.Variable()
    d = eicp.Decomposition(t, t**4, lambda z: 4e6 * z, grad_h=lambda z: 4e6)
    assert next(eicp.steps(d, 1.0)).x_next == pytest.approx(100)


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_a_spectral_step_uphill_is_not_taken_for_the_solvers_noise(solver):
    rng, z = np.random.default_rng(3), cp.Variable(6)
    Q = rng.normal(size=(6, 6))
    f = cp.quad_form(z, (Q + Q.T) / 2) + rng.normal(size=6) @ z
    d = eicp.decompose(cp.Problem(cp.Minimize(f), [z >= -1, z <= 1]), split="proximal")
    assert {row["status"] for row in eicp.compare(d, starts=10, solver=solver).rows} == {"solved"}


@pytest.mark.parametrize("solver", ["CLARABEL", "HIGHS", "OSQP", "SCS"])
@pytest.mark.parametrize("x0", [1e-3, 1.0])
def test_steps_that_keep_doubling_in_a_wide_box(x0, solver):
    t = cp.Variable()
    steps = eicp.steps(eicp.Decomposition(t, t**2, 2 * t**2, [t >= 0, t <= 1e5]), x0, solver=solver)
    assert [step.x for step in islice(steps, 14)] == pytest.approx(
        x0 * 2 ** np.arange(14), rel=1e-4
    )
