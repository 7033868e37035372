"""Everyday models on which the steps grow short long before the minimum."""

import cvxpy as cp
import numpy as np
import pytest

import eicp_cvx as eicp


def wide(rows=40, n=1400):
    rng, x = np.random.default_rng(3), cp.Variable(n)
    B = rng.standard_normal((rows, n))
    return cp.sum_squares(B @ x - B[:, :8] @ rng.standard_normal(8)), x


def uncentered(rows=2000, n=30):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, n)) + 1e3
    y = X @ rng.standard_normal(n) + rng.standard_normal(rows)
    return cp.sum_squares(X @ cp.Variable(n) + cp.Variable() - y)


def polynomial():
    t = np.linspace(0, 1, 6000)
    return cp.sum_squares(np.vander(t, 10) @ cp.Variable(10) - np.sin(12 * t))


def lasso():
    loss, x = wide()
    return loss + 1e-4 * cp.norm1(x)


def ridge():
    loss, x = wide()
    return loss + 1e-5 * cp.sum_squares(x)


def tilted():
    loss, x = wide()
    return loss + 1e-2 * cp.sum(x)


def soft_sum():
    rng, x = np.random.default_rng(3), cp.Variable(100)
    A = rng.standard_normal((600, 100))
    return cp.sum_squares(A @ x - 10 * rng.standard_normal(600)) + 1e8 * (cp.sum(x) - 1) ** 2


@pytest.mark.parametrize(
    "objective",
    [
        uncentered,
        ridge,
        *(pytest.param(f, marks=pytest.mark.slow) for f in (polynomial, lasso, tilted, soft_sum)),
    ],
)
def test_a_large_convex_model_ends_as_with_a_conic_solver(objective):
    ours, theirs = (cp.Problem(cp.Minimize(objective())) for _ in range(2))
    assert ours.solve(method="dca") == pytest.approx(theirs.solve(solver="CLARABEL"), rel=1e-4)
    assert ours.status == theirs.status


def test_proximal_steps_that_stop_short_are_no_success():
    f = uncentered(200, 5)
    lowest = cp.Problem(cp.Minimize(f)).solve(solver="CLARABEL")
    d = eicp.decompose(cp.Problem(cp.Minimize(f)), split="proximal")
    result = eicp.dca(d, np.zeros(6), solver="EXACT", mu=2.1e9, tol=1e-6, escape=False)
    assert result.value > 1.01 * lowest
    assert result.status == "stalled"


def polytope(rows, n):
    rng, x = np.random.default_rng(4), cp.Variable(n)
    A = rng.standard_normal((rows, n))
    return rng.standard_normal(n) @ x, A @ rng.random(n) + rng.random(rows) - A @ x


def test_a_logarithm_may_be_zero_in_a_constraint():
    cost, room = polytope(30, 4)
    ours = cp.Problem(cp.Minimize(cost), [cp.log(1 + room) >= 0])
    lowest = ours.solve(method="dca")
    assert ours.status == "optimal"
    assert lowest == pytest.approx(cp.Problem(cp.Minimize(cost), [room >= 0]).solve(), abs=1e-6)


@pytest.mark.slow
def test_a_heavy_slack_hides_no_cost():
    (cost, room), slack = polytope(450, 50), cp.Variable(450, nonneg=True)
    ours = cp.Problem(cp.Minimize(cost + 1e9 * cp.sum(slack)), [room + slack >= 0])
    lowest = ours.solve(method="dca")
    assert lowest == pytest.approx(cp.Problem(cp.Minimize(cost), [room >= 0]).solve(), abs=1e-5)


def test_a_big_m_is_not_the_size_of_the_variables():
    (cost, room), z = polytope(90, 10), cp.Variable(3, boolean=True)

    def solved(M):
        rows = [room[30 * k : 30 * k + 30] >= -M * (1 - z[k]) for k in range(3)]
        problem = cp.Problem(cp.Minimize(cost + z @ [1, 2, 3]), [*rows, cp.sum(z) >= 2])
        return problem.solve(method="dca", warm_start=False)

    assert solved(1e6) == pytest.approx(solved(1e2))


@pytest.mark.parametrize("mean", [1e4, 1e7])
def test_a_large_intercept_does_not_end_a_fit_early(mean):
    rng = np.random.default_rng(0)
    Z = rng.standard_normal((3000, 20)) + rng.standard_normal((3000, 1))
    y = Z @ rng.standard_normal(20) / 5 + 0.3 * rng.standard_normal(3000)
    X = (Z + rng.uniform(0, 10, 20)) * 10 ** rng.uniform(0, 3, 20)
    fit = cp.Problem(cp.Minimize(cp.sum_squares(X @ cp.Variable(20) + cp.Variable() - y - mean)))
    lowest = np.linalg.lstsq(np.c_[Z, np.ones(3000)], y)[1][0]
    assert (fit.solve(method="dca"), fit.status) == (pytest.approx(lowest), "optimal")


