"""One solver on one compiled problem. It keeps its set-up for as long as only c changes."""

from types import SimpleNamespace
from typing import Any

import clarabel
import numpy as np

from ..._arrays import Array
from ..._cvxpy_internals import Arrays, Columns, StandardForm, clarabel_settings, scs_cones

# Where the input of these solvers holds c. For any other, CVXPY builds the input anew each time.
_COST = {"SCS": "c", "ECOS": "c", "OSQP": "q", "PIQP": "q"}
# Entries, below which Clarabel's plain factorization beats the threaded one that it would choose.
_SUPERNODAL = 100_000


class Session:
    """Solves `form` with changed arrays, through CVXPY's interface to the solver.

    That interface passes or compares all matrices in each call. So Clarabel, OSQP and SCS, which
    can update c alone, are called directly.
    """

    def __init__(self, form: StandardForm, solver: str) -> None:
        self.form, self._name = form, solver
        self.forget()

    def forget(self) -> None:
        """Let the next solve start from nothing."""
        self._memory: dict[str, Any] = {}
        self._matrices: tuple[Any, ...] = (None, None, None)
        self._options: dict[str, Any] = {}
        self._data: dict[str, Any] = {}
        self._scs: Any = None

    def solve(self, arrays: Arrays, options: dict[str, Any]) -> Any:
        """The raw answer. An array has changed unless it is the same object as before."""
        P, c, A, b = arrays
        is_known = all(new is old for new, old in zip((P, A, b), self._matrices, strict=True))
        changed = {} if options == self._options else options
        self._matrices, self._options = (P, A, b), options
        if self._name == "CLARABEL":
            return self._by_clarabel(arrays, is_known, bool(changed))
        if is_known and self._name in _COST:
            self._data = self._data | {_COST[self._name]: c}
        else:
            self._data, self._scs = self.form.data(arrays), None
        if self._name == "SCS":
            return self._by_scs(c, options, bool(changed))
        live = self._memory.get(self._name) if is_known else None
        if live and self._name == "OSQP":
            # CVXPY later updates only what differs from the data that it remembers.
            self._memory[self._name] = live[0], self._data, *live[2:]
            return _by_osqp(live[0], c, changed)
        return self.form.solve(self._data, dict(options), self._memory)

    def _by_clarabel(self, arrays: Arrays, is_known: bool, is_changed: bool) -> Any:
        (P, c, A, b), live = arrays, self._memory.get("CLARABEL")
        options = self._options
        entries = len(A.data) + (0 if P is None else len(P.data))
        if entries < _SUPERNODAL and not self.form.has_matrix_cones:
            options = {"direct_solve_method": "qdldl"} | options
        if is_known and live and live.is_data_update_allowed():
            if is_changed:
                live.update(settings=clarabel_settings(options))
            live.update(q=c.tolist())
        else:
            if P is None:
                P = Columns(c[:0], np.zeros(0, int), np.zeros(len(c) + 1, int), (len(c), len(c)))
            data = _listed(P), c.tolist(), _listed(A, -1.0), b.tolist(), self.form.clarabel_cones
            live = clarabel.DefaultSolver(*data, clarabel_settings(options))
            self._memory["CLARABEL"] = live
        return live.solve()

    def _by_scs(self, c: Array, options: dict[str, Any], is_changed: bool) -> Any:
        import scs

        if self._scs is None or is_changed:  # its options are fixed when it is set up
            data = {key: self._data[key] for key in "PAbc" if key in self._data}
            own = {name: value for name, value in options.items() if name != "use_quad_obj"}
            if "eps" in own:  # CVXPY's name for both tolerances
                own |= dict.fromkeys(("eps_abs", "eps_rel"), own.pop("eps"))
            self._scs = scs.SCS(data, scs_cones(self._data), **{"verbose": False} | own)
        else:
            self._scs.update(c=c)
        raw = self._scs.solve(warm_start=bool(self._memory), **self._memory)
        self._memory = {key: raw[key] for key in "xys"} if raw["info"]["status_val"] > 0 else {}
        return raw


def _listed(M: Any, sign: float = 1.0) -> Any:
    """A matrix in the form that Clarabel reads fastest, which is lists, without its zeros."""
    is_used = M.data != 0
    return SimpleNamespace(
        shape=M.shape, indptr=np.append(0, is_used.cumsum())[M.indptr].tolist(),
        indices=M.indices[is_used].tolist(), data=(sign * M.data[is_used]).tolist(),
        has_canonical_format=True,
    )  # fmt: skip


def _by_osqp(solver: Any, c: Array, options: dict[str, Any]) -> Any:
    if options:
        changeable = ("eps_abs", "eps_rel", "time_limit")
        solver.update_settings(**{name: options[name] for name in changeable if name in options})
    solver.update(q=c)
    return solver.solve(raise_error=False)
