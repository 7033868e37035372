"""Which start leads to which solution."""

from typing import Any

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .._checks import check_count
from .._eigen.problem.result import Result
from .._engine.result import DCAResult
from .._errors import InputError
from .._split.decomposition import Decomposition
from ._plane import FINISHED, Plane, check_bounds
from ._style import BLACK, BLUE, GREY, ORANGE, PURPLE, SKY, Axes, legend, matplotlib
from ._triangle import CORNERS, Triangle, mesh

_FILLS = (BLUE, ORANGE, PURPLE, "#F0E442", SKY, "#DDDDDD", "#999999")
_HATCHES = ("", "//", "..", "\\\\", "--", "||", "oo")
_UNSOLVED = -1


def basins(
    A: Any,
    B: Any = None,
    ax: Axes | None = None,
    *,
    bounds: Any = None,
    resolution: int | None = None,
    **options: Any,
) -> Axes:
    """Colour each start by the end that a run from it reaches.

    Parameters
    ----------
    A, B
        A `Decomposition` or a CVXPY problem in two unknowns, without B. Or the matrices of an
        eigenvalue problem in three unknowns, as for `simplex`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    bounds : two pairs of floats
        For a DC program, the range of each unknown.
    resolution : int, optional
        The number of cells along a side. There are resolution^2 cells, and a run from the centre
        of each. The default is 24 for a DC program, and 40 for an eigenvalue problem.
    **options
        As for `path` or for `simplex`, with the same defaults. The limits apply to each run.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> ax = eicp.plot.basins(eicp.gallery.four_wells(), bounds=[(-2, 2), (-2, 2)], resolution=2)
    >>> ax.get_legend_handles_labels()[1][0]
    'to (-1, -1), f = -2'
    >>> ax = eicp.plot.basins([[4, -3, -3], [-3, 5, -3], [-3, -3, 6]], resolution=4)
    >>> ax.get_legend_handles_labels()[1]
    ['solution, with its λ', 'to λ = 6', 'to λ = 5', 'to λ = 4']
    """
    is_program = isinstance(A, Decomposition | cp.Problem)
    default = 24 if is_program else 40
    resolution = check_count("resolution", default if resolution is None else resolution)
    if "x0" in options:
        raise InputError("basins starts from every cell, so it has no x0. See path or simplex.")
    if is_program and B is not None:
        raise InputError("A DC program has no B. Name the other arguments, as in bounds= and ax=.")
    if is_program and bounds is None:
        raise InputError("Name the range of the starts, as in bounds=[(-2, 2), (-2, 2)].")
    if is_program:
        return _in_the_plane(Plane(A, options), check_bounds(bounds), resolution, ax)
    if bounds is not None:
        raise InputError("bounds is for a DC program. An eigenvalue problem has its simplex.")
    return _on_the_simplex(Triangle(A, B, options), resolution, ax)


def _in_the_plane(plane: Plane, bounds: Array, resolution: int, ax: Axes | None) -> Axes:
    sides = np.ptp(bounds, axis=1) / resolution
    corners = bounds[:, 0] + sides * np.array(list(np.ndindex(resolution, resolution)))
    tiles = corners[:, None] + sides * np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    results = [plane.run(x) if plane.can_start(x) else None for x in corners + sides / 2]
    is_run = np.array([result is not None for result in results])
    groups = _groups(plane, results, np.ptp(bounds, axis=1))
    is_solved = np.isin(np.arange(len(results)), [k for cells in groups.values() for k in cells])

    ax = plane.frame(ax, bounds, width=10.0)  # with room for the legend
    for k, (name, cells) in enumerate(groups.items()):
        _fill(ax, tiles[cells], name, k, alpha=0.6, zorder=0)
        ends = np.array([plane.place(results[cell].x) for cell in cells])  # type: ignore[union-attr]
        _, distinct = np.unique(np.round(50 * ends / sides), axis=0, return_index=True)
        ax.plot(*ends[distinct].T, "*", color=_FILLS[k], mec=BLACK, markersize=15, zorder=4)
    if (is_run & ~is_solved).any():
        _fill(ax, tiles[is_run & ~is_solved], "not solved", _UNSOLVED, zorder=0)
    legend(ax, loc="upper left", bbox_to_anchor=(1.0, 1.0), frameon=False, handleheight=1.4)
    return ax


