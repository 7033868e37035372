"""Entrants with their own options, the user's starts, and tables for a paper."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from numpy.testing import assert_array_equal

import eicp_cvx as eicp
from eicp_cvx import Entrant, gallery
from eicp_cvx.parts import Boosted, Inertial

WELLS = gallery.four_wells()
STARTS = [[1.0, 0.5], [-1.5, 2.0], [-0.3, -0.4]]


def formula(y, mu):
    return (y - 1) / (3 + mu)


def test_each_entrant_is_dca_with_its_own_options():
    options = {
        "plain": {},
        "own": {"solver": formula, "mu": 2.0, "stop": lambda step: step.length < 1e-3},
        "boosted": {"solver": "EXACT", "accelerate": Boosted(trial=2, gamma=2), "tol": 1e-4},
    }
    entrants = {name: Entrant(WELLS, **each) for name, each in options.items()}
    table = eicp.compare(entrants, starts=STARTS, tol=1e-6)
    assert len(table) == 9
    for row, result in zip(table.rows, table.results, strict=True):
        own = {"tol": 1e-6, "escape": False} | options[row["method"]]
        alone = eicp.dca(WELLS, STARTS[row["start"]], **own)
        assert_array_equal(result.start, STARTS[row["start"]])
        for name in ("iterations", "evaluations", "value", "status"):
            assert row[name] == getattr(alone, name)
        assert 0 < row["solver_time"] < row["time"]
    assert [(row["solver"], row["accelerate"], row["mu"]) for row in table.rows[::3]] == [
        ("CLARABEL", None, 0.0),
        ("formula", None, 2.0),
        ("EXACT", "Boosted(trial=2, gamma=2)", 0.0),
    ]
    assert [(each["solved"], each["stopped"]) for each in table.summary()][:2] == [(3, 0), (0, 3)]


def test_an_entrant_is_not_repeated_for_choices_that_it_fixes():
    entrants = {"a": WELLS, "b": Entrant(WELLS, mu=5)}
    table = eicp.compare(entrants, mu=[None, 1], solver="EXACT")
    assert list(table.entrants()) == ["a, default μ", "a, μ = 1", "b"]
    assert [row["mu"] for row in table.rows] == [0, 1, 5]


def test_a_row_names_the_rule_that_the_default_mu_stood_for():
    splits = {name: gallery.application("l1_minus_l2", name) for name in ("standard", "proximal")}
    assert [row["mu"] for row in eicp.compare(splits).rows] == [0.0, "spectral"]


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_instances_have_their_own_options_and_starts(n_jobs):
    programs = {"wells": WELLS, "ten": gallery.nonsmooth(10, 3)}
    own = {"wells": Entrant(WELLS, mu=3), "ten": programs["ten"]}
    starts = {"wells": np.array(STARTS), "ten": [programs["ten"].x0]}
    table = eicp.compare({"a": programs, "b": Entrant(own, mu=1)}, starts=starts, n_jobs=n_jobs)
    assert [result.history[1].mu for result in table.results] == [0, 0, 0, 0, 3, 3, 3, 1]
    lines = table.summary("instance")
    assert [(each["instance"], each["method"], each["runs"]) for each in lines] == [
        ("wells", "a", 3), ("wells", "b", 3), ("ten", "a", 1), ("ten", "b", 1),
    ]  # fmt: skip
    assert lines[0]["value"] == pytest.approx(-1)


def test_a_start_may_leave_out_a_variable():
    u, v = cp.Variable(), cp.Variable()
    d = eicp.Decomposition([u, v], u**4 + v**4, u**2 + v**2)
    first, second = eicp.compare(d, starts=[{u: 2.0}, [1.0, -1.0]]).results
    assert first.start[0] == 2
    assert np.isfinite(first.start[1])
    assert_array_equal(second.start, [1, -1])


def test_entrants_and_starts_on_an_eigenvalue_problem():
    A, starts = gallery.A2(100), np.eye(100)[[0, 49]]
    methods = {"paper": Entrant("logarithmic", mu=20), "loose": Entrant("rayleigh", mu=20, ftol=1)}
    table = eicp.compare(A, method=methods, solver="EXACT", starts=starts, as_printed=True)
    assert [round(row["eigenvalue"], 6) for row in table.rows[:2]] == [7.995345, 7.995870]
    assert [row["evaluations"] - row["iterations"] for row in table.rows] == [1] * 4
    assert table.rows[2]["iterations"] == 1


def slow():
    x = cp.Variable()
    return eicp.Decomposition(x, x**4 + 500 * x**2, 508 * x**2)


@pytest.mark.slow
def test_the_polish_is_off_by_default_and_never_passes_for_dca():
    d = slow()
    table = eicp.compare({"alone": d, "helped": Entrant(d, polish=True)}, starts=[1.0, -3.0])
    assert [row["polished"] for row in table.rows] == [False, False, True, True]
    alone, helped = table.summary()
    assert (alone["polished"], helped["polished"], helped["solved"]) == (0, 2, 0)
    assert helped["iterations"] < alone["iterations"]
    assert "helped: The polish took part" in repr(table)
    for by in ("entrant", "instance", "run"):
        assert "polished" in table.to_markdown(["method"], by=by)
        assert "polished" in table.to_latex(by=by)
    everywhere = eicp.compare({"a": d, "b": Entrant(d, polish=False)}, x0=1.0, polish=True)
    assert [row["polished"] for row in everywhere.rows] == [True, False]
    assert "polished" not in repr(eicp.compare(d, x0=1.0))


def test_a_summary_gives_a_reason_once_though_its_figures_differ():
    options = {"method": "logarithmic", "mu": 20, "solver": "EXACT", "as_printed": True}
    table = eicp.compare(gallery.A2(20), starts=np.eye(20)[[0, 9]], ftol=1e-3, **options)
    assert len({row["message"] for row in table.rows}) == 2
    assert repr(table).count("fell by no more") == 1


def test_tables_escape_the_names():
    names = ["ℓ₁ & 50% <b>", "[a|b_c]*", "μ^2 \\ $x$\n#~{}"]
    table = eicp.compare(dict.fromkeys(names, WELLS), starts=[[-1, -1]], solver="EXACT")
    assert table.to_markdown(["method", "iterations", "value"]).splitlines() == [
        "| method | iterations | value |",
        "| --- | ---: | ---: |",
        "| ℓ₁ &amp; 50% &lt;b&gt; | 1 | -2 |",
        r"| \[a\|b\_c\]\* | 1 | -2 |",
        r"| μ^2 \\ \$x\$ #\~{} | 1 | -2 |",
    ]
    table.rows[0]["solver_time"], table.rows[1]["solver_time"] = 2.5e-7, 1250.0
    table.rows[2]["solver_time"] = None
    assert table.to_latex(["method", "solver_time", "value"]).splitlines() == [
        r"\begin{tabular}{lrr}",
        r"\hline",
        r"method & solver\_time & value \\",
        r"\hline",
        r"$\ell$$_1$ \& 50\% $<$b$>$ & $2.5 \times 10^{-7}$ & $-2$ \\",
        r"{[}a$|$b\_c]{*} & 1250 & $-2$ \\",
        r"$\mu$\textasciicircum{}2 \textbackslash{} \$x\$ \#\textasciitilde{}\{\} & - & $-2$ \\",
        r"\hline",
        r"\end{tabular}",
    ]


@pytest.mark.parametrize("suffix", ["json", "npz"])
def test_a_saved_race_keeps_its_counts(tmp_path, suffix):
    table = eicp.compare(Entrant(WELLS, accelerate=Inertial(gamma=0.3)), starts=STARTS)
    eicp.save(table, tmp_path / f"race.{suffix}")
    loaded = eicp.load_result(tmp_path / f"race.{suffix}")
    assert loaded.to_latex() == table.to_latex()
    assert loaded.results[0].evaluations == table.rows[0]["evaluations"] > 0


def test_rows_from_before_evaluations_were_counted_still_print():
    table = eicp.compare(WELLS, starts=STARTS)
    for row in table.rows:
        del row["evaluations"], row["polished"]
    assert table.summary()[0]["evaluations"] is None
    assert "decomposition 0" in table.to_markdown()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Entrant(WELLS, mus=1), "'mus' is not an option"),
        (lambda: Entrant(WELLS, x0=[1, 1]), "same starts"),
        (lambda: eicp.compare(Entrant(WELLS, nu=1)), "'nu' is not an option"),
        (lambda: eicp.compare(WELLS, starts=[]), "empty"),
        (lambda: eicp.compare(WELLS, starts=[1.0, 2.0]), r"starts\[0\] must have the shape"),
        (lambda: eicp.compare(WELLS, starts=[[1, np.nan]]), "NaN"),
        (lambda: eicp.compare(WELLS, starts=STARTS, x0=[1, 1]), "not both"),
        (lambda: eicp.compare(WELLS, starts={"other": STARTS}), "each instance"),
        (lambda: eicp.compare(WELLS, starts=0), "starts must be an integer"),
        (lambda: eicp.compare(WELLS, polish="yes"), "polish"),
        (lambda: eicp.compare(WELLS).to_latex(["speed"]), "'speed'"),
        (lambda: eicp.compare(WELLS).to_markdown("time"), "list of names"),
        (lambda: eicp.compare(WELLS).summary("start"), "by must be"),
    ],
)
def test_bad_input_is_refused(call, cause):
    with pytest.raises(eicp.InputError, match=cause):
        call()


def test_the_first_entrant_does_not_pay_for_compiling(monkeypatch, nothing_compiled):
    events, apply = [], ConeMatrixStuffing.apply
    monkeypatch.setattr(ConeMatrixStuffing, "apply", lambda *a: events.append("C") or apply(*a))
    x = cp.Variable(2)
    d = eicp.Decomposition(x, cp.sum(x**4), 8 * cp.sum_squares(x))
    eicp.compare({"a": d, "b": d}, starts=[[1.0, 1.0]], stop=lambda step: events.append("step"))
    assert events[0] == "C"
    assert "C" not in events[events.index("step") :]


def test_choices_that_look_alike_are_told_apart():
    table = eicp.compare(WELLS, mu=[lambda k: 1 / k, lambda k: 2 / k], starts=STARTS[:1])
    assert [row["mu"] for row in table.rows] == ["function", "function'"]
    assert str(table).split()[0] == "mu"
    assert "μ = function'" in table.to_markdown(["entrant"], by="entrant")


def test_an_entrant_has_one_choice_of_each_kind():
    with pytest.raises(eicp.InputError, match="Give a list of them to compare"):
        Entrant(WELLS, mu=[1, 2])
