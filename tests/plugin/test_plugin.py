"""`problem.solve(method="dca")`, as a CVXPY user meets it."""

import copy
import gc
import weakref

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy import Maximize, Minimize, Problem, Variable
from known_models import HOPELESS, MODELS

import eicp_cvx as eicp


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


SEEDS = [0, slow(1), slow(2)]


@pytest.mark.filterwarnings("ignore:Reading from a sparse")
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", MODELS)
def test_a_model_solves_as_written(name, seed):
    problem, value = MODELS[name]()
    returned = problem.solve(method="dca", seed=seed)
    assert problem.status == "optimal"
    assert returned == problem.value == pytest.approx(value, rel=1e-6, abs=0)
    assert problem.objective.value == pytest.approx(value, rel=1e-5, abs=0)
    for constraint in problem.constraints:
        size = max(np.abs(side.value).max() for side in constraint.args)
        assert np.max(constraint.residual) <= 1e-7 * max(1, size)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", [n if n[-2:] in ("_0", "_1", "_3") else slow(n) for n in HOPELESS])
def test_a_hopeless_model_ends_with_a_status(name, seed):
    problem, status = HOPELESS[name]()
    value = problem.solve(method="dca", seed=seed)
    is_plus = isinstance(problem.objective, Minimize) == (status == "infeasible")
    assert problem.status in (status, f"{status}_inaccurate")
    assert value == problem.value == (np.inf if is_plus else -np.inf)
    assert all(variable.value is None for variable in problem.variables())


@pytest.mark.parametrize(("name", "x"), [("quartic", 1.672982), ("circle_from_inside", [1, 0])])
def test_the_point_is_accurate(name, x):
    problem, _ = MODELS[name]()
    problem.solve(method="dca")
    np.testing.assert_allclose(problem.variables()[0].value, x, atol=1e-6)


@pytest.mark.slow
def test_a_feasible_model_that_defeats_the_solver_keeps_a_feasible_point():
    x, y = Variable(), Variable()
    problem = Problem(Maximize(x), [x * y == 1, x >= 0])
    problem.solve(method="dca")
    assert problem.status not in ("optimal", "infeasible")
    assert x.value is None or x.value * y.value == pytest.approx(1)


@pytest.mark.parametrize("accelerate", [None, "boosted", "nesterov", "inertial"])
@pytest.mark.parametrize("name", ["quartic", "on_a_parabola", "outside_cube"])
@pytest.mark.slow
def test_every_acceleration(name, accelerate):
    problem, value = MODELS[name]()
    assert problem.solve(method="dca", accelerate=accelerate) == pytest.approx(value)


@pytest.mark.parametrize("solver", ["SCS", "OSQP", "HIGHS", "PIQP", "ECOS"])
@pytest.mark.slow
def test_other_solvers(solver):
    if solver not in cp.installed_solvers():
        pytest.skip(f"{solver} is not installed")
    problem, value = MODELS["outside_cube"]()
    assert problem.solve(method="dca", solver=solver) == pytest.approx(value)
    assert problem.status == "optimal"


@pytest.mark.parametrize("start", [-0.5, 0.5])
def test_the_value_of_a_variable_is_the_start(start):
    x = Variable()
    for constraints in ([], [x**2 >= 0.1], [x**2 == 4]):
        x.value = start
        Problem(Minimize(x**4 - 8 * x**2), constraints).solve(method="dca")
        assert x.value == pytest.approx(4 * start, abs=1e-5)


def test_a_feasible_start_is_never_made_worse():
    rng = np.random.default_rng(0)
    A, signs = rng.standard_normal((6, 12)), rng.choice([-1.0, 1.0], 12)
    x = Variable(12, value=signs)
    problem = Problem(Minimize(cp.norm(A @ (x - signs)) + cp.norm(x) / 10), [x**2 == 1])
    problem.solve(method="dca")
    np.testing.assert_allclose(x.value, signs, atol=1e-7)


@pytest.mark.parametrize("name", ["well_in_value_1", "outside_cube", "logarithm", "hyperbola"])
def test_a_start_at_zero_is_left(name):
    problem, value = MODELS[name]()
    for variable in problem.variables():
        variable.value = np.zeros(variable.shape)
    assert problem.solve(method="dca") == pytest.approx(value)


def test_restarts_keep_the_best_and_repeat():
    x = Variable(value=-1.0)
    problem = Problem(Minimize(x**4 - 8 * x**2 - x))
    assert problem.solve(method="dca") > -15
    best = problem.solve(method="dca", starts=6)
    values = problem.solver_stats.extra_stats.values
    assert len(values) == 6
    assert best == pytest.approx(min(values))
    assert best < -18
    seeds = *range(5), *range(5)
    runs = [problem.solve(method="dca", warm_start=False, starts=1, seed=s) for s in seeds]
    assert runs[:5] == pytest.approx(runs[5:])
    assert np.ptp(runs) > 3


