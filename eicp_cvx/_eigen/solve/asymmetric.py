"""The parts of the loop for ``symmetric=False``."""

from collections.abc import Iterator
from copy import copy
from typing import Any

from ..._arrays import Array
from ..._engine.loop import Jump
from ..._engine.step import Step
from ..._engine.stopping import Rule, Stalled
from ..._errors import InputError
from ..._split.decomposition import Decomposition
from ..asymmetric import Finish, Restarts
from ..problem.problem import Problem
from .assembly import Assembly
from .options import Options


def asymmetric_options(problem: Problem, options: Options) -> Options:
    """The options with "auto" standing for the gap, unless they need a symmetric A."""
    if not problem.balanced.pencil.explicit:
        raise InputError("The asymmetric method needs the entries of A and B, not an operator.")
    if isinstance(options.method, Decomposition):
        return options
    if not options.automatic and options.method != "gap":
        raise InputError(
            f'method="{options.method}" needs a symmetric A. With symmetric=False, '
            'the method is "auto", "gap" or a Decomposition.'
        )
    if options.nu not in ("auto", 0):
        raise InputError("The asymmetric method has no shift: leave nu out.")
    options = copy(options)
    options.method = "gap"
    return options


class AsymmetricAssembly(Assembly):
    """Another finish, and restarts where the symmetric run would give up."""

    polish: Finish | None

    def __init__(self, problem: Problem, options: Options, x0: Array) -> None:
        super().__init__(problem, options, x0)
        self._restarts = Restarts(self.goal, options.seed, self.polish)

    def steps(self, *extras: Jump) -> Iterator[Step]:
        restarts = [self._restarts] if self._options.ftol is None else []
        return super().steps(*restarts, *extras)

    def rules(self) -> list[Rule]:
        return [rule for rule in super().rules() if not isinstance(rule, Stalled)]

    def settings(self) -> dict[str, Any]:
        return super().settings() | {
            "restarts": self._restarts.count,
            "paths": self._restarts.paths,
        }

    def _polish(self) -> Finish:
        return Finish(self.goal, self._iteration_cost())
