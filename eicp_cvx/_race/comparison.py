"""What `compare` returns."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from math import inf, isfinite, isnan
from statistics import fmean, median
from typing import Any

from .._arrays import Array
from .._checks import check_choice
from .._errors import InputError
from .._table import as_html, as_latex, as_markdown, as_text

Row = dict[str, Any]

AXES = ("method", "solver", "accelerate", "mu")
_TIE = 1e-6  # a value this close to the best, relative to its size, counts as the best
_ALL_DIGITS = ("eigenvalue", "value")
_MEDIANS = ("iterations", "subproblems", "evaluations", "time")
_HIDDEN = (
    "message",
    "dca_message",
    "dca_status",
    "compile_time",
    "solver_time",
    "error",
    "entrant",
)


@dataclass(repr=False, eq=False, kw_only=True)
class Comparison:
    """A row for each run of a race. Prints as a table, in a terminal and in a notebook.

    If each entrant has several runs, the printed table is the `summary`.

    Attributes
    ----------
    rows : list of dict
        The `method`, `solver`, `accelerate` and `mu` of the run, its `instance` and `start`, and
        its figures: `iterations`, `subproblems`, `evaluations` of f, `compile_time`, `solver_time`
        and the whole `time`. `polished` says whether the polish took part. Then a DC program has
        its `value`. An eigenvalue problem has `dca_residual`, `dca_status` and `dca_message` for
        DCA alone, and the final `eigenvalue`, `residual` and `error`. Last come `status` and
        `message`. A run without a result has None for its figures, and the status "refused" (for
        an `InputError`), "error" or "interrupted".
    results : list
        The `Result` or `DCAResult` of each row, or None.
    x0 : numpy.ndarray
        The first start, of the first instance.

    Examples
    --------
    >>> import eicp_cvx as eicp
    >>> table = eicp.compare(eicp.gallery.A1(5), method="auto", mu=["adaptive", -1])
    >>> [row["status"] for row in table.to_records()], table.results[1]
    (['solved', 'refused'], None)
    """

    rows: list[Row]
    results: list[Any]
    x0: Array

    def to_records(self) -> list[Row]:
        """A copy of the rows, for JSON or `pandas.DataFrame`."""
        return [dict(row) for row in self.rows]

    def summary(self, by: str = "entrant") -> list[Row]:
        """A dictionary for each entrant, or with ``by="instance"`` for each on each instance.

        Of its `runs`, so many were `solved` by DCA alone, `stopped` by your own rule, or
        `polished`, and so many reached the `best` value that any run found on their instance.
        `gap` is the mean distance from that value, divided by `scales`. `iterations`,
        `subproblems`, `evaluations` and `time` are medians. By instance, there is also the median
        `value` or `eigenvalue`.
        """
        check_choice("by", by, ("entrant", "instance"))
        gaps, entrants = self.gaps(), self.entrants()
        if by == "entrant":
            return [{"method": name} | self._summed(each, gaps) for name, each in entrants.items()]
        figure = "value" if "value" in self.rows[0] else "eigenvalue"
        return [
            {"instance": instance, "method": name}
            | self._summed([k for k in each if self.rows[k]["instance"] == instance], gaps, figure)
            for instance in self.best_values()
            for name, each in entrants.items()
        ]

    def _summed(self, indices: list[int], gaps: list[float], *more: str) -> Row:
        rows = [self.rows[k] for k in indices]
        reached = [gaps[k] for k in indices if gaps[k] < inf]
        return {
            "runs": len(rows),
            "solved": sum(map(has_converged, rows)),
            "stopped": sum(row["status"] == "stopped" for row in rows),
            "polished": sum(bool(row.get("polished")) for row in rows),
            "best": sum(gap <= _TIE for gap in reached),
            "gap": fmean(reached) if reached else None,
        } | {figure: _median(rows, figure) for figure in (*_MEDIANS, *more)}

    def to_markdown(self, columns: Sequence[str] | None = None, *, by: str | None = None) -> str:
        """The table in Markdown.

        Parameters
        ----------
        columns : list of str, optional
            The keys to show, in this order. `polished` is added if the polish took part.
        by : {"entrant", "instance", "run"}, optional
            A line for each row of that `summary`, or for each run. The default is as in print.
        """
        return as_markdown(self._exported(columns, by), _ALL_DIGITS)

    def to_latex(self, columns: Sequence[str] | None = None, *, by: str | None = None) -> str:
        """The table as a LaTeX `tabular` that needs no package. See `to_markdown`."""
        return as_latex(self._exported(columns, by), _ALL_DIGITS)

    def _exported(self, columns: Sequence[str] | None, by: str | None) -> list[Row]:
        check_choice("by", by, ("entrant", "instance", "run", None))
        by = by or self._printed_by
        if columns is None:
            return [{k: v for k, v in row.items() if k} for row in self._shown(by)]
        rows = (
            self.rows if by == "run" else [r | {"entrant": r["method"]} for r in self.summary(by)]
        )
        if isinstance(columns, str) or not len(columns):
            raise InputError(f"columns must be a list of names, not {columns!r}.")
        for name in columns:
            check_choice(f'With by="{by}", a column', name, list(rows[0]))
        names = [*columns, *["polished"] * any(row.get("polished") for row in rows)]
        return [{name: row[name] for name in names} for row in rows]

    def entrants(self) -> dict[str, list[int]]:
        """The positions of the rows of each entrant, by its name."""
        groups = defaultdict(list)
        for k, row in enumerate(self.rows):
            groups[row["entrant"]].append(k)
        return dict(groups)

    def best_values(self) -> dict[Any, float]:
        """The least value on each instance. Where an eigenvalue is maximized, that is -λ."""
        best: dict[Any, float] = defaultdict(lambda: inf)
        for row, result in zip(self.rows, self.results, strict=True):
            best[row["instance"]] = min(best[row["instance"]], _final_value(result))
        return dict(best)

    def gaps(self) -> list[float]:
        """For each row, its distance from the best value on its instance, relative to `scales`."""
        best, scales = self.best_values(), self.scales()
        return [
            (value - best[row["instance"]]) / scales[row["instance"]] if isfinite(value) else inf
            for row, value in zip(self.rows, map(_final_value, self.results), strict=True)
        ]

    def scales(self) -> dict[Any, float]:
        """For each instance, the larger of |best value| and a thousandth of |f| at any start."""
        scales = {instance: abs(value) for instance, value in self.best_values().items()}
        for row, result in zip(self.rows, self.results, strict=True):
            if result is not None and (sizes := [abs(v) for v in minimized(result) if isfinite(v)]):
                scales[row["instance"]] = max(scales[row["instance"]], 1e-3 * sizes[0])
        return {instance: scale or 1.0 for instance, scale in scales.items()}

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return "\n".join([as_text(self._shown(self._printed_by), _ALL_DIGITS), *self._notes()])

    def _repr_html_(self) -> str:
        notes = "".join(f"<p>{escape(note)}</p>" for note in self._notes())
        return as_html(self._shown(self._printed_by), _ALL_DIGITS) + notes

    @property
    def _printed_by(self) -> str:
        return "entrant" if len(self.entrants()) < len(self.rows) else "run"

    def _shown(self, by: str) -> list[Row]:
        """The rows, less the choices that all of them share and the events that none has seen."""
        rows = self.rows if by == "run" else self.summary(by)
        unseen = {name for name in ("stopped", "polished") if not any(r.get(name) for r in rows)}
        if by != "run":
            return [{k: v for k, v in row.items() if k not in unseen} for row in rows]
        choices = (*AXES[1:], "instance", "start")
        shared = [name for name in choices if len({str(row[name]) for row in rows}) == 1]
        shared += ["method"] * all(row["method"] == "decomposition 0" for row in rows)  # unnamed
        hidden = {*shared, *unseen, *_HIDDEN} - (set() if "solver" in shared else {"solver_time"})
        return [
            {"": k, **({"DCA": _grade(row)} if "dca_status" in row else {})}
            | {name: value for name, value in row.items() if name not in hidden}
            for k, row in enumerate(rows)
        ]

    def _notes(self) -> list[str]:
        """What went wrong, and where. A reason that several rows share is given once."""
        is_by_run = self._printed_by == "run"
        found: dict[str, list[tuple[str, str]]] = defaultdict(list)
        for k, row in enumerate(self.rows):
            for reason in _warnings(row):
                # Under a summary, reasons that differ only in their figures count as one.
                key = reason if is_by_run else re.sub(r"-?\d[\d.e+-]*", "", reason)
                found[key].append((str(k) if is_by_run else row["entrant"], reason))
        notes = []
        for cases in found.values():
            places, reasons = (list(dict.fromkeys(each)) for each in zip(*cases, strict=True))
            more = f" (The figures are from the first of {len(cases)} runs.)" * (len(reasons) > 1)
            notes.append(f"{', '.join(places)}: {reasons[0]}{more}")
        return notes


def has_converged(row: Row) -> bool:
    """Whether DCA alone met the tolerance, or the paper's rule."""
    return row.get("dca_status", None if row.get("polished") else row["status"]) in (
        "solved",
        "small_decrease",
    )


