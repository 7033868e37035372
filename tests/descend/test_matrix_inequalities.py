"""Bilinear matrix inequalities, which have no polish to make up for a poor penalty."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import solve_continuous_are

import eicp_cvx  # noqa: F401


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
