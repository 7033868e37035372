"""The one place where a status is made, from the runs and from what the judge says of the best."""

from math import inf, isnan, nan
from typing import NamedTuple

import numpy as np

from .._descend.stops import (
    ABORTED,
    AT_REST,
    CUT_SHORT,
    LEAST_VIOLATION,
    MAY_SUCCEED,
    PENALTY_TOO_LOW,
)
from .._engine.clock import OUT_OF_TIME
from .._engine.history import History
from .._engine.mu.rule import NO_STEP
from .._engine.options import RunOptions
from .._engine.result import DCAResult
from .._engine.status import Status, Verdict
from .._judge.criticality import Criticality
from .._judge.feasibility import evaluated
from .._read.model import Values
from .plan import Plan
from .region import Region
from .run import Run, Start
from .runner import Runner

_PROOF = 1e-7  # a criticality above this shows that rounding has misled the integer solver

CRITICAL = Verdict(Status.SOLVED, "Reached a critical point of g - h.")
GLOBAL = Verdict(Status.SOLVED, "Reached the global optimum, as the integer solver has proved.")
LOCAL = Verdict(Status.SOLVED, "Reached a local optimum for these integers. Others may be better.")
EMPTY = Verdict(Status.INFEASIBLE, "No point meets the constraints.")
NOT_FOUND = Verdict(
    Status.INFEASIBLE,
    "Found no point that meets the nonconvex constraints. They may contradict each other, but the "
    "search is local: raise starts, or set the values of the variables to a better guess.",
)
_MISSED = Verdict(
    Status.SUBPROBLEM_FAILED,
    "The solver's answer misses a constraint. Try another solver or tighter solver_opts, and "
    "make any big M as small as it can be.",
)
_NO_START = Verdict(
    Status.SUBPROBLEM_FAILED, "The solver failed to find a start. Set the values of the variables."
)
_UNTESTED = Verdict(
    Status.STALLED, "The steps came to rest, but the test for a critical point failed to run."
)


class Answer(NamedTuple):
    """The result, and what the judge found at its point."""

    result: DCAResult
    values: Values | None = None
    criticality: Criticality = Criticality(nan)


def answer(
    runner: Runner, region: Region, plan: Plan, runs: list[Run], run: Run, judged: Criticality,
    cut: Verdict | None,
) -> Answer:  # fmt: skip
    """`run` is the best one. `cut` is what ended the search between two runs, if anything did."""
    instance, options = runner.instance, runner.options
    values = evaluated(instance.model, run.x) if run.history else None
    if run.is_feasible:
        # The judge holds the integers fixed, so it cannot make up for a solver that has failed.
        has_integers = bool(instance.model.is_integer.any())
        has_failed = has_integers and run.stop.status == Status.SUBPROBLEM_FAILED
        counted = Criticality(inf) if has_failed else judged
        verdict = _of_feasible(run, counted, options, plan.max_violation)
        status, message = LOCAL if verdict is CRITICAL and has_integers else verdict
    else:
        # A run may rest too far out for the solver to see its miss. A nearer minimum speaks for it.
        others = [each.stop for each in runs if each.stop != AT_REST]
        stops = [run.stop, *others, *([cut] if cut else [])]
        status, message = _of_infeasible(stops, region, options)
    wanted, last = plan.starts or len(runs), cut or runs[-1].stop
    finished = sum(each.stop.status not in ABORTED for each in runs)
    if finished < wanted > 1 and last.status in ABORTED:
        message += f" Only {finished} of {wanted} starts were finished."
        message += f" {last.message}" * (status not in CUT_SHORT)
    value = run.value if run.is_feasible or status in CUT_SHORT else nan
    value = {Status.INFEASIBLE: inf, Status.UNBOUNDED: -inf}.get(status, value)
    x, start = (
        np.array(z[: len(run.x)].reshape(instance.shape, order="F")) for z in (run.x, run.start.x)
    )
    program, solver = runner.way(run.way)
    result = DCAResult(
        x=x, value=options.sign * value, status=status, message=message, feasible=run.is_feasible,
        violation=run.violation, criticality=judged.distance, polished=run.is_polished,
        values=[options.sign * each.value if each.is_feasible else nan for each in runs],
        start=start, started_from=run.start.source, history=run.history,
        subproblems=run.subproblems, evaluations=run.evaluations, solver=solver.name,
        split=program.split.name, **runner.times, _build_subproblem=solver.showing(run.last),
    )  # fmt: skip
    return Answer(result, values, judged)


def unread(verdict: Verdict, given: Start, shape: tuple[int, ...]) -> Answer:
    """The answer when the time is up, or Ctrl-C is pressed, while the model is still being read."""
    x = given.x.reshape(shape, order="F")
    result = DCAResult(
        x=x, value=nan, status=verdict.status, message=f"{verdict.message} No step was taken.",
        feasible=False, violation=nan, values=[], start=x, started_from=given.source,
        history=History(), subproblems=0, solver="", compile_time=0.0, solver_time=0.0,
    )  # fmt: skip
    return Answer(result)


def _of_feasible(
    run: Run, judged: Criticality, options: RunOptions, max_violation: float
) -> Verdict:
    if run.stop.status not in MAY_SUCCEED:
        return run.stop
    if run.violation > max_violation:
        message = f"A constraint is missed by more than max_slack = {max_violation:g}."
        return Verdict(Status.STALLED, message)
    distance = judged.distance
    if judged.is_critical(options.tol):
        return GLOBAL if run.is_global and distance <= _PROOF else CRITICAL
    if run.stop.status == Status.SUBPROBLEM_FAILED or run.stop in (PENALTY_TOO_LOW, NO_STEP):
        return run.stop
    if options.clock.remaining <= 0:  # more time might have settled it
        return OUT_OF_TIME
    if isnan(distance):
        return _UNTESTED
    return Verdict(
        Status.STALLED,
        f"Progress ended at a point that is not critical (criticality {distance:.1e}). "
        "The model may be badly scaled or have no minimum, or the solver may be too inexact."
        + " Or mu is too small to make h convex, or far too large."
        * (options.mu is not None),
    )


def _of_infeasible(stops: list[Verdict], region: Region, options: RunOptions) -> Verdict:
    """`stops` begins with that of the run that came nearest."""
    if not any(stop.status in ABORTED for stop in stops) and region.is_empty(options.solver):
        return EMPTY
    if limits := [stop for stop in stops if stop.status in CUT_SHORT]:
        return Verdict(limits[-1].status, f"{limits[-1].message} No feasible point has been found.")
    if (failure := next((stop for stop in stops if stop != LEAST_VIOLATION), None)) is None:
        return NOT_FOUND
    if failure.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return _NO_START
    return _MISSED if failure.status == Status.STALLED and failure != PENALTY_TOO_LOW else failure
