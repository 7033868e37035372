"""Models on which a relative tolerance, or a search on integers, could make a status untrue."""

import cvxpy as cp
import numpy as np
import pytest

from eicp_cvx import dca
from eicp_cvx._engine.clock import Clock
from eicp_cvx._judge.criticality import criticality
from eicp_cvx._judge.feasibility import evaluated, is_feasible
from eicp_cvx._judge.poles import is_at_a_pole
from eicp_cvx._read.reader import read


def solved(objective, constraints):
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(method="dca")
    return problem


@pytest.mark.parametrize("M", [1e3, 1e9, 1e12])
def test_a_big_m_lets_nothing_through(M):
    x, z = cp.Variable(2), cp.Variable(2, boolean=True)
    rows = [x <= M * z, x >= -M * z, cp.sum(z) <= 1]
    problem = solved(cp.sum_squares(x - [2, 3]) + cp.sum(z), rows)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(5))


@pytest.mark.parametrize("power", [1, 2])
def test_a_big_m_does_not_hide_a_contradiction(power):
    x, z = cp.Variable(), cp.Variable(boolean=True)
    rows = [x >= 5 - 1e9 * z, x <= 1 + 1e9 * (1 - z), x >= 2, x <= 4]
    assert solved((x - 3) ** power, rows).status in ("infeasible", "solver_error")


def test_a_global_optimum_is_exact_beside_a_big_m():
    x, z = cp.Variable(), cp.Variable(boolean=True)
    problem = solved(z - x, [x <= 1e12 * z, x >= 0, x <= 3])
    is_global = "global" in problem.solver_stats.extra_stats.message
    assert problem.value == pytest.approx(-2, abs=1e-8 if is_global else 1e-3)


@pytest.mark.parametrize(("power", "least"), [(1, 10**9), (2, 10**6)])
def test_a_large_integer_is_exact(power, least):
    n = cp.Variable(integer=True)
    assert solved(n**power, [2 * n >= 2 * least + 1]).status == "optimal"
    assert n.value == least + 1


@pytest.mark.parametrize(("M", "demand", "value"), [(1e6, 1e-3, 1.003), (1e10, 10, 25)])
@pytest.mark.slow
def test_a_fixed_charge_is_paid(M, demand, value):
    x, z = cp.Variable(3, nonneg=True), cp.Variable(3, boolean=True)
    problem = solved([1, 2, 3] @ x + [30, 5, 1] @ z, [x <= M * z, cp.sum(x) >= demand])
    assert problem.status == "solver_error" or problem.value == pytest.approx(value)


def test_large_coefficients_on_tiny_entries_allow_no_miss():
    x = cp.Variable(20)
    model = read([x], cp.sum_squares(x - 1), 0.0, [1e3 * cp.sum(x) <= 0]).model
    assert not is_feasible(model.at(np.full(20, 1e-10)))
    assert is_feasible(model.at(np.full(20, 1e-14)))


def test_two_times_stay_apart():
    t = cp.Variable(2)
    problem = solved(cp.sum_squares(t - 1.7e9), [cp.abs(t[0] - t[1]) >= 1])
    assert (problem.status, problem.value) == ("optimal", pytest.approx(0.5, abs=1e-4))


def test_an_objective_may_underflow():
    x = cp.Variable()
    assert solved(cp.exp(-(x**2)), [cp.abs(x) <= 30]).value == pytest.approx(0, abs=1e-12)


def test_an_equation_in_integers_is_solved():
    n = cp.Variable(2, integer=True)
    assert solved(cp.sum_squares(n), [31 * n[0] + 35 * n[1] == 1]).status == "optimal"
    assert n.value @ [31, 35] == 1


@pytest.mark.parametrize("is_far", [False, True])
@pytest.mark.slow
def test_large_terms_do_not_hide_a_constant(is_far):
    x, y = cp.Variable(), cp.Variable()
    rows = [x**2 - y**2 >= 1, x == y] + [x >= 1e4, x <= 2e4] * is_far
    assert solved(x * is_far, rows).status in ("infeasible", "solver_error")


