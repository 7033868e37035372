"""The options that every DCA run shares, checked."""

from collections.abc import Mapping
from copy import copy, deepcopy
from dataclasses import dataclass
from inspect import isclass, isroutine
from math import inf
from typing import Any, ClassVar

import numpy as np

from .._checks import check_choice, check_count, check_number
from .._errors import InputError
from .accelerations import ACCELERATIONS, Acceleration
from .clock import Clock
from .history import Callback
from .mu import MuRule
from .penalty import PenaltySchedule

NOT_FOR_EIGENVALUES = {"penalty", "evaluate_every"}
_PARTS = ("solver", "mu", "accelerate", "stop", "penalty")


class Reused:
    """A user's own part, which many runs use in turn. Each finds it as the user handed it over."""

    def __init__(self, part: Any) -> None:
        self._part, self._is_used = part, False
        try:
            self._state: dict[str, Any] | None = deepcopy(vars(part))
        except TypeError:  # it holds something that cannot be copied, and is left to itself
            self._state = None

    def fresh(self) -> Any:
        if self._is_used and self._state is not None:
            vars(self._part).clear()
            vars(self._part).update(deepcopy(self._state))
        self._is_used = True
        return self._part

    @staticmethod
    def wrap(choice: Any) -> Any:
        """Wrap an object that may keep a state. Names, numbers and functions stay as they are."""
        if isclass(choice) and issubclass(choice, Acceleration | MuRule | PenaltySchedule):
            choice = choice()
        has_state = hasattr(choice, "__dict__") and not isroutine(choice)
        return Reused(choice) if has_state and not isinstance(choice, Reused | str) else choice

    @staticmethod
    def wrap_parts(keywords: Mapping[str, Any]) -> dict[str, Any]:
        return {k: Reused.wrap(value) if k in _PARTS else value for k, value in keywords.items()}

    @staticmethod
    def unwrap(choice: Any) -> Any:
        return choice._part if isinstance(choice, Reused) else choice


def label(choice: Any) -> Any:
    """How a result names a choice: a name or a number as it is, and a user's part by its name."""
    choice = Reused.unwrap(choice)
    if choice is None or isinstance(choice, str | int | float | np.bool_):
        return choice
    if hasattr(choice, "__float__"):
        return float(choice)
    return getattr(choice, "__name__", type(choice).__name__).replace("<lambda>", "function")


@dataclass(kw_only=True)
class RunOptions:
    """Making one checks the options, and starts the clock."""

    solver: Any = None
    solver_opts: Mapping[str, Any] | None = None
    mu: Any = None
    accelerate: Any = None
    stop: Any = None
    penalty: Any = "adaptive"
    tol: float = 1e-8
    ftol: float | None = None
    max_iter: int = 1000
    time_limit: float | None = None
    callback: Callback | None = None
    verbose: bool = False
    seed: int = 0
    polish: bool = False
    evaluate_every: int = 1

    MU_NAMES: ClassVar[tuple[str, ...]] = ("adaptive", "spectral")

    def __post_init__(self) -> None:
        check_number("tol", self.tol, strict=True)
        check_choice("polish", self.polish, (True, False))
        check_count("max_iter", self.max_iter)
        check_count("evaluate_every", self.evaluate_every)
        check_count("seed", self.seed, least=0)
        if self.ftol is not None:
            check_number("ftol", self.ftol)
        if self.time_limit is not None and self.time_limit != inf:
            check_number("time_limit", self.time_limit)
        if self.solver_opts is not None and not isinstance(self.solver_opts, Mapping):
            raise InputError(f"solver_opts must be a dictionary, not {self.solver_opts!r}.")
        self._own = {name: Reused.wrap(getattr(self, name)) for name in _PARTS}
        for name, choice in self._own.items():
            setattr(self, name, Reused.unwrap(choice))
        self._check_parts()
        self.is_plugin, self.sign = False, 1  # the sign of a CVXPY objective
        self.max_conic_iter: int | None = None  # replaces max_iter, unless there is a closed form
        self.clock = Clock(self.time_limit)

    def _check_parts(self) -> None:
        for name in ("callback", "stop"):
            if (given := getattr(self, name)) is not None and not callable(given):
                raise InputError(f"{name} must be a function, not {given!r}.")
        if isinstance(self.solver, str):
            self.solver = self.solver.upper()
        elif self.solver is not None and not callable(self.solver):
            raise InputError(
                f"solver must be the name of a solver, or a function, not {self.solver!r}."
            )
        if self.solver_opts and (self.solver == "EXACT" or callable(self.solver)):
            raise InputError('solver_opts is for a CVXPY solver. Name one, as in solver="SCS".')
        if isinstance(self.mu, str):
            check_choice("mu", self.mu, self.MU_NAMES, ", a number, a function or a MuRule")
        elif self.mu is not None and not callable(self.mu) and not isinstance(self.mu, MuRule):
            check_number("mu", self.mu)
        if not isinstance(self.accelerate, Acceleration):
            check_choice(
                "accelerate", self.accelerate, ("auto", *ACCELERATIONS), " or an Acceleration"
            )
        if isinstance(self.penalty, str):
            check_choice(
                "penalty", self.penalty, ["adaptive"], ", a number, a function or a schedule"
            )
        elif not callable(self.penalty) and not isinstance(self.penalty, PenaltySchedule):
            check_number("penalty", self.penalty, strict=True)

    def fresh(self, name: str) -> Any:
        """The choice of a part for a new run."""
        own = self._own[name]
        return own.fresh() if isinstance(own, Reused) else getattr(self, name)

    @property
    def may_choose_solver(self) -> bool:
        """Whether a closed form may stand in for Clarabel."""
        return self.is_plugin and self.solver is None and not self.solver_opts

    def is_exact(self, program: Any) -> bool:
        """Whether every subproblem is solved to full accuracy, as in a study of DCA."""
        return (self.fixed_mu and not (self.is_plugin and self.mu is None)) or program.needs_mu

    def with_max_iter(self, is_conic: bool, taken: int) -> "RunOptions":
        """The options with the limit for this kind of solver."""
        other = copy(self)
        if is_conic and self.max_conic_iter:
            other.max_iter = self.max_conic_iter + taken
        return other

    @property
    def fixed_mu(self) -> bool:
        """Whether mu is given, so that nothing keeps the objective from rising."""
        if isinstance(self.mu, MuRule):
            return not self.mu.adapts
        return self.mu not in ("adaptive", "spectral")
