"""A race of methods, decompositions, solvers, accelerations and rules for mu."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from .._checks import check_choice, check_jobs
from .._eigen.problem.problem import Problem
from .._eigen.solve import split_options
from .._engine.accelerations import Acceleration
from .._engine.attempts import Attempt, attempt_each
from .._engine.clock import Clock
from .._engine.options import Reused, RunOptions, label
from .._engine.progress import progress
from .._errors import InputError
from .._split.decomposition import Decomposition
from . import eigenvalues, programs
from .comparison import AXES, Comparison, Row
from .entrant import OF_METHODS, OF_PROGRAMS, Entrant, check_names

_PAPER = ("quadratic", "logarithmic", "rayleigh")
_COUNTS = ("iterations", "subproblems", "evaluations", "compile_time", "solver_time")
_NOT_RUN = Attempt(None, 0.0, "The comparison was interrupted before this run had finished.")
_DEFAULT: Any = type("Default", (), {"__repr__": lambda self: "default"})()


class _Run(NamedTuple):
    row: Row  # what it is called
    keywords: dict[str, Any]
    own: dict[str, str]  # the names of choices that the result does not know


def compare(
    A: Any,
    B: Any = None,
    *,
    method: Any = _DEFAULT,
    solver: Any = None,
    accelerate: Any = _DEFAULT,
    mu: Any = _DEFAULT,
    x0: Any = None,
    starts: Any = 1,
    polish: bool | None = None,
    as_printed: bool = False,
    n_jobs: int | None = 1,
    verbose: bool = False,
    **options: Any,
) -> Comparison:
    """Race DC programs, or methods for one eigenvalue problem, from the same starts.

    Every combination of the given choices is an entrant. A run that is refused or fails gets a row
    that says why, and the others still run. The values of the variables are ignored, and kept.

    Parameters
    ----------
    A, B
        Either DC programs: a dictionary from a name to a `Decomposition`, a CVXPY problem or an
        `Entrant`. A list or a dictionary in its place holds one for each instance. Or the matrices
        of an eigenvalue problem, as for `solve`.
    method : optional
        For an eigenvalue problem, the methods, decompositions or entrants to race. The default is
        the paper's three algorithms.
    solver, accelerate, mu : optional
        Like `method`, each is a value, a list of values, or a dictionary that gives them names.
        The values and the defaults are those of `dca` or of `solve`.
    x0 : optional
        The first start. By default all starts are seeded random points.
    starts : int, list or dict
        The number of starts, or a list of your own points. A dictionary gives each instance its
        own list.
    polish : bool, optional
        Let a second-order method finish each run. The column `polished` shows where it took part.
        It is off for DC programs. On an eigenvalue problem it is on, but DCA first runs alone for
        up to 1000 iterations, and the counts are those of DCA.
    as_printed : bool
        Run the algorithms as the paper does: with a fixed mu, its own by default, with its stopping
        rule, and without acceleration or polish.
    n_jobs : int or None
        As for `multistart`.
    verbose : bool
        Show a progress bar on standard error.
    **options
        Any other keyword of `dca` or of `solve`, for every run. Each has the whole `time_limit`.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> table = eicp.compare(eicp.gallery.A1(5), method="rayleigh", solver=["CLARABEL", "EXACT"])
    >>> [(row["solver"], round(row["eigenvalue"], 6)) for row in table.to_records()]
    [('CLARABEL', 39.863458), ('EXACT', 39.863458)]
    >>> x = cp.Variable()
    >>> tight = eicp.Decomposition(x, x**4, 8 * x**2)
    >>> loose = eicp.Decomposition(x, x**4 + 50 * x**2, 58 * x**2)
    >>> first, second = eicp.compare({"tight": tight, "loose": loose}, starts=3).summary()
    >>> first["best"], first["iterations"] < second["iterations"]
    (3, True)
    """
    check_jobs(n_jobs)
    check_choice("polish", polish, (True, False, None))
    options |= {} if polish is None else {"polish": polish}
    check_choice("as_printed", as_printed, (True, False))
    asked = {"method": method, "solver": solver, "accelerate": accelerate, "mu": mu}
    axes = {name: values for name, values in asked.items() if values is not _DEFAULT}
    if programs.is_race_of_programs(A):
        if B is not None or "method" in axes or as_printed:
            raise InputError("B, method and as_printed are for an eigenvalue problem.")
        solve, runs = _of_programs(A, axes, x0, starts, options)
    else:
        options = (eigenvalues.AS_PRINTED if as_printed else {}) | options
        defaults = {"accelerate": options.pop("accelerate", "auto"), "method": _PAPER}
        axes = defaults | {"mu": "paper" if as_printed else "adaptive"} | axes
        what, options = split_options(options)
        solve, runs = _of_methods(A, B, what, axes, x0, starts, options)
    with progress(len(runs), "cells", verbose) as advance:
        tasks = (run.keywords for run in runs)
        attempts, _ = attempt_each(solve, options, tasks, n_jobs, Clock(), advance)
    ordered = [attempts.get(k, _NOT_RUN) for k in range(len(runs))]
    rows = [_row(run, attempt) for run, attempt in zip(runs, ordered, strict=True)]
    return Comparison(
        rows=rows, results=[each.result for each in ordered], x0=runs[0].keywords["x0"]
    )


def _of_programs(
    given: Any, axes: dict[str, Any], x0: Any, starts: Any, options: dict[str, Any]
) -> tuple[Callable[..., Any], list[_Run]]:
    check_names(options, OF_PROGRAMS)
    seed, entrants = RunOptions(**options).seed, programs.as_entrants(given)
    decompositions = {
        (name, instance): each.program
        for name, instances in entrants.items()
        for instance, each in instances.items()
    }
    points = programs.common_starts(decompositions, x0, starts, seed)
    runs, axes = [], {"accelerate": None, "mu": None} | axes
    for row, keywords, own in _grid(list(entrants.items()), axes):
        key = row["method"], row["instance"]
        default_mu = programs.default_mu(keywords.pop("method"))
        row["mu"] = default_mu if row["mu"] is None else row["mu"]
        runs += [
            _Run(row | {"start": k}, keywords | {"key": key, "x0": x, "start": k}, own)
            for k, x in enumerate(points[key])
        ]
    programs.prepare(decompositions, [run.keywords for run in runs], options)
    return partial(programs.run, decompositions), runs


def _of_methods(
    A: Any,
    B: Any,
    what: dict[str, Any],
    axes: dict[str, Any],
    x0: Any,
    starts: Any,
    how: dict[str, Any],
) -> tuple[Callable[..., Any], list[_Run]]:
    common = RunOptions(**{f.name: how[f.name] for f in fields(RunOptions) if f.name in how})
    entrants = [(name, {0: Entrant(each)}) for name, each in _named("method", axes["method"])]
    for _, each in entrants:
        check_names(each[0].options, OF_METHODS)
    grid = list(_grid(entrants, axes))
    for row, keywords, _ in grid:
        if isinstance(keywords["method"], Decomposition) and keywords["mu"] == "paper":
            row["mu"] = keywords["mu"] = 0.0  # the paper has none for it, so it runs as written
    given = programs.own_points(starts, x0)
    problem = Problem(A, B, **what, clock=common.clock)
    if given is None:
        points = eigenvalues.common_starts(problem, x0, starts, common.seed)
    else:
        points = [problem.check_start(x) for x in given]
    runs = [
        _Run(row | {"start": k}, keywords | {"x0": x}, own)
        for row, keywords, own in grid
        for k, x in enumerate(points)
    ]
    return partial(eigenvalues.run, problem), runs


def _grid(entrants: list[tuple[Any, dict[Any, Entrant]]], axes: dict[str, Any]) -> Iterator[_Run]:
    """Each entrant on each instance, with each combination of the choices that it leaves open."""
    choices = {axis: _named(axis, axes[axis]) for axis in AXES[1:]}
    taken = set()
    for method, instances in entrants:
        fixed = set.intersection(*(set(each.options) for each in instances.values()))
        varied = [axis for axis in choices if axis not in fixed and len(choices[axis]) > 1]
        parts = {key: Reused.wrap_parts(each.options) for key, each in instances.items()}
        for picks in product(*(choices[axis] for axis in varied)):
            picked = {axis: choices[axis][0] for axis in choices}
            picked |= dict(zip(varied, picks, strict=True))
            words = [str(method)] * (len(entrants) > 1 or not varied)
            name = ", ".join(words + [word(axis, picked[axis][0]) for axis in varied])
            while name in taken:
                name += "'"
            taken.add(name)
            for instance, options in parts.items():
                shown = {
                    axis: _label(options[axis]) if axis in options else picked[axis][0]
                    for axis in choices
                }
                keywords = {axis: choice for axis, (_, choice) in picked.items()} | options
                own = {
                    axis: shown[axis]
                    for axis in choices
                    if (isinstance(axes[axis], Mapping) and axis not in options)
                    or isinstance(keywords[axis], Reused)
                }
                row = {"method": method, **shown, "entrant": name, "instance": instance}
                yield _Run(row, keywords | {"method": instances[instance].program}, own)


def _label(choice: Any) -> Any:
    """What a row shows for a choice. An acceleration shows its parameters."""
    choice = Reused.unwrap(choice)
    if isinstance(choice, Acceleration) and choice._PARAMETERS:
        return Acceleration.__repr__(choice).removesuffix("()")
    return label(choice)


def _named(axis: str, values: Any) -> list[tuple[Any, Any]]:
    """The choices on one axis, each with what a row shows for it."""
    if isinstance(values, Mapping):
        named = [(str(name), choice) for name, choice in values.items()]
    else:
        listed = list(values) if np.iterable(values) and not isinstance(values, str) else [values]
        listed = [each.item() if isinstance(each, np.generic) else each for each in listed]
        named = [
            (f"decomposition {k}" if isinstance(program, Decomposition) else _label(program), each)
            for k, each in enumerate(listed)
            for program in [Entrant(each).program]
        ]
    if not named:
        raise InputError(f"{axis} is an empty list, which leaves nothing to compare.")
    if axis == "method":
        return named
    # Two functions, or two objects of one class, would look alike in the table.
    names = [name for name, _ in named]
    return [
        (name + "'" * names[:k].count(name) if isinstance(name, str) else name, Reused.wrap(each))
        for k, (name, each) in enumerate(named)
    ]


def word(axis: str, value: Any) -> str:
    """One choice, as part of the name of an entrant."""
    if axis in ("instance", "start"):
        return f"{axis} {value}"
    if axis == "mu" and value is None:
        return "default μ"
    if axis == "mu":
        return f"μ = {value:g}" if isinstance(value, float) else f"μ = {value}"
    return str(value) if value is not None else "plain" if axis == "accelerate" else "default"


def _row(run: _Run, attempt: Attempt) -> Row:
    result, is_program = attempt.result, "key" in run.keywords
    if result is None:
        status = "interrupted" if attempt is _NOT_RUN else "refused" if attempt.refused else "error"
        figures = (*_COUNTS, "time", *(programs.FIGURES if is_program else eigenvalues.FIGURES))
        return run.row | dict.fromkeys(figures) | {"status": status, "message": attempt.error}
    counts = {name: getattr(result, name) for name in _COUNTS} | {"time": attempt.seconds}
    if is_program:
        used = {"solver": run.row["solver"] or result.solver}
        own = {name: getattr(result, name) for name in programs.FIGURES}
    else:
        used, own = eigenvalues.used(result, run.row), eigenvalues.figures(result)
    ending = {"status": str(result.status), "message": result.message}
    return run.row | used | run.own | counts | own | ending
