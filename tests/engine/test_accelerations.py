"""Each published variant takes the steps of a loop that is written from its formula."""

from collections import Counter
from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import eicp_cvx as eicp
from eicp_cvx.parts import Acceleration, Boosted, Inertial, Nesterov

rng = np.random.default_rng(0)
A = rng.standard_normal((20, 50)) / np.sqrt(20)
b = A[:, :4] @ [2, -1, 1.5, 3] + 0.01 * rng.standard_normal(20)
L, WEIGHT, START = np.linalg.norm(A, 2) ** 2, 0.05, rng.standard_normal(50)


def slope(x):
    return WEIGHT * x / np.linalg.norm(x)


def h(x):
    return WEIGHT * np.linalg.norm(x) - np.sum((A @ x - b) ** 2) / 2


def grad_h(x):
    return slope(x) - A.T @ (A @ x - b)


def f(x):
    return WEIGHT * np.abs(x).sum() - h(x)


def shrink(y, mu):
    return np.sign(y) * np.maximum(np.abs(y) - WEIGHT, 0) / mu


def regression(kind):
    """The proximal split of l1 - l2 regression, and its solver."""
    x = cp.Variable(50)
    if kind == "functions":
        return eicp.Decomposition(x, WEIGHT * cp.norm1(x), h, grad_h=grad_h), shrink
    objective = cp.sum_squares(A @ x - b) / 2 + WEIGHT * (cp.norm1(x) - cp.norm2(x))
    return eicp.decompose(cp.Problem(cp.Minimize(objective)), split="proximal"), "EXACT"


def assert_same_steps(kind, acceleration, loop, count):
    d, solver = regression(kind)
    ours = eicp.steps(d, START, solver=solver, mu=L, accelerate=acceleration)
    expected = list(islice(loop, count))
    assert_allclose([step.x_next for step in islice(ours, count)], expected, rtol=0, atol=1e-10)
    run = eicp.dca(d, START, solver=solver, mu=L, accelerate=acceleration, max_iter=count)
    assert_allclose([row.objective for row in run.history[1:]], [f(x) for x in expected], 1e-9)


each_kind = pytest.mark.parametrize("kind", ["functions", "expressions"])


@each_kind
def test_inertial_dca(kind):
    def loop(gamma, x=START, before=START):
        while True:
            before, x = x, shrink(grad_h(x) + L * x + gamma * (x - before), L)
            yield x

    assert_same_steps(kind, Inertial(gamma=0.4 * L), loop(0.4 * L), 80)


def boosted_step(x, t, alpha, beta):
    z = shrink(grad_h(x) + L * x, L)
    d = z - x
    while t and f(z + t * d) > f(z) - alpha * t**2 * (d @ d):
        t = beta * t if beta * t >= 1e-8 else 0
    return z + t * d, t


@each_kind
def test_boosted_dca_with_a_fixed_trial_step(kind):
    def loop(x=START):
        while True:
            x, _ = boosted_step(x, 30, 0.1, 0.4)
            yield x

    assert_same_steps(kind, Boosted(trial=30, alpha=0.1, beta=0.4), loop(), 20)


@each_kind
def test_boosted_dca_with_a_self_adaptive_trial_step(kind):
    tried, taken = [], []

    def loop(x=START):
        while True:
            if len(tried) < 2:
                trial = [0, 0.3][len(tried)]
            else:
                trial = (2 if tried[-2:] == taken[-2:] else 1) * taken[-1] or 0.3
            x, t = boosted_step(x, trial, 0.2, 0.5)
            tried.append(trial)
            taken.append(t)
            yield x

    assert_same_steps(kind, Boosted(trial=0.3, alpha=0.2, gamma=2), loop(), 25)
    assert max(taken) > 0.3
    assert tried != taken


@each_kind
@pytest.mark.parametrize("is_lagged", [True, False])
@pytest.mark.parametrize("period", [7, 200])
def test_pdcae(kind, is_lagged, period):
    restarts = []

    def loop(x=START, before=START, s=1.0, t=1.0):
        for k in range(1, 1000):
            z = x + (s - 1) / t * (x - before)
            xi = slope(x if is_lagged else z)
            before, x = x, shrink(L * z - A.T @ (A @ z - b) + xi, L)
            s, t = t, (1 + np.sqrt(1 + 4 * t**2)) / 2
            if k % period == 0 or (z - x) @ (x - before) > 0:
                s = t = 1.0
                restarts.append(k)
            yield x

    nesterov = Nesterov(restart=period, subgradient=slope if is_lagged else None)
    assert_same_steps(kind, nesterov, loop(), 120)
    assert restarts


@pytest.mark.parametrize(
    ("acceleration", "is_searching"),
    [
        (None, False),
        ("nesterov", False),
        (Nesterov(restart=200), False),
        (Inertial(gamma=1.0), False),
        (Boosted(trial=2, gamma=2), True),
        ("boosted", True),
    ],
)
def test_a_step_takes_one_gradient_and_the_count_of_values_is_true(acceleration, is_searching):
    calls, seen, x = Counter(), [], cp.Variable(50)

    def counted(function):
        return lambda z: (calls.update([function.__name__]), function(z))[1]

    d = eicp.Decomposition(x, WEIGHT * cp.norm1(x), counted(h), grad_h=counted(grad_h))
    # The run is too short for the test for an unbounded objective, which evaluates f as well.
    run = eicp.dca(
        d, START, solver=shrink, mu=L, accelerate=acceleration, max_iter=4,
        stop=lambda step: seen.append(calls.copy()),
    )  # fmt: skip
    made = seen[-1] - seen[0]
    assert made["grad_h"] == 3
    assert made["h"] > 3 if is_searching else made["h"] == 3
    assert made["h"] + 2 <= run.evaluations <= seen[-1]["h"]


