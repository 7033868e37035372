"""`dca`, `steps` and `Decomposition` on programs that have nothing to do with eigenvalues."""

from itertools import islice, pairwise

import cvxpy as cp
import numpy as np
import pytest

import eicp_cvx as eicp

ACCELERATIONS = [None, "boosted", "nesterov", "inertial"]


def double_well():
    x = cp.Variable()
    return eicp.Decomposition(x, x**4, 8 * x**2), -16


def farthest_corner():
    X = cp.Variable((2, 3))
    return eicp.Decomposition(X, 0, cp.norm(X, "fro"), [cp.abs(X) <= 2]), -np.sqrt(24)


def largest_entry():
    x = cp.Variable(4)
    return eicp.Decomposition(x, cp.sum_squares(x), 2 * cp.norm_inf(x)), -1


def roots():
    x = cp.Variable(4)
    return eicp.Decomposition(x, 0, -cp.sum(cp.sqrt(x)), [cp.sum(x) == 9]), 3


def entropy():
    x = cp.Variable(3, nonneg=True)
    return eicp.Decomposition(x, -cp.sum(cp.entr(x)), cp.sum_squares(x) / 8, [cp.sum(x) == 1]), (
        -np.log(3) - 1 / 24
    )


def slow_bowl():
    x = cp.Variable(2)
    return eicp.Decomposition(x, cp.sum_squares(x - 1), np.array([0.9, 0.97]) @ x**2), -9 - 97 / 3


def leading_eigenvector():
    x, w = cp.Variable(3), np.array([3.0, 2.5, 1.0])
    return eicp.Decomposition(x, 0, lambda v: w @ v**2, [cp.norm(x) <= 1], lambda v: 2 * w * v), -3


PROGRAMS = [
    double_well,
    farthest_corner,
    largest_entry,
    roots,
    entropy,
    slow_bowl,
    leading_eigenvector,
]


@pytest.mark.parametrize("accelerate", ACCELERATIONS)
@pytest.mark.parametrize("build", PROGRAMS)
def test_descends_to_the_known_value(build, accelerate):
    d, value = build()
    result = eicp.dca(d, accelerate=accelerate)
    assert result.success, result
    assert result.value == pytest.approx(value, rel=1e-6)
    np.testing.assert_array_equal(d.x.value, result.x)
    assert all(np.max(constraint.violation()) < 1e-8 for constraint in d.constraints)
    assert all(b.objective <= a.objective + 1e-7 for a, b in pairwise(result.history))


@pytest.mark.parametrize("accelerate", ACCELERATIONS[1:])
@pytest.mark.slow
def test_an_acceleration_saves_steps(accelerate):
    plain, fast = (eicp.dca(slow_bowl()[0], [0, 0], accelerate=a) for a in (None, accelerate))
    assert fast.iterations < plain.iterations / 2


@pytest.mark.parametrize("accelerate", ACCELERATIONS)
def test_adaptive_mu_takes_an_h_that_is_only_smooth(accelerate):
    d = eicp.Decomposition(cp.Variable(), 0, np.cos, grad_h=lambda v: -np.sin(v))
    result = eicp.dca(d, 1.0, mu="adaptive", accelerate=accelerate)
    assert result.success, result
    assert result.value == pytest.approx(-1)


def test_a_rise_is_reported_and_the_best_point_kept():
    x = cp.Variable()
    d = eicp.Decomposition(x, 0, lambda v: -(v**2), grad_h=lambda v: -2 * v)
    result = eicp.dca(d, 1.0, mu=0.5)
    assert (result.status, result.x) == ("objective_rose", 1)


def test_the_start_is_x0_then_the_value_then_the_seed():
    d, _ = double_well()
    d.x.value = -1.0
    assert eicp.dca(d).x == pytest.approx(-2)
    assert eicp.dca(d, 1.0).x == pytest.approx(2)
    first, again = (eicp.dca(farthest_corner()[0], seed=3).x for _ in range(2))
    np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize("seed", range(4))
