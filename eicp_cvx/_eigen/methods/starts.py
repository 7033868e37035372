"""Where to begin when the user does not say."""

from math import log10

import numpy as np
from scipy.linalg import lapack

from ..._arrays import Array
from ..._engine.clock import Clock
from ..problem.matrices import dense, embedded, peak
from ..problem.pair import Pair, Ray
from .ascent import STIFF, Ascent, soft_solver, step_cost, steps_to
from .face import TINY, Face

_ROUGH, _FINE = 1e-4, 3e-9  # residuals at which an eigenvector shows its signs, and is an answer
_GLANCE, _STEPS = 6, 32  # towards the leading eigenvector


def default_starts(
    pair: Pair, clock: Clock, seed: int, thorough: bool, may_factor: bool
) -> list[Ray]:
    """Promising vectors of the cone, the one with the highest quotient first.

    The leading ordinary eigenvector maximizes the quotient where there is no cone, so its two
    signs, projected, are natural guesses. The best vertex is there so that no run ends below it.
    `thorough` spends more on the eigenvector, with factorizations too if `may_factor`.
    """
    n = pair.n
    if thorough:
        leading, is_top = _leading(pair, seed, clock, may_factor)
    else:
        (ascent := _from_guess(pair, seed)).run(min(_GLANCE, n - 2), 1e-3, clock)
        leading, is_top = ascent.x, False
    vectors = [leading, -leading]
    if is_top and _fits(pair, leading):  # then no other start can do better
        return _in_cone(pair, vectors)[:1]
    if (quotients := pair.vertex_quotients) is not None:
        vectors.append(embedded(1.0, quotients.argmax(), n))
    if not thorough:
        vectors.append(np.ones(n))
    starts = _in_cone(pair, vectors)
    return starts or [pair.at(pair.cone.random_vector(np.random.default_rng(seed)))]


def start_on_mesh(pair: Pair, clock: Clock, seed: int) -> Array:
    """The leading eigenvector if the cone leaves its quotient, or else an even start."""
    if solve := soft_solver(pair):
        ascent = _from_guess(pair, seed)
        for _ in range(_STEPS // _GLANCE):
            if ascent.run(_GLANCE, _FINE * pair.least_B, clock, solve):
                parts = _in_cone(pair, [ascent.x, -ascent.x])
                if parts and parts[0].eigenvalue > (1 - _ROUGH) * ascent.eigenvalue > 0:
                    return parts[0].x
                break
            if not _fits(pair, ascent.x):
                break
    return pair.cone.project(np.ones(pair.n))


def _guess(n: int, seed: int) -> Array:
    return 1 + np.random.default_rng(seed).standard_normal(n)


def _from_guess(pair: Pair, seed: int) -> Ascent:
    return Ascent(pair, pair.at(_guess(pair.n, seed)))


def _leading(pair: Pair, seed: int, clock: Clock, may_factor: bool) -> tuple[Array, bool]:
    """The leading eigenvector, as far as a few dozen steps find it, and whether they have."""
    if may_factor and (n := pair.n) <= TINY and pair.pencil.explicit:
        A, B = dense(pair.A, n), dense(pair.B, n)
        values, vectors, found, _, failed = lapack.dsygvx(A, B, range="I", il=n, iu=n)
        # Bisection can lose an eigenvalue that is repeated, and a huge entry can drown it.
        if found and not failed and abs(values[0]) > 1e-10 * pair.norm_A:
            return vectors[:, 0], True
    ascent, solve = _from_guess(pair, seed), soft_solver(pair)
    rough = max(_ROUGH * pair.least_B / STIFF, _FINE) if solve else _ROUGH
    for _ in range(2):
        if ascent.run(_STEPS // 2, rough, clock, solve):
            if _fits(pair, ascent.x):  # it is the answer
                ascent.run(_STEPS, _FINE, clock, solve)
            return ascent.x, True
        may_be_answer = _fits(pair, ascent.x, 0.2)
        if not (may_be_answer or _is_spread(ascent.x)):
            break
        left = steps_to(_FINE if may_be_answer else rough, ascent.residuals)
        saving = min(left, 150) * step_cost(pair)
        if may_factor and (face := Face(ascent, clock, saving / 3)).can_factor:  # three should do
            # In a cluster a round gains one digit, and on a chain the gaps are as small as 1 / n².
            face.climb(1e-12, max(6, int(2 * log10(pair.n))))
            return ascent.x, True
    return ascent.x, False


def _is_spread(x: Array) -> bool:
    """Whether the kurtosis of the entries is at most twice that of random ones.

    The signs of such a vector settle slowly, one layer of neighbours at a time. One that has
    gathered in a few places is better left rough, so that the cone can choose among them.
    """
    squares = np.square(x / peak(x))
    return bool(len(x) * squares.dot(squares) <= 6 * squares.sum() ** 2)


def _fits(pair: Pair, v: Array, slack: float = 10 * _ROUGH) -> bool:
    """Whether the cone holds v or -v, but for this share of its largest entry."""
    return any(peak(u - pair.cone.project(u)) < slack * peak(v) for u in (v, -v))


def _in_cone(pair: Pair, vectors: list[Array]) -> list[Ray]:
    """What the cone leaves of the vectors, by falling quotient."""
    parts = [pair.cone.project(v / peak(v)) for v in vectors]
    rays = [pair.at(part) for part in parts if peak(part) > 1e-6]
    return sorted(rays, key=lambda ray: -ray.eigenvalue)
