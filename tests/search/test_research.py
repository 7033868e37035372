"""What a researcher does, with public names only: own parts, several variables, `decompose`."""

from itertools import islice, pairwise

import cvxpy as cp
import matplotlib
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing

import eicp_cvx as eicp

matplotlib.use("Agg")


def k_means(seed):
    rng = np.random.default_rng(seed)
    points = np.vstack([center + 0.3 * rng.standard_normal((5, 2)) for center in ([0, 0], [4, 1])])
    a, b = cp.Variable(2, name="a"), cp.Variable(2, name="b")
    to_a, to_b = (cp.sum(cp.square(points - cp.vstack([c] * 10)), axis=1) for c in (a, b))
    tight = eicp.Decomposition([a, b], cp.sum(to_a + to_b), cp.sum(cp.maximum(to_a, to_b)))
    extra = 30 * (cp.sum_squares(a) + cp.sum_squares(b))
    best = sum(((half - half.mean(axis=0)) ** 2).sum() for half in (points[:5], points[5:]))
    return tight, tight.replace(g=tight.g + extra, h=tight.h + extra), best


def test_k_means_raced_over_instances_and_starts():
    tight, loose, best = zip(*map(k_means, range(2)), strict=True)
    table = eicp.compare({"tight": tight, "loose": loose}, starts=3)
    assert len(table) == 12
    assert list(table.best_values().values()) == pytest.approx(best)
    first, second = table.summary()
    assert first["iterations"] < second["iterations"]
    for against in ("iteration", "time"):
        ax = eicp.plot.gap(table, against=against)
        assert (ax.get_yscale(), len(ax.lines)) == ("log", 2)
    wins = [
        line.get_ydata()[0]
        for line in eicp.plot.performance_profile(table, cost="iterations").lines
    ]
    assert wins[0] > wins[1]


def test_sparse_regression_with_soft_thresholding_as_the_solver():
    rng, x, weight = np.random.default_rng(0), cp.Variable(30), 0.5
    A = rng.standard_normal((20, 30))
    b, L = A[:, :3] @ [3, -2, 4], np.linalg.norm(A, 2) ** 2
    d = eicp.Decomposition(
        x,
        g=weight * cp.norm1(x),
        h=lambda z: weight * np.linalg.norm(z) - np.sum((A @ z - b) ** 2) / 2,
        grad_h=lambda z: weight * z / np.linalg.norm(z) - A.T @ (A @ z - b),
    )

    def soft(y, mu):
        return np.sign(y) * np.maximum(np.abs(y) - weight, 0) / mu

    result = eicp.dca(d, np.ones(30), solver=soft, mu=L, accelerate="nesterov")
    assert (result.success, result.solver, result.compile_time) == (True, "function", 0)
    assert np.flatnonzero(result.x).tolist() == [0, 1, 2]
    by_cvxpy = eicp.dca(d, np.ones(30), mu=L, accelerate="nesterov")
    assert by_cvxpy.value == pytest.approx(result.value)


class Overshoot(eicp.parts.Acceleration):
    def __init__(self):
        self.calls = 0

    def improve(self, previous, candidate):
        self.calls += 1
        further = self.program.restored(3 * candidate.x - 2 * previous.x)
        return further if further.f < candidate.f else candidate


def slow_bowl():
    x = cp.Variable(2)
    return eicp.Decomposition(x, cp.sum_squares(x - 1), np.array([0.9, 0.95]) @ x**2)


def test_an_acceleration_raced_against_the_built_in_ones():
    mine = Overshoot()
    table = eicp.compare(slow_bowl(), accelerate=[None, mine, "nesterov"], starts=2)
    plain, own, _ = table.summary()
    assert (own["method"], own["best"]) == ("Overshoot", 2)
    assert own["iterations"] < plain["iterations"] / 2
    assert mine.calls == table.rows[3]["iterations"]  # each run found it as it was handed over


