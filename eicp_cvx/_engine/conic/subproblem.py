"""The subproblem of a general DC program, in the hands of a CVXPY solver:

    minimize    model of g + (mu/2)|x|^2 - <y, x> + tau @ slack
    subject to  the convex rows, and  model of each other row <= its slack.

Without nonconvex rows or compositions, a step only changes y, and the solver keeps its set-up.
"""

from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from ..._arrays import Array
from ..._cvxpy_internals import Arrays
from ..._read.intervals import bounds
from ..._read.model import Values
from ..._read.sparse import Layout, Pattern, Sparse, sums
from ..._read.units import ALIKE
from ..._split.convex import ConvexModel, Forms, Scaling
from ..working_set import MANY, by_working_set
from .refit import in_fitting_units
from .session import Session
from .solver import Answer, ConicSolver
from .template import Template, template_for

_DEAREST = 1e6  # times the size of the objective
_IDLE = 1e-9  # the cost that keeps an unused t from running off


class _Layouts:
    """The fixed parts of one variant of the subproblem. v gets a slack for each penalized row."""

    def __init__(self, convex: ConvexModel, is_proximal: bool, is_boxed: bool, solver: str) -> None:
        n, halves = convex.model.n, convex.halves
        self.equalities = int(halves.is_equality.sum())
        self.penalized = np.flatnonzero(~halves.is_convex)
        self.first_slack = 1 + n + convex.cone_count
        self.slacks = self.first_slack + np.arange(len(self.penalized))
        self.width, d = self.first_slack + len(self.slacks), np.arange(1, n + 1)

        def picking(columns: Array) -> Sparse:
            pattern = Pattern(np.arange(len(columns)), columns, (len(columns), self.width))
            return Sparse(pattern, np.ones(len(columns)))

        self.tops, self.signs = picking(np.arange(1 + n, self.first_slack)), picking(self.slacks)
        self.steps = picking(d if is_proximal else d[:0])
        rows = np.arange(len(halves.row))
        self.extra = Layout(
            np.r_[rows, self.penalized], np.r_[0 * rows, self.slacks], (len(rows), self.width)
        )
        sides = np.arange(2 * n * is_boxed)
        self.box = Layout(
            np.r_[sides, sides],
            np.r_[0 * sides, np.resize(d, len(sides))],
            (len(sides), self.width),
        )
        # CVXPY refuses an empty problem, and SCS one without constraints. They get the row 1 >= 0.
        is_taken = convex.cone_count if solver == "SCS" else convex.kept or is_proximal
        if not (len(rows) or len(sides) or is_taken):
            self.signs = picking(np.zeros(1, int))
        self.counts = (
            self.equalities,
            len(rows) - self.equalities + self.signs.shape[0] + len(sides),
            n * is_proximal,
        )


