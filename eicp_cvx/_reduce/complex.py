"""Solving a model with complex numbers in it through a twin that has none."""

from itertools import chain
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np

from .._cvxpy_internals import without_complex_numbers
from .._read.trees import kind, leaves, operands, rebuilt, stacked
from .._read.values import is_left_by_a_solve, mark_as_left, structural_zeros, values_of

_TWINS: WeakKeyDictionary[cp.Problem, "Twin"] = WeakKeyDictionary()


def real_twin(problem: cp.Problem) -> "Twin | None":
    """The twin of a problem, which is built once, or None if the problem is real."""
    if problem not in _TWINS and any(leaf.is_complex() for leaf in chain(*leaves(problem))):
        _TWINS[problem] = Twin(problem)
    return _TWINS.get(problem)


class Twin:
    """The `problem` with two real leaves in place of each complex variable or parameter."""

    def __init__(self, problem: cp.Problem) -> None:
        self._pairs: dict[int, tuple[cp.Expression, cp.Expression, cp.Expression]] = {}
        self._added: list[cp.Constraint] = []
        for leaf in (*problem.variables(), *problem.parameters()):
            if leaf.is_complex():
                make = cp.Variable if isinstance(leaf, cp.Variable) else cp.Parameter
                real, imaginary = (make(leaf.shape, f"{p}({leaf.name()})") for p in ("Re", "Im"))
                self._pairs[id(leaf)] = leaf, real, imaginary
                self._added += _attributes(leaf, real, imaginary) if make is cp.Variable else []
        objective, *constraints = map(self._on_pairs, (problem.objective, *problem.constraints))
        whole = cp.Problem(objective, constraints + self._added)
        self.problem, imaginary_parts = without_complex_numbers(whole)
        by_id = {c.id: c for c in self.problem.constraints}
        self._constraints = [
            (by_id.get(c.id), by_id.get(imaginary_parts.get(c.id))) for c in constraints
        ]

    def _on_pairs(self, part: Any) -> Any:
        return rebuilt(part, [self._substituted(arg) for arg in part.args])

    def _substituted(self, e: cp.Expression) -> cp.Expression:
        """e on the real leaves, and without what CVXPY's own reduction would get wrong."""
        if id(e) in self._pairs:
            _, real, imaginary = self._pairs[id(e)]
            whole = real + 1j * imaginary
            return cp.hermitian_wrap(whole) if e.is_hermitian() and e.ndim == 2 else whole
        if kind(e) == "indicator":
            self._added += [self._on_pairs(constraint) for constraint in e.args]
            return cp.Constant(0.0)
        args = [self._substituted(arg) for arg in operands(e)]
        if kind(e) in ("norm1", "norminf") and e.keepdims:
            return cp.reshape(type(e)(args[0], axis=e.axis), e.shape, order="F")
        if kind(e) == "quadoverlin" and e.axis is not None and args[0].is_complex():
            return sum(rebuilt(e, [part(args[0]), args[1]]) for part in (cp.real, cp.imag))
        if kind(e) == "quadform" and any(arg.is_complex() for arg in args):
            (u, v), (P, Q) = ((cp.real(arg), cp.imag(arg)) for arg in args)
            return cp.quad_form(stacked([u, v]), cp.symmetric_wrap(_as_real_matrix(P, Q)))
        return rebuilt(e, args)

    def load(self) -> None:
        """Pass the user's values on to the twin."""
        for leaf, *parts in self._pairs.values():
            (value,) = values_of([leaf])
            for part, take in zip(parts, (np.real, np.imag), strict=True):
                part.value = None if value is None else take(value)
            if isinstance(leaf, cp.Variable) and is_left_by_a_solve(leaf):
                mark_as_left(parts)

    def values(self, problem: cp.Problem) -> dict[int, Any]:
        """The value of each variable of the user's problem, by its id, from those of the twin."""
        values = {variable.id: variable.value for variable in problem.variables()}
        for leaf, real, imaginary in self._pairs.values():
            value = _combined(real.value, imaginary.value)
            values[leaf.id] = None if value is None else value + 0j
        return values

    def duals(self, problem: cp.Problem) -> list[Any]:
        """The dual value of each comparison or matrix inequality of the user's problem, or None."""
        found = []
        for c, parts in zip(problem.constraints, self._constraints, strict=True):
            dual = _combined(*map(_dual_of, parts))
            if dual is not None and isinstance(c, cp.PSD) and np.shape(dual) != c.shape:
                n = c.shape[0]
                dual = dual[:n, :n] + dual[n:, n:] + 1j * (dual[n:, :n] - dual[:n, n:])
            found.append(dual)
        return found


def _combined(real: Any, imaginary: Any) -> Any:
    """A part that the model does not use is None."""
    if imaginary is None:
        return real
    return 1j * imaginary if real is None else real + 1j * imaginary


def _dual_of(c: cp.Constraint | None) -> Any:
    return c.dual_value if c is not None and len(c.dual_variables) == 1 else None


def _as_real_matrix(real: cp.Expression, imaginary: cp.Expression) -> cp.Expression:
    return cp.bmat([[real, -imaginary], [imaginary, real]])


def _attributes(z: cp.Variable, real: cp.Variable, imaginary: cp.Variable) -> list[cp.Constraint]:
    """What the attributes of a complex variable ask of its two parts."""
    has, found = z.attributes, [real == 0] * z.is_imag()
    if has["hermitian"] or has["PSD"] or has["NSD"]:
        found += _hermitian(real, imaginary)
    if has["PSD"] or has["NSD"]:
        found.append(cp.PSD((1 if has["PSD"] else -1) * _as_real_matrix(real, imaginary)))
    if has["symmetric"]:
        found += [part == part.T for part in (real, imaginary)]
    if (is_zero := structural_zeros(z)).any():
        found += [part[is_zero] == 0 for part in (real, imaginary)]
    return found


def _hermitian(real: cp.Variable, imaginary: cp.Variable) -> list[cp.Constraint]:
    """The real part is symmetric, and the imaginary part skew."""
    above, on_or_above = (np.triu_indices(real.shape[0], k) for k in (1, 0))
    skew = (imaginary + imaginary.T)[on_or_above] == 0
    return [skew, (real - real.T)[above] == 0] if real.size > 1 else [skew]
