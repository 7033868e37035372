"""A few steps on smoothed roots, which make a better start.

The slope of sqrt(x) at 0 is infinite, so an entry that one step leaves at zero never comes back,
and DCA ends at the first vertex that it meets. These steps take each slope no nearer to zero than
some distance, which they then shrink.
"""

from contextlib import suppress

import numpy as np

from .._arrays import Array
from .._engine.solvers import SubproblemSolver
from .._engine.status import Halt
from .._read.model import EDGE
from .._read.units import edges
from .program import DCProgram

_DISTANCES = np.geomspace(3, 0.01, 7)  # in the usual sizes of the arguments


def has_steep_tangents(program: DCProgram) -> bool:
    """Whether this is plain DCA, with a root in h whose argument can reach zero."""
    model, split = program.model, program.split
    if split.name != "standard" or program.has_dc_constraints:
        return False
    pairs = zip(model.levels, model.current(edges), strict=True)
    has_root = any(
        edge is not None and edge[block.u].any() and split.h[block.z].any()
        for level, edge in pairs
        for block in level.blocks
    )
    return has_root and split.is_bound


def smoothed(
    program: DCProgram, solver: SubproblemSolver, x: Array, rng: np.random.Generator
) -> Array:
    """The flat point after those steps. Wide distances forget x, so some runs leave them out."""
    solver.reset()
    with suppress(Halt):
        for distance in _DISTANCES[rng.choice([0, 0, 1, 2, 3]) :]:
            anchor = program.with_edges(distance / EDGE).at(x)
            step = solver(anchor.grad_h, 0.0, anchor)
            x = step if np.isfinite(program.at(step).f) else x
    return x
