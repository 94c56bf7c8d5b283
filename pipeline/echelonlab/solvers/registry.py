"""The solvers and what each can do, known without importing any of them."""

from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata
from importlib.util import find_spec
from typing import cast

from echelonlab.errors import InputError, Unsupported, suggest
from echelonlab.formulations.spec import ALL_ICS, FORMULATIONS, LINEAR_ICS, PAPER_FORMULATIONS
from echelonlab.solvers.base import Adapter, Settings

HEURISTICS = ("h1", "h2", "h3", "h4", "h5")


@dataclass(frozen=True)
class SolverInfo:
    module: str
    package: str | None
    summary: str
    ics: str = LINEAR_ICS
    formulations: tuple[str, ...] = FORMULATIONS
    switches: tuple[str, ...] = ("presolve", "cuts")
    # Part of every run id. Raise it with any change to the adapter that can change a result.
    revision: int = 1


_HERE = "echelonlab.solvers"
SOLVERS = {
    "highs": SolverInfo(f"{_HERE}.highs", "highspy", "HiGHS, MIP", switches=("presolve",)),
    "scip": SolverInfo(f"{_HERE}.scip", "pyscipopt", "SCIP, MIP"),
    "cplex": SolverInfo(f"{_HERE}.cplex", "cplex", "IBM CPLEX, MIP (commercial)"),
    "xpress": SolverInfo(f"{_HERE}.xpress", "xpress", "FICO Xpress, MIP (commercial)"),
    "gurobi": SolverInfo(f"{_HERE}.gurobi", "gurobipy", "Gurobi, MIP (commercial)"),
    "cpsat": SolverInfo(f"{_HERE}.cpsat", "ortools", "OR-Tools CP-SAT", ALL_ICS, PAPER_FORMULATIONS),
    "cp": SolverInfo(f"{_HERE}.cpsat", "ortools", "CP-SAT without its LP", ALL_ICS, PAPER_FORMULATIONS),
    "hybrid": SolverInfo(f"{_HERE}.hybrid", "pyscipopt", "CP/LP hybrid on SCIP", ALL_ICS, PAPER_FORMULATIONS),
    "tree": SolverInfo(f"{_HERE}.tree", "numba", "our exact decomposition", "", (), ()),
}


def solver_info(name: str) -> SolverInfo:
    """A built-in solver, or one named `module:MODULE` whose module follows the Adapter protocol."""
    if name in SOLVERS:
        return SOLVERS[name]
    if name.startswith("module:"):
        return SolverInfo(name.removeprefix("module:"), None, "your own adapter")
    raise InputError(f"unknown solver {name!r}; {suggest(name, SOLVERS)}")


@cache
def solver_version(name: str) -> str | None:
    """The package's version and the adapter's revision; None if the solver is not installed."""
    info = solver_info(name)
    try:
        if info.package is None:
            return str(getattr(import_module(info.module), "VERSION", "unversioned"))
        if find_spec(info.package) is None:
            return None
        return f"{info.package} {metadata.version(info.package)} r{info.revision}"
    except ImportError:
        return None


def install_command(name: str) -> str:
    return f"pip install {solver_info(name).package}"


def require_installed(name: str) -> str:
    version = solver_version(name)
    if version is None and solver_info(name).package is None:
        raise InputError(f"solver {name!r}: the module cannot be imported; put it on PYTHONPATH")
    if version is None:
        raise InputError(f"solver {name!r} is not installed; install it with: {install_command(name)}")
    return version


def require_supported(settings: Settings) -> None:
    """Raise Unsupported rather than run a solver without something that was asked for."""
    name, info, model = settings.solver, solver_info(settings.solver), settings.model
    if info.formulations and model.formulation not in info.formulations:
        raise Unsupported(f"{name} takes only the {' and '.join(info.formulations)} formulations")
    if missing := sorted(set(model.ics) - set(info.ics)):
        raise Unsupported(
            f"{name} cannot express IC{missing[0]}, a domain with holes; use hybrid, cp or cpsat"
        )
    for switch in ("presolve", "cuts"):
        if not getattr(settings, switch) and switch not in info.switches:
            raise Unsupported(f"{name} has no setting that switches {switch} off; use scip")


def load_adapter(name: str) -> Adapter:
    return cast(Adapter, import_module(solver_info(name).module))
