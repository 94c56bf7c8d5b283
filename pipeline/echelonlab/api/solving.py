"""Reading an instance and solving it once."""

import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Union

from echelonlab.errors import InputError
from echelonlab.files.document import from_document
from echelonlab.files.given_costs import COSTS, GivenCosts
from echelonlab.files.paper import load_instance
from echelonlab.files.readers import read_frame
from echelonlab.files.text import Dialect, assignment_text, column_pairs
from echelonlab.problem.checker import Plan, check_plan
from echelonlab.problem.instance import Instance
from echelonlab.results.schema import Row
from echelonlab.runner.single import Onlooker, single_method, solve_once
from echelonlab.runner.sources import shortened
from echelonlab.solvers.base import Option
from echelonlab.terminal.progress import say, show_log

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]
InstanceLike = Union[Instance, PathLike, Mapping[str, Any], "pd.DataFrame"]


def read(
    source: InstanceLike,
    *,
    periods: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    assignment: str | Sequence[int] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    holding_cost: float | None = None,
    setup_cost: float | None = None,
    unit_cost: float | None = None,
) -> Instance:
    """An instance from a file, a paper case's name such as "A-1", a DataFrame, or a mapping as in JSON.

    `periods` keeps the first so many. `decimal` is "point" or "comma". `columns` maps our keys to a table's
    headings. The costs go to the nodes that lack them. Raises InputError for any fault.
    """
    costs = tuple(zip(COSTS, (holding_cost, setup_cost, unit_cost), strict=True))
    dialect = Dialect(
        encoding, decimal, sheet, assignment_text(assignment), column_pairs(columns or {}), costs
    )
    if isinstance(source, Mapping):
        given = GivenCosts(costs)
        source = given.named(from_document(dict(source), given=given))
    elif isinstance(source, str | os.PathLike):
        source = load_instance(os.fspath(source), dialect)
    elif hasattr(source, "itertuples"):
        source = read_frame(source, dialect)
    if not isinstance(source, Instance):
        raise InputError(
            f"expected a path, a DataFrame, a mapping or an Instance, got a {type(source).__name__}"
        )
    return shortened(source, periods)


@dataclass(frozen=True)
class Result:
    """One checked solve. `plan` is None unless the checker accepted it; `row` has every result column."""

    instance: Instance
    status: str
    objective: float | None
    bound: float | None
    gap: float | None
    message: str | None
    plan: Plan | None = field(repr=False)
    row: Mapping[str, Any] = field(repr=False)

    @property
    def orders(self) -> dict[str, list[float]]:
        """{node id: its order in each period}"""
        return dict(zip(self.instance.ids, self._checked_plan().orders.tolist(), strict=True))

    def save(self, path: PathLike) -> None:
        """Write the plan as .csv, .xlsx or .json."""
        from echelonlab.files.plans.writing import write_plan

        write_plan(Path(path), self.instance, self._checked_plan(), self.row)

    def plot(self, path: PathLike) -> None:
        """Draw the plan as .png, .svg or .pdf."""
        from echelonlab.files.plans.picture import draw_plan

        draw_plan(Path(path), self.instance, self._checked_plan())

    def _checked_plan(self) -> Plan:
        if self.plan is None:
            raise ValueError(f"there is no checked plan: the solve ended with {self.status} ({self.message})")
        return self.plan


def solve(
    instance: InstanceLike,
    *,
    solver: str | None = None,
    formulation: str | None = None,
    ics: str | int | None = None,
    heuristic: str | None = None,
    big_m: str | float = "remaining",
    preprocess: bool = True,
    window: int | None = None,
    time_limit: float = 3600.0,
    memory_limit: str | float | None = None,
    seed: int = 0,
    gap: float = 1e-6,
    options: Mapping[str, Option] | None = None,
    log: bool = False,
    config_dir: PathLike | None = None,
) -> Result:
    """Solve in a process of its own, and check the plan. The arguments are a sweep's keys.

    The solver is "auto", or "highs" if a formulation or ICs are named. A failed solve is a Result with its
    status and message; only bad input raises. `log` shows the solver's output on standard error.
    """
    solver = solver or ("auto" if formulation is None and ics is None else "highs")
    if heuristic and solver != "hybrid":
        raise InputError("a heuristic needs the solver hybrid")
    keys = {"formulation": formulation, "ics": ics, "big_m": big_m, "memory_limit": memory_limit}
    point: dict[str, Any] = {key: str(value) for key, value in keys.items() if value is not None}
    point |= {"preprocess": preprocess, "window": window, "time_limit": time_limit, "seed": seed, "gap": gap}
    point |= {f"solver.options.{name}": value for name, value in (options or {}).items()}
    point["solver.heuristic"] = heuristic or ("h1" if solver == "hybrid" else None)
    method = single_method(solver, point, None if config_dir is None else Path(config_dir))
    problem = read(instance)
    return result_of(problem, solve_once(problem, method, Onlooker(say, show_log if log else None)))


def result_of(problem: Instance, row: Row) -> Result:
    row = row | {name: row[name] and json.loads(row[name]) for name in ("orders", "history")}
    plan = check_plan(problem, [row["orders"][node] for node in problem.ids]) if row["verified"] else None
    return Result(
        problem, row["status"], row["objective"], row["bound"], row["gap"], row["message"], plan, row
    )
