"""The user's problem: checked once, and offered in two systems of units."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import isfinite, nan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._arrays import Array
from ..._checks import check_choice, check_point
from ..._engine.clock import Clock
from ..._errors import InputError
from . import semidefinite
from .cones import Cone, choose_cone
from .definiteness import Definite, NotDefinite, check_diagonal
from .fixed import Fixed
from .inputs import as_matrices
from .matrices import Matrix, diagonal, infinity_norm, is_diagonal, is_explicit, scaled
from .pair import Pair
from .symmetry import mean_with_transpose, rounding_level, symmetric_part


class Answer(NamedTuple):
    """A candidate as the user sees it: in their units and signs, with sum(|x|) = 1."""

    eigenvalue: float
    x: Array
    w: Array
    residual: float
    error: float = nan

    def meets(self, tol: float) -> bool:
        """Whether this counts as a solution."""
        return is_success(self.residual, self.error, tol)


def is_success(residual: float, error: float, tol: float) -> bool:
    """The one definition of a solution. An error of NaN, which is unknown, does not bar it."""
    return bool(residual <= tol and not error > tol**0.5)


class Problem:
    """A checked eigenvalue complementarity problem.

    Attributes
    ----------
    original : Pair
        The user's own matrices, with A negated for ``sense="min"``. If B is singular, it is the
        equivalent pair of `semidefinite` instead.
    balanced : Pair
        The same problem with diag(B) = 1 and a moderate norm of A. Methods run on this one,
        unless the user has chosen a number that only has a meaning in their own units.
    """

    def __init__(
        self,
        A: Any,
        B: Any = None,
        *,
        sense: str = "max",
        free: ArrayLike | None = None,
        cone: Cone | None = None,
        symmetric: bool = True,
        clock: Clock | None = None,
    ) -> None:
        check_choice("sense", sense, ("max", "min"))
        check_choice("symmetric", symmetric, (True, False))
        self.sense, self.symmetric = sense, bool(symmetric)
        sign = 1.0 if sense == "max" else -1.0
        given_A, given_B = as_matrices(A, B)
        if not symmetric and not is_explicit(given_A):
            raise InputError("symmetric=False needs the entries of A, not a LinearOperator.")
        self.n = int(given_A.shape[0])
        cone = choose_cone(self.n, free, cone)

        self.cone, self._clock = cone, clock or Clock()
        self._levels = rounding_level(A), rounding_level(B)
        try:
            self._as_given, self.balanced = self._pairs(given_A, given_B, sign)
            self._unbalanced = self._as_given
        except NotDefinite as refusal:
            self._exchange(given_A, given_B, sign, str(refusal))

    @cached_property
    def original(self) -> Pair:
        pair = self._unbalanced
        if pair.symmetric or not self.symmetric:
            return pair
        # Rounding-level asymmetry is removed for the methods, but never for the verdict.
        A, B = (mean_with_transpose(M) for M in (pair.A, pair.B))
        return replace(pair, A=A, B=B, symmetric=True)

    @np.errstate(over="ignore")
    def _pairs(self, A: Matrix, B: Matrix | None, sign: float) -> tuple[Pair, Pair]:
        """The pair as it is given, and balanced. B must be positive definite."""
        d, is_even_B, balanced_B = _balance(B, self.cone, self._levels[1])
        s = None if d is None else 1 / d
        even_A = symmetric_part("A", A, s, self._levels[0]) if self.symmetric else A
        is_even, balanced_A = is_even_B and even_A is A, scaled(even_A, s, sign)
        del even_A
        norm_A, norm_B = infinity_norm(balanced_A), infinity_norm(balanced_B)
        if not isfinite(norm_A):
            raise InputError("The eigenvalues overflow double precision. Scale A down, or B up.")
        signed_A = balanced_A if d is None and is_even else scaled(A, None, sign)
        B = None if d is None and balanced_B is None else B
        given = Pair(
            signed_A, B, self.cone, norm_A, norm_B, d, 1.0, sign, self.symmetric and is_even
        )

        # Squares of the entries must neither overflow nor vanish.
        size = norm_A if norm_A and not 1e-30 < norm_A < 1e30 else 1.0
        balanced = Pair(
            scaled(balanced_A, None, 1 / size), balanced_B,
            self.cone if d is None else self.cone.scaled(d), norm_A / size, norm_B,
            units=1.0 if d is None else d, gain=sign * size, symmetric=self.symmetric,
        )  # fmt: skip
        _check_definite(balanced, self._clock)
        return given, balanced

    def _exchange(self, A: Matrix, B: Matrix, sign: float, refusal: str) -> None:
        """Let A and a singular B change places, or else pass on the refusal of B."""
        if not (self.symmetric and is_explicit(A) and is_explicit(B)):
            raise InputError(refusal) from None
        s = (weights := semidefinite.weights(A, B)) ** -0.5
        even_B = symmetric_part("B", B, s, self._levels[1])
        if not semidefinite.is_semidefinite(even_B, weights, self._clock):
            raise InputError(refusal) from None
        even_A = scaled(symmetric_part("A", A, s, self._levels[0]), None, sign)
        for nu, C in semidefinite.shifts(even_A, even_B):
            with suppress(NotDefinite):
                self._unbalanced, self.balanced = pairs = self._pairs(even_B, C, 1.0)
                for pair in pairs:
                    pair.gain, pair.pole = sign * pair.gain, nu
                d = np.sqrt(self.cone.common_scale(semidefinite.scales(even_A, even_B)))
                norm_A, norm_B = (infinity_norm(scaled(M, 1 / d)) for M in (even_A, even_B))
                A = scaled(A, None, sign)
                self._as_given = Pair(A, B, self.cone, norm_A, norm_B, d, 1.0, sign)
                return
        needed = "A + nu B" if sign < 0 else "nu B - A"
        hint = ' For a stiffness A and a mass B, pass sense="min".' * (sign > 0)
        raise InputError(
            f"{refusal} A singular B is taken only if {needed} is positive definite for some nu, "
            f"and none was found.{hint}"
        ) from None

    def with_definite_B(self, purpose: str) -> "Problem":
        """This problem, for work that cannot be done with a singular B."""
        if self.balanced.pole is not None:
            raise InputError(f"B is singular. {purpose} needs a positive definite B: use solve.")
        return self

    def judge(self, x: Array, residual: float | None = None) -> Answer:
        """Evaluate a nonzero vector, in the user's units, on the user's own matrices.

        The error is left open, since it can take a factorization. A `residual` that is known
        spares the projection.
        """
        pair = self._as_given
        x = x / np.abs(x).max()
        ray = pair.at(x / np.abs(x).sum())
        residual = pair.residual(ray) if residual is None else residual
        return Answer(pair.gain * ray.eigenvalue + 0.0, ray.x, ray.w, residual)

    def unrounded(self) -> Pair:
        """The balanced pair with any rounding-level asymmetry put back."""
        given, pair = self._unbalanced, self.balanced
        s = None if given.d is None else 1 / given.d
        B = None if pair.B is None else scaled(given.B, s)
        return replace(pair, A=scaled(given.A, s, 1 / abs(pair.gain)), B=B, symmetric=False)

    def check_start(self, x0: ArrayLike) -> Array:
        return start_in(self.cone, x0)


def start_in(cone: Cone, x0: ArrayLike) -> Array:
    """The user's start, moved onto the cone if it lies outside."""
    x = cone.project(check_point("x0", x0, (cone.n,)))
    if not x.any():
        raise InputError("x0 is no usable start: it is zero, or has no part inside the cone.")
    return x


