"""The columns of a result row. What is unknown or does not apply is null."""

from typing import Any

FORMAT_VERSION = 1
FORMAT_KEY = b"echelonlab.format"

Row = dict[str, Any]

STATUSES = ("optimal", "time_limit", "memory_limit", "unsupported", "incorrect", "error", "infeasible")
FAILURES = ("error", "incorrect", "memory_limit")
# Two costs that differ by less than this share are the same cost.
COST_TOLERANCE = 1e-6

INSTANCE_COLUMNS: dict[str, type] = {
    "instance": str,
    "instance_hash": str,
    "source": str,  # paper, random, file or plugin
    "generator_options": str,  # JSON: the arguments of a user's generator
    "periods": int,
    "node_count": int,
}
GENERATOR_COLUMNS: dict[str, type] = {
    "shape": str,  # for other instances, the kind of their network
    "instance_seed": int,
    "depth": int,
    "branching": int,
    "retailers": int,
    "warehouses": int,
    "balanced": bool,
    "demand": str,
    "costs": str,
    "setup_ratio": float,
}
# The sweep's keys that add to an instance. What an instance has of its own is not here.
ENVIRONMENT_COLUMNS: dict[str, type] = {
    "backlog_ratio": float,
    "lead_time": int,
    "capacity_factor": float,
    "warehouse_storage_factor": float,
    "retailer_storage_factor": float,
}
CONFIGURATION_COLUMNS: dict[str, type] = {
    "formulation": str,  # "none" for a solver that takes no model
    "ics": str,  # "none" or sorted digits
    "solver": str,
    "heuristic": str,
    "big_m": str,
    "preprocess": bool,
    "window": int,  # null where it is fitted to each node
    "presolve": bool,
    "cuts": bool,
    "solver_options": str,  # JSON with sorted keys
}
LIMIT_COLUMNS: dict[str, type] = {"time_limit": float, "memory_limit": float, "gap_limit": float}
METRIC_COLUMNS: dict[str, type] = {
    "objective": float,
    "bound": float,
    "gap": float,
    "nodes": int,
    "lp_bound": float,
    "root_bound": float,
    "build_seconds": float,
    "solve_seconds": float,
    "cpu_seconds": float,
    "build_cpu_seconds": float,
    "peak_memory_mb": float,
    "domain_reductions": int,
}
VERDICT_COLUMNS: dict[str, type] = {
    "status": str,
    "verified": bool,  # the checker accepted the plan, and nothing refutes the solver's claims
    "contradicted": bool,  # another run's checked plan refutes this run's optimum or bound
    "message": str,
    "raw_status": str,
    "claimed_objective": float,
    "ic_notes": str,
}
PROVENANCE_COLUMNS: dict[str, type] = {
    "study": str,
    "solver_version": str,
    "model_revision": int,
    "model_plugins": str,  # the target and source hash of a user's formulation and ICs
    "solver_units": str,  # of an instance that is out of range, as in "quantity 2^20, cost 2^4"
    "host": str,
    "cpu": str,
    "packages": str,  # JSON
    "git_commit": str,
    "finished_at": float,  # Unix time
}
BULKY_COLUMNS: dict[str, type] = {
    "history": str,  # JSON: [[seconds, objective, bound], ...]
    "orders": str,  # JSON: {node id: [quantity, ...]}
}

AXIS_COLUMNS = {
    **INSTANCE_COLUMNS,
    **GENERATOR_COLUMNS,
    **ENVIRONMENT_COLUMNS,
    **CONFIGURATION_COLUMNS,
    "seed": int,
    **LIMIT_COLUMNS,
}
COLUMNS: dict[str, type] = {
    "run_id": str,
    "cell_id": str,  # the run's place in the grid: as run_id, without instance content and versions
    **AXIS_COLUMNS,
    **VERDICT_COLUMNS,
    **METRIC_COLUMNS,
    **PROVENANCE_COLUMNS,
    **BULKY_COLUMNS,
}


def exceeds(claim: float, cost: float) -> bool:
    """Whether `claim` is above `cost` by more than a solver's arithmetic explains."""
    return claim - cost > COST_TOLERANCE * max(abs(claim), abs(cost)) + (1e-9 if min(claim, cost) <= 0 else 0)


def differ(one: Any, other: Any) -> bool:
    """Two values of a column. Costs count as equal within the tolerance."""
    if isinstance(one, float) and isinstance(other, float):
        return exceeds(one, other) or exceeds(other, one)
    return bool(one != other)
