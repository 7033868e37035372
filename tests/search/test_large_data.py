"""Models of data with thousands of rows: their units, their starts and their derivatives."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy import Maximize, Minimize, Problem, Variable
from scipy.optimize import least_squares

from eicp_cvx import _memory
from eicp_cvx._read.reader import read
from eicp_cvx._read.units import ALIKE, units


def raw_features(rows):
    """Age, income, a flag and a year, with an answer that is a ramp of them."""
    rng = np.random.default_rng(0)
    Z = rng.normal(size=(rows, 4))
    y = np.maximum(Z @ [1, -1, 0.5, 1] + 0.5, 0) + 0.1 * rng.normal(size=rows)
    return Z * [12, 2e4, 0.5, 8] + [40, 6e4, 0.5, 2010], y


@pytest.mark.parametrize("rows", [500, 6000, 60_000])
def test_each_feature_gives_its_weight_a_size(rows):
    (X, y), w = raw_features(rows), Variable(4)
    model = read([w], cp.sum_squares(cp.pos(X @ w) - y)).model
    terms = units(model).scale * np.abs(X).mean(axis=0)
    assert terms.max() < ALIKE**2 * terms.min()  # sizes near the median are evened out
    assert model.at(np.ones(4)).weighted(model.objective) == pytest.approx(
        np.sum((np.maximum(X.sum(axis=1), 0) - y) ** 2), rel=1e-12
    )


def test_a_ramp_is_fitted_to_raw_features():
    (X, y), w, b = raw_features(1500), Variable(4), Variable()
    problem = Problem(Minimize(cp.sum_squares(cp.pos(X @ w + b) - y)))
    A = np.c_[(X - X.mean(axis=0)) / X.std(axis=0), np.ones(len(y))]
    peer = least_squares(lambda t: np.maximum(A @ t, 0) - y, [1, -1, 0.5, 1, 0.5])
    assert problem.solve(method="dca") == pytest.approx(2 * peer.cost, rel=1e-5)
    assert problem.status == "optimal"


def test_a_start_follows_the_leading_component_of_a_large_matrix():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 150)) + rng.normal(size=(400, 1)) * (np.arange(150) < 10)
    x = Variable(150)
    problem = Problem(Maximize(cp.sum_squares(X @ x) / 400 - cp.norm1(x)), [cp.norm(x) <= 1])
    problem.solve(method="dca")  # x = 0 is a local maximum, to which random starts lead
    assert np.flatnonzero(np.abs(x.value) > 0.1).tolist() == list(range(10))


def test_a_product_that_is_only_linearized_needs_no_jacobian(monkeypatch):
    monkeypatch.setattr(_memory, "limit", lambda: 6e8)
    n, rng = 64, np.random.default_rng(0)
    A, B = (np.abs(np.subtract.outer(t, t)) for t in rng.normal(size=(2, n)))
    T = Variable((n, n), nonneg=True)
    matching = [cp.sum(T, axis=0) == 1, cp.sum(T, axis=1) == 1]
    problem = Problem(Maximize(cp.trace(A @ T @ B @ T.T)), matching)
    assert problem.solve(method="dca") == pytest.approx(np.trace(A @ T.value @ B @ T.value.T))
    assert problem.status == "optimal"
