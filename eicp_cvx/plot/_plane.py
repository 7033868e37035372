"""A DC program in two unknowns: its runs, its contours and its constraints."""

from typing import Any

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .._checks import check_choice, check_point
from .._descend.program import Trial
from .._engine.options import Reused, RunOptions
from .._engine.result import DCAResult
from .._engine.status import Status
from .._errors import InputError
from .._race.entrant import OF_PROGRAMS, check_names
from .._search.instance import instance_of
from .._search.plan import Plan
from .._search.search import solve
from .._search.starts import Start
from .._split.decompose import as_decomposition
from .._split.explicit.lifted import Lifted
from ._style import BLACK, GREY, Axes, axes, label

_SAMPLES = 101  # along each side
_LEVELS = 16
_PARTS = ("contours", "equality", "infeasible", "frame")  # the names of what `frame` draws
FINISHED = (Status.SOLVED, Status.STOPPED, Status.SMALL_DECREASE)


def check_bounds(bounds: Any) -> Array:
    """The range of each unknown, in a row."""
    found = check_point("bounds", bounds, (2, 2))
    if (found[:, 0] >= found[:, 1]).any():
        raise InputError(f"Each pair in bounds must go from low to high, not as in {bounds!r}.")
    return found


def has_frame(ax: Axes) -> bool:
    return any(each.get_gid() == "contours" for each in axes(ax).collections)


def erase_frame(ax: Axes) -> None:
    for artist in [each for each in ax.get_children() if each.get_gid() in _PARTS]:
        artist.remove()


class Plane:
    """A point of the plane holds the user's two unknowns, and none that `decompose` has added."""

    def __init__(self, program: Any, options: dict[str, Any]) -> None:
        self.d = d = as_decomposition(program)
        self.sign = -1 if isinstance(getattr(program, "objective", None), cp.Maximize) else 1
        own = [v for v in d.variables if not isinstance(v, Lifted)]
        if (size := sum(v.size for v in own)) != 2:
            raise InputError(f"This picture needs a program in two unknowns, not in {size}.")
        self._is_own = np.array([not isinstance(v, Lifted) for v in d.variables]).repeat(
            [v.size for v in d.variables]
        )
        self._names = [v.name() for v in own] if len(own) == 2 else ["$x_1$", "$x_2$"]
        self._escape = options.pop("escape", False)
        check_choice("escape", self._escape, (True, False))
        check_names(options, OF_PROGRAMS)
        self._options = Reused.wrap_parts(options)
        self._instance = instance_of(d)
        self._program = self._instance.program()

    def place(self, x: Array) -> Array:
        """Where a point of the program lies in the plane."""
        return np.ravel(x, "F")[self._is_own]

    def _lifted(self, place: Array) -> Array:
        x = np.full(len(self._is_own), np.nan)
        x[self._is_own] = place
        return self._instance.tightened(x)

    def can_start(self, place: Array) -> bool:
        """Whether h has a value and a subgradient there."""
        return bool(np.isfinite(self._program.at(self._lifted(place).reshape(self.d.shape)).h))

    def run(self, place: Array, trace: list[Array] | None = None) -> DCAResult:
        """DCA from there, which leaves the variables alone. `trace` collects the iterates."""
        options = RunOptions(**self._options)
        if trace is not None:
            own = options.callback or (lambda state: None)

            def record(state: Any) -> Any:
                trace.append(self.place(state.x))
                return own(state)

            options.callback = record
        plan, start = Plan(escape=self._escape, may_rescue=False), self._lifted(place)
        result = solve(
            lambda: self._instance, self.d.shape, options, plan, Start(start, "x0")
        ).result
        if result.status == Status.INTERRUPTED and result.message.startswith("Interrupted"):
            raise KeyboardInterrupt  # it is meant for the whole picture
        return result

    def frame(self, ax: Axes | None, bounds: Array, width: float = 6.5) -> Axes:
        """Draw the contours of f and the constraints, unless the axes have them already."""
        if ax is not None and has_frame(ax):
            return ax
        grid = np.meshgrid(*(np.linspace(low, high, _SAMPLES) for low, high in bounds))
        f, rows = self._sampled(np.stack(grid, axis=-1))
        ax = axes(ax, (width, 5.0))
        # At quantiles, the lines cover the picture however steep f is.
        finite = f[np.isfinite(f)]
        shares = np.linspace(0.05, 0.99, _LEVELS) ** 1.5
        levels = np.unique(np.quantile(finite, shares)) if finite.size else finite
        style: dict[str, Any] = {"colors": GREY, "linewidths": 0.7, "linestyles": "solid"}
        ax.contour(*grid, np.ma.masked_invalid(f), levels, **style).set_gid("contours")
        self._draw_constraints(ax, grid, rows, ~np.isfinite(f))
        ax.set(xlim=bounds[0], ylim=bounds[1])
        if 1 / 3 < np.divide(*np.ptp(bounds, axis=1)) < 3:
            ax.set_aspect("equal")
        label(ax, *self._names)
        ax.grid(False)
        return ax

    @np.errstate(all="ignore")
    def _sampled(self, places: Array) -> tuple[Array, Array]:
        """f on the grid, and each row of the constraints, which is met where it is at most zero."""
        model = self._instance.model
        points = [Trial(self._program, self._lifted(place)) for place in places.reshape(-1, 2)]
        f, values = np.array([each.objective for each in points]), [each.values for each in points]
        rows = np.array([each.rows for each in values]).T
        # The row that defines a new variable is tight everywhere, but for rounding.
        sizes = np.array([model.rows.absolute.dot(np.abs(each.w)) for each in values]).T
        rows[np.abs(rows) <= 1e-12 * sizes] = 0.0
        return f.reshape(places.shape[:2]), rows.reshape(len(rows), *places.shape[:2])

    def _draw_constraints(self, ax: Axes, grid: Any, rows: Array, is_undefined: Array) -> None:
        is_equality = self._instance.model.is_equality
        is_drawn = (rows > 0).any(axis=(1, 2))
        for row in rows[is_drawn & is_equality]:
            style: dict[str, Any] = {"colors": BLACK, "linewidths": 1.8, "linestyles": "dashed"}
            ax.contour(*grid, np.ma.masked_invalid(row), [0], **style).set_gid("equality")
        excess = np.fmax.reduce(rows[is_drawn & ~is_equality], initial=-1e30)
        excess = np.where(is_undefined & (excess <= 0), 1e30, np.minimum(excess, 1e30))
        if (excess > 0).any():
            shade = ax.contourf(*grid, excess, [1e-300, np.inf], colors=BLACK, alpha=0.18)
            shade.set_gid("infeasible")
            ax.contour(*grid, excess, [1e-300], colors=BLACK, linewidths=1.4).set_gid("frame")
            ax.fill([], [], color=BLACK, alpha=0.18, label="infeasible", gid="frame")
        if (is_drawn & is_equality).any():
            ax.plot([], [], "--", color=BLACK, label="equality", gid="frame")
