"""Recognizing the eigenvalue problem, in the paper's three spellings.

    rayleigh       max x'Ax / x'Bx              with x >= 0 and sum(x) = 1
    logarithmic    max log x'Ax - log x'Bx      with x >= 0 and sum(x) = 1
    quadratic      max x'Ax                     with x >= 0 and x'Bx <= 1, or = 1

Signs, factors and added constants are free, as are the weights in the sum. Every term and every
constraint must be accounted for: a model with anything else in it is not recognized.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero

from .._arrays import Array
from .._read.forms import is_semidefinite
from .._read.reader import affine_map
from .._read.trees import exponent, kind, leaves, summands
from .._split.explicit.quadratic import as_quadratic, is_linear_in


@dataclass
class Spelling:
    """The model is the problem for (A, B). Its answer is an eigenvector x over `size(x)`."""

    method: str
    A: Any
    B: Any
    size: Callable[[Array], float]
    allows_zero: bool = False


class _Other(Exception):
    """The model is some other problem."""


def recognize(problem: cp.Problem) -> Spelling | None:
    """The eigenvalue problem that the model spells, if it is one."""
    x, *others = leaves(problem).variables
    attributes = {name for name, a in x.attributes.items() if a is not None and a is not False}
    if others or attributes - {"nonneg"} or x.shape not in ((x.size,), (x.size, 1)):
        return None
    try:
        return _spelling(problem, x)
    except _Other:
        return None


def _spelling(problem: cp.Problem, x: cp.Variable) -> Spelling:
    terms, _ = _terms(
        problem.objective.expr, -1 if isinstance(problem.objective, cp.Minimize) else 1
    )
    if len(terms) == 1 and kind(terms[0][1]) == "log" and kind(terms[0][1].args[0]) == "div":
        c, (top, bottom) = terms[0][0], terms[0][1].args[0].args
        terms = [(c, cp.log(top)), (-c, cp.log(bottom))]
    names = [kind(term) for _, term in terms]
    is_ratio = names == ["div"] or (names == ["log", "log"] and terms[0][0] == -terms[1][0])
    if not is_ratio and not set(names) <= {"mul", "quadform", "quadoverlin", "sum", "power"}:
        raise _Other
    curved = list(islice((c for c in problem.constraints if not all(map(is_linear_in, c.args))), 2))
    # With parameters, the general route has the advantage that it never compiles again.
    if len(curved) > 1 or not (is_ratio or (terms and curved and not leaves(problem).parameters)):
        raise _Other
    linear = [c for c in problem.constraints if not any(c is other for other in curved)]
    weights = _normalization(linear, x)
    size: Callable[[Array], float] = np.sum
    if curved:
        M, is_equality = _ellipsoid(curved[0], x)
        size = lambda v: float(np.sqrt(v @ (M @ v)))  # noqa: E731
    if curved and (weights is not None or (is_ratio and not is_equality)):
        raise _Other
    if weights is not None:
        size = weights.dot
    if not is_ratio:
        return Spelling("quadratic", _matrix(terms, x), M, size, not is_equality)
    if names == ["div"]:
        (c, term), *_ = terms
        return Spelling("rayleigh", c * _form(term.args[0], x), _form(term.args[1], x), size)
    A, B = (_form(term.args[0], x) for _, term in sorted(terms, key=lambda each: -each[0]))
    return Spelling("logarithmic", A, B, size)


def _terms(e: cp.Expression, sign: float = 1.0) -> tuple[list[tuple[float, cp.Expression]], float]:
    """The terms of sign * e with their factors, and its constant."""
    if e.size != 1:
        raise _Other
    terms = [(sign * float(cp.sum(factor).value), term) for factor, term in summands(e)]
    constant = sum(c * float(cp.sum(term).value) for c, term in terms if term.is_constant())
    return [(c, term) for c, term in terms if not term.is_constant()], constant


def _form(e: cp.Expression, x: cp.Variable) -> Any:
    """The P with e = x'Px."""
    terms, constant = _terms(e)
    if constant or not terms:
        raise _Other
    return _matrix(terms, x)


def _matrix(terms: list[tuple[float, cp.Expression]], x: cp.Variable) -> Any:
    first, *rest = (c * _matrix_of_term(term, x) for c, term in terms)
    return sum(rest, first)


def _matrix_of_term(term: cp.Expression, x: cp.Variable) -> Any:
    name, args, P = kind(term), term.args, None
    if name == "mul" and (parts := as_quadratic(term)) and not parts[2].any() and not parts[3]:
        return parts[1]
    if name == "quadform":
        u, P = args[0], args[1].value
    elif name == "quadoverlin" and args[1].is_constant():
        u = args[0] / cp.sqrt(args[1])
    elif _is_sum_of_squares(term):
        u = args[0].args[0]
    else:
        raise _Other
    if u is x and P is not None:
        return sp.csr_array(P) if sp.issparse(P) else np.asarray(P)
    if not is_linear_in(u) or (u.size < x.size and x.size > 2000):  # U'U could fill the memory
        raise _Other
    U, offset = affine_map(u, [x])
    if offset.any():
        raise _Other
    return U.T @ U if P is None else U.T @ P @ U


def _is_sum_of_squares(e: cp.Expression) -> bool:
    if kind(e) == "sum":
        return exponent(e.args[0]) == 2
    return exponent(e) == 2 and _is_length(e.args[0])


def _is_length(e: cp.Expression) -> bool:
    return kind(e) == "pnorm" and e.p == 2


def _ellipsoid(constraint: cp.Constraint, x: cp.Variable) -> tuple[Any, bool]:
    """The definite B with x'Bx <= 1, and whether that is an equality."""
    if not isinstance(constraint, Inequality | Equality):
        raise _Other
    is_equality = isinstance(constraint, Equality)
    terms, constant = _terms(constraint.expr)
    if not terms or not (constant < 0 or (is_equality and constant > 0)):
        raise _Other
    terms = [(c / -constant, term) for c, term in terms]
    if len(terms) == 1 and _is_length(terms[0][1]) and terms[0][0] > 0:
        terms = [(terms[0][0] ** 2, cp.square(terms[0][1]))]
    B = _matrix(terms, x)
    if not is_semidefinite(B, margin=1e-15):
        raise _Other
    return B, is_equality


def _normalization(constraints: list[cp.Constraint], x: cp.Variable) -> Array | None:
    """The w > 0 with w'x = 1, if there is one. All other constraints must add up to x >= 0."""
    is_signed, weights = np.full(x.size, x.is_nonneg()), None
    for constraint in constraints:
        if not isinstance(constraint, Equality | Zero | Inequality | NonNeg):
            raise _Other
        M, offset = affine_map(constraint.expr, [x])
        M.eliminate_zeros()
        if isinstance(constraint, Equality | Zero):
            if weights is not None or offset.size != 1 or not offset[0]:
                raise _Other
            weights = M.toarray()[0] / -offset[0]
            continue
        entries = M.data if isinstance(constraint, NonNeg) else -M.data
        if offset.any() or (np.diff(M.indptr) != 1).any() or (entries < 0).any():
            raise _Other
        is_signed[M.indices] = True
    if not is_signed.all() or (weights is not None and not (weights > 0).all()):
        raise _Other
    return weights
