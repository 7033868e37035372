"""An exact step, solved in units that suit its end.

A solver is exact only while its numbers are near 1, and a step may end at a point of quite another
size than it began. In the units of the start x = 0.01, the term x**4 is 10**8 at x = 1.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np

from ..._arrays import Array
from ..._read.intervals import bounds
from ..._read.model import Values
from ..._read.units import ALIKE, units
from ..status import Halt, Status

_TRIES = 6
_SHORT = 0.1  # lengths: a step that leaves the units as they are
_FINEST = 1e-7  # of the fitted scale: the shortest length


def in_fitting_units(
    solve: Callable[[Values, Array], Array], suits: Callable[[Values, Array], bool], anchor: Any,
    is_first: bool,
) -> Array:  # fmt: skip
    """`solve` takes a point and its lengths as the units. `suits` compares others with those."""
    program, near, found, has_failed = anchor.program, anchor.values, None, False
    # That a start is tiny says nothing of the next point.
    lengths = program.lengths(near.x, 1.0) if is_first else anchor.lengths
    for tries_left in reversed(range(_TRIES)):
        try:
            found = solve(near, lengths)
        except Halt as halt:
            status, model = halt.verdict.status, program.model
            # In ever longer units, the solver would overlook a true contradiction.
            is_final = not tries_left or (has_failed and status == Status.INFEASIBLE)
            if status == Status.TIME_LIMIT or (is_final and found is None):
                raise
            if is_final:
                break
            # Without an answer to go by, take the units of the data, and then longer ones.
            near = program.evaluated(np.clip(units(model).center, *model.current(bounds).box))
            lengths = ALIKE * lengths if has_failed else program.lengths(near.x, 1.0)
            has_failed = True
            continue
        x, used = found.ravel("F"), lengths
        is_short = used is anchor.lengths and (np.abs(x - near.x) <= _SHORT * used).all()
        lengths = program.lengths(x if x.any() else anchor.flat, _FINEST)
        if is_short and ALIKE * lengths.max() > used.max():
            break
        if suits(near := program.evaluated(x), lengths):
            break
    return cast(Array, found)
