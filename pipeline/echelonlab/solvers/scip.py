"""SCIP through PySCIPOpt. The hybrid builds on this adapter."""

from typing import Any

import numpy as np
import pyscipopt
from pyscipopt import SCIP_EVENTTYPE, SCIP_PARAMSETTING
from pyscipopt.scip import Expr, ExprCons, Term

from echelonlab.errors import Unsupported
from echelonlab.formulations.matrix import Matrix, build_matrix
from echelonlab.problem.instance import Instance
from echelonlab.solvers.base import History, Option, Outcome, Settings, Status
from echelonlab.solvers.options import apply_options

_STATUSES: dict[str, Status] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "memlimit": "memory_limit",
    "infeasible": "infeasible",
    "inforunbd": "infeasible",
}


class ScipSolve:
    def __init__(self, matrix: Matrix, settings: Settings) -> None:
        self._matrix, self._settings = matrix, settings
        self.ic_notes = matrix.ic_notes
        self.model, self.variables = _load(matrix, integer=True)
        if not settings.presolve:
            self.model.setPresolve(SCIP_PARAMSETTING.OFF)
        if not settings.cuts:
            self.model.setSeparating(SCIP_PARAMSETTING.OFF)
        self.configure()
        fixed = {
            "lp/threads": 1,
            "limits/time": settings.time_limit,
            "limits/gap": settings.gap,
            "randomization/randomseedshift": settings.seed,
        }
        apply_options(settings, fixed, self._set_option, self.model.getParams)

    def configure(self) -> None:
        """For a subclass's settings, which the user's options may still change."""

    def _set_option(self, name: str, value: Option) -> None:
        # PySCIPOpt would cut 0.5 down to 0 without a word.
        if isinstance(self.model.getParam(name), int) and isinstance(value, float) and not value.is_integer():
            raise ValueError(value)
        self.model.setParam(name, value)

    def solve(self) -> Outcome:
        model, history = self.model, History()

        def record(*_: Any) -> None:
            best = model.getSolObjVal(model.getBestSol()) if model.getNSols() else None
            history.record(model.getSolvingTime(), best, model.getDualbound())

        model.attachEventHandlerCallback(
            record, [SCIP_EVENTTYPE.BESTSOLFOUND, SCIP_EVENTTYPE.DUALBOUNDIMPROVED]
        )
        model.optimize()
        status = model.getStatus()
        best = model.getBestSol() if model.getNSols() else None
        return Outcome(
            status=_STATUSES.get(status, "time_limit" if status.endswith("limit") else "error"),
            raw_status=status,
            orders=None if best is None else self._matrix.orders([best[v] for v in self.variables]),
            objective=None if best is None else model.getSolObjVal(best),
            bound=History.known(model.getDualbound()),
            nodes=model.getNTotalNodes(),
            history=history.points(),
        )

    def lp_bound(self) -> float | None:
        model, _ = _load(self._matrix, integer=False)
        model.hideOutput()
        model.setParam("limits/time", self._settings.time_limit)
        model.optimize()
        return float(model.getObjVal()) if model.getStatus() == "optimal" else None


def _load(matrix: Matrix, integer: bool) -> tuple[Any, list[Any]]:
    model = pyscipopt.Model()
    if max(np.abs(matrix.cost).max(), np.abs(matrix.rows.data).max()) >= model.infinity():
        raise Unsupported("SCIP takes coefficients this large as infinite; rescale the instance or use tree")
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
