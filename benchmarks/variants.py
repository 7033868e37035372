"""The published variants of DCA against plain DCA, and against the same loop in bare NumPy.

    python benchmarks/variants.py [--repeats 15]

Both sides get the same h, gradient and subproblem solver, and take the same number of steps. Times
are processor seconds, and a ratio is the median over the repeats. `dca` keeps f at every iterate,
so the loop is timed twice: bare, and with that record. The first is the peer of `dca` with
`evaluate_every`, and the second that of the plain call. The time of `dca` includes its test for a
critical point.
"""

import argparse
from time import process_time

import cvxpy as cp
import numpy as np
from scipy.spatial.distance import cdist

import eicp_cvx as eicp
from eicp_cvx.parts import Boosted, Nesterov


def timed(run, repeats):
    best = np.inf
    for _ in range(repeats):
        started = process_time()
        answer = run()
        best = min(best, process_time() - started)
    return answer, best


def report(name, ours, bare, f, repeats):
    result, seconds = timed(ours, repeats)
    line = f"{name:28}{result.iterations:7}{result.evaluations / result.iterations:10.1f}"
    line += f"{result.value:13.7f}{seconds:9.3f}"
    if bare:
        steps = result.iterations
        runs = [
            lambda: bare(steps, lambda x: None),
            lambda: bare(steps, f),
            lambda: ours(stop=None, max_iter=steps),
            lambda: ours(evaluate_every=100, stop=None, max_iter=steps),
        ]
        # They take turns, so that a busy spell of the machine slows all alike.
        rounds = [[timed(run, 1) for run in runs] for _ in range(repeats)]
        loop, recording, plain, sparing = np.transpose([[t for _, t in each] for each in rounds])
        ratios = np.median([plain / loop, plain / recording, sparing / loop], axis=1)
        distance = np.abs(rounds[0][0][0] - rounds[0][3][0].x).max()
        line += "{:8.2f}{:10.2f}{:9.2f}{:11.0e}".format(*ratios, distance)
    print(line, flush=True)


def regression(repeats, m=720, n=2560, weight=0.02):
    rng = np.random.default_rng(0)
    A = rng.normal(size=(m, n))
    A /= np.linalg.norm(A, axis=0)
    b = A[:, :80] @ rng.normal(size=80) + 0.01 * rng.normal(size=m)
    L, x0 = np.linalg.eigvalsh(A @ A.T)[-1], np.zeros(n)

    def slope(x):
        return weight * x / (np.linalg.norm(x) or 1)

    def f(x):
        return np.sum((A @ x - b) ** 2) / 2 + weight * (np.abs(x).sum() - np.linalg.norm(x))

    def shrink(y, mu):
        return np.sign(y) * np.maximum(np.abs(y) - weight, 0) / mu

    def plain(steps, record, x=x0):
        for _ in range(steps):
            x = shrink(L * x - A.T @ (A @ x - b) + slope(x), L)
            record(x)
        return x

    def extrapolated(steps, record, x=x0, before=x0, s=1.0, t=1.0):
        for k in range(1, steps + 1):
            z = x + (s - 1) / t * (x - before)
            before, x = x, shrink(L * z - A.T @ (A @ z - b) + slope(x), L)
            record(x)
            s, t = t, (1 + np.sqrt(1 + 4 * t * t)) / 2
            if k % 200 == 0 or (z - x) @ (x - before) > 0:
                s = t = 1.0
        return x

    x = cp.Variable(n)
    d = eicp.Decomposition(
        x,
        weight * cp.norm1(x),
        lambda z: weight * np.linalg.norm(z) - np.sum((A @ z - b) ** 2) / 2,
        grad_h=lambda z: slope(z) - A.T @ (A @ z - b),
    )

    def is_short(step):
        return step.length < 1e-5 * max(1, np.linalg.norm(step.point.x))

    def ours(accelerate):
        options = {"solver": shrink, "mu": L, "stop": is_short, "max_iter": 5000}
        return lambda **more: eicp.dca(d, x0, accelerate=accelerate, **options | more)

    print(f"l1 - l2 regression, {m} x {n}, until a step is below 1e-5 of x")
    report("proximal DCA", ours(None), plain, f, repeats)
    report("pDCAe", ours(Nesterov(restart=200, subgradient=slope)), extrapolated, f, repeats)
    report('"nesterov"', ours("nesterov"), None, f, repeats)


