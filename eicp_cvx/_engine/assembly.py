"""The one place where options turn into the parts of the loop, for every entry point."""

from collections.abc import Callable
from numbers import Real

from .._errors import InputError
from .accelerations import ACCELERATIONS, Acceleration, DelayedNesterov
from .accelerations.base import Checked
from .conic.solver import ConicSolver
from .mu import Adaptive, Fixed, MuRule, Schedule, Spectral
from .options import RunOptions
from .penalty import AdaptivePenalty, PenaltySchedule, ScheduledPenalty
from .program import Point, Program
from .solvers import ByCvxpy, ByFunction, SubproblemSolver
from .stopping import Limits, OwnRule, Rule, SmallDecrease, objective_rose


def subproblem_solver(options: RunOptions, program: Program, is_exact: bool) -> SubproblemSolver:
    """`is_exact` forbids rough early steps. So does the paper's stopping rule."""
    choice = options.solver
    if callable(choice):
        if program.has_dc_constraints:
            raise InputError(
                "A function of y and mu cannot solve a subproblem with DC constraints."
            )
        return ByFunction(program, options.fresh("solver"), "function")
    if (choice == "EXACT" or options.may_choose_solver) and (function := program.closed_form()):
        return ByFunction(program, function, "EXACT")
    if choice == "EXACT":
        raise InputError(
            'solver="EXACT" needs a subproblem with a closed form: a g made of norms and squares '
            "of plain variables, on boxes, balls or simplices. Name a CVXPY solver instead."
        )
    name = choice or program.default_solver()
    conic = ConicSolver(name, options.solver_opts, options.clock, options.tol)
    return ByCvxpy(program, conic, is_exact or options.ftol is not None)


def mu_rule(options: RunOptions, program: Program, start: Point) -> MuRule:
    choice = options.fresh("mu")
    if choice is None:
        choice = program.default_mu()
    if isinstance(choice, MuRule):
        rule = choice
    elif callable(choice):
        rule = Schedule(choice)
    elif choice == "spectral":
        rule = Spectral()
    elif choice == "adaptive":
        rule = Adaptive() if program.may_need_mu else Fixed(0.0)
    else:
        rule = Fixed(float(choice) if isinstance(choice, Real) else program.named_mu(choice))
    rule.start(program.first_mu(start))
    if rule is choice and not hasattr(rule, "mu"):
        raise InputError(f"{type(rule).__name__}.start must set self.mu, for the first step.")
    return rule


def acceleration(options: RunOptions, program: Program) -> Acceleration:
    choice = options.fresh("accelerate")
    if choice == "auto" and program.needs_mu and options.mu in (None, "spectral"):
        choice = None  # the spectral rule overshoots on purpose, which momentum would take back
    if isinstance(choice, Acceleration):
        choice = Checked(choice)
    else:
        choice = (DelayedNesterov if choice == "auto" else ACCELERATIONS[choice])(program)
    choice.start(program)
    return choice


def penalty_schedule(options: RunOptions) -> PenaltySchedule:
    choice = options.fresh("penalty")
    if isinstance(choice, PenaltySchedule):
        return choice
    if isinstance(choice, str):
        return AdaptivePenalty()
    weight: Callable[[int], float] = choice if callable(choice) else lambda k: choice
    return ScheduledPenalty(weight)


def stopping_rules(
    options: RunOptions,
    converged: Rule,
    stalled: Rule,
    is_monotone: bool = True,
    is_plain: bool = True,
) -> list[Rule]:
    """The rules in order of precedence. The paper's rule, `ftol`, replaces `converged`."""
    is_monotone &= getattr(options.accelerate, "is_monotone", True)
    return [
        converged if options.ftol is None else SmallDecrease(options.ftol, is_monotone),
        *([objective_rose] if options.fixed_mu and is_plain else []),
        *([OwnRule(options.fresh("stop"))] if options.stop is not None else []),
        stalled,
        Limits(options.max_iter, options.clock),
    ]
