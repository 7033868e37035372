"""The entrants and the starts of a race of DC programs."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from numbers import Real
from typing import Any

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .._checks import check_count
from .._engine.clock import Clock
from .._engine.options import RunOptions
from .._engine.result import DCAResult
from .._engine.status import Halt, Status
from .._errors import InputError
from .._search.instance import instance_of
from .._search.plan import Plan
from .._search.search import solve
from .._search.starts import Start, Starts, given_start
from .._split.decompose import as_decomposition
from .._split.decomposition import Decomposition
from .entrant import OF_PROGRAMS, Entrant, by_instance, check_names, instance_name

FIGURES = ("polished", "value")
Programs = dict[tuple[str, Any], Decomposition]  # by the name of the entrant, and the instance


def is_race_of_programs(entrants: Any) -> bool:
    """Whether the first argument of `compare` holds DC programs, and is no matrix."""
    if isinstance(entrants, list | tuple) and entrants:
        return is_race_of_programs(entrants[0])
    return (
        isinstance(entrants, Decomposition | cp.Problem | Entrant)
        or type(entrants) is dict
        or (isinstance(entrants, Mapping) and not hasattr(entrants, "shape"))
    )


def as_entrants(entrants: Any) -> dict[str, dict[Any, Entrant]]:
    """Each entrant on each instance, by their names, and with a `Decomposition` as its program."""
    if not isinstance(entrants, Mapping):
        listed = entrants if isinstance(entrants, list | tuple) else [entrants]
        entrants = {f"decomposition {k}": each for k, each in enumerate(listed)}
    found = {str(name): by_instance(each) for name, each in entrants.items()}
    keys = [list(each) for each in found.values()]
    if not keys or not keys[0]:
        raise InputError("There is nothing to compare.")
    if any(set(each) != set(keys[0]) for each in keys):
        raise InputError("Every entrant must have one program for each of the same instances.")
    decomposed: dict[int, Decomposition] = {}  # entrants that share a problem share its compilation
    for entrant in (each for instances in found.values() for each in instances.values()):
        check_names(entrant.options, OF_PROGRAMS)
        if id(entrant.program) not in decomposed:
            decomposed[id(entrant.program)] = as_decomposition(entrant.program)
        entrant.program = decomposed[id(entrant.program)]
    return {name: {key: each[key] for key in keys[0]} for name, each in found.items()}


def default_mu(d: Decomposition) -> float | str | None:
    """What ``mu=None`` stands for. This reads the program, so no run is charged for that."""
    with suppress(InputError):  # its runs will be refused, with the reason
        return "spectral" if instance_of(d).program().needs_mu else 0.0
    return None


def common_starts(programs: Programs, x0: Any, starts: Any, seed: int) -> dict[Any, list[Array]]:
    """The starts of each program. They are made for the first entrant, and the others follow."""
    if isinstance(starts, Mapping):
        starts = {instance_name(key): points for key, points in starts.items()}
        if set(starts) != (names := {instance for _, instance in programs}):
            raise InputError(
                "A dictionary of starts needs a list of points for each instance, and here those "
                f"are named {', '.join(sorted(map(str, names)))}. "
                "For several instances, give each entrant a dictionary of programs, as in "
                'compare({"DCA": {3: d3, 6: d6}}).'
            )
    found: dict[Any, list[Array]] = {}
    leaders: dict[Any, tuple[str, Any]] = {}
    for key, d in programs.items():
        leader = leaders.setdefault(key[1], key)
        own = starts[key[1]] if isinstance(starts, Mapping) else starts
        if leader != key:
            found[key] = [_translated(x, programs[leader], d, key[0]) for x in found[leader]]
        elif (points := own_points(own, x0)) is None:
            found[key] = _drawn(d, x0, own, seed)
        else:
            found[key] = [d.stack(x, f"starts[{k}]") for k, x in enumerate(points)]
            for k in np.flatnonzero([np.isnan(x).any() for x in found[key]]):  # some are left out
                found[key][k] = _drawn(d, points[k], 1, seed)[0]
    return found


def own_points(starts: Any, x0: Any) -> list[Any] | None:
    """The user's points, or None if `starts` is a number of them."""
    if not np.iterable(starts) or isinstance(starts, str | Mapping):
        check_count("starts", starts)
        return None
    if x0 is not None:
        raise InputError("Give x0 or a list of starts, not both.")
    if not (points := list(starts)):
        raise InputError("starts is an empty list, which leaves nothing to compare.")
    return points


def _drawn(d: Decomposition, x0: Any, count: int, seed: int) -> list[Array]:
    instance = instance_of(d)
    try:
        points = Starts(instance, instance.program(), seed, Clock()).all(given_start(d, x0, False))
        return [start.x.reshape(d.shape, order="F") for start in islice(points, count)]
    except Halt as halt:
        raise InputError(f"No start could be drawn. {halt}") from None


def _translated(x: Array, leader: Decomposition, d: Decomposition, name: str) -> Array:
    """The same point in another program. Its variables are matched by name, or else by order."""
    if d is leader:
        return x
    values = dict(zip(leader.variables, leader.unstack(x), strict=True))
    by_name = {(v.name(), v.shape): value for v, value in values.items()}
    shared = {v: by_name[key] for v in d.variables if (key := (v.name(), v.shape)) in by_name}
    if len(by_name) == len(values) and len(shared) == min(len(values), len(d.variables)):
        return d.stack(shared)  # any further variable is left to chance
    if np.prod(d.shape) != x.size:
        raise InputError(
            f"{name} cannot start from the same points as the first entrant. "
            "If it is the same problem, give the variables that they have in common the same "
            'names. To race on several problems, nest them: compare({"DCA": {"a": d1, "b": d2}}).'
        )
    return x.reshape(d.shape, order="F")


def prepare(programs: Programs, runs: list[dict[str, Any]], shared: dict[str, Any]) -> None:
    """Take one step with each program and solver, so that no run is charged for compiling.

    A program with functions is left alone, since the user may count their calls.
    """
    prepared = set()
    for keywords in (shared | own for own in runs):
        d, solver, mu = programs[keywords["key"]], keywords["solver"], keywords["mu"]
        kind = id(d), str(solver), bool(mu)
        if kind in prepared or d.grad_h or not isinstance(solver, str | None):
            continue
        prepared.add(kind)
        names = ("key", "x0", "start", "solver", "solver_opts", "time_limit")
        same = {name: keywords[name] for name in names if name in keywords}
        mu = mu if isinstance(mu, Real | None) else "adaptive"
        with suppress(InputError):  # its runs will be refused, with the reason
            if run(programs, mu=mu, max_iter=1, **same).status == Status.INTERRUPTED:
                raise KeyboardInterrupt


def run(
    programs: Programs, key: tuple[str, Any], x0: Array, start: int, **keywords: Any
) -> DCAResult:
    """DCA from one start, which no other start replaces."""
    options, d = RunOptions(**keywords), programs[key]
    given = Start(np.ravel(x0, "F"), f"start {start} of the race")
    return solve(lambda: instance_of(d), d.shape, options, Plan(may_rescue=False), given).result
