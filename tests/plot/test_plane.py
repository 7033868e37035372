"""The pictures of a program in two unknowns hold the right points."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import eicp_cvx as eicp
from eicp_cvx import gallery, plot

pytest.importorskip("matplotlib").use("Agg")
plt = pytest.importorskip("matplotlib.pyplot")

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
SQUARE = [(-2, 2), (-2, 2)]


def drawn(ax, gid):
    return [each for each in (*ax.lines, *ax.collections) if each.get_gid() == gid]


def vertices(ax, gid):
    return np.vstack([path.vertices for each in drawn(ax, gid) for path in each.get_paths()])


def test_paths_are_the_iterates_on_one_set_of_contours():
    d, boosted = gallery.four_wells(), eicp.parts.Boosted(trial=2)
    ax = plot.path(d, [[1, 0.5], [-2, 1]], label="DCA", solver="EXACT")
    plot.path(d, [1, 0.5], ax, label="boosted", solver="EXACT", accelerate=boosted)
    assert d.x.value is None
    assert ax.get_legend_handles_labels()[1] == ["DCA", "boosted"]
    runs = [([1, 0.5], None), ([-2, 1], None), ([1, 0.5], boosted)]
    for line, (x0, acceleration) in zip(drawn(ax, "path"), runs, strict=True):
        steps = eicp.steps(d, x0, solver="EXACT", accelerate=acceleration)
        assert_allclose(line.get_xydata()[:4], [step.x for step in islice(steps, 4)])
    (contours,) = drawn(ax, "contours")
    for level, path in zip(contours.levels, contours.get_paths(), strict=True):
        x = path.vertices
        assert_allclose((x**2 + x - np.abs(x)).sum(axis=1), level, atol=0.03)


def test_constraints_are_drawn():
    u, v = cp.Variable(name="u"), cp.Variable(name="v")
    problem = cp.Problem(cp.Maximize(u * v), [u**2 + 2 * v**2 == 1, u <= 0.5])
    ax = plot.path(problem, [0.2, 1.0], bounds=SQUARE)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("u", "v")
    assert_allclose(vertices(ax, "equality") ** 2 @ [1, 2], 1, atol=2e-3)
    assert vertices(ax, "infeasible")[:, 0].min() == pytest.approx(0.5)
    assert_allclose(drawn(ax, "path")[0].get_xydata()[-1], [0.5, np.sqrt(0.375)], atol=1e-5)


@pytest.mark.slow
def test_the_new_variables_of_a_rewrite_are_left_out():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1) + x[0] / (1 + x[1] ** 2)))
    assert eicp.decompose(problem).shape[0] > 2
    ax = plot.path(problem, [-1, -1], bounds=SQUARE)
    assert not drawn(ax, "infeasible") + drawn(ax, "equality")
    (contours,) = drawn(ax, "contours")
    u, v = contours.get_paths()[5].vertices.T
    assert_allclose((u - 1) ** 2 + (v - 1) ** 2 + u / (1 + v**2), contours.levels[5], atol=5e-3)


def basins_of(ax):
    return {each.get_label(): each.get_path() for each in ax.patches}


def test_each_quadrant_leads_to_its_well():
    ax = plot.basins(gallery.four_wells(), bounds=SQUARE, resolution=4, solver="EXACT")
    inside = {
        "to (-1, -1), f = -2": (-1.5, -0.5), "to (-1, 0), f = -1": (-0.5, 1.5),
        "to (0, -1), f = -1": (1.5, -1.5), "to (0, 0), f = 0": (0.5, 0.5),
    }  # fmt: skip
    assert set(basins_of(ax)) == set(inside)
    for name, path in basins_of(ax).items():
        assert [path.contains_point(x) for x in inside.values()] == [k == name for k in inside]


@pytest.mark.slow
def test_a_circle_of_ends_is_one_basin_and_unfinished_runs_are_marked():
    x = cp.Variable(2)
    ring = eicp.Decomposition(x, cp.sum_squares(x), 2 * cp.norm(x))
    assert list(basins_of(plot.basins(ring, bounds=SQUARE, resolution=4))) == ["to f = -1"]
    ax = plot.basins(gallery.four_wells(), bounds=SQUARE, resolution=2, max_iter=2)
    assert "not solved" in basins_of(ax)


def test_a_legend_says_when_the_polish_took_part():
    x = cp.Variable()
    d = eicp.Decomposition(x, x**4 + 500 * x**2, 508 * x**2)
    table = eicp.compare({"a": d, "b": eicp.Entrant(d, polish=True)}, x0=1.0)
    for picture in (plot.gap, plot.performance_profile, plot.convergence):
        assert picture(table).get_legend_handles_labels()[1] == ["a", "b, polished"]


def test_a_profile_counts_a_run_that_its_own_rule_has_stopped():
    d = gallery.four_wells()
    table = eicp.compare(d, starts=2, stop=lambda step: step.length < 1e-5)
    assert plot.performance_profile(table, cost="evaluations").lines[0].get_ydata()[0] == 1


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda d: plot.path(gallery.nonsmooth(3), [1, 1]), "two unknowns, not in 4"),
        (lambda d: plot.path(d, [1, 2, 3]), "x0 must have the shape"),
        (lambda d: plot.path(d, [1, 1], bounds=[(1, 0), (0, 1)]), "low to high"),
        (lambda d: plot.path(d, [1, 1], mus=1), "'mus'"),
        (lambda d: plot.path(np.eye(2), [1, 1]), "Expected a Decomposition"),
        (lambda d: plot.basins(d), "bounds="),
        (lambda d: plot.basins(d, bounds=(0, 1)), "bounds must have the shape"),
        (lambda d: plot.basins(np.eye(3), bounds=SQUARE), "for a DC program"),
    ],
)
def test_bad_input_is_refused_and_leaves_no_figure(call, cause):
    with pytest.raises(eicp.InputError, match=cause):
        call(gallery.four_wells())
    assert not plt.get_fignums()


@pytest.mark.parametrize("x0", [[-1, -1.5], [0.1, -0.2]])
def test_steps_are_those_of_the_picture_under_a_dc_constraint(x0):
    x = cp.Variable(2)
    d = eicp.Decomposition(x, cp.sum_squares(x - [0.3, 0.4]), 0, [cp.norm(x) >= 1])
    (line,) = drawn(plot.path(d, x0), "path")
    assert_allclose(line.get_xydata()[:4], [s.x for s in islice(eicp.steps(d, x0), 4)], atol=1e-7)


def test_a_run_that_is_cut_short_gets_no_star():
    ax = plot.path(gallery.four_wells(), [[1, 0.5], [-2, 1]], max_iter=2)
    assert "*" not in {line.get_marker() for line in ax.lines}
    assert ax.get_legend_handles_labels()[1] == ["ended as max_iter"]


@pytest.mark.parametrize(("bounds", "is_seen"), [(None, True), (SQUARE, False)])
def test_the_view_grows_for_a_second_path_unless_it_was_given(bounds, is_seen):
    d = gallery.four_wells()
    ax = plot.path(d, [9, 9], plot.path(d, [1, 0.5], bounds=bounds))
    assert (ax.get_xlim()[1] > 9) == is_seen
    assert len(drawn(ax, "contours")) == 1
    assert (vertices(ax, "contours").max() > 9) == is_seen


def test_the_gap_is_the_median_and_bridges_values_that_were_left_out():
    options = {"starts": [[1.0, 1.0], [-2.0, -2.0]], "mu": 20, "solver": "EXACT"}
    table = eicp.compare(gallery.four_wells(), evaluate_every=5, **options)
    (line,) = plot.gap(table).lines
    assert np.isfinite(line.get_ydata()).all()
    assert max(table.gaps()) > 0.1
    assert line.get_ydata()[-1] == pytest.approx(np.mean(table.gaps()))
