"""A user's model, read once. It stays with the problem or the decomposition for later solves."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .._cvxpy_internals import takes_integers
from .._descend.program import DCProgram
from .._engine.clock import Clock
from .._engine.options import RunOptions
from .._engine.solvers import Last
from .._errors import InputError
from .._judge.feasibility import evaluated
from .._read import atoms
from .._read.model import Model, Values
from .._read.printing import brief
from .._read.reader import read
from .._read.trees import stacked
from .._reduce.denominators import remark, signs, with_signs
from .._reduce.integers import linearized, relaxed, with_choices
from .._split import split as splits
from .._split.decompose import decompose
from .._split.decomposition import Decomposition, is_function
from .._split.explicit.lifted import Lifted
from .._split.split import LARGE, Functions, Split
from .textbook import textbook_subproblem

_LINEAR_SOLVERS = ("HIGHS", "SCIPY", "GLPK_MI", "CBC")  # they take integers only in a MILP
_ENTANGLED = 25  # Boolean variables in products with each other, beyond which a MILP takes too long


class Instance:
    """What the search needs of a model, whoever wrote it.

    Attributes
    ----------
    model : Model
        The user's own, which the judge sees.
    sign : int
        -1 if the user maximizes.
    """

    shape: tuple[int, ...]
    function: Functions | None = None
    sign = 1

    def __init__(
        self,
        variables: Sequence[cp.Variable],
        g: Any,
        h: Any,
        constraints: Sequence[cp.Constraint],
        clock: Clock,
    ) -> None:
        self.model, self.places, self._denominators = read(
            variables, g, h, constraints, clock.check
        )
        self.variables = list(variables)

    def programs(self, options: RunOptions, start: Array) -> list[Callable[[], DCProgram]]:
        """The ways to run DCA, not yet built. A later one takes over if one proves slow."""
        raise NotImplementedError

    def smooth_model(self, start: Array) -> Model:
        """The model for the polish."""
        return self.model

    def discrete_model(self, start: Array) -> Model | None:
        """The model for a search on its integers, if the package is to make one."""
        return None

    def as_typed(self, x: Array) -> Values | None:
        """The user's problem at a flat x, if `decompose` has rewritten or added constraints."""
        return None

    def remarks(self, start: Array) -> list[str]:
        """The restrictions that the user did not write, as sentences."""
        return []

    def tightened(self, x: Array) -> Array:
        """A flat x, with each new variable of `decompose` at the value of what it stands for."""
        return x


class OfDecomposition(Instance):
    """The user has chosen g and h."""

    def __init__(self, decomposition: Decomposition, clock: Clock | None = None) -> None:
        self.decomposition = d = decomposition.replace()  # a copy, which the user cannot change
        g, h = (0.0 if is_function(part) else part for part in (d.g, d.h))
        super().__init__(d.variables, g, h, d.constraints, clock or Clock())
        self.shape, source = d.shape, decomposition._source
        self._typed = source[0] if source and decomposition._has_parts(source[1]) else None
        self._needs_mu = decomposition._needs_mu or not (is_function(d.h) or d.h.is_convex())
        if d.grad_h is not None or is_function(d.g):
            own_g = partial(self._value, "g") if is_function(d.g) else None
            own_h = partial(self._value, "h") if is_function(d.h) else None
            self.function = Functions(own_g, own_h, self._grad_h if d.grad_h else None)

    def __reduce__(self) -> tuple:
        return OfDecomposition, (self.decomposition,)  # a worker reads and compiles anew

    def _handed_over(self, x: Array) -> Array:
        """A flat point as a user's function gets it. That may write to it."""
        return (x if x.shape == self.shape else x.reshape(self.shape, order="F")).copy()

    def _value(self, name: str, x: Array) -> float:
        value = getattr(self.decomposition, name)(self._handed_over(x))
        if isinstance(value, float):
            return float(value)
        if (value := np.asarray(value, dtype=float)).size != 1:
            raise InputError(f"{name} must return one number, not an array of shape {value.shape}.")
        return value.item()

    def _grad_h(self, x: Array) -> Array:
        assert self.decomposition.grad_h is not None
        slope = self.decomposition.grad_h(self._handed_over(x))
        if isinstance(slope, list | tuple) and len(slope) == len(self.variables) > 1:
            slope = np.concatenate([np.ravel(each, order="F") for each in slope])
        slope = np.array(slope, dtype=float)
        if slope.size != x.size:
            raise InputError(f"grad_h must return the shape {self.shape}, not {slope.shape}.")
        return (slope if slope.shape == self.shape else slope.reshape(self.shape)).ravel("F")

    def program(self, is_conic: bool = False) -> DCProgram:
        split = self.model.kept(splits.given, self.function, self._needs_mu, is_conic)
        split.model.refresh()
        return DCProgram(split, self.shape, self.decomposition.stack, self._shown)

    def programs(self, options: RunOptions, start: Array) -> list[Callable[[], DCProgram]]:
        if is_function(self.decomposition.g) and not callable(options.solver):
            raise InputError(
                "g is a function, so no CVXPY solver can minimize it. Pass as solver a function of "
                "y and mu that returns the minimizer of g(x) + (mu/2)|x|^2 - <y, x>."
            )
        is_closed = callable(options.solver) or options.solver == "EXACT"
        is_closed |= options.may_choose_solver and self.program().split.separable is not None
        return [partial(self.program, not is_closed)]

    def _shown(self, last: Last) -> cp.Problem:
        if is_function(self.decomposition.g):
            raise InputError("g is a function, so the subproblem has no form in CVXPY.")
        return textbook_subproblem(self.decomposition, last)

    @cached_property
    def _source(self) -> Model | None:
        return None if self._typed is None else read(*self._typed).model

    def as_typed(self, x: Array) -> Values | None:
        if (source := self._source) is None:
            return None
        source.refresh()
        return evaluated(source, x[: source.n])

    @cached_property
    def _definitions(self) -> tuple[Model, slice, Array] | None:
        if not (lifted := [v for v in self.variables if isinstance(v, Lifted)]):
            return None
        model, (place,), _ = read(
            self.variables, 0.0, 0.0, [stacked([v.definition for v in lifted]) <= 0]
        )
        is_lifted = np.repeat(
            [isinstance(v, Lifted) for v in self.variables], [v.size for v in self.variables]
        )
        return model, place.rows, np.flatnonzero(is_lifted)

    def tightened(self, x: Array) -> Array:
        if self._definitions is None:
            return x
        (model, rows, entries), x = self._definitions, x.copy()
        model.refresh()
        for _ in range(len(self.variables)):  # a definition may hold other new variables
            old, new = x[entries], model.at(x).rows[rows]
            x[entries] = np.where(np.isfinite(new), new, old)
            if np.array_equal(x[entries], old, equal_nan=True):
                break
        return x


