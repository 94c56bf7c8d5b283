"""The matrix that Pyomo compiles from multicommodity_model.py, without optional keys or ICs, made directly.

That file is the definition. A test holds this one to it, entry by entry and in Pyomo's order of rows and
columns, on which a solver's search depends.
"""

from collections import defaultdict

import numpy as np
from scipy.sparse import coo_array

from echelonlab.formulations.multicommodity.plain_commodities import Block, blocks
from echelonlab.formulations.sparse import ABSENT, Matrix
from echelonlab.formulations.spec import ModelSpec
from echelonlab.problem.instance import Floats, Instance, Ints


def is_direct(instance: Instance, spec: ModelSpec) -> bool:
    """With fewer than two setup costs, Pyomo adds up the objective in another order."""
    is_bare = spec.formulation == "multicommodity" and not (spec.ics or spec.plugins or instance.uses)
    return is_bare and bool(instance.demand.any()) and int(np.count_nonzero(instance.setup_cost)) > 1


def multicommodity_matrix(instance: Instance, preprocess: bool) -> Matrix:
    parts, balances = defaultdict(list), 0
    for block in blocks(instance, preprocess):
        arcs, count = _arcs(instance, block, balances)
        balances += count
        for name, values in arcs.items():
            parts[name].append(values)
    arcs = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    place, cells = arcs["order_place"], instance.demand.size
    has_setup = (instance.setup_cost.ravel() != 0) | (np.bincount(place, minlength=cells) > 0)
    costs = {
        "held": instance.holding_cost.ravel()[arcs["hold_place"]] * arcs["hold_units"],
        "setup": instance.setup_cost.ravel()[has_setup],
        "order": instance.unit_cost.ravel(),
        "ordered": np.zeros(len(place)),
    }
    # Pyomo numbers each kind of variable when it first meets it: in the objective, and then in the rows.
    kinds = ["held", "setup", *(["order", "ordered"] if instance.unit_cost.any() else ["ordered", "order"])]
    ends = np.cumsum([len(costs[kind]) for kind in kinds]).tolist()
    column = {
        kind: np.arange(end - len(costs[kind]), end, dtype=np.int32)
        for kind, end in zip(kinds, ends, strict=True)
    }
    setup = np.full(cells, ABSENT)
    setup[has_setup] = column["setup"]

    forcing, totals = balances + np.arange(len(place)), balances + len(place)
    from_parent = arcs["order_from"] != ABSENT
    entries: list[tuple[Ints, Ints, Floats | float]] = [
        (arcs["order_to"], column["ordered"], 1.0),
        (arcs["order_from"][from_parent], column["ordered"][from_parent], -1.0),
        (arcs["hold_from"] + 1, column["held"], 1.0),
        (arcs["hold_from"], column["held"], -1.0),
        (forcing, column["ordered"], 1.0),
        (forcing, setup[place], -1.0),
        (totals + np.arange(cells), column["order"], 1.0),
        (totals + place, column["ordered"], -arcs["order_units"]),
    ]
    rows, columns = (np.concatenate([entry[axis] for entry in entries], dtype=np.int32) for axis in (0, 1))
    values = np.concatenate([np.broadcast_to(value, len(row)) for row, _, value in entries])
    upper = np.zeros(totals + cells)
    upper[arcs["demand_row"]] = 1.0
    lower, binary = upper.copy(), np.zeros(ends[-1], dtype=bool)
    lower[forcing], binary[column["setup"]] = -np.inf, True
    return Matrix(
        cost=np.concatenate([costs[kind] for kind in kinds]),
        rows=coo_array((values, (rows, columns)), shape=(len(upper), ends[-1])).tocsr(),
        row_lower=lower,
        row_upper=upper,
        upper=np.where(binary, 1.0, np.inf),
        binary=binary,
        order_columns=column["order"].astype(np.int64).reshape(instance.demand.shape),
        setup_columns=setup.reshape(instance.demand.shape),
        stock_columns=np.full(instance.demand.shape, ABSENT),
        ic_notes=(),
    )


def _arcs(instance: Instance, block: Block, first_row: int) -> tuple[dict[str, np.ndarray], int]:
    """Each arc's place, quantity and balance rows, and the number of those rows, which go by node."""
    visited, by_node = block.may_order.copy(), np.argsort(block.path)
    visited[:, :, 1:] |= block.may_hold[:, :, :-1]
    row = np.empty(visited.shape, dtype=np.int32)
    row[:, by_node] = (first_row - 1 + np.cumsum(visited[:, by_node])).reshape(visited.shape)
    quantity, arcs = instance.demand[block.path[-1], block.due], {"demand_row": row[:, -1, -1].copy()}
    for kind, mask in (("hold", block.may_hold), ("order", block.may_order)):
        commodity, level, column = np.nonzero(mask)
        arcs[f"{kind}_place"] = (
            block.path[level] * instance.periods + block.periods[commodity, column]
        ).astype(np.int32)
        arcs[f"{kind}_units"] = quantity[commodity]
    arcs["hold_from"], arcs["order_to"] = row[block.may_hold], row[block.may_order]
    arcs["order_from"] = np.where(level > 0, row[commodity, level - 1, column], ABSENT)
    return arcs, int(visited.sum())
