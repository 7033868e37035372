"""The DCA loop."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count
from math import inf

from .._arrays import Array
from .accelerations import Acceleration
from .mu.rule import NO_STEP, MuRule
from .program import Point, Program
from .status import Halt, Status, Verdict
from .step import Step
from .stopping import Rule

Solver = Callable[[Array, float, Point], Array]
# A way out of an iteration that is no part of DCA, such as the polish or a restart.
Jump = Callable[[Point], Point]


def iterate(
    program: Program, solve: Solver, rule: MuRule, acceleration: Acceleration, point: Point,
    jumps: Sequence[Jump] = (), first: int = 1,
) -> Iterator[Step]:  # fmt: skip
    """Take DCA steps from `point`, for as long as the caller asks for more."""
    for k in count(first):
        anchor = acceleration.anchor(point)
        for tries in count(1):
            mu = rule.mu
            y = acceleration.tilt(anchor.grad_h + mu * anchor.x, mu)  # linearize h
            candidate = program.at(solve(y, mu, anchor))  # minimize g - <y, x>
            if rule.accepts(anchor, candidate):
                break
            if tries == rule.most_tries:
                raise Halt(*NO_STEP)
        previous, point = point, acceleration.improve(point, candidate)
        for jump in jumps:
            point = jump(point)
        yield Step(k, previous, anchor, mu, y, candidate, point, tries)


def run(steps: Iterator[Step], start: Point, rules: Sequence[Rule]) -> tuple[Point, Verdict]:
    """Follow the steps until a rule gives a verdict, and return the point that goes with it.

    That is the last point if the run converged, and the best one if it was cut short.
    """
    best = start
    try:
        while True:
            step = next(steps)
            if step.point.has_value and step.point.f < inf and step.point.f <= best.f + best.noise:
                best = step.point
            for rule in rules:
                if verdict := rule(step):
                    converged = verdict.status in (
                        Status.SOLVED,
                        Status.SMALL_DECREASE,
                        Status.STOPPED,
                    )
                    return (step.point if converged else best), verdict
    except Halt as halt:
        return best, halt.verdict
    except KeyboardInterrupt:
        return best, Verdict(Status.INTERRUPTED, "Interrupted. Pass x as x0 to go on from here.")
