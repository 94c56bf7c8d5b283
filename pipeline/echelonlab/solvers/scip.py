"""SCIP through PySCIPOpt. The hybrid builds on this adapter."""

import weakref
from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from echelonlab.errors import Unsupported
from echelonlab.formulations.matrix import build_matrix
from echelonlab.formulations.sparse import Matrix
from echelonlab.problem.instance import Instance
from echelonlab.solvers.base import History, Option, Outcome, Settings, Status
from echelonlab.solvers.options import CUTOFF, GAP, THREADS, TIME, apply_options
from echelonlab.solvers.registry import converts_gap

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "memlimit": "memory_limit",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",
}
GUARDS = {
    "presolving/milp/threads": THREADS,
    "limits/absgap": GAP,
    **dict.fromkeys(("limits/softtime", "timing/clocktype", "timing/enabled"), TIME),
    **dict.fromkeys(("limits/primal", "limits/dual"), CUTOFF),
}


class _Recorder(pyscipopt.Eventhdlr):
    def __init__(self, history: History) -> None:
        self._history = history

    def eventinit(self) -> None:
        for kind in ("BESTSOLFOUND", "DUALBOUNDIMPROVED", "NODEBRANCHED"):
            self.model.catchEvent(getattr(SCIP_EVENTTYPE, kind), self)

    def eventexec(self, event: Any) -> None:
        model, kind = self.model, event.getType()
        found = model.getSolObjVal(model.getBestSol()) if kind == SCIP_EVENTTYPE.BESTSOLFOUND else None
        self._history.observe(found, model.getDualbound())
        if kind == SCIP_EVENTTYPE.NODEBRANCHED:
            self._history.leave_root()
            model.dropEvent(kind, self)


class ScipSolve:
    def __init__(self, matrix: Matrix, settings: Settings) -> None:
        self._matrix, self._settings = matrix, settings
        self.ic_notes = matrix.ic_notes
        self.model, self.variables = _load(matrix, integer=True)
        weakref.finalize(self, _free, self.model)  # also at exit, where a collection would crash on it
        if not settings.presolve:
            self.model.setPresolve(SCIP_PARAMSETTING.OFF)
        if not settings.cuts:
            self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.configure()
        fixed = {
            "lp/threads": 1,
            "limits/time": settings.time_limit,
            # SCIP divides its gap by the bound, and we by the objective.
            "limits/gap": settings.gap / (1 - settings.gap) if converts_gap(settings) else settings.gap,
            "randomization/randomseedshift": settings.seed,
        }
        apply_options(
            settings,
            fixed,
            GUARDS,
            assign=self._set_option,
            read=self.model.getParam,
            names=self.model.getParams,
        )

    def configure(self) -> None:
        """For a subclass's settings, which the user's options may still change."""

    def _set_option(self, name: str, value: Option) -> None:
        # PySCIPOpt would cut 0.5 down to 0 without a word.
        if isinstance(self.model.getParam(name), int) and isinstance(value, float) and not value.is_integer():
            raise ValueError(value)
        self.model.setParam(name, value)

    def solve(self) -> Outcome:
        model, history = self.model, History()
        model.includeEventhdlr(_Recorder(history), "history", "records the objective and the bound")
        model.optimize()
        status = model.getStatus()
        best = model.getBestSol() if model.getNSols() else None
        bound = History.known(model.getDualbound())
        return Outcome(
            status=_STATUSES.get(status, "time_limit" if status.endswith("limit") else "error"),
            raw_status=status,
            orders=None if best is None else self._matrix.orders([best[v] for v in self.variables]),
            objective=None if best is None else model.getSolObjVal(best),
            bound=bound,
            nodes=model.getNTotalNodes(),
            history=history.points(),
            root_bound=history.root_bound(bound),
        )

    def lp_bound(self) -> float | None:
        model, _ = _load(self._matrix, integer=False)
        model.hideOutput()
        model.setParam("limits/time", self._settings.time_limit)
        try:
            model.optimize()
            return float(model.getObjVal()) if model.getStatus() == "optimal" else None
        finally:
            _free(model)


def _free(model: Any) -> None:
    """A model and its plug-ins refer to each other, and each variable to itself.

    Left to the garbage collector, they would count towards later runs' memory and time.
    """
    for variable in [*model.getVars(), *model.getVars(transformed=True)]:
        variable.terms.clear()
    getattr(model, "free", model.freeProb)()  # older releases of PySCIPOpt lack `free`


def _load(matrix: Matrix, integer: bool) -> tuple[Any, list[Any]]:
    model = pyscipopt.Model()
    if max(np.abs(matrix.cost).max(), np.abs(matrix.rows.data).max()) >= model.infinity():
        raise Unsupported("SCIP takes coefficients this large as infinite; rescale the instance or use auto")
    variables = [
        model.addVar(vtype="B" if binary and integer else "C", ub=_finite(upper), obj=cost)
        for cost, upper, binary in zip(
            matrix.cost.tolist(), matrix.upper.tolist(), matrix.binary, strict=True
        )
    ]
    terms = [Term(variable) for variable in variables]
    for columns, values, lower, upper in matrix.each_row():
        row = Expr({terms[column]: value for column, value in zip(columns, values, strict=True)})
        model.addCons(ExprCons(row, lhs=_finite(lower), rhs=_finite(upper)))
    return model, variables


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None


def prepare(instance: Instance, settings: Settings) -> ScipSolve:
    return ScipSolve(build_matrix(instance, settings.model), settings)