def test_a_plateau_of_a_curve_fit_is_no_minimum():
    years, p = np.linspace(1990, 2020, 3000), cp.Variable(3)
    y = 5 * np.exp(0.03 * (years - 1990)) + 1e-3 * np.random.default_rng(1).standard_normal(3000)
    fit = cp.Problem(cp.Minimize(cp.sum_squares(cp.exp(p[0] + p[1] * years) + p[2] - y)))
    fit.solve(method="dca", x0=np.zeros(3))
    assert fit.status != "optimal" or p.value[1] == pytest.approx(0.03, rel=1e-2)


@pytest.mark.parametrize("tol", [1e-6, 1e-8])
def test_a_residual_of_zero_is_a_success(tol):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((5, 10))
    fit = cp.Problem(cp.Minimize(cp.sum_squares(A @ cp.Variable(10) - A @ rng.random(10))))
    assert eicp.dca(eicp.decompose(fit, "proximal"), np.ones(10), solver="EXACT", tol=tol).success


def test_dust_on_a_bound_is_no_distance():
    rng, x = np.random.default_rng(0), cp.Variable(10, nonneg=True)
    A = rng.standard_normal((30, 10))
    fit = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - A[:, :2] @ [1, 2])))
    assert (fit.solve(method="dca"), fit.status) == (pytest.approx(0, abs=1e-10), "optimal")


def test_a_logistic_loss_takes_the_year_as_a_feature():
    rng = np.random.default_rng(1)
    X = np.c_[rng.standard_normal((300, 5)), rng.integers(2000, 2020, 300)]
    u, y = X @ cp.Variable(6) + cp.Variable(), 1.0 * (X[:, 0] + rng.logistic(size=300) > 0)
    ours, theirs = (cp.Problem(cp.Minimize(cp.sum(cp.logistic(u)) - y @ u)) for _ in range(2))
    assert ours.solve(method="dca") == pytest.approx(theirs.solve(solver="CLARABEL"))
    assert ours.status == "optimal"


def test_a_probability_may_all_but_vanish():
    energy, p = np.linspace(0, 100, 30), cp.Variable(30)
    gibbs = cp.Problem(cp.Minimize(energy @ p - cp.sum(cp.entr(p))), [cp.sum(p) == 1])
    assert gibbs.solve(method="dca") == pytest.approx(-np.log(np.exp(-energy).sum()))
    assert gibbs.status == "optimal"


@pytest.mark.parametrize("seed", [2, 4])
def test_a_big_m_does_not_defeat_the_judge(seed):
    demand = np.random.default_rng(seed).uniform(10, 100, 8)
    x, z = cp.Variable(8, nonneg=True), cp.Variable(8, boolean=True)
    stock = cp.cumsum(x - demand)
    lots = cp.Problem(cp.Minimize(200 * cp.sum(z) + cp.sum(stock)), [stock >= 0, x <= 1e5 * z])
    lots.solve(method="dca")
    assert lots.status == "optimal"


def powers(rng):
    return np.vander(rng.uniform(0, 50, 200), 6)


def years(rng):
    return np.c_[rng.standard_normal((40, 1)), np.vander(rng.integers(2000, 2025, 40), 3)]


def twins(rng):
    return np.c_[rng.standard_normal((200, 1)) + 1e-4 * rng.standard_normal((200, 11)), [1] * 200]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("atom", [cp.logistic, cp.exp])
@pytest.mark.parametrize("features", [powers, years, twins])
def test_a_likelihood_is_as_high_on_raw_features_as_on_orthogonal_ones(features, atom, seed):
    X = features(rng := np.random.default_rng(seed))
    Q = np.linalg.qr(X / np.linalg.norm(X, axis=0))[0]
    y = rng.poisson(3, len(X)) if atom is cp.exp else rng.integers(2, size=len(X))
    ours, theirs = (
        cp.Problem(cp.Minimize(cp.sum(atom(u)) - y @ u))
        for u in (M @ cp.Variable(X.shape[1]) for M in (X, Q))
    )
    assert ours.solve(method="dca") == pytest.approx(theirs.solve(solver="CLARABEL"), rel=1e-5)


@pytest.mark.slow
def test_a_large_logistic_fit_takes_the_year_and_its_square():
    rng = np.random.default_rng(0)
    X = np.c_[rng.standard_normal((1500, 27)), np.vander(rng.integers(2000, 2025, 1500), 3)]
    Q = np.linalg.qr(X / np.linalg.norm(X, axis=0))[0]
    y = 1.0 * (7 * Q.sum(axis=1) + rng.logistic(size=1500) > 0)
    ours, theirs = (
        cp.Problem(cp.Minimize(cp.sum(cp.logistic(u)) - y @ u))
        for u in (M @ cp.Variable(30) for M in (X, Q))
    )
    assert ours.solve(method="dca") == pytest.approx(theirs.solve(solver="CLARABEL"), rel=1e-5)


def test_an_inexact_step_does_not_undo_the_polish():
    rng = np.random.default_rng(0)
    A, b, x = rng.normal(size=(30, 20))[:8, :5], rng.normal(size=8), cp.Variable(5)
    fit = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) + 1e7 * (cp.norm1(x) - cp.norm(x))))
    fit.solve(method="dca")
    column = A[:, np.abs(x.value).argmax()]
    assert fit.status == "optimal"
    assert fit.value == pytest.approx(b @ b - (column @ b) ** 2 / (column @ column), rel=1e-7)
