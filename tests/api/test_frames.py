"""`Result.to_frame`, and its way back through `check`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import echelonlab
from echelonlab.api.checking import _orders
from echelonlab.files.text import Dialect
from echelonlab.problem.checker import check_plan

pytestmark = pytest.mark.filterwarnings("error::echelonlab.InputWarning")
MONTHS = [f"{pd.Timestamp(2026, month, 1):%b}" for month in range(1, 13)]
IDS = [("a", "b", "c"), ("007", "8", "1.50"), ("NA", "Total", 'Köln, "Süd"'), ("=1+1", "#2", "1")]
PERIOD_NAMES = [(), MONTHS, ["12", *map(str, range(1, 12))], [f"2026-{m:02}-01" for m in range(1, 13)]]
TRIPS = {
    "as it is": lambda frame: frame.assign(mine=1.5),
    "indexed": lambda frame: frame.set_index(["period", "node"]),
    "read_csv": lambda frame: frame.to_csv("plan.csv") or pd.read_csv("plan.csv"),
    "csv": lambda frame: frame.to_csv("plan.csv") or "plan.csv",
    "csv with semicolons": lambda f: f.to_csv("plan.csv", index=False, sep=";", decimal=",") or "plan.csv",
}


def lot_for_lot(ids=IDS[0], period_names=()):
    instance = echelonlab.generate("serial", nodes=3, periods=12)
    instance = replace(instance, ids=ids, period_names=period_names, demand=instance.demand / 8)
    plan = check_plan(instance, instance.echelon_demand)
    return echelonlab.Result(instance, "time_limit", plan.cost, None, None, None, plan, {})


@pytest.mark.parametrize("trip", TRIPS)
@pytest.mark.parametrize(("ids", "period_names"), [*zip(IDS, PERIOD_NAMES, strict=True)])
def test_the_orders_come_back_in_any_order_of_rows(ids, period_names, trip):
    result = lot_for_lot(ids, period_names)
    frame = result.to_frame()
    last_period_first = frame.sort_values("period", key=lambda period: period % 12)
    for rows in (frame, frame.sample(frac=1, random_state=0), last_period_first):
        assert (_orders(TRIPS[trip](rows), result.instance, Dialect()) == result.plan.orders).all()


def test_a_workbook_of_it_and_periods_by_name_come_back():
    result = lot_for_lot(period_names=MONTHS)
    frame = result.to_frame().sample(frac=1, random_state=1)
    frame.to_excel("plan.xlsx")
    by_name = frame.drop(columns="period").rename(columns={"period_name": "period"})
    wide = frame.pivot(index="node", columns="period", values="order")
    for plan in ("plan.xlsx", by_name, wide):
        assert (_orders(plan, result.instance, Dialect()) == result.plan.orders).all()


def test_an_edit_is_costed_and_leaves_the_result_alone():
    instance = echelonlab.generate("serial", nodes=2, periods=5, backlog_ratio=0.1)
    result = echelonlab.solve(instance, solver="highs")
    frame = result.to_frame()
    assert frame["backlog"].any() and frame["cost"].sum() == pytest.approx(result.objective)
    assert (frame["stock"].to_numpy().reshape(2, 5) == result.plan.stock).all()
    frame.loc[(frame["node"] == "n0") & (frame["period"] == 5), "order"] += 10
    more = 10 * instance.holding_cost[0, 4] + instance.setup_cost[0, 4] * (result.plan.orders[0, 4] == 0)
    assert echelonlab.check(instance, frame).cost == pytest.approx(result.objective + more)
    assert echelonlab.check(instance, result).excess == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.drop(index=14), "node 'b' has no row for the period '3'"),
        (lambda frame: frame[frame["node"] != "b"], "node 'b' needs"),
        (lambda frame: frame[frame["period"] < 12], "has 11 periods"),
        (lambda frame: pd.concat([frame, frame[:1]]), "repeats row 2"),
        (lambda frame: frame.replace({"node": {"b": "bb"}}), "unknown node 'bb'"),
        (lambda frame: frame.drop(columns="order"), "one column named order"),
        (lambda frame: frame.assign(order=np.nan), "cell C2: the order is missing"),
        (lambda frame: frame.assign(order=-1), "-1"),
        (lambda frame: frame[:0], "no rows"),
    ],
)
def test_a_spoilt_frame_is_refused(spoil, message):
    result = lot_for_lot()
    with pytest.raises(echelonlab.InputError, match=f"the DataFrame.*{message}"):
        echelonlab.check(result.instance, spoil(result.to_frame()))
