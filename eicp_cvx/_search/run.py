"""The record of one start."""

from dataclasses import dataclass, field
from math import inf, nan
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._descend.stops import ABORTED, AT_REST, BEATEN
from .._descend.weights import FIRM, LOW, MIDDLE
from .._engine.history import History
from .._engine.solvers import Last
from .._engine.status import Status, Verdict
from .._judge.feasibility import evaluated, is_feasible
from .._read.model import Model
from .._split.split import Split


class Start(NamedTuple):
    x: Array  # flat
    source: str  # in words, for the result
    is_hint: Array | bool = False  # for each entry, whether an earlier solve left it
    is_given: bool = False  # whether it is used exactly as the user gave it
    tau: float = LOW  # the level at which the penalty starts
    is_drawn: bool = True  # False for a fixed guess, whose end says nothing of the odds of others

    @property
    def wish(self) -> Array:
        """The values that the user has set, and NaN."""
        return np.where(self.is_hint, np.nan, self.x)

    def first_penalty(self, model: Model, split: Split) -> float:
        """A firm one keeps DCA near a user's feasible start, or near an earlier answer."""
        if np.any(self.is_hint):
            return FIRM
        if self.is_given and is_feasible(evaluated(model, self.x[: model.n])):
            return FIRM
        # Tangents of products lead back from afar only slowly, so a user's guess is worth keeping.
        return MIDDLE if self.is_given and not split.is_bound else self.tau


@dataclass(eq=False)
class Run:
    """Where a descent began, and where and why it ended. Points are flat, and the user's own."""

    start: Start
    x: Array
    stop: Verdict = AT_REST
    # What the judge says of x.
    value: float = nan  # of the objective that is minimized
    size: float = 0.0  # of its terms
    is_feasible: bool = False
    violation: float = inf
    # How it got there.
    history: History = field(default_factory=History)
    subproblems: int = 0
    evaluations: int = 0
    work: float = 0.0  # of a search on integers, as `plan` counts it
    is_polished: bool = False
    has_converged: bool = False  # by the polish, in the last descent
    is_global: bool = False  # a solver for integers has proved it
    has_strayed: bool = False  # its last steps were infeasible, so x is an earlier point
    estimate: float = inf  # of the value at which it would have ended
    # What a further descent goes on from.
    way: int = 0  # which of the splits took the last steps
    tau: float | Array = LOW
    last: Last | None = None

    @property
    def ends_search(self) -> bool:
        """Whether no other start can change the answer, or none may be tried."""
        return self.stop.status in (Status.UNBOUNDED, *ABORTED)

    def is_below(self, other: "Run", margin: float = 1e-8) -> bool:
        """Whether it is better than a feasible run by more than a solver's error."""
        return self.is_feasible and self.value < other.value - margin * max(self.size, other.size)


def best(runs: list[Run]) -> Run:
    """The lowest feasible run, or else the one that is nearest to being feasible."""
    if unbounded := [run for run in runs if run.stop.status == Status.UNBOUNDED]:
        return unbounded[0]
    if not (feasible := [run for run in runs if run.is_feasible and run.stop != BEATEN]):
        return min(runs, key=lambda run: run.violation)
    # Of those that differ only by a solver's error, the first that came to rest is kept.
    lowest = min(feasible, key=lambda run: run.value)
    as_good = (run for run in feasible if run.stop == AT_REST and not lowest.is_below(run))
    return next(as_good, lowest)
