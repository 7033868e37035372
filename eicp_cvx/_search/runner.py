"""One start, from its first step to its judged end."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from math import inf, isfinite
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._descend.descent import Descent
from .._descend.polish import Polish, pace
from .._descend.program import DCProgram, Trial
from .._descend.smoothing import has_steep_tangents, smoothed
from .._descend.stops import (
    AT_REST,
    BEATEN,
    CUT_SHORT,
    ON_A_RAY,
    PENALTY_TOO_LOW,
    RAN_OFF,
    TOO_SLOW,
)
from .._descend.weights import FIRMEST, LOW, Weights
from .._engine import assembly
from .._engine.loop import run as follow
from .._engine.options import RunOptions
from .._engine.penalty import PenaltySchedule
from .._engine.solvers import ByCvxpy, SubproblemSolver
from .._engine.status import Halt, Status, Verdict
from .._engine.step import Step
from .._engine.stopping import LeftDomain, Rule, out_of_iterations
from .._judge.feasibility import FEASIBLE, cleaned, evaluated, is_feasible, violations
from .._judge.poles import is_at_a_pole
from .._judge.unbounded import value_of
from .._memory import TooLarge
from .._read.model import Model
from .._split.split import LARGE
from .instance import Instance, OfModel
from .lattice import Lattice, lattice
from .recording import recorder_for
from .region import Region
from .run import Run, Start
from .watch import Beaten, Creeping, Watch

_HANDFUL, _FEW = 10, 200  # unknowns


class Way(NamedTuple):
    """A split, and the solver of its subproblem."""

    program: DCProgram
    solver: SubproblemSolver


class Runner:
    """Runs descents on one instance. They all share its compiled subproblems."""

    def __init__(self, instance: Instance, options: RunOptions, wish: Array) -> None:
        self.instance, self.options, self.wish = instance, options, wish
        self._programs = instance.programs(options, wish)
        self._ways: dict[tuple[int, bool], Way] = {}

    def __reduce__(self) -> tuple:
        return Runner, (self.instance, self.options, self.wish)

    def from_start(self, start: Start, rng: np.random.Generator, leader: Run | None) -> Run:
        """Descend from a start. A low penalty finds better points, and a firm one keeps them."""
        program = self.way().program
        has_penalty = program.has_dc_constraints
        tau = start.first_penalty(self.instance.model, program.split) if has_penalty else start.tau
        x, is_fresh = start.x, not (start.is_given or np.any(start.is_hint))
        if is_fresh and self.options.polish and has_steep_tangents(program):
            x = smoothed(program, self.way().solver, program.model.lifted(x), rng)[: len(x)]
        run = self.descend(Run(start, x, tau=tau), rng, leader)
        is_penalized = has_penalty and self.options.penalty == "adaptive"
        if not is_penalized or self.lattice or run.ends_search or run.stop.status in CUT_SHORT:
            return run
        if run.stop == BEATEN:
            return run
        if not run.is_feasible:  # look for any feasible point, with no objective to lead astray
            # A low penalty leads many starts to one trap, so some look from where they began.
            x = start.x if run.stop == RAN_OFF or start.tau > LOW else run.x
            run = self.descend(replace(run, x=x), rng, leader, has_objective=False)
            if run.is_feasible:
                return replace(run, tau=FIRMEST) if run.has_converged else self._firmly(run, rng)
        if not is_fresh:  # a feasible start is never made worse
            given = self.judged(Run(start, start.x))
            if given.is_feasible and (not run.is_feasible or given.is_below(run, 1e-7)):
                return self._firmly(given, rng)
        return self._firmly(run, rng) if run.has_strayed else run

    def _firmly(self, run: Run, rng: np.random.Generator) -> Run:
        """Go on from a feasible point with a high penalty, and again if the steps stray."""
        while True:
            before, run = run, self.descend(replace(run, tau=FIRMEST), rng)
            if not (run.has_strayed and run.is_below(before, 1e-4)):
                return run

    def descend(
        self, run: Run, rng: np.random.Generator, leader: Run | None = None,
        has_objective: bool = True,
    ) -> Run:  # fmt: skip
        """Go on from the end of a run, with its history and its penalty."""
        program, solver = self.way(run.way, has_objective)
        limit = self.options.with_max_iter(solver.conic is not None, len(run.history)).max_iter
        if len(run.history) >= limit:  # its new start would be one iteration, and its step another
            return self.judged(replace(run, stop=out_of_iterations(limit)))
        x, tau = self._entered(run.x, program, solver), run.tau if has_objective else 1.0
        descent = Descent(program, solver, self.options, x, tau, rng)
        watch = Watch(self.instance, descent.first, has_objective)
        polish = self.polish(Way(program, solver), watch.best)
        recorder = recorder_for(run, descent.first, self.options, self.instance.function)

        def converged(step: Step) -> Verdict | None:
            is_done = (polish and polish.has_converged) or (not has_objective and watch.best)
            return AT_REST if is_done else descent.rest

        def seen(step: Step) -> Verdict | None:
            verdicts = recorder(step), watch(step)  # both see the step at which either stops
            return verdicts[0] or verdicts[1]

        rules: list[Rule] = [seen, LeftDomain()]
        if leader is not None:
            rules.append(Beaten(leader) if has_objective else Creeping())
        rules += self._stopping_rules(run, Way(program, solver), converged)
        steps = descent.steps((polish,) if polish else (), len(run.history) + 1)
        with np.errstate(over="ignore"):  # the steps may run off, which `watch` reports
            end, stop = watch.ending(follow(steps, descent.first, rules)[1])
        x = end.flat if watch.on_ray is None else watch.on_ray
        run = Run(
            run.start, x, stop, history=recorder.history, way=run.way, tau=end.tau,
            subproblems=run.subproblems + recorder.subproblems, last=solver.last,
            evaluations=run.evaluations + descent.program.evaluations,
            is_polished=run.is_polished or bool(polish and polish.has_helped),
            has_converged=bool(polish and polish.has_converged),
            is_global=stop == AT_REST and self._has_proved(program, solver),
            has_strayed=end is not watch.last and stop in (PENALTY_TOO_LOW, AT_REST)
            and not is_feasible(watch.last.values),
        )  # fmt: skip
        if stop is TOO_SLOW:
            return self.by_next_split(run, rng)
        run = self.judged(run)
        run.estimate = run.value if run.is_feasible else inf
        if stop == BEATEN and has_objective:
            run.estimate = watch.last.f
        if x is watch.last.flat and has_objective and run.is_feasible:  # the last row is the answer
            run.history[-1] = run.history[-1]._replace(objective=self.options.sign * run.value)
        return run

    def _stopping_rules(self, run: Run, way: Way, converged: Rule) -> list[Rule]:
        """The user's rules and limits. A split that has a successor gets only so many steps."""
        split, taken = way.program.split, len(run.history)
        patience = split.patience if self.has_next_split(run) else inf

        def stalled(step: Step) -> Verdict | None:
            return TOO_SLOW if step.iteration >= taken + patience else converged(step)

        options = self.options.with_max_iter(way.solver.conic is not None, taken)
        # A rise of f shows that h is not convex, unless CVXPY has proved that it is.
        is_trusted = split.name == "given" and not split.needs_mu
        is_plain = split.function is not None if is_trusted else options.mu is not None
        return assembly.stopping_rules(options, converged, stalled, is_plain=is_plain)

    def has_next_split(self, run: Run) -> bool:
        return run.way + 1 < len(self._programs)

    def by_next_split(self, run: Run, rng: np.random.Generator) -> Run:
        """Go on with longer and dearer steps."""
        try:
            return self.descend(replace(run, way=run.way + 1, tau=LOW), rng)
        except TooLarge:  # so the cheap steps are all there is
            del self._programs[run.way + 1 :]
            return self.descend(run, rng)

    def judged(self, run: Run) -> Run:
        """The run with a clean end, and with what the user's own model says of it."""
        model, program = self.instance.model, self.way(run.way).program
        x = run.x[: model.n]
        lengths = program.lengths(program.model.lifted(x))[: model.n]
        values = cleaned(model, x, lengths, run.start.x[: model.n])
        value = value_of(values, self.instance.function)
        size = values.terms + (abs(value) if isfinite(value) else 0.0)
        run = replace(
            run, x=values.x, value=value, size=size,
            is_feasible=is_feasible(values) and isfinite(value) and self._is_met_as_typed(values.x),
            violation=float(violations(values).max(initial=0.0)),
        )  # fmt: skip
        if isfinite(value):  # without a feasible point, a fall without end proves nothing
            is_unproved = run.stop.status == Status.UNBOUNDED and not run.is_feasible
            return replace(run, stop=RAN_OFF) if is_unproved else run
        # The sign of a denominator tells from which side its pole is met.
        signed = evaluated(self.instance.smooth_model(self.wish), self.instance.tightened(run.x))
        return replace(run, stop=ON_A_RAY, is_feasible=True) if is_at_a_pole(signed) else run

    def _is_met_as_typed(self, x: Array) -> bool:
        """A product that is split into squares can lose a small factor beside a large one."""
        typed = self.instance.as_typed(x)
        return typed is None or is_feasible(typed, tol=100 * FEASIBLE)

    def end_of(self, run: Run) -> Trial:
        """The last point of a run, under its last penalty."""
        program, tau = self.way(run.way).program, run.tau
        x = program.shaped(program.model.lifted(run.x))
        if isinstance(tau, float) and program.has_dc_constraints:  # a level, and no weights yet
            tau = Weights(program, PenaltySchedule(), np.random.default_rng(0)).first(x, tau)
        return program.with_penalty(np.asarray(tau)).at(x)

    def way(self, k: int = 0, has_objective: bool = True) -> Way:
        """Split k of the instance. Without the objective, it seeks any feasible point."""
        if (k, has_objective) not in self._ways:
            program, options = self._programs[k](), self.options
            if not has_objective:
                program = DCProgram(program.split.without_objective, program.shape)
            solver = assembly.subproblem_solver(options, program, options.is_exact(program))
            self._ways[k, has_objective] = Way(program, solver)
        return self._ways[k, has_objective]

    def inner(self, model: Model) -> "Runner":
        """A runner for a model that the package has made, with the user's solver and clock."""
        given = self.options
        options = RunOptions(
            solver=given.solver, solver_opts=given.solver_opts, accelerate="auto", tol=given.tol,
            max_iter=100, polish=given.polish,
        )  # fmt: skip
        options.clock = given.clock
        return Runner(OfModel(model), options, np.zeros(0))

    def refresh(self) -> None:
        """Take up new values of the parameters."""
        for program, _ in self._ways.values():
            program.model.refresh()
        self.instance.model.refresh()

    @property
    def times(self) -> dict[str, float]:
        each = [solver.times for _, solver in self._ways.values()]
        return {name: sum(times[name] for times in each) for name in each[0]}

    @cached_property
    def lattice(self) -> Lattice | None:
        """The discrete entries, if the runs are to be finished by a search on them."""
        model, program = self.instance.discrete_model(self.wish), self.way().program
        if model is None or not len((found := model.current(lattice)).entries):
            return None
        is_relaxed = model.is_integer.any() and not program.model.is_integer.any()
        # From the user's own start, a model without integer variables stays local.
        is_wanted = self.options.polish and (model.is_integer.any() or np.isnan(self.wish).all())
        return found if is_relaxed or (is_wanted and not program.split.is_convex) else None

    def _entered(self, x: Array, program: DCProgram, solver: SubproblemSolver) -> Array:
        """A point of the program for the user's x, inside the constraints if it has to be."""
        x = program.model.lifted(x)
        if solver.conic and program.split.convex.needs_feasible_point and not program.contains(x):
            with suppress(Halt):
                x = Region(program.model, self.options.clock).toward(x, 0.99)
        return program.shaped(x)

    def polish(self, way: Way, bar: Trial | None = None, is_last: bool = False) -> Polish | None:
        """The polish, where it applies. The last one of a search goes down to rounding."""
        (program, solver), options, model = way, self.options, way.program.model
        # A factorization would dwarf a run of closed forms, unless there are few unknowns.
        is_worth_one = model.n <= (_FEW if is_last else _HANDFUL) and model.size <= _FEW * LARGE
        is_cheap = solver.conic is None and model.size > LARGE and not is_worth_one
        if not options.polish or is_cheap or self.instance.function:
            return None
        if self.lattice or program.model.is_integer.any():
            return None
        model = self.instance.smooth_model(self.wish)
        highest, tol = bar.objective if bar else inf, 0.0 if is_last else options.tol
        return Polish(model, tol, options.clock, highest, pace(program, solver.conic is not None))

    def _has_proved(self, program: DCProgram, solver: SubproblemSolver) -> bool:
        """Whether the subproblem was the whole model, and a solver for integers closed its gap."""
        is_whole = program.model.is_integer.any() and program.split.is_convex
        if not is_whole or self.options.solver_opts or not isinstance(solver, ByCvxpy):
            return False
        return bool(solver.compiled.answer.is_optimal)
