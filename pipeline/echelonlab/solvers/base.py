"""What a solver is given and what it gives back. A solver never scores itself: the checker does."""

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, get_args

from echelonlab.formulations.spec import ModelSpec
from echelonlab.plugins.plugin import Plugin
from echelonlab.problem.instance import Floats, Instance

Option = bool | int | float | str
# "time_limit" stands for any limit that the search was given. A solver never gets an infeasible instance.
Status = Literal["optimal", "time_limit", "memory_limit", "infeasible", "error"]
# (seconds into the solve, best objective, best bound); None while unknown.
Progress = tuple[float, float | None, float | None]
# Ends the raw status of a solve whose kernels ran as plain Python.
UNCOMPILED = ", uncompiled"


@dataclass(frozen=True)
class Settings:
    """Everything but the instance that decides a solve."""

    solver: str = "highs"
    model: ModelSpec = field(default_factory=ModelSpec)
    time_limit: float = 3600.0
    memory_limit: float | None = None  # MB
    gap: float = 1e-6
    seed: int = 0
    heuristic: str | None = None  # hybrid only
    presolve: bool = True
    cuts: bool = True
    options: Mapping[str, Option] = field(default_factory=dict)  # under the solver's own names
    plugin: Plugin | None = None  # a user's solver, whose arguments are `options`
    plugin_takes_matrix: bool = False
    timed: bool = True  # False where no time is compared with another, so that kernels may run uncompiled


@dataclass(frozen=True)
class Outcome:
    """A solver's claims, unchecked. Your own solver returns one to claim more than a plan.

    Parameters
    ----------
    status
        "optimal", "time_limit" (for any limit of the search), "memory_limit", "infeasible" or "error".
    raw_status
        The solver's own word for it.
    orders
        The best plan, as an array [node, period].
    objective
        Its cost, as the solver sees it.
    bound
        A lower bound on the optimum.
    nodes
        How many the search visited.
    history
        (seconds, best objective, best bound) at each improvement, with None for what is unknown.
    domain_reductions
        How many were made in the search.
    root_bound
        The bound after the root's cuts; `bound` if the search ended there.

    Examples
    --------
    >>> def lot_for_lot(instance):
    ...     return echelonlab.Outcome("time_limit", orders=instance.echelon_demand, bound=100_000)
    >>> result = echelonlab.solve("example", solver=lot_for_lot)
    >>> result.objective, result.bound
    (270000.0, 100000.0)
    """

    status: Status
    raw_status: str = ""
    orders: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    history: tuple[Progress, ...] = ()
    domain_reductions: int | None = None
    root_bound: float | None = None

    def __post_init__(self) -> None:
        """A user's solver makes these too, and a wrong type must cost its own row, not the sweep."""
        if self.status not in get_args(Status):
            raise ValueError(f"status must be one of {', '.join(get_args(Status))}, got {self.status!r}")
        object.__setattr__(self, "raw_status", str(self.raw_status or self.status))
        for name in ("nodes", "domain_reductions"):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, min(int(count), 2**63 - 1))
        if self.root_bound is not None:
            object.__setattr__(self, "root_bound", History.known(float(self.root_bound)))


class PreparedSolve(Protocol):
    """One solve, built and ready. Building it is timed as the build, `solve` as the solve."""

    @property
    def ic_notes(self) -> tuple[str, ...]:
        """What was left out of, or weakened in, the implied constraints asked for."""

    def solve(self) -> Outcome:
        """Search on one thread, logging to standard output."""

    def lp_bound(self) -> float | None:
        """The optimum of the plain LP relaxation, if there is one. Called after `solve`, and not timed."""


class Adapter(Protocol):
    """A solver's module. Its process solves one tiny instance first, so that no run pays for warming up.

    It may also have `warm_up_for(instance)`, called before the clock starts, for what only some need;
    and `kernels_for(instance)`, the sets of kernels that the solve calls.
    """

    def prepare(self, instance: Instance, settings: Settings) -> PreparedSolve:
        """Raises Unsupported for what the solver cannot express, and InputError for a bad option."""


class History:
    """The points at which a search's best objective or bound moved. Make it as the solve begins."""

    # Solvers write "no value yet" as a huge number: 1e20 in SCIP, 1e100 in Gurobi.
    _UNKNOWN = 1e19
    # Moves of the bound alone within this factor in time share a point, or a long search's would fill memory.
    _RESOLUTION = 1.002

    def __init__(self) -> None:
        self._start = time.perf_counter()
        self._points: list[Progress] = []
        self._objective, self._bound = self._UNKNOWN, -self._UNKNOWN
        self._root_bound: float | None = None
        self._next_look = 0.0
        self.at_root = True

    @classmethod
    def known(cls, value: float | None) -> float | None:
        return float(value) if value is not None and abs(value) < cls._UNKNOWN else None

    def due(self) -> bool:
        """For callbacks at every node, where asking the solver each time would slow the search."""
        return self.at_root or time.perf_counter() - self._start >= self._next_look

    def observe(self, objective: float | None, bound: float | None) -> None:
        """Record on the clock of `solve_seconds`: solvers' own clocks start late, or obey options."""
        seconds = time.perf_counter() - self._start
        self._next_look = seconds * self._RESOLUTION
        self.record(seconds, objective, bound)

    def record(self, seconds: float, objective: float | None, bound: float | None) -> None:
        """A worse value is no news: a solver may forget its bound when it restarts."""
        before = (self._objective, self._bound)
        if objective is not None and -self._UNKNOWN < objective < self._objective:
            self._objective = objective
        if bound is not None and self._bound < bound < self._UNKNOWN:
            self._bound = bound
        if (self._objective, self._bound) == before:
            return
        points, best = self._points, self.known(self._objective)
        if len(points) > 1 and points[-2][1] == best and seconds < points[-2][0] * self._RESOLUTION:
            points.pop()
        points.append((seconds, best, self.known(self._bound)))

    def leave_root(self) -> None:
        """Call before observing anything from below the root. Only the first call counts."""
        if self.at_root:
            self.at_root, self._root_bound = False, self.known(self._bound)

    def root_bound(self, final_bound: float | None) -> float | None:
        return final_bound if self.at_root else self._root_bound

    def points(self) -> tuple[Progress, ...]:
        return tuple(self._points)
