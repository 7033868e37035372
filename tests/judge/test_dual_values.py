"""The multipliers have the shapes and the signs of CVXPY's dual values."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy import Maximize, Minimize, Problem, Variable

import eicp_cvx  # noqa: F401

TARGET = np.array([[0.9, 0.4], [0.4, 0.7]])
CONVEX = {
    "inequality": lambda X, t: t >= X,
    "equality": lambda X, t: t == X @ [1, 2],
    "norm": lambda X, t: cp.norm(X, axis=1) <= t + 2,
    "NonNeg": lambda X, t: cp.NonNeg(t - X[0]),
    "Zero": lambda X, t: cp.Zero(t - X[0]),
    "SOC": lambda X, t: cp.SOC(t[0] + 2, X[0]),
    "SOC by columns": lambda X, t: cp.SOC(t + 3, X + np.triu(TARGET)),
    "SOC by rows": lambda X, t: cp.SOC(t + 3, X + np.triu(TARGET), axis=1),
    "tip of an SOC": lambda X, t: cp.SOC(t, X),
    "PSD": lambda X, t: X + cp.diag(t) + 2 * np.eye(2) >> 0,
    "PSD with a double eigenvalue": lambda X, t: X + cp.diag(t) >> 0,
    "ExpCone": lambda X, t: cp.ExpCone(X[0], X[1] + 2, t + 4),
    "PowCone3D": lambda X, t: cp.PowCone3D(X[0], X[1], t, [0.25, 0.5]),
}


def duals(constraint):
    return [np.array(v.value) for v in constraint.dual_variables]


@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_constraint_has_the_duals_of_cvxpy(name):
    X, t = Variable((2, 2)), Variable(2)
    f, constraint = cp.sum_squares(X - TARGET) + cp.sum_squares(t - [-2, -3]), CONVEX[name](X, t)
    problem = Problem(Maximize(-f) if len(name) % 2 else Minimize(f), [constraint])
    problem.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
    expected = duals(constraint)
    assert np.abs(expected[0]).max() > 0.1
    problem.solve(method="dca", warm_start=False)
    for found, part in zip(duals(constraint), expected, strict=True):
        assert np.squeeze(found) == pytest.approx(np.squeeze(part), abs=1e-4)


@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize(
    ("limit", "price"),
    [
        (lambda x: cp.norm(x) >= 1, 1),
        (lambda x: cp.sum_squares(x) >= 1, 0.5),
        (lambda x: cp.norm(x) == 1, -1),
        (lambda x: cp.norm(x) >= 0.1, 0),
    ],
)
def test_a_nonconvex_constraint_has_its_price(limit, price, sense):
    x = Variable(2)
    f, constraint = cp.sum_squares(x - [0.3, 0.4]), limit(x)
    Problem(Minimize(f) if sense > 0 else Maximize(-f), [constraint]).solve(method="dca", starts=1)
    assert constraint.dual_value == pytest.approx(price, abs=1e-5)


def test_a_bilinear_matrix_inequality_has_a_matrix_of_prices():
    x, y = Variable(value=3.0), Variable(value=1.0)
    inequality = cp.bmat([[x * y, 1], [1, 1]]) >> 0  # so x y >= 1
    problem = Problem(Minimize(x + 4 * y), [inequality, x >= 0, y >= 0])
    assert problem.solve(method="dca") == pytest.approx(4)
    assert inequality.dual_value == pytest.approx(np.array([[2, -2], [-2, 2]]), abs=1e-4)


def test_a_complex_equation_has_the_dual_of_cvxpy():
    z = Variable(2, complex=True)
    tie = z[0] + 2j * z[1] == 1 - 3j
    problem = Problem(Minimize(cp.sum_squares(z)), [tie])
    problem.solve(solver="CLARABEL")
    expected = tie.dual_value
    problem.solve(method="dca", warm_start=False)
    assert tie.dual_value == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_the_duals_of_bounds_and_a_capacity_balance_the_slope(seed):
    rng, x = np.random.default_rng(seed), Variable(5)
    u = 10 ** rng.uniform(1, 5, 5)
    price, cost = 1e5 / u * rng.uniform(1, 2, 5), 3e4 / u**0.7
    rows = [x <= u, x >= 0.1 * u, 1e3 / u @ x <= 2500]
    Problem(Maximize(price @ x - cost @ x**0.7), rows).solve(method="dca")
    upper, lower, capacity = (row.dual_value for row in rows)
    slope = price - 0.7 * cost * x.value**-0.3
    assert upper - lower + capacity * 1e3 / u == pytest.approx(slope, rel=1e-5)


def test_a_constant_objective_has_dual_values_of_zero():
    x, M = cp.Variable(4), np.array([[2, -1, -2, -2], [-2, 0, -2, -2], [2, 0, 1, 0]])
    rows = [M @ x + [2, 1, 1] <= 1, x[2] == 2 * x[0], M @ x + [2, 1, 1] <= 1]
    cp.Problem(cp.Minimize(0), rows).solve(method="dca")
    assert not any(np.any(row.dual_value) for row in rows)
    assert all(row.dual_value is not None for row in rows)
