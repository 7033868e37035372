"""The iterations behind the start and the polish, and the factors that they use."""

import numpy as np
import pytest
import scipy.sparse as sp
from reference import random_pair
from scipy.sparse.linalg import LinearOperator

import eicp_cvx as eicp
from eicp_cvx._eigen.methods.ascent import Ascent, line_search
from eicp_cvx._eigen.polish.barrier import Barrier
from eicp_cvx._eigen.problem import factor
from eicp_cvx._eigen.problem.problem import Problem
from eicp_cvx._engine.clock import Clock


def counting(A, products):
    return LinearOperator(A.shape, lambda x: products.append(1) or A @ x, dtype=float)


@pytest.mark.parametrize("free", [None, range(0, 80, 3)])
@pytest.mark.parametrize("general", [False, True])
def test_each_step_of_the_ascent_takes_one_product_and_rises_within_the_cone(general, free):
    (A, B), products = random_pair(80, seed=0), []
    pair = Problem(counting(A, products), B if general else None, free=free).balanced
    ascent = Ascent(pair, pair.at(np.ones(80)), pair.cone)
    products.clear()
    values = [ascent.eigenvalue]
    while not ascent.run(1, 1e-10, Clock()):
        values.append(ascent.eigenvalue)
        assert pair.cone.room(ascent._x).min() > -1e-15
    assert len(products) <= len(values) + 2 < 200
    assert np.diff(values).min() > -1e-14
    ray = pair.at(ascent.x)
    assert pair.residual(ray) < 2e-10
    assert ray.eigenvalue == pytest.approx(ascent.eigenvalue, rel=1e-12)


def test_an_unknown_that_its_bound_holds_is_exactly_zero():
    rng = np.random.default_rng(0)
    R = sp.diags_array([rng.standard_normal(2000 - k) for k in range(4)], offsets=range(4))
    result = eicp.solve(R + R.T)
    assert result.success
    assert not result.x[result.w > 1e-6 * result.x.max()].any()


@pytest.mark.parametrize("seed", range(10))
def test_the_line_search_finds_the_top_of_the_quotient(seed):
    A, B = random_pair(5, seed)
    x, d = np.random.default_rng(seed).standard_normal((2, 5))
    M = A - x @ A @ x / (x @ B @ x) * B
    d *= np.sign(x @ M @ d)
    t = line_search(x @ M @ d, -d @ M @ d, x @ B @ x, x @ B @ d, d @ B @ d)
    points = x + np.append(min(t, 1e9), np.geomspace(1e-3, 1e3, 500))[:, None] * d
    quotients = (points @ A * points).sum(axis=1) / (points @ B * points).sum(axis=1)
    assert quotients[0] >= quotients.max() - 1e-9


def test_the_line_search_does_not_follow_rounding_along_x():
    assert line_search(1e-17, 0.0, 1.0, -1.0, 1.0) == 0


def test_an_exact_eigenvector_does_not_hold_the_run_on_its_part_of_a_graph():
    # The first block has the leading eigenvector, and the second the largest solution.
    A = sp.block_diag([[[0, -3], [-3, 0]], [[0, 1], [1, 0]], -sp.eye_array(96)])
    assert eicp.solve(A).eigenvalue == pytest.approx(1)


@pytest.mark.parametrize("width", [3, 49, 50, 65, 66])
def test_a_band_solves_at_each_width(width):
    n, rng = 300, np.random.default_rng(width)
    R = sp.diags_array([rng.standard_normal(n - k) for k in range(width)], offsets=range(width))
    A, r = sp.csr_array(R + R.T), rng.standard_normal(n)
    indices, springs = np.arange(5, n), rng.random(n - 5)
    solve = factor._Band(factor.Pencil(A, None), indices).factor(-1.0, 100.0, springs)
    M = np.diag(100 + springs) - A.toarray()[5:, 5:]
    assert M @ solve(r[5:]) == pytest.approx(r[5:])


@pytest.mark.parametrize("seed", [3, 4])
def test_the_start_tells_the_leading_eigenvector_from_a_cluster(seed):
    # A trace of the second one leaves a gap in the support, which a run can hardly close.
    result = eicp.solve(eicp.gallery.A2(30_000), seed=seed, max_iter=20)
    assert result.success
    assert result.eigenvalue == pytest.approx(6 + 2 * np.cos(np.pi / 15_001), rel=1e-11)


def test_an_eigenvalue_of_zero_is_reached_without_a_dense_barrier(monkeypatch):
    monkeypatch.setattr(Barrier, "solutions", lambda *_: pytest.fail("The barrier method ran."))
    U = np.random.default_rng(0).standard_normal((600, 3))
    B = sp.diags_array([1.0, 4.0, 1.0], offsets=[-1, 0, 1], shape=(600, 600))
    result = eicp.solve(-U @ U.T, B)
    assert result.success
    assert result.eigenvalue == pytest.approx(0, abs=1e-12)
