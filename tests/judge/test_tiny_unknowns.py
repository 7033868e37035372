"""Models from the sciences, whose unknowns are many orders of size below their coefficients."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import brentq, least_squares

from eicp_cvx._engine.clock import Clock
from eicp_cvx._judge.criticality import criticality
from eicp_cvx._read.reader import read
from eicp_cvx._read.units import units

YEARS, VOLTS = np.arange(2000, 2021, 2.0), np.linspace(0.4, 0.7, 15)
KELVINS, SECONDS = np.linspace(220, 400, 15), np.geomspace(900, 86400, 10)

# Each has its curve, written for CVXPY or NumPy, and the true parameters.
CURVES = {
    "growth": (lambda m, K, a: K * m.exp(a * YEARS), [1e-17, 0.02]),
    "diode": (lambda m, s, n: s * (m.exp(n * VOLTS / 0.026) - 1), [1e-12, 0.7]),
    "rate constant": (lambda m, A, E: A * m.exp(-E / KELVINS), [3e-12, 1500]),
    "decay": (lambda m, A, k, b: A * m.exp(-k * SECONDS) + b, [3e-9, 1e-4, 5e-10]),
    "dose": (
        lambda m, A, a, e: A * (m.exp(-e * SECONDS) - m.exp(-a * SECONDS)),
        [1e-5, 4e-4, 4e-5],
    ),
}


@pytest.mark.parametrize("name", CURVES)
def test_a_curve_fit_reaches_the_least_squares(name):
    curve, true = CURVES[name]
    y = curve(np, *true)
    y = y * (1 + 0.02 * np.random.default_rng(0).standard_normal(len(y)))
    lowest = least_squares(
        lambda s: (curve(np, *true * np.exp(s)) - y) / y.max(), 0.0 * np.r_[true]
    )
    fit = cp.sum_squares(curve(cp, *(cp.Variable(nonneg=True) for _ in true)) - y)
    problem = cp.Problem(cp.Minimize(fit))
    assert problem.solve(method="dca") / y.max() ** 2 == pytest.approx(2 * lowest.cost, rel=1e-4)
    assert problem.status == "optimal"


@pytest.mark.parametrize(("A", "span", "rate"), [(4e9, 20, 0.07), (4e5, 2e4, -2e-4)])
def test_a_fit_to_many_points_takes_unknowns_of_unlike_size(A, span, rate):
    t, a, k = np.linspace(0, span, 1000), cp.Variable(), cp.Variable()
    y = np.exp(rate * t) + 0.02 * np.random.default_rng(0).standard_normal(1000)
    lowest = least_squares(lambda z: z[0] * np.exp(z[1] * rate * t) - y, [1, 1])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(a * cp.exp(k * t) - A * y)))
    assert problem.solve(method="dca") / A**2 == pytest.approx(2 * lowest.cost, rel=1e-5)


def test_a_count_of_photons_has_its_lifetime_in_seconds():
    t = np.linspace(0, 1e-8, 1024)
    counts = np.random.default_rng(1).poisson(1e6 * np.exp(-t / 2e-9) + 5e3)
    A, tau, b = (cp.Variable(nonneg=True) for _ in range(3))
    mean = A * cp.exp(-t / tau) + b
    problem = cp.Problem(cp.Minimize(cp.sum(mean) - counts @ cp.log(mean)))
    problem.solve(method="dca", x0={A: 8e5, tau: 3e-9, b: 4e3})
    assert [A.value / 1e6, tau.value / 2e-9] == pytest.approx([1, 1], rel=1e-3)


@pytest.mark.parametrize("factor", [1e6, 1e7, 1e8])
def test_one_large_column_does_not_hide_the_others_from_a_factorization(factor):
    rng = np.random.default_rng(0)
    M = rng.random((100, 2)) @ rng.random((2, 30)) + 0.05 * rng.random((100, 30))
    M[:, 0] *= factor
    fit = cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable((100, 2)) @ cp.Variable((2, 30)) - M)))
    assert fit.solve(method="dca") == pytest.approx((np.linalg.svd(M)[1][2:] ** 2).sum(), rel=1e-4)


@pytest.mark.parametrize("size", [1e20, 2e30])
def test_a_huge_bound_is_a_bound(size):
    mass, share = cp.Variable(bounds=[size, 100 * size]), cp.Variable(bounds=[1, 2])
    assert cp.Problem(cp.Maximize(mass / size * share)).solve(method="dca") == pytest.approx(200)


def test_a_strong_base_keeps_the_ion_product_of_water():
    H, OH = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(H), [H * OH == 1e-14, H + 1e-3 == OH])
    assert 1e11 * problem.solve(method="dca") == pytest.approx(1, rel=1e-5)


def test_a_carbonate_buffer_has_its_ph():
    H, OH, a, b, c = (cp.Variable(nonneg=True) for _ in range(5))
    K1, K2 = 4.45e-7, 4.69e-11
    laws = [H * OH == 1e-14, H * b == K1 * a, H * c == K2 * b]
    balances = [a + b + c == 0.05, OH + b + 2 * c == H + 0.09]
    cp.Problem(cp.Minimize(0), laws + balances).solve(method="dca")

    def charge(pH):
        h = 10**-pH
        return h + 0.09 - 1e-14 / h - 0.05 * K1 * (h + 2 * K2) / (h * h + K1 * h + K1 * K2)

    assert -np.log10(H.value) == pytest.approx(brentq(charge, 0, 14), abs=1e-3)


@pytest.mark.parametrize(("a", "b"), [(0.45, 0.45), (0.25, 0.7)])
def test_no_production_is_not_the_greatest_profit(a, b):
    K, L = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    profit = cp.Problem(cp.Maximize(100 * K**a * L**b - 10 * K - 20 * L))
    best = (1 - a - b) * (100 * (a / 10) ** a * (b / 20) ** b) ** (1 / (1 - a - b))
    assert profit.solve(method="dca") == pytest.approx(best)


@pytest.mark.parametrize(("floor", "value"), [(0, -np.inf), (1e-9, np.log(1e-9))])
def test_a_variance_that_can_collapse_leaves_no_likeliest_point(floor, value):
    m, s = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.log(s) + (m - 1) ** 2 / (2 * s**2)), [s >= floor])
    assert problem.solve(method="dca", x0={m: 1.0, s: 0.1}) == pytest.approx(value)


def test_a_start_is_found_far_from_the_constant_under_a_logarithm():
    A, x = np.random.default_rng(9).uniform(0, 1, (3, 5)), cp.Variable(5, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum(cp.log(1 + x))), [A @ x >= 1e7])
    problem.solve(method="dca")
    assert problem.status == "optimal"
    assert (A @ x.value).min() == pytest.approx(1e7)


def test_a_ratio_that_is_far_from_its_constant_is_not_called_infeasible():
    metal, ligand, bound = (cp.Variable(nonneg=True) for _ in range(3))
    balances = [metal + bound == 1e-3, ligand + bound == 2e-3]
    problem = cp.Problem(cp.Minimize(metal), [bound / (metal * ligand) == 1e16, *balances])
    problem.solve(method="dca")
    assert problem.status == "solver_error" or 1e16 * metal.value == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("cap", [1e6, 1e12, 1e20])
def test_rows_with_a_huge_right_hand_side_do_not_set_the_units(cap):
    rng = np.random.default_rng(0)
    A, (c, d), x, y = rng.random((8, 6)), rng.random((2, 6)), cp.Variable(6), cp.Variable(6)
    constraints = [cp.multiply(x, y) >= 1, x >= 0, y >= 0, A @ x <= cap, A @ y <= cap]
    value = cp.Problem(cp.Minimize(c @ x + d @ y), constraints).solve(method="dca")
    assert value == pytest.approx(2 * np.sqrt(c * d).sum(), rel=1e-6)


def test_a_slope_counts_though_the_data_suggest_far_larger_unknowns():
    x, y = cp.Variable(2), cp.Variable(2)
    constraints = [cp.multiply(x, y) >= 1, x >= 0, y >= 0, cp.abs(x - 1e12) <= 1e12]
    constraints += [cp.abs(y - k * 1e12) <= 1e13 for k in range(1, 9)]
    model = read([x, y], cp.sum(x + y), 0.0, constraints).model
    assert units(model).scale.min() > 1e9
    assert not criticality(model.at(np.full(4, 5.0)), None, Clock()).is_critical(1e-8)
