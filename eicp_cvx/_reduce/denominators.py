"""Each denominator keeps one sign. Then 1 / b is convex or concave, and no step crosses a pole."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import linprog

from .._arrays import Array
from .._read import atoms
from .._read.affine import Affine
from .._read.builder import Rewriter
from .._read.intervals import bounds, ranges
from .._read.model import Block, Model
from .._read.sparse import Sparse
from .._read.units import units


class Signs(NamedTuple):
    """For each entry of w: the sign of its denominator, or 0, and whether the model forces it."""

    sign: Array
    is_proved: Array


def signs(model: Model, start: Array) -> Signs:
    """Where the bounds leave a sign open, the start decides. NaN there leaves it positive."""
    found = Signs(np.zeros(len(model.g), np.int8), np.ones(len(model.g), bool))
    for k, level in enumerate(model.levels):
        for block in (block for block in level.blocks if block.atom is atoms.RECIPROCAL):
            known = model.current(ranges).u[k].of(block).sign[0]
            found.sign[block.z], found.is_proved[block.z] = known, known != 0
            if not known.all():
                wanted = block.of(model.at(start).u[k])[0]
                if k == 0 and np.isnan(wanted).any():
                    guess = model.current(_most_positive, block.u.start, block.u.stop)
                    wanted = np.where(np.isnan(wanted), guess, wanted)
                found.sign[block.z] = np.where(known, known, np.where(wanted < 0, -1, 1))
    return found


def remark(denominator: str, sign: Array, is_proved: bool) -> str:
    side = "positive" if sign[0] > 0 else "negative"
    side = "at one sign in each entry" if np.ptp(sign) else side
    if is_proved:
        return f"The constraints keep the denominator {denominator} {side}."
    return f"The denominator {denominator} is kept {side}, and its other sign was not searched."


def _most_positive(model: Model, first: int, end: int) -> Array:
    """Affine denominators, at a point of the linear constraints where few are negative."""
    is_linear = ~model.has_atom
    if not (is_linear & ~model.current(bounds).is_bound).any():
        return np.ones(end - first)
    fit = units(model)
    inputs = np.concatenate([fit.origin, model.p, [1.0]])

    def scaled(M: Sparse, rows: Array) -> tuple[sp.csr_array, Array]:
        A = M.scipy[rows][:, : len(inputs)]
        A, b = sp.csr_array(A[:, : model.n] * fit.scale), A @ inputs
        sizes = np.maximum(abs(A).max(axis=1).toarray().ravel(), 1e-300)
        return sp.diags_array(1 / sizes) @ A, np.clip(b / sizes, -1e15, 1e15)

    A, a = scaled(model.rows, np.flatnonzero(is_linear))
    E, e = scaled(model.rows, np.flatnonzero(is_linear & model.is_equality))
    B, b = scaled(model.levels[0].arguments, np.arange(first, end))
    G = sp.block_array([[sp.vstack([A, -E]), None], [-B, sp.eye_array(len(b))]])
    box = [(None, None)] * model.n + [(None, 1e-3)] * len(b)
    best = linprog(np.r_[np.zeros(model.n), -np.ones(len(b))], G, np.r_[-a, e, b], bounds=box)
    return best.x[model.n :] - 1e-9 if best.success else np.ones(len(b))


def with_signs(model: Model, sign: bytes) -> Model:
    """Write 1 / b as s / (s b), with s b > 0. The signs come as bytes, to serve as a key."""
    if not any(block.atom is atoms.RECIPROCAL for block in model.blocks()):
        return model
    build = Rewriter(model)

    def rule(k: int, block: Block, b: Affine) -> Affine | None:
        if block.atom is not atoms.RECIPROCAL:
            return None
        s = np.frombuffer(sign, np.int8)[block.z].astype(float)
        return build.restricted(atoms.power(-1.0), b * s[:, None]) * s

    build.rewrite_atoms(rule)
    return build.rewritten()
