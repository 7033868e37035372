"""The user's quadratic problem: checked once, and the one judge of its answers."""

from dataclasses import replace
from math import hypot, sqrt
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Array
from ..._checks import check_choice, check_point
from ..._engine.clock import Clock
from ..._errors import InputError
from ..polish.goal import estimate, second_opinion
from ..problem.cones import Cone, choose_cone
from ..problem.definiteness import Definite, check_diagonal
from ..problem.error import ROUNDING
from ..problem.inputs import as_matrices
from ..problem.matrices import Matrix, absolute_product, infinity_norm, is_explicit, scaled
from ..problem.pair import Pair
from ..problem.problem import Answer
from ..problem.symmetry import rounding_level, symmetric_part


class QuadraticProblem:
    """Find λ of the given sign and x in the cone, with w = (λ²A + λB + C)x complementary to x.

    A is positive definite and C negative definite, so x'w = 0 has one root λ of each sign.

    Attributes
    ----------
    A, B, C : Matrix
        The matrices, with any asymmetry of rounding level removed.
    """

    def __init__(
        self,
        A: Any,
        B: Any,
        C: Any,
        *,
        sign: int = 1,
        sense: str = "max",
        free: ArrayLike | None = None,
        cone: Cone | None = None,
        symmetric: bool = True,
        clock: Clock | None = None,
    ) -> None:
        if not isinstance(sign, int | Real) or isinstance(sign, bool) or sign not in (1, -1):
            raise InputError(f"sign must be 1 or -1, not {sign!r}.")
        if sense != "max":
            raise InputError("The quadratic problem has no sense. Choose its eigenvalue by sign.")
        check_choice("symmetric", symmetric, (True, False))
        self.sign, self.symmetric = int(sign), bool(symmetric)
        for name, M in zip("ABC", (A, B, C), strict=True):
            if M is None or not is_explicit(M):
                raise InputError(f"The quadratic problem needs the entries of {name}, not {M!r}.")
        given = as_matrices(A, B, C)
        self.n = int(given[0].shape[0])
        self.cone = choose_cone(self.n, free, cone)

        clock = clock or Clock()
        self.A = _definite("A", given[0], rounding_level(A), clock)
        s = self.A.diagonal() ** -0.5
        self.B, self.C = given[1:]
        if symmetric:
            self.B = _symmetric("B", self.B, s, rounding_level(B))
            self.C = _symmetric("C", self.C, s, rounding_level(C))
        _definite("-C", -self.C / 2 - self.C.T / 2, 0.0, clock)

        self._d = np.sqrt(self.cone.common_scale(self.A.diagonal()))
        self._balanced_cone = self.cone.scaled(self._d)
        with np.errstate(over="ignore"):
            self._balanced = [scaled(M, 1 / self._d) for M in given]
            self._norms = [infinity_norm(M) for M in self._balanced]
        if not (max(self._norms) < 1e150 and self._norms[2] > 1e-290):
            raise InputError("λ² is beyond double precision. Bring B and C nearer to A in size.")

    def judge(self, x: ArrayLike) -> Answer:
        """Evaluate any nonzero vector on the matrices as they were given."""
        x = check_point("x", x, (self.n,))
        if not x.any():
            raise InputError("x is zero, and an eigenvector must not be.")
        x /= np.abs(x).max()
        x /= np.abs(x).sum()
        unit = np.abs(self._d * x).max()
        v = self._d * x / unit
        products = [M @ v for M in self._balanced]
        eigenvalue = self._root(*(float(v.dot(Mv)) for Mv in products))
        w = polynomial(products, eigenvalue)
        residual = self._balanced_cone.violation(v, w / polynomial(self._norms, abs(eigenvalue)))
        return Answer(eigenvalue, x, unit * self._d * w, residual)

    def assess(self, x: ArrayLike, tol: float, clock: Clock) -> Answer:
        """Judge a vector, and estimate the error of its eigenvalue."""
        answer = self.judge(x)
        eigenvalue, v = answer.eigenvalue, self._d * answer.x / np.abs(self._d * answer.x).max()
        pair, magnitude = self.tangent(eigenvalue), 1.0
        # An eigenvalue of the tangent problem is a relative change of λ. For a symmetric estimate
        # its B must be definite, so A takes that place, which rescales the eigenvalue.
        slope = abs(pair.at(v).xBx)
        if self.symmetric:
            pair = replace(pair, B=self._balanced[0], norm_B=self._norms[0], symmetric=True)
            magnitude = slope / pair.at(v).xBx
        ray = pair.at(v)
        if not ray.xBx > 0:  # the slope has the sign of the root, unless rounding hides it
            return answer._replace(error=1.0)
        error = second_opinion(
            estimate(pair, ray, clock, magnitude), pair, ray, tol, clock, magnitude
        )
        # The three terms can cancel in the matrix of the tangent problem.
        terms = [np.abs(v) @ absolute_product(M, v) for M in self._balanced]
        share = polynomial(terms, abs(eigenvalue)) / polynomial(self._norms, abs(eigenvalue))
        return answer._replace(error=max(error, min(ROUNDING * float(share) / slope, 1.0)))

    def tangent(self, eigenvalue: float) -> Pair:
        """The linear problem that agrees with this one to first order about `eigenvalue`."""
        A, B, _ = self._balanced
        size = polynomial(self._norms, abs(eigenvalue))
        value = polynomial(self._balanced, eigenvalue) / size
        slope = eigenvalue * (2 * eigenvalue * A + B) / size
        return Pair(-value, slope, self._balanced_cone, 1.0, infinity_norm(slope), units=self._d)

    def _root(self, a: float, b: float, c: float) -> float:
        """The root of aλ² + bλ + c with the wanted sign, in the form that does not cancel."""
        b *= self.sign
        far = (hypot(b, 2 * sqrt(a) * sqrt(max(-c, 0.0))) + abs(b)) / 2
        return self.sign * (-c / far if b > 0 else far / a)


def polynomial(coefficients: list[Any], eigenvalue: float) -> Any:
    """aλ² + bλ + c, for numbers, vectors or matrices."""
    a, b, c = coefficients
    return eigenvalue * (eigenvalue * a + b) + c


def _symmetric(name: str, M: Matrix, s: Array, level: float) -> Matrix:
    try:
        return symmetric_part(name, M, s, level)
    except InputError as error:
        # The advice for a linear problem is the wrong way round here.
        fault = str(error).partition(" For an asymmetric")[0]
        advice = "With symmetric=False (--asymmetric), B and C may be asymmetric, but never A."
        raise InputError(f"{fault} {advice}") from None


def _definite(name: str, M: Matrix, level: float, clock: Clock) -> Matrix:
    """The symmetric part of M, if M is symmetric and positive definite."""
    entries = M.diagonal()
    s = np.where(entries > 0, entries, 1.0) ** -0.5
    M = _symmetric(name, M, s, level)
    try:
        check_diagonal(name, entries)
        Definite(scaled(M, s)).check(name, clock)
    except InputError as error:
        raise InputError(
            f"{error} The quadratic problem needs a positive definite A and a negative definite "
            "C, which give it a solution of each sign."
        ) from None
    return M