def test_the_miss_of_a_linear_row_buys_nothing():
    x, y, z = cp.Variable(), cp.Variable(), cp.Variable()
    rows = [(x - z) * y >= 1, x >= z]
    model = read([x, y, z], x, 0.0, rows).model
    assert not is_feasible(model.at(np.array([-0.5, -3e9, -0.5 + 3e-8])), is_on_a_ray=True)
    assert is_feasible(model.at(np.array([-0.5, 3e9, -0.5 - 3e-8])))
    for seed in range(4):  # with y < 0 the penalty has no lower bound
        problem = cp.Problem(cp.Minimize(x + 2 * y + z**2), rows)
        value = problem.solve(method="dca", seed=seed, warm_start=False)
        assert (problem.status, value) == ("optimal", pytest.approx(8**0.5 - 0.25))


def test_a_run_that_runs_off_does_not_end_the_search():
    x, y = cp.Variable(), cp.Variable()
    problem = solved(x + y, [x * y >= 0.25, x + y <= 1, x >= 0])
    assert (problem.status, problem.value) == ("optimal", pytest.approx(1))


def test_a_linearized_product_proves_infeasibility():
    n, z = cp.Variable(integer=True, bounds=[0, 5]), cp.Variable(2, boolean=True)
    assert solved(n, [n * n == 2]).status == "infeasible"
    assert solved(cp.sum(z), [z[0] * z[1] == 1, cp.sum(z) <= 1]).status == "infeasible"


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_an_integer_denominator_skips_zero():
    n = cp.Variable(integer=True, bounds=[-3, 3])
    assert solved(1 / n, []).value == pytest.approx(1 / 3)  # its sign is kept positive


def test_the_judge_sees_a_constant_beside_large_terms():
    x, y = cp.Variable(), cp.Variable()
    model = read([x, y], x, 0.0, [x**2 - y**2 >= 1, x >= 1e4, x <= 2e4]).model
    assert not is_feasible(model.at(np.array([1.5e4, 1.5e4])))
    assert is_feasible(model.at(np.array([1.5e4, 1.5e4 - 1e-4])))


@pytest.mark.filterwarnings("ignore:Stopped after")
def test_a_run_that_is_cut_short_far_out_is_not_unbounded():
    x = cp.Variable(value=1.0)
    problem = cp.Problem(cp.Maximize(x), [cp.log(x) <= 30])
    problem.solve(method="dca", max_iter=9, polish=False)
    assert problem.status == "user_limit"


def test_a_parabola_leads_without_bound():
    x, y = cp.Variable(), cp.Variable()
    assert solved(-x, [y == x**2]).status == "unbounded_inaccurate"


POLES = {
    "from above": lambda x: (-1 / x[0], [x >= 0, x <= 1]),
    "from below": lambda x: (1 / x[0], [x >= -1, x <= 0]),
    "of a ratio": lambda x: (-x[0] / x[1], [x >= 0, x <= 1]),
    "of an atom": lambda x: (-cp.inv_pos(x[0]), [x <= 1]),
}


@pytest.mark.parametrize("name", POLES)
def test_a_pole_on_the_boundary_is_unbounded(name):
    assert solved(*POLES[name](cp.Variable(2))).status == "unbounded"


@pytest.mark.parametrize("shift", [0, 1])
def test_zero_over_zero_is_no_pole(shift):
    x, y = cp.Variable(), cp.Variable()
    rows = [x - shift <= 2 * y, x >= shift, y >= 0, y <= 1]
    model = read([x, y], -(x - shift) / y, 0.0, rows).model
    values = model.at(np.array([shift + 1e-10, 0.0]))
    assert is_feasible(values)
    assert not is_at_a_pole(values)
    assert solved(y - (x - shift) / y, rows).status != "unbounded"