def instance_of(decomposition: Decomposition, clock: Clock | None = None) -> OfDecomposition:
    """It is read once, unless the user assigns to a part."""
    instance = decomposition._kept("instance", lambda d: OfDecomposition(d, clock))
    instance.model.refresh()
    return instance


class OfModel(Instance):
    """A numeric model that the package has made, such as the continuous part of another."""

    def __init__(self, model: Model) -> None:
        self.model, self.shape = model, (model.n,)

    def programs(self, options: RunOptions, start: Array) -> list[Callable[[], DCProgram]]:
        return [lambda: DCProgram(self.model.kept(splits.standard), self.shape)]


class OfProblem(Instance):
    """The package chooses g and h."""

    def __init__(
        self,
        objective: cp.Minimize | cp.Maximize,
        constraints: list[cp.Constraint],
        variables: list[cp.Variable],
        split: str,
        clock: Clock | None = None,
    ) -> None:
        self._parts, self._split = (objective, constraints, variables), split
        self.sign = 1 if isinstance(objective, cp.Minimize) else -1
        minimized = objective.expr if self.sign > 0 else -objective.expr
        super().__init__(variables, minimized, 0.0, constraints, clock or Clock())
        self.shape = (self.model.n,)

    def __reduce__(self) -> tuple:
        return OfProblem, (*self._parts, self._split)

    def smooth_model(self, start: Array) -> Model:
        model = self.model
        if self._denominators:
            model = model.kept(with_signs, signs(model, start).sign.tobytes())
        model.refresh()
        return model

    def discrete_model(self, start: Array) -> Model | None:
        model = self.smooth_model(start).kept(with_choices)
        model.refresh()
        return model

    def remarks(self, start: Array) -> list[str]:
        sign, is_proved = signs(self.model, start) if self._denominators else (start, start)
        found = []
        for b, entries in self._denominators:
            if not is_proved[entries].all():
                found.append(remark(brief(b), sign[entries], False))
            if len(found) == 2:
                return [found[0], "So are others, each at one sign."]
        return found

    def programs(self, options: RunOptions, start: Array) -> list[Callable[[], DCProgram]]:
        model = self.discrete_model(start)
        assert model is not None
        model = _for_integers(model, options) if model.is_integer.any() else model
        may_be_closed = options.may_choose_solver or options.solver == "EXACT"
        chosen: list[Callable[[Model], Split | None]] = [splits.standard]
        if self._split == "proximal":
            if model.current(splits.proximal) is None:
                raise InputError(splits.NO_PROXIMAL_SPLIT)
            chosen = [splits.proximal]
        elif may_be_closed and options.mu is None and _suits_proximal(model):
            chosen = (
                [splits.proximal, splits.standard] if options.solver is None else [splits.proximal]
            )
        return [partial(self._program, model, make) for make in chosen]

    def _program(self, model: Model, make: Any) -> DCProgram:
        split = model.current(make) if make is splits.proximal else model.kept(make)
        assert split is not None
        split.model.refresh()
        return DCProgram(split, (model.n,), shown=lambda last: self._shown(split, last))

    def _shown(self, split: Split, last: Last) -> cp.Problem:
        problem = cp.Problem(*self._parts[:2])
        d = decompose(problem, "proximal" if split.name == "proximal" else "auto")
        instance = instance_of(d)
        x = instance.tightened(
            np.concatenate([last.x[: self.model.n], np.full(d.shape[0] - self.model.n, np.nan)])
        )
        return textbook_subproblem(
            d, last._replace(x=x, y=instance.program().at(x).grad_h + last.mu * x)
        )


def _for_integers(model: Model, options: RunOptions) -> Model:
    """The model with its products made linear if a solver then takes it, and else relaxed."""
    name = options.solver if isinstance(options.solver, str) else None
    if name is None or takes_integers(name):
        takes_cones = name not in (None, *_LINEAR_SOLVERS)
        exact = model.current(linearized, takes_cones, np.inf if name else _ENTANGLED)
        if exact is not None and (takes_cones or exact.kept(splits.standard).is_linear):
            return exact
    return model.kept(relaxed)


def _suits_proximal(model: Model) -> bool:
    """Whether cheap steps are likely to beat long ones: in a large model, or if none is long."""
    is_indefinite = any(
        block.atom.curvature is None and block.atom is not atoms.GAP for block in model.blocks()
    )
    is_large = model.size > LARGE and (model.size > 10 * LARGE or not model.kept(splits.is_convex))
    if not ((is_large or is_indefinite) and splits.is_round(model)):
        return False
    split = model.current(splits.proximal)
    return split is not None and split.separable is not None