def test_a_model_with_a_dc_constraint_is_decomposed_checked_changed_and_stepped_through():
    x, data = cp.Variable(2, name="x"), np.array([[2.0, 0.0], [0.0, 1.0]])
    problem = cp.Problem(cp.Minimize(cp.sum_squares(data @ x) - cp.norm1(x)), [cp.norm(x) >= 1])
    d = eicp.decompose(problem)
    assert str(d).splitlines() == [
        "minimize g - h over x",
        "  g = sum_squares(<2×2 matrix> @ x)",
        "  h = norm1(x)",
        "subject to",
        "  norm(x) >= 1  (DC)",
    ]
    assert eicp.check(problem).findings["objective"].witness is None
    assert not eicp.check(d.replace(h=2 * d.h), problem.objective.expr)
    changed = d.replace(g=d.g + cp.sum_squares(x), h=d.h + cp.sum_squares(x))
    assert eicp.check(changed, problem.objective.expr)
    taken = list(islice(eicp.steps(changed, [0.1, 0.1]), 60))
    assert all(np.array_equal(a.x_next, b.x) for a, b in pairwise(taken))
    assert taken[0].violation > 0.1 > 1e-7 > taken[-1].violation
    assert taken[0].penalty < taken[-1].penalty
    assert taken[-1].primal == pytest.approx(problem.solve(method="dca"), abs=1e-5)


def test_assigning_to_a_part_takes_effect():
    x = cp.Variable()
    d = eicp.Decomposition(x, x**2, 2 * cp.abs(x))
    assert eicp.dca(d, 1.0).x == pytest.approx(1)
    d.h = 6 * cp.abs(x)
    assert eicp.dca(d, 1.0).x == pytest.approx(3)
    d.constraints.append(x <= 2)
    assert eicp.dca(d, 1.0).x == pytest.approx(2)


def test_several_variables_and_where_a_run_started():
    U, t = cp.Variable((2, 2)), cp.Variable()
    d = eicp.Decomposition([U, t], cp.square(t - 1), cp.sum_squares(U), [cp.abs(U) <= 1])
    signs = np.array([[1, -1], [1, 1]])
    for x0 in ([signs / 2, 0], {U: signs / 2}, [0.5, 0.5, -0.5, 0.5, 0]):
        result = eicp.dca(d, x0)
        assert (U.value, t.value) == (pytest.approx(signs), pytest.approx(1))
        assert d.unstack(result.x)[0] == pytest.approx(signs)
        assert "x0" in result.started_from
    assert eicp.dca(d).started_from == "the values of the variables"
    fresh = eicp.dca(d, warm_start=False, starts=3)
    assert (fresh.started_from, len(fresh.values)) == ("a random point", 3)


def test_a_path_of_parameter_values_compiles_once(monkeypatch):
    x, radius = cp.Variable(2), cp.Parameter(nonneg=True, value=1.0)
    d = eicp.Decomposition(x, cp.sum_squares(x - [0.1, 0]), 0, [cp.norm(x) >= radius])
    eicp.dca(d, [1, 0])
    monkeypatch.setattr(ConeMatrixStuffing, "apply", None)
    for radius.value in (2.0, 3.0):
        assert eicp.dca(d).value == pytest.approx((radius.value - 0.1) ** 2)


def entry_points():
    """Each runs DCA on the unit square or the simplex, and gives the status and the steps' mu."""
    x, A = cp.Variable(2), np.array([[2.0, 1.0], [1.0, 3.0]])
    d = eicp.Decomposition(x, 0, cp.quad_form(x, A), [x >= 0, x <= 1])
    problem = cp.Problem(cp.Minimize(-d.h), d.constraints)

    def plugin(**options):
        problem.solve(method="dca", warm_start=False, **options)
        return problem.solver_stats.extra_stats

    return {
        "dca": lambda **options: eicp.dca(d, [0.1, 0.1], **options),
        "steps": lambda **options: list(islice(eicp.steps(d, [0.1, 0.1], **options), 9)),
        "solve": lambda **options: eicp.solve(A, x0=[1, 0], **options),
        "compare": lambda **options: eicp.compare(d, **options).results[0],
        "compare on matrices": lambda **options: eicp.compare(A, method="auto", **options).results[
            0
        ],
        "plugin": plugin,
    }


@pytest.mark.parametrize("name", entry_points())
def test_every_entry_point_takes_the_users_parts(name):
    seen, mine = [], Overshoot()
    closed = (
        eicp.parts.Simplex() if name in ("solve", "compare on matrices") else eicp.parts.Box(0, 1)
    )
    outcome = entry_points()[name](
        solver=lambda y, mu: seen.append(mu) or closed(y, mu),
        mu=lambda k: 1000 / k,
        accelerate=mine,
        stop=lambda step: step.iteration == 3 and "Enough.",
    )
    assert seen == pytest.approx([1000, 500, 1000 / 3])
    assert mine.calls == 3
    assert len(outcome) == 3 if name == "steps" else outcome.status == "stopped"