def test_a_point_caught_between_obstacles_is_drawn_anew():
    # Three discs overlap around the target, so the violation has a local minimum among them.
    angles = 2 * np.pi * np.arange(3) / 3
    X = cp.Variable((6, 2))
    centers = np.c_[np.cos(angles), np.sin(angles)]
    rows = [cp.norm(X - np.tile(center, (6, 1)), axis=1) >= 1.2 for center in centers]
    problem = solved(cp.sum_squares(X), rows)
    radius = 0.5 + np.sqrt(1.2**2 - 0.75)  # where two of the circles cross
    assert (problem.status, problem.value) == ("optimal", pytest.approx(6 * radius**2))


FADING = {
    "inverse logarithm": lambda x: cp.inv_pos(cp.log(x)),
    "slow power": lambda x: x**-0.03,
    "ratio of logarithms": lambda x: -cp.log(x) / (1 + cp.log(x)),
}


@pytest.mark.filterwarnings("ignore:Stopped after")
@pytest.mark.parametrize("name", FADING)
def test_a_gain_that_fades_is_not_unbounded(name):
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(FADING[name](x)), [x >= 2])
    problem.solve(method="dca", starts=1, max_iter=200)
    assert problem.value > -1


def test_a_distant_limit_is_not_unbounded():
    x = cp.Variable()
    assert solved(-x, [cp.log(1 + x**2) <= 40, x >= 0]).value >= -np.exp(20) * (1 + 1e-5)


def test_a_narrow_valley_is_followed_to_its_end():
    x, y = cp.Variable(), cp.Variable()
    problem = solved(x**2 + 1e3 * (x * y - 1) ** 2, [y >= -10, y <= 10])
    assert (problem.value, abs(y.value)) == pytest.approx((1e3 / (1 + 1e5), 10))


def test_a_narrow_box_far_from_zero_sets_the_units():
    x, y = cp.Variable(), cp.Variable()
    assert solved(cp.nlp.sin(x) + y**2, [x >= 1e8, x <= 1e8 + 10]).value == pytest.approx(-1)


def test_the_units_follow_a_parameter_that_moves_far():
    x, p = cp.Variable(), cp.Parameter()
    problem = cp.Problem(cp.Minimize((x - p) ** 4 - (x - p) ** 2))
    for p.value in (1e6, -1e6, -1.5e6):
        assert problem.solve(method="dca") == pytest.approx(-0.25)


def test_a_feasible_set_far_from_the_starts_is_found():
    x = cp.Variable()
    assert solved(x, [x * (x - 1000) >= 0, x >= 1]).value == pytest.approx(1000)


def test_a_closed_form_holds_an_equation_with_an_entry_that_has_no_curvature():
    x, y = cp.Variable(), cp.Variable()
    problem = cp.Problem(cp.Minimize(x**2 - y**2), [y == x + 1, x >= 0, x <= 1e4])
    problem.solve(method="dca", solver="EXACT", polish=False)
    assert (problem.status, problem.value) == ("optimal", pytest.approx(-20001, rel=1e-8))


@pytest.mark.parametrize(
    "model",
    [
        lambda x, y: (x**2 + 1e8 * (x * y - 1) ** 2, [cp.abs(y) <= 1000]),
        lambda x, y: ((x - y) ** 2 - cp.log(x), []),
        lambda x, y: ((x * y - 1) ** 2 - cp.log(x), []),
        lambda x, y: (cp.log(y), [x * y == 1]),
    ],
)
def test_the_slope_of_a_narrow_valley_is_no_minimum(model):
    """The first model has its minimum at |y| = 1000, and the others have none."""
    objective, constraints = model(cp.Variable(), y := cp.Variable())
    problem = cp.Problem(cp.Minimize(objective), constraints)
    problem.solve(method="dca", starts=1)
    assert problem.status != "optimal" or abs(y.value) == pytest.approx(1000, rel=1e-4)


@pytest.mark.parametrize("weight", [1e4, 1e8, 1e12])
@pytest.mark.parametrize("penalty", [cp.sum_squares, cp.norm1])
def test_a_heavy_penalty_hides_no_slope(weight, penalty):
    x = cp.Variable(3)
    f = cp.sum_squares(x - [1, 2, 3]) + weight * penalty(cp.diff(x))
    model = read([x], f).model
    at_minimum, beside = (criticality(model.at(np.full(3, t)), None, Clock()) for t in (2.0, 2.5))
    assert at_minimum.is_critical(1e-8)
    assert not beside.is_critical(1e-8)


