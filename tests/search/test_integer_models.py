"""Small models with integers, against enumeration."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
from cvxpy import Minimize, Problem, Variable
from scipy.optimize import LinearConstraint, milp

import eicp_cvx  # noqa: F401

# Each gives the objective and the constraints, for a variable or for an array.
MODELS = {
    "form": lambda x, M: (x @ (M @ x), []),
    "knapsack": lambda x, M: (x @ (M @ x), [np.abs(M[0]) @ x <= np.abs(M[0]).sum() / 2]),
    "least squares": lambda x, M: (cp.sum_squares(M @ x - 1), []),
    "concave": lambda x, M: (M[1] @ x - cp.norm1(M @ x), [cp.sum(x) == 2]),
    "cubic": lambda x, M: (M[0] @ x - 3 * x[0] * x[1] * x[2] + x[1] * x[3], []),
    "nonconvex constraint": lambda x, M: (cp.norm1(M @ x), [cp.sum_squares(x) >= 2]),
}
KINDS = {"boolean": (6, (0, 1)), "integer": (4, (-1, 0, 1, 2))}


def check(name, kind, seed):
    n, choices = KINDS[kind]
    x, M = Variable(n, **{kind: True}), np.random.default_rng(seed).standard_normal((n, n))
    f, constraints = MODELS[name](x, M)
    least = np.inf
    for x.value in map(np.array, product(choices, repeat=n)):
        if all(c.value() for c in constraints):
            least = min(least, f.value)
    problem = Problem(Minimize(f), [*constraints, x >= choices[0], x <= choices[-1]])
    assert problem.solve(method="dca", warm_start=False) == pytest.approx(least, abs=1e-9)
    assert problem.status == "optimal"
    assert np.isin(x.value, choices).all()


@pytest.mark.parametrize("name", MODELS)
def test_the_best_boolean_point_is_found(name):
    check(name, "boolean", 0)


@pytest.mark.parametrize(
    "name", [n if n == "form" else pytest.param(n, marks=pytest.mark.slow) for n in MODELS]
)
def test_the_best_integer_point_is_found(name):
    check(name, "integer", 0)


def test_no_integer_point_is_infeasible():
    k = Variable(integer=True)
    problem = Problem(Minimize(-(k**2)), [k >= 0.2, k <= 0.8])
    problem.solve(method="dca")
    assert (problem.status, k.value) == ("infeasible", None)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The time limit")
def test_a_time_limit_keeps_the_best_integer_point():
    A, x = np.random.default_rng(0).integers(0, 100, (5, 40)), Variable(40, boolean=True)
    problem = Problem(Minimize(cp.norm1(A @ x - A.sum(axis=1) // 2) - 1e-3 * cp.norm(x - 0.3)))
    problem.solve(method="dca", time_limit=2)
    assert np.isin(x.value, (0, 1)).all()


def test_a_set_cover_typed_without_integers_is_nearly_the_cheapest():
    rng = np.random.default_rng(1)
    A, costs = 1.0 * (rng.random((100, 250)) < 0.05), rng.integers(1, 20, 250)
    x = Variable(250, bounds=[0, 1])
    problem = Problem(Minimize(costs @ x), [A @ x >= 1, cp.multiply(x, 1 - x) <= 0])
    least = milp(costs, constraints=LinearConstraint(A, lb=1), integrality=1, bounds=(0, 1)).fun
    assert least - 1e-6 <= problem.solve(method="dca") <= 1.05 * least
    assert (A @ x.value >= 1).all()