def _balance(
    B: Matrix | None, cone: Cone, level: float
) -> tuple[Array | None, bool, Matrix | None]:
    """d, whether B is exactly symmetric, and the symmetric part of B / (d d')."""
    if B is None:
        return None, True, None
    entries, d = diagonal(B), None
    if entries is not None:
        check_diagonal("B", entries)
        common = cone.common_scale(entries)
        d = None if (common == 1).all() else np.sqrt(common)
        if is_diagonal(B):
            return d, True, None if (common == entries).all() else scaled(B, common**-0.5)
    s = None if d is None else 1 / d
    even = symmetric_part("B", B, s, level)
    return d, even is B, scaled(even, s)


def _check_definite(pair: Pair, clock: Clock) -> None:
    """Refuse a balanced pair whose B is not positive definite, and note how far from that it is."""
    if (metric := pair.metric) is None:
        return
    entries = diagonal(pair.B)
    if entries is None or np.abs(entries - 1).max() < 1e-12:
        metric.check("B", clock)
    else:  # a cone has kept the diagonal from being 1
        (unit := Definite(scaled(pair.B, entries**-0.5))).check("B", clock)
        metric.least = unit.least * float(entries.min())
    pair.least_B = metric.least


def residual(
    A: Any,
    B: Any,
    x: ArrayLike,
    *,
    sense: str = "max",
    free: ArrayLike | None = None,
    cone: Cone | None = None,
    symmetric: bool = True,
) -> float:
    """Measure how far x is from a complementary eigenvector, whichever solver found it.

    With d = sqrt(diag B), divide A and B by d d', and scale d * x to a largest entry of 1.
    Take λ = x'Ax / x'Bx and w = (λB - A)x. The residual is the largest
    ``|min(x_i, w_i / (|A| + |λ| |B|))|``, with infinity norms. It does not change when A, B,
    x or a single unknown is rescaled.

    Parameters
    ----------
    A, B : matrices
        As for `solve`. B may be None for the identity.
    x : array_like
        The candidate, in any scale.
    sense, free, cone, symmetric
        As for `solve`.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> A = [[2.0, 1.0], [1.0, 2.0]]
    >>> eicp.residual(A, None, [1, 1]), eicp.residual(A, None, [1, 0])
    (0.0, 0.2)
    """
    options = {"sense": sense, "free": free, "cone": cone, "symmetric": symmetric}
    return judge_given(A, B, [x], options, Problem.judge)[0].residual


def judge_given(
    A: Any, B: Any, vectors: list[Any], options: dict[str, Any], judge: Callable[..., Answer]
) -> list[Answer]:
    """Judge vectors from anywhere. To move a fixed unknown counts towards the residual."""
    if fixed := Fixed.find(A, B, options):
        (A, B), options = fixed.matrices(), fixed.options(options)
    problem, answers = Problem(A, B, **options), []
    for given in vectors:
        x = fixed.shortened("x", given) if fixed else check_point("x", given, (problem.n,))
        if not x.any():
            raise InputError("x is zero, and an eigenvector must not be.")
        answer, moved = judge(problem, x), fixed.violation(np.ravel(given)) if fixed else 0.0
        answers.append(answer._replace(residual=max(answer.residual, moved)))
    return answers
