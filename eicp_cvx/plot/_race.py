"""Pictures of a race over several starts and instances."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._checks import check_choice, check_number
from .._errors import InputError
from .._race.comparison import Comparison, Row, has_converged, minimized
from ._runs import is_polished
from ._style import CLOCKS, Axes, axes, kind, label, legend, series, whole_ticks

_COSTS = ("time", "iterations", "subproblems", "evaluations")
_FLOOR = 1e-12  # where the logarithmic axis shows a gap of zero


def gap(table: Comparison, ax: Axes | None = None, *, against: str = "iteration") -> Axes:
    """Draw how far each entrant is from the best value found, on a logarithmic axis.

    The line is the median over the runs of an entrant, and the band holds the middle half of them.
    The gap is relative to the best value on each instance, and one below 1e-12 is drawn there.

    Parameters
    ----------
    table : Comparison
        From `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    against : {"iteration", "time"}
        The horizontal axis.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> table = eicp.compare(eicp.gallery.A1(10), solver="EXACT", starts=3)
    >>> eicp.plot.gap(table).get_legend_handles_labels()[1]
    ['quadratic', 'logarithmic', 'rayleigh']
    """
    check_choice("against", against, CLOCKS)
    entrants = _entrants(table)
    best, scales, ax = table.best_values(), table.scales(), axes(ax)
    for k, (name, indices) in enumerate(entrants.items()):
        runs = [(table.rows[i]["instance"], table.results[i]) for i in indices if table.results[i]]
        runs = [(instance, run) for instance, run in runs if run.history]
        if not runs:
            continue
        paths = [_gaps(run, against, best[instance], scales[instance]) for instance, run in runs]
        grid = np.unique(np.concatenate([clock for clock, _ in paths]))
        curves = [gaps[np.maximum(at.searchsorted(grid, "right") - 1, 0)] for at, gaps in paths]
        quartiles = (
            np.quantile(curves, 0.25, axis=0, method="lower"),
            np.median(curves, axis=0),
            np.quantile(curves, 0.75, axis=0, method="higher"),
        )
        low, middle, high = np.where(np.isfinite(quartiles), quartiles, np.nan)
        ax.plot(grid, middle, label=name, markevery=0.15, **series(k))
        ax.fill_between(grid, low, high, color=series(k)["color"], alpha=0.15, linewidth=0)
    ax.set_yscale("log")
    if against == "iteration":
        whole_ticks(ax.xaxis)
    label(ax, CLOCKS[against], "relative gap to the best value")
    legend(ax)
    return ax


def _gaps(run: Any, against: str, best: float, scale: float) -> tuple[Array, Array]:
    """The iterations or the times at which a run has evaluated f, and its gap at each."""
    clock, values = np.array([getattr(row, against) for row in run.history]), minimized(run)
    is_known = np.append(True, ~np.isnan(values[1:]))
    with np.errstate(invalid="ignore"):  # an instance may have no feasible point
        gaps = (np.array(values)[is_known] - best) / scale
    return clock[is_known], np.maximum(np.nan_to_num(gaps, nan=np.inf, posinf=np.inf), _FLOOR)


def performance_profile(
    table: Comparison, ax: Axes | None = None, *, cost: str = "time", within: float = 1e-4
) -> Axes:
    """Draw the share of the runs that each entrant wins, or nearly wins (Dolan and Moré).

    Each start on each instance is one contest. An entrant finishes it if it converges or meets
    its own stopping rule, at a value as good as any other entrant's from that start.

    Parameters
    ----------
    table : Comparison
        From `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    cost : {"time", "iterations", "subproblems", "evaluations"}
        What is compared.
    within : float
        The relative difference up to which two values are as good as each other.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> table = eicp.compare(eicp.gallery.A1(10), solver="EXACT", starts=3)
    >>> len(eicp.plot.performance_profile(table, cost="iterations").lines)
    3
    """
    check_choice("cost", cost, _COSTS)
    check_number("within", within)
    entrants = _entrants(table)
    places = np.array(list(entrants.values()))  # an entrant in each row, a contest in each column
    gaps = np.array(table.gaps())[places]
    costs = np.array([row[cost] if _has_finished(row) else np.inf for row in table.rows])[places]
    costs = np.where((gaps < np.inf) & (gaps <= gaps.min(axis=0) + within), costs, np.inf)
    least = costs.min(axis=0)
    ratios = costs / np.where((least > 0) & (least < np.inf), least, 1.0)
    finite = ratios[np.isfinite(ratios)]
    factors = np.unique([1.0, *finite, 1.5 * finite.max(initial=2.0)])
    ax = axes(ax)
    for k, (name, row) in enumerate(zip(entrants, ratios, strict=True)):
        shares = (row[:, None] <= factors).mean(axis=0)
        ax.step(factors, shares, where="post", label=name, markevery=0.15, **series(k))
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_ylim(-0.03, 1.03)
    label(ax, f"{cost}, as a multiple of the least", "share of the runs")
    legend(ax)
    return ax


def _entrants(table: Comparison) -> dict[str, list[int]]:
    if not isinstance(table, Comparison):
        raise InputError(f"Expected a table from compare, not {kind(table)}.")
    if not any(table.results):
        raise InputError("There is no result to draw.")
    return {
        name + ", polished" * any(is_polished(table.results[k]) for k in rows): rows
        for name, rows in table.entrants().items()
    }


def _has_finished(row: Row) -> bool:
    """On an eigenvalue problem the counts end where the polish begins, so DCA must converge."""
    return has_converged(row) or row.get("dca_status", row["status"]) in ("solved", "stopped")