def test_a_random_start_lies_inside_the_feasible_set(seed):
    x = cp.Variable()
    well = eicp.Decomposition(x, x**2, 2 * cp.pos(x) ** 2, [x >= 0, x <= 3])
    assert eicp.dca(well, seed=seed).value == pytest.approx(-9)
    y = cp.Variable()
    assert eicp.dca(
        eicp.Decomposition(y, 0, -cp.log(y - 99), [y >= 100]), seed=seed
    ).x == pytest.approx(100)


def test_hopeless_programs_end_with_a_status():
    x = cp.Variable()
    for parts, status in [
        ((0, x**2, [x >= 1, x <= 0]), "infeasible"),
        ((0, x**2), "unbounded"),
        ((x**2, 1.1 * x**2), "unbounded"),
    ]:
        for x0 in (1.0, None):
            x.value = None
            assert eicp.dca(eicp.Decomposition(x, *parts), x0).status == status


def test_a_far_minimum_is_not_called_unbounded():
    x = cp.Variable()
    result = eicp.dca(eicp.Decomposition(x, x**2, 2 * x**2, [x <= 1e4]), 1.0)
    assert (result.status, result.x) == ("solved", pytest.approx(1e4))


def test_limits_and_the_callback_stop_a_run():
    d, _ = slow_bowl()
    assert eicp.dca(d, [0, 0], max_iter=3).iterations == 3
    assert eicp.dca(d, [0, 0], time_limit=0).status == "time_limit"
    assert eicp.dca(d, [0, 0], ftol=0.5).status == "small_decrease"
    stopped = eicp.dca(d, [0, 0], callback=lambda state: state.iteration == 2)
    assert (stopped.status, stopped.iterations) == ("interrupted", 2)


def test_only_verbose_prints(capsys):
    eicp.dca(double_well()[0])
    assert capsys.readouterr() == ("", "")
    eicp.dca(double_well()[0], verbose=True)
    assert "critical point" in capsys.readouterr().out


def test_a_parameter_is_read_at_each_run():
    x, c = cp.Variable(), cp.Parameter(nonneg=True)
    d = eicp.Decomposition(x, x**2, c * cp.abs(x))
    with pytest.raises(eicp.InputError, match="has no value"):
        eicp.dca(d)
    for c.value in (2.0, 6.0):
        assert eicp.dca(d, 1.0).x == pytest.approx(c.value / 2)


def test_dual_values_lie_between_primal_values():
    taken = list(islice(eicp.steps(slow_bowl()[0], [0, 0]), 6))
    assert [step.k for step in taken] == list(range(6))
    for step, following in pairwise(taken):
        np.testing.assert_array_equal(step.x_next, following.x)
        np.testing.assert_allclose(step.y, [1.8, 1.94] * step.x)
        assert step.primal > step.dual > following.primal


def test_steps_raise_where_a_run_would_end():
    x = cp.Variable()
    with pytest.raises(eicp.InputError, match="unbounded"):
        next(eicp.steps(eicp.Decomposition(x, 0, x**2), 1.0))


x, other = cp.Variable(2), cp.Variable(2)


@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        ((2 * x, 0, 0), "one real cvxpy.Variable"),
        ((x, -cp.norm(x), 0), "g = .* not convex"),
        ((x, 0, cp.square(x)), "h must be a scalar"),
        ((x, 0, cp.norm(other)), "other than x"),
        ((x, 0, np.sum), "grad_h"),
        (([x, x], 0, 0), "different ones"),
        ((x, 0, 0, [True]), "not a CVXPY constraint"),
    ],
)
def test_a_bad_decomposition_is_refused(parts, cause):
    with pytest.raises(eicp.InputError, match=cause):
        eicp.Decomposition(*parts)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"x0": [1, 2, 3]}, "shape"),
        ({"x0": [-1, 1]}, "inside its domain"),
        ({"mu": -1}, "mu"),
        ({"accelerate": "fast"}, "accelerate"),
        ({"solver": "none"}, "solver"),
    ],
)
def test_a_bad_option_is_refused(options, cause):
    with pytest.raises(eicp.InputError, match=cause):
        eicp.dca(eicp.Decomposition(x, cp.sum_squares(x), -cp.sum(cp.log(x))), **options)


