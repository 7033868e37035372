"""The options of `solve`, checked, with every "auto" resolved."""

from dataclasses import dataclass
from math import inf
from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from ..._checks import check_choice, check_number
from ..._engine.options import RunOptions, label
from ..._errors import InputError
from ..._split.decomposition import Decomposition
from ..asymmetric import Gap
from ..methods.formulations import Formulation, Logarithmic, Quadratic, Quotient, Rayleigh
from ..methods.spg import SimplexQuotient

METHODS: dict[str, type[Formulation]] = {
    "quadratic": Quadratic,
    "logarithmic": Logarithmic,
    "rayleigh": Rayleigh,
    "quotient": Quotient,
    "gap": Gap,
    "spg": SimplexQuotient,
    "spg-logarithmic": Rayleigh,
}
_SHIFTED = ("quadratic", "rayleigh", "spg-logarithmic")
MU_RULES = ("adaptive", "spectral", "paper", "safe")


@dataclass(kw_only=True)
class Options(RunOptions):
    """The keywords of `solve` that say how to solve. Those that say what belong to `Problem`."""

    method: str | Decomposition = "auto"
    mu: Any = "adaptive"
    nu: float | str = "auto"
    accelerate: Any = "auto"
    polish: bool = True
    x0: ArrayLike | None = None
    max_iter: int = 100_000

    MU_NAMES = MU_RULES

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.method, Decomposition):
            check_choice("method", self.method, ("auto", *METHODS), " or a Decomposition")
            if isinstance(self.mu, Real):
                check_number("mu", self.mu, strict=True)
        if isinstance(self.nu, str):
            check_choice("nu", self.nu, ("auto",), " or a number")
        else:
            check_number("nu", self.nu, least=-inf)
        self.automatic = self.method == "auto"
        self._resolve()
        self._check_combination()

    @property
    def exact(self) -> bool:
        return self.solver == "EXACT"

    @property
    def is_as_auto(self) -> bool:
        """Whether the method is "auto", or the settings of a result that it gave."""
        return self.automatic or (self.method == "quotient" and self.mu == "spectral")

    @property
    def spg(self) -> bool:
        return self.method in ("spg", "spg-logarithmic")

    @property
    def shifted(self) -> bool:
        """Whether the method replaces A by A + nu B."""
        return self.method in _SHIFTED

    def settings(self) -> dict[str, Any]:
        """What a result says of how it was found."""
        method = self.method if isinstance(self.method, str) else "decomposition"
        names = ("solver", "mu", "accelerate", "polish")
        return {"method": method} | {name: label(getattr(self, name)) for name in names}

    def _resolve(self) -> None:
        default = "EXACT" if self.automatic or self.spg else "CLARABEL"
        self.solver = default if self.solver is None else self.solver
        if self.automatic:
            # mu, nu and ftol are the paper's, and a QP solver needs the paper's simplex.
            as_in_paper = self.fixed_mu or self.nu != "auto" or self.ftol is not None
            self.method = "rayleigh" if as_in_paper or not self.exact else "quotient"
        fastest = self.automatic and self.method == "quotient" and self.accelerate == "auto"
        if self.mu == "adaptive" and (fastest or self.spg):
            self.mu = "spectral"
        if self.accelerate == "auto":
            self.accelerate = None if self.mu == "spectral" else "nesterov"

    def _check_combination(self) -> None:
        if self.exact and self.solver_opts:
            raise InputError('solver_opts is for a CVXPY solver. Name one, as in solver="SCS".')
        if self.spg and (self.mu != "spectral" or self.accelerate is not None):
            raise InputError("SPG chooses its own steps: leave mu and accelerate out.")
        if self.nu not in ("auto", 0) and not self.shifted:
            raise InputError('This method has no shift nu. Use method="rayleigh" or "quadratic".')
        if self.mu == "spectral" and self.ftol is not None and not self.spg:
            raise InputError('mu="spectral" lets the objective rise, so ftol cannot stop it.')
        if isinstance(self.method, Decomposition):
            if self.exact:
                raise InputError('A Decomposition needs a CVXPY solver, not "EXACT".')
            if self.mu in ("paper", "safe", "spectral"):
                raise InputError('With a Decomposition, mu must be a number or "adaptive".')