def test_the_full_result_and_the_duals():
    x = Variable()
    limit = x <= 1
    problem = Problem(Maximize(100 * (8 * x**2 - x**4)), [limit, x >= 0])
    problem.solve(method="dca")
    result = problem.solver_stats.extra_stats
    assert isinstance(result, eicp.DCAResult)
    assert result.success
    assert result.value == result.history[-1].objective == pytest.approx(700)
    assert result.subproblem.is_dpp()
    assert problem.solver_stats.num_iters == result.iterations
    assert "violation" in repr(result)
    assert limit.dual_value == pytest.approx(1200)


@pytest.mark.parametrize(
    "limit", [{"max_iter": 1}, {"time_limit": 0}, {"callback": lambda state: True}]
)
@pytest.mark.parametrize("name", ["circle_from_inside", "least_determinant"])
def test_a_run_that_is_cut_short_is_not_optimal(name, limit):
    problem, _ = MODELS[name]()
    problem.solve(method="dca", **limit)
    assert problem.status == "user_limit"
    assert not problem.solver_stats.extra_stats.success


def test_a_random_start_is_not_taken_for_an_integer_point():
    problem, _ = MODELS["integers"]()
    problem.solve(method="dca", time_limit=0)
    assert not problem.solver_stats.extra_stats.feasible


def test_a_failing_solver_is_a_status():
    problem, _ = MODELS["circle_from_inside"]()
    problem.solve(method="dca", solver_opts={"max_iter": 1})
    assert problem.status == "solver_error"
    assert "CLARABEL" in problem.solver_stats.extra_stats.message


@pytest.mark.parametrize("split", ["shift", "spectral"])
@pytest.mark.parametrize("storage", [np.asarray, sp.csr_array])
def test_both_splits_of_an_indefinite_form(split, storage):
    M = np.random.default_rng(0).standard_normal((8, 8))
    x, (low, *_, high) = Variable(8), np.linalg.eigvalsh(M + M.T)
    form = cp.quad_form(x, storage(M + M.T))
    for objective, value in ((Minimize(form), low), (Maximize(form), high)):
        problem = Problem(objective, [cp.norm(x) <= 1])
        assert problem.solve(method="dca", split=split) == pytest.approx(value)


@pytest.mark.parametrize(("shift", "is_convex"), [(0.0, True), (1.0, False)])
def test_a_large_sparse_form_is_classified_without_cvxpys_eigensolver(shift, is_convex):
    n = 800
    D = sp.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(n - 2, n))
    x = Variable(n)
    form = cp.quad_form(x, sp.csc_array(D.T @ D - shift * sp.eye_array(n)))
    problem = Problem(Minimize(form - cp.sum(x)), [x >= 0, x <= 1])
    assert problem.solve(method="dca") == pytest.approx(-n * (1 + shift))
    assert (problem.solver_stats.num_iters <= 2) == is_convex


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"k_ccp": 0}, "k_ccp"),
        ({"mu": 0.5}, "growth of the penalty"),
        ({"eps": 1e-3}, "solver_opts"),
        ({"starts": 0}, "starts"),
        ({"split": "half"}, "spectral"),
        ({"solver": "none"}, "CLARABEL"),
        ({"solver": "OSQP"}, "OSQP"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    with pytest.raises(eicp.InputError, match=cause):
        MODELS["circle_from_inside"]()[0].solve(method="dca", **options)


def test_complex_variables_and_parameters():
    z, target = Variable(2, complex=True), cp.Parameter(2, complex=True)
    problem = Problem(Minimize(cp.sum_squares(z - target)), [cp.abs(z) == 1])
    for target.value in (np.array([0.5j, 3 + 4j]), np.array([0.3 + 0.4j, 2])):
        problem.solve(method="dca")
        assert problem.status == "optimal"
        np.testing.assert_allclose(z.value, target.value / abs(target.value), atol=1e-5)


def test_a_solve_is_silent_and_leaves_nothing_behind(capsys, recwarn):
    problem, value = MODELS["hyperbola"]()
    problem.solve(method="dca")
    assert capsys.readouterr() == ("", "")
    assert not recwarn
    assert copy.copy(problem).solve(method="dca") == pytest.approx(value)
    watch = weakref.ref(problem)
    del problem
    gc.collect()
    assert watch() is None


@pytest.mark.filterwarnings("ignore:The callback asked to stop")
def test_the_feasible_point_at_which_a_callback_stops_is_kept():
    x, inside = cp.Variable(4), 0.3 * np.random.default_rng(1).normal(size=4)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - inside)), [cp.norm(x) >= 2])
    problem.solve(method="dca", callback=lambda step: step.violation < 1e-9)
    result = problem.solver_stats.extra_stats
    assert result.feasible
    assert problem.value == pytest.approx(result.history[-1].objective)