def clustering(repeats, m=4001, k=25, rho=0.1):
    rng = np.random.default_rng(0)
    a = rng.uniform(0, 10, (40, 2))[rng.integers(40, size=m)] + 0.4 * rng.normal(size=(m, 2))
    x0, mu = a[rng.choice(m, k, replace=False)], 2 + rho

    def f(C):
        return cdist(a, C, "sqeuclidean").min(axis=1).mean()

    def gradient(C):
        nearest = cdist(a, C, "sqeuclidean").argmin(axis=1)
        return 2 / m * np.stack([np.bincount(nearest, row, k) for row in (C[nearest] - a).T], 1)

    def plain(steps, record, x=x0):
        for _ in range(steps):
            x = x - gradient(x) / mu
            record(x)
        return x

    def boosted(steps, record):  # its line search has f already
        x, trial, streak = plain(1, record), 5.0, 1
        for _ in range(steps - 1):
            d = -gradient(x) / mu
            z, t = x + d, trial
            level, squared = f(z), np.vdot(d, d)
            while f(z + t * d) > level - 0.1 * t * t * squared:
                t /= 2
            streak = streak + 1 if t == trial else 0
            x, trial = z + t * d, 2 * t if streak >= 2 else t
        return x

    d = eicp.Decomposition(cp.Variable((k, 2)), 0, lambda C: -f(C), grad_h=lambda C: -gradient(C))

    def ours(accelerate, **rule):
        options = {"solver": lambda y, mu: y / mu, "mu": mu, "max_iter": 20_000} | rule
        return lambda **more: eicp.dca(d, x0, accelerate=accelerate, **options | more)

    # The variants may head for different minima, so each runs until it has the worst of them.
    adaptive = Boosted(trial=5, gamma=2)
    ends = [ours(each, tol=1e-5)().value for each in (None, adaptive, Boosted(trial=5), "boosted")]

    def is_there(step):
        return step.point.f <= max(ends) * (1 + 1e-4)

    print(f"clustering, {m} points and {k} centres, until f is within 1e-4 of {max(ends):.7f}")
    report("DCA", ours(None, stop=is_there), plain, f, repeats)
    report("boosted, self-adaptive", ours(adaptive, stop=is_there), boosted, f, repeats)
    report("boosted, trial = 5", ours(Boosted(trial=5), stop=is_there), None, f, repeats)
    report('"boosted"', ours("boosted", stop=is_there), None, f, repeats)


def plane(repeats):
    """Here the user's own functions cost next to nothing, so the time is our overhead."""
    x0, mu = np.array([0.3, -2.0]), 3000.0

    def f(x):
        return np.sum(x**4 / 4 - x**2 / 2)

    def plain(steps, record, x=x0):
        for _ in range(steps):
            x = (mu * x + (x - x**3)) / mu
            record(x)
        return x

    d = eicp.Decomposition(cp.Variable(2), 0, lambda x: -f(x), grad_h=lambda x: x - x**3)
    options = {"solver": lambda y, mu: y / mu, "mu": mu, "max_iter": 3000}
    print("a double well in two unknowns, 3000 steps")
    report("DCA", lambda **more: eicp.dca(d, x0, **options | more), plain, f, repeats)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=15)
    repeats = parser.parse_args().repeats
    print(f"{'':28}  steps  f a step        value  seconds  / bare  / record  sparing   distance")
    regression(repeats)
    clustering(repeats)
    plane(repeats)