class ConicSubproblem:
    """One run of one solver on a convex model.

    Attributes
    ----------
    damping : float
        Adds damping / 2 times the squared step, in units of `lengths`.
    radius : float
        Confines the step to this many `lengths`.
    """

    def __init__(
        self, convex: ConvexModel, solver: ConicSolver, is_integer: Array | None = None
    ) -> None:
        self.convex, self.solver = convex, solver
        self._is_integer = convex.model.is_integer if is_integer is None else is_integer
        self._sessions: dict[tuple, tuple[_Layouts, Template, Session]] = {}
        self.reset()

    def reset(self) -> None:
        """Forget the last steps, so that a run does not depend on those before it."""
        self.damping, self.radius = 0.0, np.inf
        self._scaling: Scaling | None = None
        self._built_for: Any = None

    def solve(self, y: Array, mu: float, anchor: Any, accuracy: float = 0.0) -> Array:
        """The minimizer, in the shape of y. An `accuracy` of zero asks for an exact step."""
        if accuracy or self.damping or self.radius < np.inf:
            return self._solved_near(anchor.values, anchor.lengths, y, mu, anchor, accuracy)
        solve = partial(self._solved_near, y=y, mu=mu, anchor=anchor)
        return in_fitting_units(solve, self._suits, anchor, is_first=self._scaling is None)

    def _solved_near(
        self, near: Values, lengths: Array, y: Array, mu: float, anchor: Any, accuracy: float = 0.0
    ) -> Array:
        low, high = self.convex.model.current(bounds).box
        # An entry that its bounds pin gets no length, and so drops out of the solver's matrices.
        lengths = np.where((low == high) & (near.x == low), 0.0, lengths)
        slope = np.ravel(y, "F")
        x = self.minimize(slope, mu, anchor.values, lengths, anchor.tau, accuracy, near=near)
        # A bound that is missed by a solver's error could turn the sign of a product.
        return np.minimum(np.maximum(x, low), high).reshape(np.shape(y), order="F")

    @np.errstate(all="ignore")
    def _suits(self, values: Values, lengths: Array) -> bool:
        """Whether x and the kept atoms have about the sizes there that the solver expected."""
        old, new = cast(Scaling, self._scaling), self.convex.scaling(values, values.x, lengths)
        growth = (lengths / old.lengths)[(old.lengths > 0) & ~self._is_integer]
        if (growth > ALIKE).any() or (new.gains > ALIKE**2 * old.gains).any():
            return False
        # Shorter units help only if all atoms shrink with x, which exp(x) does not.
        if len(old.gains):
            return bool(ALIKE**2 * new.gains.max() > old.gains.max())
        return bool(ALIKE * growth.max(initial=0.0) > 1 or not len(growth))

    def minimize(
        self, y: Array, mu: float, values: Values, lengths: Array, tau: Array,
        accuracy: float = 0.0, relief: Any = 0.0, near: Values | None = None,
    ) -> Array:  # fmt: skip
        """The same for a flat y, with the tangents at `values`. A row may miss by `relief`.

        The units are those of the point `near`, by default the same.
        """
        self._values, self._tau, clock = values, tau, self.solver.clock
        clock.check()  # in a large model, each stage of the first step can take seconds
        self._choose(bool(mu or self.damping), self.radius < np.inf)
        is_moving = not self.convex.is_exact or self.damping or self.radius < np.inf
        scaling = self._rescaled(near or values, lengths, is_moving)
        slope = (mu * scaling.center - y) * scaling.lengths
        self._offset = (values.x - scaling.center) / np.where(
            scaling.lengths > 0, scaling.lengths, 1.0
        )
        is_stale = self._built_for != (id(scaling), id(self._template), mu)
        if is_stale or not self._unit / 1e3 <= self._size(slope) <= 1e3 * self._unit:
            clock.check()
            forms = self.convex.at(values, scaling)
            clock.check()
            self._build(forms, scaling, mu, slope, relief)
            self._built_for = id(scaling), id(self._template), mu
        c, n = self._arrays.c.copy(), len(slope)
        c[:n] += (slope - self.damping * self._offset) / self._unit
        self.accuracy = self.would_ask(accuracy)
        self.answer = self._solved(self._arrays._replace(c=c))
        x = scaling.center + scaling.lengths * self.answer.z[:n]
        # 1e-8 in place of 0 could open a constraint y <= M b.
        return np.where(self._is_integer, np.round(x) + 0.0, x) if self._has_integers else x

    def _solved(self, arrays: Arrays) -> Answer:
        """With many linear inequalities, the solver gets only those that matter."""
        (_, _, A, b), optional = arrays, self._optional
        if len(optional) < MANY:
            return self.solver.solve(self._session, arrays, self.accuracy)
        columns = np.arange(A.shape[1]).repeat(np.diff(A.indptr))

        def without(is_out: Array) -> Answer:
            is_kept = np.ones(len(b), bool)
            is_kept[optional[is_out]] = False  # such a row becomes 1 >= 0
            fewer = A._replace(data=A.data * is_kept[A.indices])
            changed = arrays._replace(A=fewer, b=np.where(is_kept, b, 1.0))
            return self.solver.solve(self._session, changed, self.accuracy)

        def room(z: Array) -> Array:
            return (sums(A.indices, A.data * z[columns], len(b)) + b)[optional]

        first = room(np.pad(self._offset, (0, A.shape[1] - len(self._offset))))
        return by_working_set(without, lambda answer: room(answer.z), first, tries=6)

    def would_ask(self, accuracy: float) -> float:
        """What the solver is asked for when this accuracy would do."""
        return self.solver.reachable(self._session, accuracy)

    @cached_property
    def _has_integers(self) -> bool:
        return bool(self._is_integer.any())

    def _choose(self, is_proximal: bool, is_boxed: bool) -> None:
        form = self.solver.name, self.solver.options.get("use_quad_obj")
        key = *form, is_proximal, is_boxed, self._has_integers
        if key not in self._sessions:
            if key not in self.convex.templates:
                layouts = _Layouts(self.convex, is_proximal, is_boxed, self.solver.name)
                integers = np.flatnonzero(self._is_integer)
                template = template_for(self.convex, layouts.counts, layouts.width, integers, form)
                self.convex.templates[key] = layouts, template
            layouts, template = self.convex.templates[key]
            template.compile(self.solver.compiled)
            self._sessions[key] = layouts, template, Session(template.form, self.solver.name)
        self._layouts, self._template, self._session = self._sessions[key]

    def _rescaled(self, values: Values, lengths: Array, is_moving: Any) -> Scaling:
        """A scaling at this point, or the last one for as long as it suits."""
        center = values.x
        if self._has_integers:
            center = np.where(self._is_integer, 0.0, center)
            lengths = np.where(self._is_integer, 1.0, lengths)
        new, old = self.convex.scaling(values, center, lengths), self._scaling
        if old is not None and not is_moving:
            with np.errstate(all="ignore"):
                ratios = np.concatenate(
                    [new.lengths / old.lengths, new.sizes / old.sizes, new.gains / old.gains]
                )
            is_alike = not ((ratios <= 1 / ALIKE) | (ratios >= ALIKE)).any()
            if is_alike and np.array_equal(new.center[lengths == 0], old.center[lengths == 0]):
                return old
        self._scaling, self._built_for = new, None
        return new

    def _size(self, slope: Array) -> float:
        return max(self._fixed_size, float(np.abs(slope).max())) or 1.0

    @np.errstate(all="ignore")
    def _build(self, forms: Forms, scaling: Scaling, mu: float, slope: Array, relief: Any) -> None:
        """Divide each row by its largest number, and the objective by `unit`."""
        layouts, convex, n = self._layouts, self.convex, len(slope)
        self._sizes = sizes = self._row_sizes(forms.rows)
        self._costs, self._arguments = forms.objective, forms.arguments
        rows = forms.rows.like(-forms.rows.data / sizes[forms.rows.rows])
        rows += layouts.extra(np.concatenate([relief / sizes, np.ones(len(layouts.slacks))]))
        curvature = mu * scaling.lengths**2 + self.damping
        self._fixed_size = float(max(np.abs(self._costs[1:]).max(), curvature.max()))
        prices = self._prices(max(self._fixed_size, float(np.abs(slope).max())))
        is_alone = not self._fixed_size and not slope.any()  # the penalty is all there is
        self._fixed_size = max(
            self._fixed_size, (1 if is_alone else 1e-4) * prices.max(initial=0.0)
        )
        self._unit = unit = self._size(slope)
        steps = layouts.steps.like(np.sqrt(curvature / (2 * unit))[: layouts.steps.shape[0]])
        ends = self.radius - self._offset, self.radius + self._offset, np.ones(n), -np.ones(n)
        box = layouts.box(np.concatenate(ends) if self.radius < np.inf else np.zeros(0))
        parts = [self._weighted_arguments(n), layouts.tops, rows, layouts.signs, box, steps]
        self._arrays = self._template.arrays(parts)
        self._optional = self._optional_rows(forms.rows)
        c, last = self._arrays.c, layouts.first_slack - 1
        c[:last] += self._costs[1 : last + 1] / unit
        c[n:last] += _IDLE * convex.may_idle[: convex.cone_count]
        c[layouts.slacks - 1] += prices / unit

    def _optional_rows(self, rows: Sparse) -> Array:
        """The places, in Clarabel's matrix, of the linear inequalities that are no bounds."""
        if rows.shape[0] < MANY or self.solver.name != "CLARABEL":
            return np.zeros(0, int)
        n, is_inequality = self.convex.model.n, ~self.convex.halves.is_equality
        terms = np.bincount(rows.rows[rows.columns > 0], minlength=rows.shape[0])
        is_linear = ~rows.any_in_row(rows.columns > n)
        return self._template.places(np.flatnonzero(is_inequality & is_linear & (terms > 1)))

    def _row_sizes(self, rows: Sparse) -> Array:
        entries = np.abs(rows.data)
        sizes = rows.row_maxima(entries)
        if self._has_integers:  # in y <= M b, the size is that of y
            is_real = np.r_[False, ~self._is_integer, np.ones(self.convex.cone_count, bool)]
            real = rows.row_maxima(entries * is_real[rows.columns])
            coefficients = rows.row_maxima(entries * (rows.columns > 0))
            sizes = np.where(real > 0, real, np.where(coefficients > 0, coefficients, sizes))
        return np.where(sizes > 0, sizes, 1.0)

    def _prices(self, size: float) -> Array:
        """Those of the slacks. A row that is met must not drown an objective of this size."""
        halves, penalized = self.convex.halves, self._layouts.penalized
        prices = self._tau * self._sizes[penalized]
        is_met = halves.sign[penalized] * self._values.rows[halves.row[penalized]] < 0
        is_met &= ~self.convex.model.is_equality[halves.row[penalized]]
        return np.where(is_met, np.minimum(prices, _DEAREST * size or np.inf), prices)

    def _weighted_arguments(self, n: int) -> Sparse:
        """A quadratic term of the objective carries its weight in its arguments."""
        roots, first = [np.zeros(0)], 1 + n
        for _, block, uses, is_quadratic in self.convex.kept:
            weights, first = np.abs(self._costs[first : first + len(uses)]), first + len(uses)
            root = np.sqrt(weights / self._unit) if is_quadratic else np.ones(len(uses))
            roots.append(root.repeat(block.width))
        arguments = self._arguments
        return arguments.like(arguments.data * np.concatenate(roots)[arguments.rows])

    # What follows is about the last solution.

    @property
    def step(self) -> Array:
        """In units of the lengths."""
        return self.answer.z[: len(self._offset)] - self._offset

    @property
    def value(self) -> float:
        """That of the model of g, with the penalty."""
        layouts, convex = self._layouts, self.convex
        v = np.concatenate([[1.0], self.answer.z[: layouts.first_slack - 1]])
        u, quadratics, first = self._arguments.dot(np.resize(v, convex.width)), [], 0
        for _, block, uses, is_quadratic in convex.kept:
            own, first = u[first : first + block.width * len(uses)], first + block.width * len(uses)
            quadratics += [block.atom.value(own.reshape(-1, block.width).T)] if is_quadratic else []
        slacks = np.maximum(self.answer.z[layouts.slacks - 1], 0) * self._sizes[layouts.penalized]
        return float(self._costs @ np.concatenate([v, *quadratics]) + self._tau @ slacks)

    @property
    def penalized_sizes(self) -> Array:
        """How much each penalized row changes over a length."""
        return self._sizes[self._layouts.penalized]

    @property
    def error(self) -> float:
        """How far off that value can be."""
        return self._unit * max(self.accuracy, 1e-13)

    def multipliers(self) -> Array | None:
        """One for each row of the model. The two halves of an equality cancel."""
        if (found := self._template.multipliers(self.answer.raw)) is None:
            return None
        halves = self.convex.halves
        weighted = found[: len(halves.row)] * halves.sign * self._unit / self._sizes
        return np.bincount(halves.row, weighted, self.convex.model.rows.shape[0]).astype(float)

    def forces(self) -> dict[int, Array]:
        """For each cone, by its entry of w: the slope of the Lagrangian by its arguments."""
        assert self._scaling is not None
        sizes, found, first = self._scaling.sizes, dict[int, Array](), 0
        slopes = self._template.forces(np.array(self.answer.raw.z))[: len(sizes)]
        for each in self.convex.kept:
            own = slice(first, first := first + each.block.width * len(each.uses))
            forces = (slopes[own] * self._unit / sizes[own]).reshape(len(each.uses), -1)
            found.update(zip(each.entries.tolist(), forces, strict=True))
        return found
