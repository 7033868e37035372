"""Testing a decomposition at sampled points."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np

from .._arrays import Array, preview
from .._checks import check_count, check_number
from .._descend.program import DCProgram, Trial
from .._engine.status import Halt
from .._errors import InputError
from .._read.reader import read
from .._read.values import values_of
from .._reduce.complex import real_twin
from .._split.decompose import as_decomposition, sign_of
from .._split.decomposition import Decomposition, is_function
from .._table import Summary
from .instance import OfDecomposition, instance_of
from .probes import Probes, Segment

Objective = Callable[[Array], float]

_NOISE = 1e-11  # the error to allow in a value, relative to the numbers that make it up


class Finding(NamedTuple):
    """The outcome of one test. The witness is None if it passed."""

    message: str
    witness: dict[str, Any] | None = None


@dataclass(repr=False, eq=False)
class CheckReport(Summary):
    """What `check` found. It is true when every test passed.

    Attributes
    ----------
    findings : dict
        A `message` and a `witness` for each of "domain", "convexity" and "gradient". There is also
        "convexity of g" if g is a function, and "objective" if one was given.
    """

    findings: dict[str, Finding]

    @property
    def ok(self) -> bool:
        """Whether every test passed."""
        return self.witness is None

    @property
    def witness(self) -> dict[str, Any] | None:
        """The points and numbers that show the first failure."""
        return next((each.witness for each in self.findings.values() if each.witness), None)

    def __bool__(self) -> bool:
        return self.ok

    def _fields(self) -> dict[str, Any]:
        return {
            name: f"{'FAILED' if witness else 'ok'}. {message}"
            for name, (message, witness) in self.findings.items()
        }


def check(
    decomposition: Decomposition | cp.Problem,
    objective: cp.Expression | Objective | None = None,
    *,
    mu: float = 0.0,
    samples: int = 200,
    seed: int = 0,
) -> CheckReport:
    """Test at feasible points that h is convex, that its gradient is right, and what g - h is.

    A failure is a proof, and comes with a witness. A pass is only evidence.

    Parameters
    ----------
    decomposition : Decomposition or cvxpy.Problem
        What to test. The values of its variables are kept. For a problem, the plugin's
        decomposition is tested against its objective.
    objective : cvxpy.Expression or callable, optional
        What g - h should equal: an expression in x, or a function of an array.
    mu : float
        Test the convexity of h + (mu/2)|x|^2, which is what `dca` needs with this `mu`.
    samples : int
        The number of line segments to test.
    seed : int
        Seeds the samples.

    Returns
    -------
    CheckReport
        True if all is well. Otherwise `witness` is a dictionary. For convexity it has points `x`
        and `y` between which h lies above its chord, and the `mu` that would mend that. For g
        it has the same points. For the gradient it has `x`, `direction`, `claimed` and `measured`.
        For the objective it has `x`, `value` and `expected`, and for the domain `x`.

    Examples
    --------
    >>> import cvxpy as cp, numpy as np, eicp_cvx as eicp
    >>> x = cp.Variable()
    >>> wave = eicp.Decomposition(x, 0, np.sin, [x >= 0, x <= 6], grad_h=np.cos)
    >>> eicp.check(wave).ok, eicp.check(wave, mu=1).ok
    (False, True)
    """
    mu, samples = check_number("mu", mu), check_count("samples", samples)
    rng = np.random.default_rng(check_count("seed", seed, least=0))
    instance = instance_of(as_decomposition(decomposition))
    if objective is None and isinstance(decomposition, cp.Problem):
        problem = twin.problem if (twin := real_twin(decomposition)) else decomposition
        objective = sign_of(problem) * problem.objective.expr
    expected, d = _as_function(objective, instance.variables), instance.decomposition
    given = d.stack(
        dict(zip(d.variables, values_of(d.variables), strict=True)), "The value of a variable"
    )
    try:
        return CheckReport(
            _findings(instance, Probes(instance.program(), given, rng), samples, mu, expected)
        )
    except Halt as halt:
        raise InputError(f"No feasible point could be drawn. {halt}") from None


def _findings(
    instance: OfDecomposition, probes: Probes, samples: int, mu: float, expected: Objective | None
) -> dict[str, Finding]:
    program = instance.program()
    segments = [probes.segment() for _ in range(samples)]
    findings = {"domain": _domain(program, segments)}
    if segments := [s for s in segments if all(isfinite(point.f) for point in s)]:
        findings["convexity"] = _convexity(segments + probes.least_convex(segments), mu)
        if is_function(instance.decomposition.g):
            findings["convexity of g"] = _convexity_of_g(segments)
        findings["gradient"] = _gradient(program, segments)
        if expected is not None:
            findings["objective"] = _objective(instance, expected, segments)
    return findings


def _as_function(objective: Any, variables: list[cp.Variable]) -> Objective | None:
    if not isinstance(objective, cp.Expression):
        if objective is not None and not callable(objective):
            raise InputError(
                "objective must be a function, or an expression such as problem.objective.expr, "
                f"not {type(objective).__name__}."
            )
        return objective
    ids = {variable.id for variable in variables}
    if not objective.is_scalar() or any(v.id not in ids for v in objective.variables()):
        raise InputError("objective must be a scalar expression in x alone.")
    model = read(variables, objective).model
    return lambda x: model.at(np.ravel(x, "F")).weighted(model.objective)


def _domain(program: DCProgram, segments: list[Segment]) -> Finding:
    points = [point for segment in segments for point in segment]
    some_value = any(all(isfinite(point.f) for point in segment) for segment in segments)
    for point in points:
        # Far out in an unbounded set a value may overflow, which is no fault of the decomposition.
        if not isfinite(point.f) and not (
            some_value and np.inf in program.parts(Trial(program, point.x))
        ):
            message = f"g, h or its gradient has no value at the feasible x = {preview(point.x)}."
            return Finding(message, {"x": point.x})
    return Finding(f"g and h have values at {sum(isfinite(p.f) for p in points)} feasible points.")


def _convexity(segments: list[Segment], mu: float) -> Finding:
    def proves_it_wrong(s: Segment) -> bool:
        noise = _NOISE * sum(abs(p.h) + abs(np.vdot(p.grad_h, p.x)) for p in s)
        return s.bulge - mu / 8 * s.length**2 > noise

    name = f"h + ({mu:g}/2)|x|^2" if mu else "h"
    if not (bad := list(filter(proves_it_wrong, segments))):
        return Finding(f"{name} lies below its chord on {len(segments)} segments.")
    worst = max(bad, key=lambda segment: segment.needed_mu)
    x, y = worst.first.x, worst.last.x
    return Finding(
        f"{name} is not convex: it lies above its chord halfway between x = {preview(x)} and "
        f"y = {preview(y)}. Adding (mu/2)|x|^2 to h needs mu >= {worst.needed_mu:.4g}.",
        {"x": x, "y": y, "mu": worst.needed_mu},
    )


def _convexity_of_g(segments: list[Segment]) -> Finding:
    for segment in segments:
        first, middle, last = (point.f + point.h for point in segment)
        noise = _NOISE * sum(abs(point.f) + abs(point.h) for point in segment)
        if middle - (first + last) / 2 > noise:
            x, y = segment.first.x, segment.last.x
            return Finding(
                f"g is not convex: it lies above its chord halfway between x = {preview(x)} and "
                f"y = {preview(y)}.",
                {"x": x, "y": y},
            )
    return Finding(f"g lies below its chord on {len(segments)} segments.")


def _gradient(program: DCProgram, segments: list[Segment]) -> Finding:
    def disagreement(s: Segment, t: float) -> tuple[float, float] | None:
        middle, d = s.middle, (s.last.x - s.first.x) / 2
        ahead, behind = (
            program.parts(Trial(program, middle.x + side * t * d))[1] for side in (1, -1)
        )
        claimed, measured = float(np.vdot(middle.grad_h, d)), (ahead - behind) / (2 * t)
        # At a kink, any slope between the two one-sided ones is right.
        kink = abs(ahead - 2 * middle.h + behind) / t
        noise = 1e-3 * _NOISE * (abs(middle.h) + np.vdot(abs(middle.grad_h), abs(middle.x))) / t
        allowed = kink + noise + 1e-6 * np.vdot(abs(middle.grad_h), abs(d))
        return (claimed, measured) if abs(claimed - measured) > allowed else None

    for s in segments:
        # A wrong gradient shows at every step length, and the error of a difference does not.
        if s.length and disagreement(s, 1e-3) and (slopes := disagreement(s, 1e-5)):
            x, d = s.middle.x, (s.last.x - s.first.x) / s.length
            claimed, measured = (2 * slope / s.length for slope in slopes)
            return Finding(
                f"At x = {preview(x)}, along {preview(d)}, the gradient of h gives a slope of "
                f"{claimed:.6g}, but its values give {measured:.6g}.",
                {"x": x, "direction": d, "claimed": claimed, "measured": measured},
            )
    return Finding(f"The gradient of h matches its differences at {len(segments)} points.")


def _objective(instance: OfDecomposition, objective: Objective, segments: list[Segment]) -> Finding:
    # A lifted variable must equal what it stands for, which can put the point outside a domain.
    program = instance.program()
    tight = (instance.tightened(s.middle.x.ravel("F")) for s in segments)
    points = (program.at(x.reshape(program.shape, order="F")) for x in tight)
    for point in (point for point in points if isfinite(point.f)):
        expected = np.asarray(objective(np.array(point.x)), dtype=float)
        if expected.size != 1:
            raise InputError(f"objective must give one number, not the shape {expected.shape}.")
        if not abs(point.f - expected.item()) <= 1e-8 * (abs(point.f + point.h) + abs(point.h)):
            return Finding(
                f"At x = {preview(point.x)}, g - h is {point.f:.10g}, but the objective is "
                f"{expected.item():.10g}.",
                {"x": point.x, "value": point.f, "expected": expected.item()},
            )
    return Finding(f"g - h equals the objective at {len(segments)} points.")
