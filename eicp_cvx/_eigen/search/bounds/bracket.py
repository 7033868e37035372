"""Closing in on the largest eigenvalue: solutions from below, and proofs from above."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from itertools import islice
from math import inf
from typing import Any

import numpy as np

from ...._arrays import Array
from ...._engine.clock import OUT_OF_TIME, Clock
from ...._engine.progress import progress
from ...._engine.status import Halt, Status
from ...._engine.workers import INTERRUPTED
from ...._errors import InputError
from ...problem.cones import Orthant
from ...problem.matrices import components, embedded, restricted
from ...problem.problem import Problem
from ...problem.result import Result
from ...solve import Options, solve_problem
from ..enumeration import EPS, MOST_SIGNED, Enumeration, blocks_of
from ..enumeration.supports import Block
from ..spectrum import enumerated
from ..starts import varied_starts
from .proofs import Proof, Proofs, has_entries, least_proved, norm_bound
from .relaxation import MOST_RELAXED, Relaxation, fits

_STARTS = 16


class Bracket(ABC):
    """The search. A subclass says which bound it is after, and when it is content.

    Attributes
    ----------
    found : list of Result
        The runs that were the best of their time, solved or not.
    upper : float
        The least bound that is proved, in the user's units.
    source : str
        The name of its proof.
    obstacle : str
        Why the search ended, if it is not `closed`.
    """

    def __init__(
        self, problem: Problem, keywords: Mapping[str, Any], clock: Clock, verbose: bool
    ) -> None:
        self.problem, self._pair = problem, problem.balanced
        assert isinstance(self._pair.cone, Orthant)
        self._cone, self._keywords = self._pair.cone, keywords
        self._clock, self._verbose = clock, verbose
        self._options = Options(**keywords)
        self._proofs = Proofs(self._pair, self._cone.free, clock)
        self.found: list[Result] = []
        self.upper, self.source, self.obstacle = inf, "none", ""
        self._accept("dominance", norm_bound(self._pair))

    @abstractmethod
    def target(self, share: float) -> float:
        """A bound that closes the bracket, and takes this share of the room for doing so."""

    @property
    @abstractmethod
    def closed(self) -> bool:
        """Whether the question is answered."""

    @property
    def best(self) -> Result:
        """The solution with the largest eigenvalue. Without any, the highest point."""
        return max(self.found, key=lambda result: (result.success, result.eigenvalue))

    def narrow(self) -> None:
        """Take the stages from cheap to dear, until the bracket is closed or time is up."""
        stages = [self._aim, self._scatter, self._aim, self._bisect, self._relax, self._enumerate]
        if self._pair.pencil.explicit:
            parts = components(self._pair.A, self._pair.B)
            stages = [self._aim, partial(self._split, parts)] if parts[1:] else stages
        try:
            self._climb(self._options.x0, self._share(1 / 2))
            for stage in stages if has_entries(self._pair) else [self._scatter, self._give_up]:
                if self.closed:
                    return
                stage()
                self._clock.check()
        except Halt as halt:
            self.obstacle = halt.verdict.message
        except KeyboardInterrupt:
            if not self.found:
                raise
            self.obstacle = INTERRUPTED.message

    def _share(self, fraction: float) -> Clock:
        """A clock for one stage, which leaves time for those after it."""
        return Clock(fraction * max(self._clock.remaining, 0.0))

    def _climb(self, x0: Any, clock: Clock) -> None:
        keywords = {**self._keywords, "x0": x0, "time_limit": max(clock.remaining, 0.0)}
        result = solve_problem(self.problem, Options(**keywords))
        self._consider(result)
        if result.status == Status.INTERRUPTED:
            raise Halt(*INTERRUPTED)

    def _consider(self, result: Result) -> None:
        rivals = (other for other in self.found if other.success or not result.success)
        if all(result.eigenvalue > other.eigenvalue for other in rivals):
            self.found.append(result)

    def _climb_from(self, starts: Iterable[Array], total: int, clock: Clock) -> None:
        with progress(total, "starts", self._verbose) as advance:
            for x0 in starts:
                if self.closed or clock.remaining <= 0:
                    return
                # Not every method is defined at every start.
                with suppress(InputError):
                    self._climb(x0, clock)
                advance(1)

    def _scatter(self) -> None:
        clock = self._share(1 / 3)
        starts = varied_starts(self._pair, self._options.seed, clock)
        self._climb_from(islice(starts, _STARTS), _STARTS, clock)

    def _split(self, parts: list[Array]) -> None:
        """Bound independent blocks one half at a time. The larger bound holds for all."""
        middle, halves = len(parts) // 2, []
        for share, some in ((1 / 2, parts[:middle]), (1.0, parts[middle:])):
            halves.append(half := _Part(self, np.sort(np.concatenate(some)), self._share(share)))
            half.narrow()
            if half.obstacle == INTERRUPTED.message:
                raise Halt(*INTERRUPTED)
            if self.closed:
                return
        worst = max(halves, key=lambda half: half.upper)
        self._accept(worst.source, worst.upper / self._pair.gain)
        self.obstacle = worst.obstacle

    @cached_property
    def _blocks(self) -> list[Block] | None:
        return blocks_of(self._pair.A, self._pair.B, self._cone.free)

    def _cheap_proofs(self) -> dict[str, Proof]:
        return {"dominance": self._proofs.dominant, "definiteness": self._proofs.definite}

    def _aim(self) -> None:
        """Ask each cheap proof for the one bound that matters."""
        for name, proof in self._cheap_proofs().items():
            self._try_target(name, proof)

    def _bisect(self) -> None:
        """Make the most of each cheap proof, in case nothing better follows."""
        for name, proof in self._cheap_proofs().items():
            self._tighten(name, proof, self._share(1 / 4))

    def _try_target(self, name: str, proof: Proof) -> None:
        if self.closed or not proof(u := self.target(0.9) / self._pair.gain):
            return
        self._accept(name, u)
        if proof(u := self.target(1e-3) / self._pair.gain):
            self._accept(name, u)

    def _tighten(self, name: str, proof: Proof, clock: Clock) -> None:
        pair = self._pair
        lower = max(result.eigenvalue for result in self.found) / pair.gain
        step = 1e-12 * abs(lower) or EPS**2 * pair.norm_A or 1.0
        upper = min(self.upper / pair.gain, (pair.norm_A or 1.0) / EPS)
        if not self.closed:
            self._accept(name, least_proved(proof, lower, step, upper, clock))

    def _accept(self, name: str, bound: float) -> None:
        """Take a bound on the balanced pair. Its proof has left room for rounding this product."""
        if bound * self._pair.gain < self.upper:
            self.upper, self.source = bound * self._pair.gain, name

    def _relax(self) -> None:
        pair, free = self._pair, self._cone.free
        if (~free).sum() < 2:  # there is no sign to relax
            return
        if not fits(pair.n, self._clock):
            self.obstacle = (
                f"The relaxation takes at most {MOST_RELAXED} unknowns."
                if pair.n > MOST_RELAXED
                else "The relaxation needs more time. Raise time_limit."
            )
            return
        self.obstacle = (
            "The relaxation did not close the gap, "
            f"and enumeration takes at most the supports of {MOST_SIGNED} dense unknowns."
        )
        relaxation = Relaxation(pair, free, self.best.eigenvalue / pair.gain)
        clock = self._share(1 / 4 if self._blocks else 4 / 5)
        for hint in relaxation.hints(clock, self._verbose):
            self._climb_from((x / pair.units for x in hint.starts), 5, self._share(1 / 2))
            proof = partial(self._proofs.definite, N=hint.N)
            self._try_target("relaxation", proof)
            self._tighten("relaxation", proof, self._clock)
            # More digits cannot close a gap of the relaxation itself.
            if self.closed or hint.least > self.target(1.0) / pair.gain:
                return
        if clock.remaining <= 0:
            self.obstacle = OUT_OF_TIME.message

    def _enumerate(self) -> None:
        if self._blocks is None:
            return
        walk = Enumeration(self._pair, self._blocks, True, self._clock)
        for x in walk.solutions(self._verbose):
            self._consider(enumerated(self.problem, x, self._options.tol))
            if self.closed:
                return
        self._accept("enumeration", walk.ceiling)
        self.obstacle = "Rounding keeps the gap open."

    def _give_up(self) -> None:
        self.obstacle = "A bound needs the entries of A and B, not a large LinearOperator."


class _Part(Bracket):
    """Some of the independent blocks of `whole`. It is closed by a bound that would close that."""

    def __init__(self, whole: Bracket, indices: Array, clock: Clock) -> None:
        pair, options = whole.problem.original, whole._options
        A, B = (restricted(M, indices) for M in (pair.A, pair.B))
        self._whole, self._indices = whole, indices
        problem = Problem(A, B, free=whole._cone.free[indices])
        super().__init__(problem, {"tol": options.tol, "seed": options.seed}, clock, False)

    def target(self, share: float) -> float:
        return self._whole.target(share)

    @property
    def closed(self) -> bool:
        return self._whole.closed or self.upper <= self.target(1.0)

    def _consider(self, result: Result) -> None:
        super()._consider(result)
        whole = self._whole
        if result.eigenvalue > whole.best.eigenvalue:
            whole._climb(embedded(result.x, self._indices, whole.problem.n), whole._share(1 / 2))
