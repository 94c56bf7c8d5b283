"""Runs the rules on the bounds of each search node."""

from collections.abc import Callable
from typing import Any

import numpy as np
from pyscipopt import SCIP_RESULT, Prop, Variable

from echelonlab.solvers.hybrid.rules import ORDER, Bounds, Rules, slack


class Propagator(Prop):
    def __init__(self, rules: Rules, variables: list[Any], shape: tuple[int, ...]) -> None:
        """`variables` follows Bounds, flattened. `on_visit` hears how wide the order domains still are."""
        self._rules, self._originals, self._shape = rules, variables, shape
        self._variables: list[Any] = []
        self.reductions = 0
        self.on_visit: Callable[[float], None] = lambda _: None

    def propinitsol(self) -> None:
        self._variables = [self.model.getTransformedVar(variable) for variable in self._originals]

    def propexec(self, proptiming: int) -> dict[str, Any]:
        if not self._variables:
            return {"result": SCIP_RESULT.DIDNOTRUN}
        old = Bounds(self._read(Variable.getLbLocal), self._read(Variable.getUbLocal))
        new = self._rules.tightened(old)
        if (new.lower > new.upper + slack(new.upper)).any():
            return self._cut_off()
        before = self.reductions
        for tighten, values, gain in (
            (self.model.tightenVarLb, new.lower, new.lower - old.lower),
            (self.model.tightenVarUb, new.upper, old.upper - new.upper),
        ):
            for place in np.flatnonzero(gain > slack(values)).tolist():
                infeasible, tightened = tighten(self._variables[place], values.flat[place], force=True)
                if infeasible:
                    return self._cut_off()
                self.reductions += tightened
        self.on_visit(float((new.upper[ORDER] - new.lower[ORDER]).sum()))
        return {"result": SCIP_RESULT.REDUCEDDOM if self.reductions > before else SCIP_RESULT.DIDNOTFIND}

    def propresprop(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.DIDNOTFIND}

    def _read(self, bound: Callable[[Any], float]) -> Any:
        return np.fromiter(map(bound, self._variables), float, len(self._variables)).reshape(self._shape)

    def _cut_off(self) -> dict[str, Any]:
        self.reductions += 1
        self.on_visit(0.0)
        return {"result": SCIP_RESULT.CUTOFF}
