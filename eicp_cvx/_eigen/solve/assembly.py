"""What is particular to the eigenvalue problem in a run: its program, start, polish and goal."""

from collections.abc import Iterator
from copy import copy
from functools import partial
from math import inf, isfinite
from typing import Any

from ..._arrays import Array
from ..._engine import assembly
from ..._engine.loop import Jump, iterate
from ..._engine.status import Status, Verdict
from ..._engine.step import Step
from ..._engine.stopping import LeftDomain, Rule, Stalled
from ..._errors import InputError
from ..._split.decomposition import Decomposition
from ..asymmetric import Finish
from ..methods.ascent import step_cost
from ..methods.face import TINY
from ..methods.formulations import Custom, EigenPoint, EigenProgram
from ..methods.formulations.bounds import definite_shift
from ..methods.formulations.formulation import shift_for_start
from ..methods.spg import LineSearch
from ..polish import Goal, Polish
from ..problem.matrices import peak
from ..problem.problem import Problem
from .options import METHODS, Options

_COLLAPSED = Verdict(
    Status.STALLED,
    'The iterates collapsed to x = 0. Shift A by a larger multiple of B, as nu="auto" does.',
)
_USE_RAYLEIGH = (
    "The logarithm needs x'(A + nu B)x > 0. "
    'Let Algorithm 3 choose the shift: method="rayleigh", nu="auto".'
)


class Assembly:
    """The parts for one run from `x0`, which is in the user's units."""

    def __init__(self, problem: Problem, options: Options, x0: Array) -> None:
        self._problem, self._options = problem, options
        self.program = program = self._program(x0)
        self.goal = Goal(problem.balanced, program, options.tol, options.clock)
        self.start = self._start(x0)
        if options.spg:
            options = copy(options)
            options.accelerate = LineSearch()
            options.mu = options.accelerate.rule
        self._rule = assembly.mu_rule(options, program, self.start)
        self._acceleration = assembly.acceleration(options, program)
        # A user's own decomposition is there to be studied, so its steps are exact.
        is_exact = options.fixed_mu or isinstance(program, Custom)
        self.solver = assembly.subproblem_solver(options, program, is_exact)
        if self.solver.conic and not isinstance(program, Custom):
            _ = program.subproblem  # which may refuse, or run out of time
        self.polish = self._polish() if options.polish else None

    def steps(self, *extras: Jump) -> Iterator[Step]:
        start, jumps = self.start, list(extras)
        # Under the paper's rule the iteration is left alone, and polished once it has stopped.
        if self._options.ftol is None and self.polish:
            jumps.insert(0, self.polish)
        if self._options.ftol is None and start.f < inf and self.goal.is_met(start):
            jumps.insert(0, lambda _: start)  # a step from a solution only follows rounding errors
        return iterate(self.program, self.solver, self._rule, self._acceleration, start, jumps)

    def rules(self) -> list[Rule]:
        options = self._options
        patience = 2000 if options.mu == "spectral" else 50 if self.solver.conic else 500
        stalled = Stalled(patience, _residual)
        rules = assembly.stopping_rules(options, self.goal, stalled, is_monotone=not options.spg)
        custom = isinstance(self.program, Custom)
        if custom or options.method == "quadratic":
            rules.insert(1, self._collapsed)
        return [LeftDomain() if custom else LeftDomain(_USE_RAYLEIGH), *rules]

    def _collapsed(self, step: Step) -> Verdict | None:
        """On the ellipsoid, x = 0 is feasible, and attracts every run with x'(A + nu B)x < 0."""
        assert isinstance(step.point, EigenPoint)
        ray = step.point.ray
        if ray.xBx > 1e-10 * min(self.start.ray.xBx, 1.0) or ray.eigenvalue + self.program.nu > 0:
            return None
        return _COLLAPSED

    def settings(self) -> dict[str, Any]:
        """What the result says of how it was found."""
        program, options = self.program, self._options
        shift = {"nu": program.nu * abs(program.pair.gain)} if options.shifted else {}
        return options.settings() | shift | {"sense": self._problem.sense}

    def _program(self, x0: Array) -> EigenProgram:
        problem, options = self._problem, self._options
        if isinstance(options.method, Decomposition):
            return Custom(problem.original, options.method)
        # A fixed mu and the user's own solver refer to the user's units. Others may balance them.
        pair = (
            problem.original if options.fixed_mu or callable(options.solver) else problem.balanced
        )
        formulation = partial(METHODS[options.method], pair, options.clock)
        if not options.shifted:
            return formulation()
        if not isinstance(options.nu, str):
            return formulation(options.nu / abs(pair.gain))
        nu = 0.0
        if options.method == "rayleigh" and options.fixed_mu:
            nu = definite_shift(pair, options.clock, strict=isinstance(options.mu, str))
        return formulation(nu or shift_for_start(pair, _unit(x0 * pair.units)))

    def _start(self, x0: Array) -> EigenPoint:
        program, options = self.program, self._options
        # The paper starts from x0 as it is, feasible or not, and so does a run with a fixed mu.
        if options.x0 is not None and options.fixed_mu and 1e-50 < peak(x0) < 1e50:
            start = program.checked(x0)
        else:
            start = program.on_ray(_unit(x0 * program.pair.units))
        if isfinite(start.h):
            assert isinstance(start, EigenPoint)
            return start
        if isinstance(program, Custom):
            raise InputError("h is not defined at the start. Pass an x0 inside its domain.")
        raise InputError(f"The objective is not defined at the start. {_USE_RAYLEIGH}")

    def _polish(self) -> Polish | Finish:
        # Someone who names a method wants to see it work. Otherwise DCA only has to pick the basin.
        first = 5 if self._options.is_as_auto else 16 if self._problem.n > TINY else 8
        return Polish(self.goal, self._iteration_cost(), first)

    def _iteration_cost(self) -> float:
        # A conic solver costs about as much as a hundred products.
        return step_cost(self._problem.balanced) * (100 if self.solver.conic else 1)


def _residual(step: Step) -> float:
    assert isinstance(step.point, EigenPoint)
    return step.point.residual


def _unit(x: Array) -> Array:
    return x / peak(x)
