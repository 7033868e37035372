"""Critical points that are no minima, and where the starts come from."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy import Maximize, Minimize, Problem, Variable

import eicp_cvx as eicp


def valley():
    x = Variable(2)
    r = cp.abs(x[0]) - x[1]
    return eicp.Decomposition(x, cp.abs(x[0] - 1) + 200 * cp.pos(r), 100 * r), [-1.2, 1], 0


def saddle():
    x = Variable(2)
    return eicp.Decomposition(x, x[0] ** 2 + x[1] ** 4, x[1] ** 2), [1, 0], -0.25


def tie():
    x = Variable()
    return eicp.Decomposition(x, x**2, cp.maximum(0, x)), -1, -0.25


def zigzag(n):
    """Problem 10 of Joki, Bagirov, Karmitsa and Mäkelä. Its least value is 1.5 - n."""
    x = Variable(n)
    return eicp.Decomposition(x, cp.sum_squares(x), cp.norm1(cp.diff(x)))


@pytest.mark.parametrize("model", [valley, saddle, tie])
def test_a_trap_is_left_unless_plain_dca_is_asked_for(model):
    d, x0, least = model()
    assert eicp.dca(d, x0, escape=False).value > least + 0.2
    result = eicp.dca(d, x0)
    assert (result.success, result.value) == (True, pytest.approx(least, abs=1e-6))
    assert [row.iteration for row in result.history] == list(range(len(result.history)))
    assert np.array_equal(result.start, x0)
    d.x.value = np.array(x0, float)
    assert Problem(Minimize(d.g - d.h)).solve(method="dca") == pytest.approx(least, abs=1e-6)


def test_no_lower_point_lies_next_to_the_answer():
    result = eicp.dca(zigzag(50), 0.1 * np.arange(1, 51))
    steps = 1e-4 * np.vstack([np.eye(50), -np.eye(50)])
    assert min(z @ z - np.abs(np.diff(z)).sum() for z in result.x + steps) >= result.value - 1e-9


def test_a_start_follows_the_bend_of_the_concave_part():
    result = eicp.dca(zigzag(50), starts=2)
    assert result.value == pytest.approx(-48.5)
    assert "bends most" in result.started_from


@pytest.mark.parametrize(("unit", "shift"), [(1, 50), (1e3, 5e4)])
def test_starts_lie_among_the_data(unit, shift):
    points = np.array([[0, 0], [0, 1], [6, 1], [6, 2]]) * unit + shift
    C = Variable((2, 2))
    nearest = (cp.minimum(cp.sum_squares(C[0] - p), cp.sum_squares(C[1] - p)) for p in points)
    assert Problem(Minimize(sum(nearest))).solve(method="dca") == pytest.approx(unit**2)


def test_a_set_value_is_a_wish_and_a_left_one_is_a_hint():
    x = Variable()
    right, left = (Problem(Minimize((x - side) ** 2), [x**2 == 1]) for side in (1, -1))
    right.solve(method="dca")
    assert left.solve(method="dca") == pytest.approx(0, abs=1e-9)
    x.value = 1.0
    assert left.solve(method="dca") == pytest.approx(4)
    assert len(left.solver_stats.extra_stats.values) == 1


def test_the_number_of_starts_is_counted_and_one_means_one():
    x = Variable(4)
    problem = Problem(Maximize(cp.sum_squares(x - [0.1, 0.4, 0.6, 0.9])), [x >= 0, x <= 1])
    runs = []
    for starts in (None, None, 1):
        problem.solve(method="dca", warm_start=False, starts=starts)
        runs.append(problem.solver_stats.extra_stats.values)
    assert runs[0] == runs[1]
    assert (len(runs[0]) > 1, len(runs[2])) == (True, 1)
    assert max(runs[0]) == pytest.approx(2 * 0.81 + 2 * 0.36)
    convex = Problem(Minimize(cp.sum_squares(x - 1)))
    convex.solve(method="dca")
    assert len(convex.solver_stats.extra_stats.values) == 1


def test_an_eigenvalue_model_leaves_its_worst_point():
    x = Variable(2, value=np.ones(2))
    form = cp.quad_form(x, np.array([[1.0, -2], [-2, 1]]))
    problem = Problem(Maximize(form), [x >= 0, cp.sum_squares(x) == 1])
    assert problem.solve(method="dca") == pytest.approx(1)


def concave_flow(seed, n=60):
    rng = np.random.default_rng(seed)
    tails = np.r_[np.arange(n), rng.integers(n, size=4 * n)]
    heads = np.r_[np.roll(np.arange(n), 1), rng.integers(n, size=4 * n)]
    demands, flow = rng.uniform(1, 10, n - 1), Variable(5 * n, nonneg=True)
    balance = (np.eye(n)[:, heads] - np.eye(n)[:, tails])[1:] @ flow == demands
    return Problem(Minimize(rng.uniform(1, 10, 5 * n) @ cp.power(flow, 0.3)), [balance])


def test_an_arc_that_the_first_step_leaves_empty_can_come_back():
    smoothed, plain = (
        sum(concave_flow(seed).solve(method="dca", starts=4, polish=polish) for seed in range(5))
        for polish in (True, False)
    )
    assert smoothed < 0.97 * plain
