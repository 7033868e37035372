"""Before the first step: the time limit, Ctrl-C, the memory, and what is read only once."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy import Maximize, Minimize, Problem, Variable

import eicp_cvx as eicp
from eicp_cvx import _memory


class Data(cp.Constant):
    """A constant that can raise an error when it is read."""

    error = None

    @property
    def value(self):
        if self.error:
            raise self.error
        return super().value


def chain(n):
    """A model with many constraints. The data are in the last."""
    x, last = Variable(n), Data(1.0)
    rows = [x[k] <= x[k + 1] + 1 for k in range(n - 1)]
    return x, last, Problem(Minimize(cp.sum_squares(x) - cp.norm1(x)), [*rows, x[0] <= last])


def test_the_time_limit_ends_the_reading():
    x, last, problem = chain(300)
    last.error = AssertionError("read to the end")
    with pytest.warns(UserWarning, match="time limit"):
        problem.solve(method="dca", time_limit=0)
    assert problem.status == "user_limit"
    last.error = None
    assert problem.solve(method="dca", starts=1) == pytest.approx(-x.size / 4)


def test_ctrl_c_during_the_reading_is_a_status():
    x, last, problem = chain(3)
    last.error = KeyboardInterrupt()
    with pytest.warns(UserWarning, match="nterrupt"):
        problem.solve(method="dca")
    assert problem.status == "user_limit"
    last.error = None
    assert problem.solve(method="dca") == pytest.approx(-x.size / 4)


def test_a_new_value_of_a_parameter_is_no_reason_to_read_again():
    x, center, radius = Variable(2), Data(np.array([0.3, 0.4])), cp.Parameter(value=1.0)
    problem = Problem(Minimize(cp.sum_squares(x - center)), [cp.norm(x) >= radius])
    problem.solve(method="dca", starts=1)
    center.error = AssertionError("read again")
    for radius.value in (2.0, 1e4):
        assert problem.solve(method="dca", starts=1) == pytest.approx((radius.value - 0.5) ** 2)


def test_a_cone_that_would_not_fit_in_memory_is_refused_with_advice(monkeypatch):
    monkeypatch.setattr(_memory, "limit", lambda: 1.6e5)
    X = Variable((12, 12), symmetric=True, value=np.eye(12))
    problem = Problem(Maximize(cp.norm(X[0])), [X >> 0, cp.trace(X) <= 1])
    with pytest.raises(eicp.InputError, match=r"order 12.*memory.*SCS"):
        problem.solve(method="dca")
    assert (X.value == np.eye(12)).all()


def test_a_recurrence_is_not_walked_once_for_each_path_through_it():
    a, b, M = cp.Variable(bounds=[0, 2]), cp.Variable(bounds=[0, 1]), cp.Parameter(nonneg=True)
    healthy, ill, errors = 0.99, 0.01, []
    for week in range(6):
        healthy, ill = healthy - a * healthy * ill, ill + a * healthy * ill - b * ill
        errors.append(ill - 0.01 * 1.3 ** (week + 1))
    problem = cp.Problem(cp.Minimize(cp.sum(cp.huber(cp.hstack(errors), M))))
    problem.variables = problem.parameters = problem.constants = None  # each would walk them all
    with pytest.raises(eicp.InputError, match="has no value"):
        problem.solve(method="dca")
    M.value = 1.0
    problem.solve(method="dca")
    assert a.value - b.value == pytest.approx(0.3, abs=0.01)


def test_a_product_of_large_matrices_is_refused_before_its_slopes_are_listed(monkeypatch):
    monkeypatch.setattr(_memory, "limit", lambda: 8e9)
    U, V = Variable((400, 400)), Variable((400, 400))
    with pytest.raises(eicp.InputError, match="would need about 103 GB"):
        Problem(Minimize(cp.norm1(U @ V - 1))).solve(method="dca")