def test_a_ratio_never_reaches_its_limit():
    x = cp.Variable()
    model = read([x], x, 0.0, [x / (1 + x) >= 1]).model
    assert not any(is_feasible(model.at(np.array([10.0**k]))) for k in range(30))


def test_a_miss_that_no_small_move_mends_is_no_rounding():
    x = cp.Variable()
    problem = solved(x, [x**2 - 6000 * x + 9e6 >= 1, x >= 3000])
    assert (problem.status, problem.value) == ("optimal", pytest.approx(3001))


def test_a_large_constant_term_does_not_end_the_run_early():
    x, y, z = (cp.Variable() for _ in range(3))
    assert solved(1e6 * z + x**4 - x**2 + x * y + y**2, [z >= 1000]).status == "optimal"
    assert abs(x.value) == pytest.approx(0.625**0.5)


def test_dust_at_a_minimum_is_no_slope():
    x, t = cp.Variable(), cp.Variable(nonneg=True)
    model = read([x, t], cp.pos(x) + cp.pos(-x) - t, 0.0, [2 * t == cp.pos(-x) - cp.pos(x)]).model
    assert criticality(model.at(np.array([-3e-11, 1.3e-9])), None, Clock()).is_critical(1e-8)


@pytest.mark.parametrize(("most", "status"), [(1, "unbounded"), (0, "optimal")])
def test_one_choice_of_integers_can_be_unbounded(most, status):
    x, z = cp.Variable(), cp.Variable(2, boolean=True)
    assert solved(z[0] * x + z[0], [cp.sum(z) <= most]).status == status


@pytest.mark.parametrize(("outside", "value"), [(cp.log, np.log(10.25)), (cp.sqrt, 10.25**0.5)])
def test_a_start_is_found_in_a_thin_domain(outside, value):
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    problem = solved(-outside(x * y - 100), [x + y <= 21])
    assert (problem.status, problem.value) == ("optimal", pytest.approx(-value))


def test_a_huge_constant_does_not_switch_off_an_equation():
    x, y = cp.Variable(), cp.Variable(bounds=[0, 1])
    problem = cp.Problem(cp.Minimize(x**2), [cp.exp(x) * y == 1e25])
    problem.solve(method="dca", starts=1)
    assert problem.status != "optimal" or x.value == pytest.approx(25 * np.log(10))


@pytest.mark.parametrize("atom", [cp.norm, cp.norm1, cp.sum_squares])
@pytest.mark.parametrize("seed", range(3))
def test_a_ray_in_the_null_space_of_a_cone_is_found(atom, seed):
    X, w = np.random.default_rng(seed).normal(size=(3, 5)), cp.Variable(5)
    assert solved(-cp.sum_squares(w), [atom(X @ w) <= 1]).status == "unbounded"


def test_a_long_thin_set_has_no_ray():
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    w = cp.Variable(3)
    problem = solved(-cp.norm(w), [cp.norm(np.diag([1, 1, 1e-5]) @ turn @ w) <= 1])
    assert problem.value == pytest.approx(-1e5, rel=1e-2)


@pytest.mark.parametrize("n", [2, 4])
def test_a_singular_matrix_is_no_minimum_of_log_det(n):
    X = cp.Variable((n, n), PSD=True)
    assert solved(cp.log_det(X), [cp.diag(X) == 1]).status != "optimal"
    smoothed = solved(cp.log_det(X + 1e-4 * np.eye(n)), [cp.diag(X) == 1])
    assert smoothed.status == "optimal"
    assert smoothed.value == pytest.approx(np.log(n + 1e-4) + (n - 1) * np.log(1e-4), rel=1e-5)