@pytest.mark.parametrize("through_plugin", [False, True])
def test_a_penalty_schedule(through_plugin):
    x = cp.Variable(value=0.2)
    problem = cp.Problem(cp.Minimize((x - 0.5) ** 2), [x**2 >= 1])

    def run(penalty):
        x.value = 0.2
        if not through_plugin:
            return eicp.dca(problem, penalty=penalty)
        problem.solve(method="dca", penalty=penalty)
        return problem.solver_stats.extra_stats

    rising = run(lambda k: 0.01 * 3**k)
    assert [row.penalty for row in rising.history[1:4]] == pytest.approx([0.03, 0.09, 0.27])
    assert (rising.success, rising.value) == (True, pytest.approx(0.25))
    too_low = run(0.01)
    assert (too_low.status, too_low.feasible) == ("stalled", False)
    assert "too low" in too_low.message


def test_a_users_rule_cannot_claim_a_solution():
    assert eicp.dca(slow_bowl(), [0, 0], stop=lambda step: True).status == "stopped"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"solver": lambda y, mu: [1, 2, 3]}, "shape"),
        ({"solver": 3}, "solver must be"),
        ({"mu": lambda k: -1}, r"mu\(1\)"),
        ({"accelerate": object()}, "Acceleration"),
        ({"stop": 3}, "stop must be"),
        ({"penalty": 0}, "penalty"),
    ],
)
def test_a_bad_part_is_refused(options, cause):
    with pytest.raises(eicp.InputError, match=cause):
        eicp.dca(slow_bowl(), **options)


def test_the_subproblem_of_algorithm_2_reads_as_in_the_paper():
    A, x0 = eicp.gallery.A1(4), np.full(4, 0.25)
    result = eicp.solve(A, method="logarithmic", mu=20, x0=x0, max_iter=1, polish=False)
    step = result.subproblem
    assert str(step).split("\n") == [
        "minimize    mu / 2 * sum_squares(x) - y @ x",
        "subject to  sum(x) == 1",
        "            x >= 0",
    ]
    y = 20 * x0 + 2 * A @ x0 / (x0 @ A @ x0) - 2 * x0 / (x0 @ x0)
    assert step.param_dict["y"].value == pytest.approx(y)
    step.solve()
    assert step.var_dict["x"].value == pytest.approx(result.x, abs=1e-6)


@pytest.mark.parametrize("suffix", [".json", ".npz"])
def test_results_and_comparisons_are_saved_whole(tmp_path, suffix):
    X, path = cp.Variable((2, 3)), tmp_path / f"saved{suffix}"
    result = eicp.dca(
        eicp.Decomposition(X, cp.sum_squares(X), 0, [cp.norm(X, "fro") >= 1]), starts=2
    )
    eicp.save(result, path)
    loaded = eicp.load_result(path)
    for name in set(vars(result)) - {"_build_subproblem"}:
        np.testing.assert_equal(getattr(loaded, name), getattr(result, name))
    races = eicp.compare(slow_bowl(), mu=[0, -1]), eicp.compare(eicp.gallery.A1(4), solver="EXACT")
    for table in races:
        eicp.save(table, path)
        loaded = eicp.load_result(path)
        assert (loaded.rows, repr(loaded)) == (table.rows, repr(table))
        np.testing.assert_equal(loaded.results[0].history, table.results[0].history)
    eicp.save(table, tmp_path / "rows.csv")
    eicp.save(table, tmp_path / "rows.mat")
    assert len((tmp_path / "rows.csv").read_text().splitlines()) == 4


def test_the_start_of_a_problem_may_have_the_shape_of_its_only_variable():
    X, start = cp.Variable((3, 2)), np.arange(6.0).reshape(3, 2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X)), [cp.norm(X, axis=1) >= 1])
    assert next(eicp.steps(problem, x0=start)).x.tolist() == start.ravel("F").tolist()


