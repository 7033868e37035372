"""The iterates of DCA on the contours of f."""

from typing import Any

import numpy as np

from .._arrays import Array
from .._checks import check_point
from ._plane import FINISHED, Plane, check_bounds, erase_frame, has_frame
from ._style import BLACK, BLUE, ORANGE, PURPLE, SKY, Axes, axes, legend, series

_COLORS = (BLUE, ORANGE, PURPLE, SKY)  # black is for the constraints
_GROWS = "a range that follows the paths"


def path(
    decomposition: Any,
    x0: Any,
    ax: Axes | None = None,
    *,
    bounds: Any = None,
    label: str | None = None,
    **options: Any,
) -> Axes:
    """Draw the iterates of DCA on the contours of f, for two unknowns.

    A path begins at a hollow circle. It ends at a star if the run has converged or met your own
    stopping rule, and otherwise at a cross, whose status the legend gives. Infeasible points are
    shaded, and an equality is a dashed line. To compare variants, call it again on the same axes.

    Parameters
    ----------
    decomposition : Decomposition or cvxpy.Problem
        A program in two unknowns. The values of its variables are kept.
    x0 : array_like
        A start, or a list of starts.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new figure.
    bounds : two pairs of floats, optional
        The range of each unknown. The default holds all paths on the axes, with a margin. Once
        you have named a range, it stays.
    label : str, optional
        The name of these paths in the legend.
    **options
        Keywords of `dca` for each run, such as `solver`, `mu` and `accelerate`. Here `escape` is
        off by default, so the path is that of DCA alone.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> d = eicp.gallery.four_wells()
    >>> ax = eicp.plot.path(d, [1, 0.5], label="DCA", bounds=[(-2, 2), (-2, 2)])
    >>> ax = eicp.plot.path(d, [1, 0.5], ax, label="boosted", accelerate="boosted")
    >>> ax.get_legend_handles_labels()[1]
    ['DCA', 'boosted']
    """
    plane = Plane(decomposition, options)
    bounds = None if bounds is None else check_bounds(bounds)
    paths, ends = [], []
    for start in _starts(plane, x0):
        result = plane.run(start, trace := [start])
        paths.append(np.array(trace))
        ends.append((plane.place(result.x), result.status))

    ax = _framed(plane, ax, bounds, np.vstack(paths))
    k = len({line.get_color() for line in ax.lines if line.get_gid() == "path"})
    style = series(k)
    style.update(color=_COLORS[k % len(_COLORS)], markersize=5, zorder=3)
    for j, (points, (end, status)) in enumerate(zip(paths, ends, strict=True)):
        ax.plot(*points.T, label=None if j else label, gid="path", **style)
        ax.plot(*points[0], "o", color=BLACK, markerfacecolor="white", markersize=9, zorder=4)
        mark: dict[str, Any] = {"color": style["color"], "markeredgecolor": BLACK, "zorder": 4}
        if status in FINISHED:
            ax.plot(*end, "*", markersize=15, **mark)
        else:
            is_new = f"ended as {status}" not in ax.get_legend_handles_labels()[1]
            ax.plot(*end, "X", markersize=12, label=f"ended as {status}" * is_new, **mark)
    legend(ax)
    return ax


def _framed(plane: Plane, ax: Axes | None, bounds: Array | None, points: Array) -> Axes:
    """The axes with the contours. A range that the package has chosen grows to hold new points."""
    if bounds is None and ax is not None and axes(ax).get_gid() == _GROWS:
        low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
        if ((points < low) | (points > high)).any():
            drawn = [line.get_xydata() for line in ax.lines if line.get_gid() == "path"]
            points = np.vstack([points, *drawn])
            erase_frame(ax)
    is_new = ax is None or not has_frame(ax)
    ax = plane.frame(ax, _around(points) if bounds is None else bounds)
    if is_new and bounds is None:
        ax.set_gid(_GROWS)
    return ax


def _starts(plane: Plane, x0: Any) -> list[Array]:
    if isinstance(x0, dict):
        x0 = plane.place(plane.d.stack(x0, "x0"))
    listed = list(x0) if np.iterable(x0) else []
    is_list = listed and all(np.size(each) == 2 for each in listed)
    return [check_point("x0", each, (2,)) for each in (listed if is_list else [x0])]


def _around(points: Array) -> Array:
    """A view of the points, in which neither side is much shorter than the other."""
    low, high = points.min(axis=0), points.max(axis=0)
    longest = (high - low).max() or np.abs(points).max() or 1.0
    half = np.maximum(high - low, 0.6 * longest) / 2 + 0.3 * longest
    return np.transpose([(low + high) / 2 - half, (low + high) / 2 + half])
