"""An entrant with options of its own."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from .._eigen.solve import Options
from .._engine.options import NOT_FOR_EIGENVALUES, RunOptions
from .._errors import InputError

OF_PROGRAMS = {field.name for field in fields(RunOptions)}
OF_METHODS = {field.name for field in fields(Options)} - {"method", "x0"} - NOT_FOR_EIGENVALUES
_ADVICE = dict.fromkeys(
    ("x0", "starts"), "All entrants have the same starts: give them to compare."
)
_ADVICE["escape"] = "A race measures DCA alone, which stays at any critical point."


class Entrant:
    """One entrant of `compare`, with options that hold for it alone.

    Parameters
    ----------
    program : Decomposition or cvxpy.Problem
        Or a list or dictionary of them, one for each instance. In a race on an eigenvalue problem
        it is a method, as `solve` takes it.
    **options
        Keywords of `dca` or of `solve`, such as `solver`, `mu`, `accelerate`, `stop`, `tol`,
        `max_iter` and `polish`. They take the place of those given to `compare`.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> d = eicp.gallery.four_wells()
    >>> boosted = eicp.Entrant(d, solver="EXACT", accelerate=eicp.parts.Boosted(trial=1))
    >>> table = eicp.compare({"DCA": d, "BDCA": boosted}, starts=[[1, 0], [-1, 2]])
    >>> [(row["method"], row["solver"]) for row in table.rows[::2]]
    [('DCA', 'CLARABEL'), ('BDCA', 'EXACT')]
    """

    def __init__(self, program: Any, **options: Any) -> None:
        check_names(options, OF_PROGRAMS | OF_METHODS)
        for name in ("solver", "accelerate", "mu"):
            if isinstance(options.get(name), list | tuple | Mapping):
                raise InputError(f"An Entrant has one {name}. Give a list of them to compare.")
        if isinstance(program, Entrant):
            program, options = program.program, program.options | options
        self.program: Any = program
        self.options: dict[str, Any] = options

    def __repr__(self) -> str:
        options = "".join(f", {name}={value!r}" for name, value in self.options.items())
        shown = repr(self.program) if isinstance(self.program, str) else "..."
        return f"Entrant({shown}{options})"


def check_names(options: Mapping[str, Any], known: set[str]) -> None:
    if unknown := sorted(set(options) - known):
        advice = _ADVICE.get(unknown[0], "")
        raise InputError(f"{unknown[0]!r} is not an option here. {advice}".strip())


def by_instance(entrant: Any) -> dict[Any, Entrant]:
    """An entrant on each instance. Options for one instance go before those for all."""
    whole = Entrant(entrant)
    listed = whole.program if isinstance(whole.program, list | tuple) else [whole.program]
    pairs = whole.program.items() if isinstance(whole.program, Mapping) else enumerate(listed)
    parts = {instance_name(key): Entrant(each) for key, each in pairs}
    return {
        key: Entrant(each.program, **whole.options | each.options) for key, each in parts.items()
    }


def instance_name(key: Any) -> int | str:
    return key if isinstance(key, int) else str(key)