def minimized(result: Any) -> list[float]:
    """What a run made small, at the start and after each iteration: g - h, or else -λ.

    With ``sense="min"`` it is λ. A point that misses a DC constraint counts as infinite.
    """
    if hasattr(result, "eigenvalue"):
        return [_sign(result) * row.eigenvalue for row in result.history]
    slack = max(result.violation if result.feasible else 0.0, 1e-7)
    return [
        inf if getattr(row, "violation", 0) > slack else row.objective for row in result.history
    ]


def _sign(result: Any) -> int:
    return 1 if result.settings.get("sense") == "min" else -1


def _final_value(result: Any) -> float:
    if result is None:
        return inf
    if hasattr(result, "eigenvalue"):
        return _sign(result) * result.eigenvalue if isfinite(result.eigenvalue) else inf
    return result.value if result.feasible and isfinite(result.value) else inf


def _median(rows: list[Row], figure: str) -> float | None:
    known = [row[figure] for row in rows if row.get(figure) is not None and not isnan(row[figure])]
    return float(median(known)) if known else None


def _grade(row: Row) -> str | None:
    """How DCA did on its own. A conic solver often stalls a little short of the tolerance."""
    if row["dca_status"] is None:
        return None
    if has_converged(row):
        return "converged" if row["dca_status"] == "solved" else "stopped"
    return "nearly" if row["dca_status"] == "stalled" and row["dca_residual"] <= 1e-5 else "FAILED"


def _warnings(row: Row) -> list[str]:
    found = []
    if row.get("polished") and "dca_status" not in row:
        found.append(
            "The polish took part, so the value and the counts are not those of DCA alone."
        )
    elif row.get("polished") and _grade(row) == "nearly":
        found.append("DCA stalled at the accuracy of its solver, and the polish did the rest.")
    elif row.get("polished"):
        found.append(f"The eigenvalue is the work of the polish, not of DCA. {row['dca_message']}")
    # A solved run has more to say than its one sentence if, say, its objective rose.
    if row["status"] != "solved" or ". " in row["message"]:
        found.append(row["message"])
    return found