@pytest.mark.parametrize("solver", ["EXACT", "CLARABEL"])
@pytest.mark.parametrize(
    "accelerate",
    [None, "nesterov", "boosted", eicp.parts.Nesterov(restart=50), eicp.parts.Inertial(gamma=0.3)],
)
def test_sparing_the_values_of_f_changes_no_iterate(accelerate, solver):
    x, a = cp.Variable(3), np.array([1.0, -2.0, 0.5])
    d = eicp.Decomposition(x, cp.sum_squares(x - a) + cp.norm1(x), 0.9 * cp.sum_squares(x))

    def run(**options):
        seen, options = [], options | {"solver": solver, "accelerate": accelerate}
        return eicp.dca(d, a, callback=lambda row: seen.append(row.x), **options), seen

    (full, every), (spare, some) = run(), run(evaluate_every=20)
    steps = min(len(every), len(some))
    assert np.allclose(every[:steps], some[:steps], rtol=0, atol=1e-5)
    assert spare.success
    assert spare.x == pytest.approx([5, -15, 0], abs=1e-4)
    assert spare.history[-1].objective == spare.value == pytest.approx(full.value)
    if accelerate is None:
        assert spare.evaluations < full.evaluations / 4
        assert np.isnan(spare.history[19].objective)
        assert spare.history[20].objective == pytest.approx(full.history[20].objective)


def test_a_limit_between_two_values_of_f_keeps_the_last_point():
    x = cp.Variable()
    d = eicp.Decomposition(x, (x - 1) ** 2, 0.9 * x**2)
    full, spare = (eicp.dca(d, 0.0, solver="EXACT", max_iter=7, evaluate_every=k) for k in (1, 50))
    assert (spare.status, spare.x, spare.value) == ("max_iter", full.x, full.value)
    assert len(eicp.plot.convergence(spare).lines[0].get_xdata()) == 2


def test_an_unbounded_run_is_noticed_between_values_of_f():
    x = cp.Variable()
    d = eicp.Decomposition(x, x**2, 1.1 * x**2)
    assert eicp.dca(d, 1.0, solver="EXACT", evaluate_every=100).status == "unbounded"


def double_well():
    t = cp.Variable()
    return eicp.Decomposition(t, t**2, 2 * cp.abs(t))


def test_a_rule_for_mu_that_never_accepts_ends_the_run():
    class Forgetful(eicp.parts.MuRule):
        def accepts(self, anchor, candidate):
            self.mu /= 2

    result = eicp.dca(double_well(), 3.0, mu=Forgetful(), solver="EXACT", max_iter=3)
    assert result.status == "stalled"
    assert "accepts returns True" in result.message


def test_a_rule_for_mu_may_reject_hundreds_of_steps():
    class Slow(eicp.parts.MuRule):
        def start(self, suggested):
            self.mu = 0.0

        def accepts(self, anchor, candidate):
            self.mu = min(self.mu + 1 / 512, 1.0)
            return self.mu == 1

    assert eicp.dca(double_well(), 3.0, mu=Slow(), solver="EXACT").x == pytest.approx(1)


def test_parts_that_forget_their_base_class():
    class NoMu(eicp.parts.MuRule):
        def start(self, suggested):
            pass

    class NoSuper(eicp.parts.Acceleration):
        def start(self, program):
            pass

        def improve(self, previous, candidate):
            return self.program.checked(candidate.x)

    with pytest.raises(eicp.InputError, match=r"NoMu\.start must set self\.mu"):
        eicp.dca(double_well(), 3.0, mu=NoMu())
    assert eicp.dca(double_well(), 3.0, accelerate=NoSuper()).success


@pytest.mark.parametrize(("fault", "end"), [({"solver": lambda y, mu: 2.0}, 2), ({"mu": 1e10}, 3)])
def test_the_escape_does_not_hide_a_run_that_has_failed(fault, end):
    result = eicp.dca(double_well(), 3.0, **fault)
    assert result.status == "stalled"
    assert result.x == pytest.approx(end)


def test_nor_does_the_test_for_a_saddle():
    t = cp.Variable()
    result = eicp.dca(eicp.Decomposition(t, t**4, 8 * t**2), 0.01, mu=1e10)
    assert result.status == "stalled"
    assert result.x == pytest.approx(0.01)


def test_check_tests_a_g_that_is_a_function():
    x = cp.Variable(2)
    assert eicp.check(eicp.Decomposition(x, lambda z: z @ z, cp.norm1(x)))
    report = eicp.check(eicp.Decomposition(x, lambda z: -z @ z, cp.norm1(x)))
    assert not report
    assert "g is not convex" in report.findings["convexity of g"].message
