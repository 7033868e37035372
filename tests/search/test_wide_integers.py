"""Integers with many values, or with no bound at all."""

import cvxpy as cp
import pytest

import eicp_cvx  # noqa: F401


def solved(objective, constraints=(), **options):
    problem = cp.Problem(objective, list(constraints))
    problem.solve(method="dca", **options)
    return problem


def test_an_integer_that_keeps_gaining_is_followed_to_its_end():
    sold, price = cp.Variable(integer=True, nonneg=True), cp.Variable(bounds=[0, 100])
    demand = [sold <= 2e6 - 2e4 * price]
    problem = solved(cp.Maximize(sold * price - 20 * sold), demand, x0={sold: 0, price: 1})
    assert problem.value == pytest.approx(3.2e7)


def test_the_continuous_part_is_solved_anew_for_each_integer():
    z, x = cp.Variable(integer=True), cp.Variable()
    f = cp.square(z - 1e5 - 0.3) + cp.square(x * z - 1e5)
    assert solved(cp.Minimize(f), x0={z: 0, x: -1e8}).value == pytest.approx(0.09, abs=1e-4)


@pytest.mark.parametrize("f", [lambda z, x: z * x, lambda z, x: z / x])
def test_a_ray_of_the_relaxation_that_has_integer_points_is_a_ray(f):
    z, x = cp.Variable(integer=True, nonneg=True), cp.Variable(bounds=[1, 2])
    assert solved(cp.Maximize(f(z, x))).status == "unbounded"


def test_a_ray_along_an_equality_takes_whole_steps():
    z = cp.Variable(2, integer=True)
    assert solved(cp.Minimize(z[0]), [z[0] - 3 * z[1] == 1]).status == "unbounded"


def test_a_ray_without_integer_points_is_none():
    z, x = cp.Variable(integer=True), cp.Variable(nonneg=True)
    problem = solved(cp.Maximize(cp.square(x)), [cp.square(z - 0.5) <= 0.1])
    assert problem.status in ("infeasible", "solver_error")


def test_bounds_that_contradict_each_other_give_no_point():
    a, b, x = cp.Variable(boolean=True), cp.Variable(boolean=True), cp.Variable(bounds=[-3, 2])
    rows = [cp.square(a - b + 2) + a * b <= 0.5, a * x <= 0.7]
    problem = solved(cp.Minimize(-3 * a - cp.square(x - b)), rows)
    assert problem.status in ("infeasible", "solver_error")
    assert x.value is None


def test_an_integer_that_gains_without_end_along_a_curve_is_not_optimal():
    z, x = cp.Variable(integer=True), cp.Variable()
    problem = solved(cp.Maximize(z), [x == z**2], starts=1)
    assert problem.status in ("solver_error", "unbounded_inaccurate")
