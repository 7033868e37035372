"""Reporting the outcome in the attributes of CVXPY."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

import cvxpy as cp

from .._cvxpy_internals import mark_solved
from .._descend.stops import CUT_SHORT, ON_A_CURVE
from .._engine.status import Status
from .._read.trees import leaves
from .._read.values import mark_as_left

_STATUS = {
    Status.SOLVED: cp.OPTIMAL,
    Status.INACCURATE: cp.OPTIMAL_INACCURATE,
    Status.SMALL_DECREASE: cp.OPTIMAL_INACCURATE,
    Status.STALLED: cp.OPTIMAL_INACCURATE,
    **dict.fromkeys(CUT_SHORT, cp.USER_LIMIT),
    Status.INFEASIBLE: cp.INFEASIBLE,
    Status.UNBOUNDED: cp.UNBOUNDED,
}


def _status_of(result: Any) -> str:
    status = _STATUS.get(result.status, cp.SOLVER_ERROR)
    if status == cp.OPTIMAL_INACCURATE and not getattr(result, "feasible", True):
        return cp.SOLVER_ERROR
    return cp.UNBOUNDED_INACCURATE if result.message.startswith(ON_A_CURVE.message) else status


def publish(
    problem: cp.Problem,
    result: Any,
    value: float,
    values: dict[int, Any],
    duals: Sequence[Any] = (),
) -> float:
    """Leave the problem, its variables and its constraints as a solver would, and return its value.

    `values` holds the value of each variable by its id, and is empty when there is no point.
    """
    for variable in leaves(problem).variables:
        variable.save_value(values.get(variable.id))
    mark_as_left(leaves(problem).variables)
    for constraint, dual in zip_longest(problem.constraints, duals):
        for variable, part in zip_longest(
            constraint.dual_variables, dual if isinstance(dual, list) else [dual]
        ):
            if variable is not None:
                variable.save_value(part)
    stats = "DCA", result.solver_time, result.compile_time, result.iterations, result
    mark_solved(problem, _status_of(result), value, values, stats)
    return value