def test_a_ratio_of_gains_to_losses_has_no_maximum_if_the_losses_can_vanish():
    R, w = np.random.default_rng(0).normal(0.1, 0.2, (100, 12)), cp.Variable(12, nonneg=True)
    assert cp.Problem(cp.Maximize(cp.min(R @ w)), [cp.sum(w) == 1]).solve() > 0
    w.value = None
    ratio = cp.sum(cp.pos(R @ w)) / cp.sum(cp.neg(R @ w))
    assert solved(-ratio, [cp.sum(w) == 1]).status != "optimal"


def test_a_parabola_does_not_hold_a_point_at_its_vertex():
    x = cp.Variable(2)
    for rows, is_critical in ([x[1] == x[0] ** 2], False), ([cp.sum_squares(x) == 0], True):
        model = read([x], x[0], 0.0, rows).model
        assert criticality(model.at(np.zeros(2)), None, Clock()).is_critical(1e-8) == is_critical


@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
@pytest.mark.parametrize(("height", "gap"), [(10, 0.1), (1, 1e-4)])
def test_large_terms_do_not_excuse_a_fixed_miss_along_a_ray(solver, height, gap):
    x = cp.Variable()
    problem = cp.Problem(cp.Maximize(x), [cp.norm(cp.hstack([x, height])) - x >= gap])
    largest = (height**2 - gap**2) / (2 * gap)
    assert problem.solve(method="dca", solver=solver) == pytest.approx(largest, rel=1e-4)


def test_the_squares_of_a_split_product_do_not_excuse_its_miss():
    x = cp.Variable(2)
    result = dca(cp.Problem(cp.Minimize(-x[0]), [x[0] * x[1] <= 1, x[1] >= 1e-3]))
    assert not result.success or x.value.prod() < 1 + 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_point_on_a_ball_of_roots_is_critical(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(6)
    M, b = rng.normal(size=(10, 6)), 3 * rng.normal(size=10)
    problem = solved(cp.sum_squares(M @ x - b), [cp.sum(cp.sqrt(cp.abs(x))) <= 2])
    used = np.abs(x.value) > 1e-9
    multipliers = -(M.T @ (M @ x.value - b) * np.sign(x.value) * np.sqrt(np.abs(x.value)))[used]
    assert (problem.status, used.all()) == ("optimal", False)
    assert multipliers == pytest.approx(multipliers[0], rel=1e-3)


def test_a_ball_of_roots_does_not_hide_a_slope_along_it():
    x = cp.Variable(3)
    model = read([x], cp.sum_squares(x - 2), 0.0, [cp.sum(cp.sqrt(cp.abs(x))) <= 2]).model
    point = evaluated(model, np.array([0.25, 2.25, 0.0]))
    assert not criticality(point, None, Clock()).is_critical(1e-8)


def test_a_start_with_two_zeros_under_a_geometric_mean_is_left():
    x = cp.Variable(3, value=[1.0, 0.0, 0.0])
    assert solved(cp.geo_mean(x) - cp.sum(x), [x <= 1]).value == pytest.approx(-2)


def test_dca_goes_on_where_the_polish_stops_short():
    x = cp.Variable(4, value=np.ones(4))
    f = cp.sum(cp.sqrt(x)) + cp.sum_squares(x - [1, -1, 2, 2])
    problem = solved(f, [cp.abs(x[2]) - x[0] == 1, cp.minimum(x[3], x[0]) == 0])
    t = np.linspace(1, 2, 10_001)
    assert problem.status == "optimal"
    assert problem.value == pytest.approx(4 + (np.sqrt(t) + (t - 2) ** 2).min(), rel=1e-6)


def test_a_ray_counts_though_the_solver_misses_a_cone_far_out():
    x = cp.Variable(3, value=np.zeros(3))
    f = cp.max(np.array([[-2, 1, 2], [-1, -1, 0], [-2, 2, 2]]) @ x + [-1, 1, -1])
    rows = [
        cp.norm(np.array([[-2, 1, -2], [1, 2, -2]]) @ x + [1, -2]) <= [2, -2, -1] @ x + 2,
        cp.log([1, 2, 1] @ x) >= [0, 2, -2] @ x + 2,
    ]
    assert solved(f, rows).status == "unbounded"