def _groups(plane: Plane, results: list[DCAResult | None], size: Array) -> dict[str, list[int]]:
    """The cells of each basin by its name, lowest first. Too many ends are told apart by value."""
    ends = {k: each for k, each in enumerate(results) if each and each.status in FINISHED}
    order = sorted(ends, key=lambda k: ends[k].value)
    places = {k: plane.place(ends[k].x) / size for k in order}
    found = _gathered(places, 5e-3)
    if is_by_value := len(found) > len(_FILLS):
        values = {k: ends[k].value for k in order}
        found = _gathered(values, 1e-4 * np.abs([1e-3, *values.values()]).max())
    named: dict[str, list[int]] = {}
    for first, cells in found.items():
        u, v = np.round(places[first], 4) * size + 0.0
        name = f"f = {round(plane.sign * ends[first].value, 6) + 0.0:.4g}"
        name = f"to {name}" if is_by_value else f"to ({u:.3g}, {v:.3g}), {name}"
        if len(found) > len(_FILLS) and len(named) >= len(_FILLS) - 1:
            name = "to other ends"
        named[name] = named.get(name, []) + cells
    return named


def _gathered(points: dict[int, Any], radius: float) -> dict[int, list[int]]:
    """Each point joins the first one before it that lies within the radius."""
    groups: dict[int, list[int]] = {}
    for k, point in points.items():
        first = next((j for j in groups if np.abs(points[j] - point).max() <= radius), k)
        groups.setdefault(first, []).append(k)
    return groups


def _fill(ax: Axes, tiles: Array, name: str, k: int, **style: Any) -> None:
    """One path for the whole basin leaves no seams between its cells."""
    path = matplotlib("path").Path.make_compound_path_from_polys(tiles)
    fill, hatch = (_FILLS[k % len(_FILLS)], _HATCHES[k % len(_HATCHES)])
    fill, hatch = ("white", "xx") if k == _UNSOLVED else (fill, hatch)
    style |= {"facecolor": fill, "hatch": hatch, "edgecolor": GREY, "linewidth": 0}
    ax.add_artist(matplotlib("patches").PathPatch(path, label=name, **style))


def _on_the_simplex(triangle: Triangle, resolution: int, ax: Axes | None) -> Axes:
    points, cells = mesh(resolution)
    ends = np.array([_end(triangle, triangle.solve(x)) for x in points[cells].mean(axis=1)])

    ax = triangle.frame(ax)
    for k, end in enumerate(np.unique(ends)[::-1]):
        tiles = (points @ CORNERS)[cells[ends == end]]
        if end == _UNSOLVED:
            _fill(ax, tiles, "not solved", _UNSOLVED)
        else:
            _fill(ax, tiles, f"to λ = {triangle.solutions[end].eigenvalue:.4g}", k)
    legend(ax, loc="upper left", bbox_to_anchor=(0.66, 0.92), frameon=False, handleheight=1.4)
    return ax


def _end(triangle: Triangle, result: Result) -> int:
    """The nearest marked solution, among those with the eigenvalue of the result."""
    if not result.success:
        return _UNSOLVED
    values = np.array([solution.eigenvalue for solution in triangle.solutions])
    distances = np.array([np.abs(solution.x - result.x).max() for solution in triangle.solutions])
    errors = np.abs(values - result.eigenvalue)
    matching = errors <= errors.min() + 1e-12 * np.abs(values).max()
    return int(np.where(matching, distances, np.inf).argmin())
