"""Constraints with products, where no polish makes up for a poor penalty."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

import eicp_cvx as eicp


def regulator(n, seed):
    """The linear-quadratic regulator, its least cost and a feasible start."""
    rng = np.random.default_rng(seed)
    A, B = rng.normal(size=(n, n)), rng.normal(size=(n, 2))
    P, K = cp.Variable((n, n), symmetric=True), cp.Variable((2, n))
    F, S = A + B @ K, solve_continuous_are(A, B, np.eye(n), np.eye(2))
    constraints = [F.T @ P + P @ F + np.eye(n) + K.T @ K << 0, P >> 0]
    start = {P: 2 * S, K: -2 * B.T @ S}
    return cp.Problem(cp.Minimize(cp.trace(P)), constraints), np.trace(S), start


@pytest.mark.parametrize(("n", "seed"), [(3, 1), (4, 5)])
def test_a_run_that_strays_goes_on_from_its_best_feasible_point(n, seed):
    problem, least, start = regulator(n, seed)
    assert problem.solve(method="dca", x0=start) == pytest.approx(least, rel=1e-5)
    assert problem.status == "optimal"


def test_the_steps_do_not_creep_under_the_penalty_that_found_a_feasible_point():
    problem, least, _ = regulator(2, 0)
    assert problem.solve(method="dca") == pytest.approx(least, rel=1e-5)
    assert problem.status == "optimal"


@pytest.mark.parametrize("shape", [(3, 3), (4, 2)])
def test_an_equality_that_holds_everywhere_is_no_constraint(shape):
    rng, X = np.random.default_rng(1), cp.Variable(shape, complex=True)
    A = rng.normal(size=shape) + 1j * rng.normal(size=shape)
    closeness = cp.Maximize(cp.real(cp.trace(A.conj().T @ X)))
    procrustes = cp.Problem(closeness, [np.eye(shape[1]) == X.H @ X])
    assert procrustes.solve(method="dca") == pytest.approx(np.linalg.norm(A, "nuc"))


def test_an_equality_that_holds_for_one_value_of_a_parameter_stays_a_constraint():
    x, p = cp.Variable(2), cp.Parameter(value=1.0)
    rows = [x[0] * x[1] == p * (x[1] * x[0])]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [1, 2])), rows)
    assert problem.solve(method="dca") == pytest.approx(0, abs=1e-8)
    p.value = 2.0
    assert problem.solve(method="dca") == pytest.approx(1)


def test_steps_that_walk_along_a_fixed_miss_raise_the_penalty():
    x = cp.Variable(2)
    result = eicp.dca(cp.Problem(cp.Minimize(cp.sum(x)), [x[0] * x[1] == 1, x[0] >= 0]))
    assert result.success
    assert result.value == pytest.approx(2)


def test_steps_that_a_high_penalty_has_stopped_go_on_under_a_lower_one():
    G = np.random.default_rng(0).normal(size=(3, 3))
    C = np.linalg.matrix_power((G + G.T) / 2, 2) + np.eye(3)
    X, Y = cp.Variable((3, 3), PSD=True), cp.Variable((3, 3), PSD=True)
    result = eicp.dca(cp.Problem(cp.Minimize(cp.trace(C @ X + Y)), [np.eye(3) == X @ Y]))
    assert result.value == pytest.approx(2 * np.sqrt(np.linalg.eigvalsh(C)).sum(), rel=1e-4)