def test_a_boosted_step_stays_feasible():
    x = cp.Variable()
    d = eicp.Decomposition(x, x**2, 1.2 * x**2, [cp.abs(x) <= 1])
    run = eicp.steps(d, 0.1, accelerate=Boosted(trial=30), solver="EXACT")
    points = [float(step.x_next) for step in islice(run, 10)]
    assert points[0] == pytest.approx(0.12 + 30 * 0.02)
    assert points[1] == pytest.approx(0.864 + 30 / 32 * 0.144)
    assert max(points) == pytest.approx(1)


@pytest.mark.parametrize("acceleration", ["nesterov", Nesterov(restart=50)])
def test_momentum_that_leaves_the_domain_of_h_is_dropped(acceleration):
    x = cp.Variable()
    d = eicp.Decomposition(x, 10 * x**2 + 30 * x, -cp.sqrt(x) + 10 * x**2 + 27 * x, [x >= 0.01])
    run = eicp.dca(d, 20.0, accelerate=acceleration)
    assert run.success
    assert run.x == pytest.approx(0.01)


@pytest.mark.parametrize("d", [eicp.gallery.four_wells(), eicp.gallery.nonsmooth(9)])
def test_a_rise_from_inertia_does_not_end_the_run(d):
    run = eicp.dca(d, d.x0, mu=1, accelerate=Inertial(gamma=0.45), escape=False)
    assert run.success
    assert np.diff([row.objective for row in run.history]).max() > 0


def test_ftol_waits_for_a_small_change_where_the_objective_may_rise():
    d = eicp.gallery.four_wells()
    run = eicp.dca(d, d.x0, mu=1, accelerate=Inertial(gamma=0.9), ftol=1e-9, solver="EXACT")
    changes = np.diff([row.objective for row in run.history])
    assert abs(changes[-1]) <= 1e-9 < changes.max()


def test_a_point_without_a_subgradient_ends_an_accelerated_run():
    x = cp.Variable()
    d = eicp.Decomposition(x, 2 * cp.abs(x), abs, grad_h=lambda z: np.sign(z) or np.nan)
    run = eicp.dca(d, 1.0, solver="EXACT", mu=0.5, accelerate=Inertial(gamma=0.1))
    assert run.status == "left_domain"


@pytest.mark.parametrize(
    ("part", "name"), [(Boosted, "boosted"), (Inertial, "inertial"), (Nesterov, "nesterov")]
)
def test_without_arguments_a_part_is_its_name(part, name):
    d = eicp.gallery.application("scaling")
    first, second = (eicp.dca(d, d.x0, accelerate=each, max_iter=9) for each in (part(), name))
    assert_allclose(first.x, second.x, rtol=1e-12)


@pytest.mark.parametrize(
    "acceleration", [Boosted(trial=2, gamma=2), Inertial(gamma=0.5), Nesterov(restart=20)]
)
def test_the_variants_serve_the_eigenvalue_problem_too(acceleration):
    M = eicp.gallery.A1(6)
    options = {"method": "rayleigh", "solver": "EXACT", "polish": False, "tol": 1e-6}
    result = eicp.solve(M, mu=500, accelerate=acceleration, **options)
    assert result.eigenvalue == pytest.approx(np.linalg.eigvalsh(M)[-1])
    assert result.evaluations > result.iterations


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Inertial(0.1), r"Inertial\(gamma=0.1\)"),
        (lambda: Boosted(30), r"Boosted\(trial=30\)"),
        (lambda: Nesterov(200), r"Nesterov\(restart=200\)"),
        (lambda: Acceleration(2), "takes no parameter"),
        (lambda: Inertial(gamma=-1), "gamma"),
        (lambda: Boosted(alpha=0.3), "need a trial step"),
        (lambda: Boosted(trial=1, beta=1), "beta"),
        (lambda: Boosted(trial=1, gamma=0.5), "gamma"),
        (lambda: Nesterov(restart=0), "restart"),
        (lambda: Nesterov(subgradient=1), "subgradient"),
    ],
)
def test_bad_parameters_are_refused(make, cause):
    with pytest.raises(eicp.InputError, match=cause):
        make()


@pytest.mark.parametrize("method", ["anchor", "improve"])
def test_an_array_in_place_of_a_point_is_named(method):
    own = type("Own", (eicp.parts.Acceleration,), {method: lambda self, *points: points[-1].x})
    x = cp.Variable(2)
    wells = eicp.Decomposition(x, cp.sum(x**4), cp.sum_squares(x))
    with pytest.raises(eicp.InputError, match=rf"Own\.{method} must return a Point.*checked"):
        eicp.dca(wells, [1.0, 2.0], accelerate=own())


def test_an_acceleration_serves_a_second_run_without_a_copy_of_the_data():
    class Loss:
        def __call__(self, x):
            return h(x)

        def __deepcopy__(self, memo):
            raise AssertionError("The data were copied.")

    x, momentum = cp.Variable(50), Nesterov(restart=200)
    d = eicp.Decomposition(x, WEIGHT * cp.norm1(x), Loss(), grad_h=grad_h)
    first, second = (
        eicp.dca(d, START, solver=shrink, mu=L, accelerate=momentum, max_iter=9) for _ in range(2)
    )
    assert np.array_equal(first.x, second.x)
