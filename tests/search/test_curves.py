"""Curved constraints: their saddles, their ends at infinity, and starts that can reach them."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from cvxpy import Maximize, Minimize, Problem, Variable

import eicp_cvx as eicp


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("second", [1.0001, 1.005])
def test_a_flat_saddle_on_a_sphere_is_left(second, seed):
    x = Variable(3)
    problem = Problem(Minimize(cp.quad_form(x, np.diag([1, second, 3]))), [cp.sum_squares(x) == 1])
    options = {"method": "dca", "x0": [0, 1, 0], "seed": seed}
    assert problem.solve(escape=False, **options) == pytest.approx(second, rel=1e-7)
    assert problem.solve(**options) == pytest.approx(1, rel=1e-7)
    assert problem.status == "optimal"


def test_a_circle_of_minima_is_no_saddle():
    x = Variable(3)
    problem = Problem(Minimize(cp.quad_form(x, np.diag([1, 1, 3]))), [cp.sum_squares(x) == 1])
    problem.solve(method="dca", x0=[0.6, 0.8, 0])
    assert x.value == pytest.approx([0.6, 0.8, 0], abs=1e-5)


ENDLESS = {
    "past a local maximum": lambda x, y, z: Problem(Minimize(x + y), [x * y == 1, x <= 0]),
    "hyperbola": lambda x, y, z: Problem(Maximize(x), [x * y == 1, x >= 0, y >= 0]),
    "squares": lambda x, y, z: Problem(Maximize(x * y), [x**2 - y**2 == 1]),
    "three": lambda x, y, z: Problem(Maximize(x + y + z), [x * y * z == 1, x >= 0, y >= 0]),
}


@pytest.mark.parametrize("name", ENDLESS)
def test_a_curve_without_end_is_followed(name):
    problem = ENDLESS[name](Variable(), Variable(), Variable())
    problem.solve(method="dca")
    assert problem.status == "unbounded_inaccurate"


@pytest.mark.parametrize("least", [1e-3, 1e-9])
def test_a_distant_end_of_a_curve_is_found(least):
    x, y = Variable(), Variable()
    problem = Problem(Maximize(x), [x * y == 1, x >= 0, y >= least])
    assert problem.solve(method="dca", x0={x: 1, y: 1}) == pytest.approx(1 / least, rel=1e-6)
    assert problem.status == "optimal"


@pytest.mark.parametrize(("n", "least", "most"), [(50, 0.9, 1), (2000, 1, np.inf)])
def test_a_long_product_is_not_flat_at_the_first_start(n, least, most):
    x = Variable(n, bounds=[0, most])
    problem = Problem(Minimize(cp.sum(x)), [cp.prod(x) >= least])
    assert problem.solve(method="dca") == pytest.approx(n * least ** (1 / n), rel=1e-6)
    assert problem.status == "optimal"


def test_a_power_flow_needs_no_start():
    n = 100
    rng, buses = np.random.default_rng(1), np.arange(n)
    lines = sp.eye_array(n, format="csr") - sp.eye_array(n, format="csr")[np.roll(buses, 1)]
    admittances = 1 / (rng.uniform(0.005, 0.02, n) + 1j * rng.uniform(0.03, 0.1, n))
    Y = sp.coo_array(lines.T @ sp.diags_array(admittances) @ lines)
    by_bus, plants = sp.eye_array(n, format="csc")[:, Y.row], np.eye(n)[:, ::4]
    v, angle = Variable(n, bounds=[0.95, 1.05]), Variable(n)
    p, q = Variable(n // 4, bounds=[0, 2]), Variable(n // 4, bounds=[-1, 1])
    sizes, shifts = cp.multiply(v[Y.row], v[Y.col]), angle[Y.row] - angle[Y.col]
    cos, sin = cp.multiply(sizes, cp.nlp.cos(shifts)), cp.multiply(sizes, cp.nlp.sin(shifts))
    G, B, demand = by_bus * Y.data.real, by_bus * Y.data.imag, rng.uniform(0.1, 0.4, n)
    balance = [G @ cos + B @ sin == plants @ p - demand, G @ sin - B @ cos == plants @ q]
    problem = Problem(Minimize(cp.sum(p)), [*balance, angle[0] == 0])
    problem.solve(method="dca")
    assert problem.status == "optimal"
    assert demand.sum() < problem.value < 1.01 * demand.sum()  # the lines lose a little


def test_a_point_that_misses_the_problem_as_typed_is_not_feasible():
    x = Variable()
    result = eicp.dca(Problem(Maximize(x), [cp.nlp.sin(x) + cp.nlp.cos(x) >= 1.5]))
    assert not result.feasible
    assert not result.success