@pytest.mark.parametrize(("center", "mu"), [(0, 2e9), (1e4, 1e6)])
def test_a_step_that_is_short_because_mu_is_huge_is_no_convergence(center, mu):
    t = cp.Variable()
    wells = eicp.Decomposition(t, (t - center) ** 4, 8 * (t - center) ** 2)
    assert not eicp.dca(wells, center + 1.0, mu=mu, max_iter=20).success


def test_nor_is_it_when_mu_is_part_of_g_and_h():
    crawling = eicp.decompositions.logarithmic(eicp.gallery.A2(100), mu=5e8)
    assert not eicp.dca(crawling, np.eye(100)[0], max_iter=20).success


def test_a_tiny_objective_is_resolved():
    t = cp.Variable()
    result = eicp.dca(eicp.Decomposition(t, 1e-10 * t**4, 8e-10 * t**2), 1.0)
    assert (result.success, result.x) == (True, pytest.approx(2))


def test_the_dual_value_includes_the_model_of_the_penalty():
    t = cp.Variable()
    steps = eicp.steps(eicp.Decomposition(t, (t - 0.5) ** 2, 0, [t**2 >= 1]), 0.2, penalty=0.5)
    assert [next(steps).dual for _ in range(3)] == pytest.approx([0.41, 0.29, 0.26], abs=1e-6)


def test_a_low_penalty_is_named_from_a_feasible_start_too():
    t = cp.Variable()
    result = eicp.dca(eicp.Decomposition(t, (t - 0.5) ** 2, 0, [t**2 >= 1]), 3.0, penalty=0.1)
    assert "penalty is too low" in result.message


@pytest.mark.parametrize("limit", range(1, 6))
def test_escapes_count_toward_max_iter(limit):
    d = eicp.gallery.nonsmooth(10)
    result = eicp.dca(d, d.x0, max_iter=limit)
    assert result.iterations <= limit
    assert result.status == "max_iter"


def test_a_start_may_lie_outside_the_domain_of_g():
    t = cp.Variable()
    d = eicp.Decomposition(t, t**2 - cp.log(t), t**2 / 2, [t >= 0.1])
    assert eicp.dca(d, -1.0).x == pytest.approx(1, rel=1e-5)


def test_a_complex_variable_gets_its_value():
    w = cp.Variable(2, complex=True)
    eicp.dca(cp.Problem(cp.Minimize(cp.sum_squares(w)), [cp.abs(np.array([1, 1j]) @ w) >= 1]))
    assert abs(w.value @ [1, 1j]) == pytest.approx(1)


def test_new_variables_do_not_hide_a_slope_from_the_verdict():
    t, (A, k) = np.linspace(0, 2e-3, 20), (cp.Variable(nonneg=True) for _ in range(2))
    fit = cp.Problem(cp.Minimize(cp.sum_squares(A * cp.exp(-k * t) - 5e-9 * np.exp(-2500 * t))))
    result = eicp.dca(fit, {A: 4.5e-9, k: 1800}, max_iter=50)
    assert result.success == (k.value == pytest.approx(2500, rel=1e-3))


@pytest.mark.parametrize("seed", range(3))
def test_a_convex_h_is_not_blamed_for_the_solvers_error(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(20)
    loss = cp.sum_squares(rng.normal(size=(30, 20)) @ x - rng.normal(size=30))
    assert eicp.dca(eicp.Decomposition(x, loss, -cp.sum(cp.sqrt(x)), [x >= 0]), np.ones(20)).success


@pytest.mark.parametrize("slope", [0.0, 0.003, 0.009])
def test_a_smooth_minimum_next_to_zero_is_solved(slope):
    t = cp.Variable()
    result = eicp.dca(eicp.Decomposition(t, cp.exp(t) + cp.exp(-t) + t**4, slope * t), 1.0)
    assert result.success
    assert result.x == pytest.approx(slope / 2, abs=1e-5)
