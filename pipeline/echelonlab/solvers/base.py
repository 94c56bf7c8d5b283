"""What a solver is given and what it gives back. A solver never scores itself: the checker does."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, Protocol, get_args

from echelonlab.formulations.spec import ModelSpec
from echelonlab.plugins.plugin import Plugin
from echelonlab.problem.instance import Floats, Instance

Option = bool | int | float | str
# "time_limit" stands for any limit that the search was given. No valid instance is "infeasible".
Status = Literal["optimal", "time_limit", "memory_limit", "infeasible", "error"]
# (seconds into the solve, best objective, best bound); None while unknown.
Progress = tuple[float, float | None, float | None]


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


@dataclass(frozen=True)
class Outcome:
    """A solver's claims, unchecked."""

    status: Status
    raw_status: str = ""
    orders: Floats | None = None
    objective: float | None = None
    bound: float | None = None
    nodes: int | None = None
    history: tuple[Progress, ...] = ()
    domain_reductions: int | None = None

    def __post_init__(self) -> None:
        """A user's solver makes these too, and a wrong type must cost its own row, not the sweep."""
        if self.status not in get_args(Status):
            raise ValueError(f"status must be one of {', '.join(get_args(Status))}, got {self.status!r}")
        object.__setattr__(self, "raw_status", str(self.raw_status or self.status))
        for name in ("nodes", "domain_reductions"):
            if (count := getattr(self, name)) is not None:
                object.__setattr__(self, name, min(int(count), 2**63 - 1))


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
    """A solver's module. Its process solves one tiny instance first, so that no run pays for warming up."""

    def prepare(self, instance: Instance, settings: Settings) -> PreparedSolve:
        """Raises Unsupported for what the solver cannot express, and InputError for a bad option."""


class History:
    """Collects the points at which a search's objective or bound moved."""

    # Solvers write "no value yet" as a huge number: 1e20 in SCIP, 1e100 in Gurobi.
    _UNKNOWN = 1e19

    def __init__(self) -> None:
        self._points: list[Progress] = []

    @classmethod
    def known(cls, value: float | None) -> float | None:
        return float(value) if value is not None and abs(value) < cls._UNKNOWN else None

    def record(self, seconds: float, objective: float | None, bound: float | None) -> None:
        values = (self.known(objective), self.known(bound))
        if values != (self._points[-1][1:] if self._points else (None, None)):
            self._points.append((seconds, *values))

    def points(self) -> tuple[Progress, ...]:
        return tuple(self._points)
