"""The decomposition that the plugin makes of a CVXPY problem."""

from operator import is_not
from typing import Any

import cvxpy as cp
from cvxpy.constraints import Equality, Inequality

from .._checks import check_choice
from .._errors import InputError
from .._read.printing import brief
from .._read.reader import read
from .._read.values import require_values
from .._reduce.complex import real_twin
from .decomposition import Decomposition
from .explicit.lifter import Lifter
from .explicit.proximal import proximal_decomposition
from .explicit.quadratic import Quadratics
from .explicit.terms import or_zero
from .explicit.terms import split as split_expression
from .separable import separable

SPLITS = ("auto", "shift", "spectral", "proximal")


def decompose(problem: cp.Problem, split: str = "auto") -> Decomposition:
    """Write a CVXPY problem as a DC program, with g and h as CVXPY expressions.

    The result can be printed, checked, changed and run like any other `Decomposition`.

    Parameters
    ----------
    problem : cvxpy.Problem
        For a `Maximize`, g - h is the negative of its objective. A complex variable is replaced
        by two real ones.
    split : {"auto", "spectral", "shift", "proximal"}
        With the first three, g has all that is convex, and they say how an indefinite quadratic
        form is split. With "proximal", g has only the norms that give f its kinks, and h has the
        rest. That h is not convex, so `dca` adds a term in mu.

    Returns
    -------
    Decomposition
        Its `x` is the list of the variables of the problem, and its constraints are in the same
        order. A DC constraint has a convex expression on each side. A ratio, a product or a
        composition adds variables and constraints after those, and printing shows which.

    Raises
    ------
    InputError
        If no rule takes a term. The message shows the term.

    Examples
    --------
    >>> import cvxpy as cp, eicp_cvx as eicp
    >>> x = cp.Variable(3, name="x")
    >>> eicp.decompose(cp.Problem(cp.Minimize(cp.norm1(x) - cp.norm(x)), [cp.norm(x - 1) >= 2]))
    minimize g - h over x
      g = norm1(x)
      h = norm(x)
    subject to
      norm(x - 1) >= 2  (DC)
    """
    if not isinstance(problem, cp.Problem) or not problem.variables():
        raise InputError("decompose takes a cvxpy.Problem with at least one variable.")
    check_choice("split", split, SPLITS)
    require_values(problem)
    if twin := real_twin(problem):
        twin.load()
        problem = twin.problem
    if split == "proximal":
        decomposition = proximal_decomposition(problem, sign_of(problem))
    else:
        decomposition = _with_convex_part(problem, split)
    has_split_rows = any(map(is_not, decomposition.constraints, problem.constraints))
    if has_split_rows or len(decomposition.variables) > len(problem.variables()):
        f = sign_of(problem) * problem.objective.expr
        typed = problem.variables(), f, 0.0, problem.constraints
        decomposition._source = typed, decomposition._parts()
    decomposition.note = " (the negative of the objective)" * (sign_of(problem) < 0)
    return decomposition


def _with_convex_part(problem: cp.Problem, split: str) -> Decomposition:
    """With "auto", a closed form repays the short steps of a shift."""
    lifter = Lifter(problem, "shift" if split == "auto" else split)
    d = _split(lifter)
    if split == "auto" and lifter.quadratics.has_choice:
        model = read(d.variables, d.g, 0.0, d.constraints).model
        return d if separable(model, model.g) else _split(Lifter(problem, split))
    return d


def _split(lifter: Lifter) -> Decomposition:
    objective, sign = lifter.problem.objective.expr, sign_of(lifter.problem)
    g, h = (or_zero(part, objective.shape) for part in split_expression(objective)[::sign])
    constraints = [
        with_convex_sides(each, lifter.quadratics) for each in lifter.problem.constraints
    ]
    decomposition = Decomposition(lifter.variables, g, h, constraints)
    decomposition.rewrites = lifter.steps
    return decomposition


def sign_of(problem: cp.Problem) -> int:
    """1 if the objective is minimized, and -1 if it is maximized."""
    return 1 if isinstance(problem.objective, cp.Minimize) else -1


def with_convex_sides(original: cp.Constraint, quadratics: Quadratics) -> cp.Constraint:
    """The same constraint, either convex or as G <= H or G == H with G and H convex."""
    constraint = quadratics.resolve_sides(original)
    is_comparison = isinstance(constraint, Inequality | Equality)
    if constraint.is_dcp() or (is_comparison and all(arg.is_convex() for arg in constraint.args)):
        return constraint
    if not is_comparison and not isinstance(constraint, cp.NonNeg | cp.NonPos | cp.Zero):
        raise InputError(f"The constraint {brief(original)} is not convex.")
    parts = split_expression(constraint.expr)
    G, H = (or_zero(part, constraint.expr.shape) for part in parts)
    if isinstance(constraint, Equality | cp.Zero):
        return G == H
    return H <= G if isinstance(constraint, cp.NonNeg) else G <= H


def as_decomposition(program: Any) -> Decomposition:
    """A decomposition as it is, or the plugin's decomposition of a problem."""
    if isinstance(program, cp.Problem):
        return decompose(program)
    if not isinstance(program, Decomposition):
        raise InputError(f"Expected a Decomposition or a cvxpy.Problem, not {program!r}.")
    return program
