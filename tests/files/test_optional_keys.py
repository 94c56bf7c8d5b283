import csv
import json
import math
from pathlib import Path

import pytest
from openpyxl import load_workbook

import echelonlab
from echelonlab.files.document import to_json
from echelonlab.files.plans.picture import draw_plan
from echelonlab.files.plans.reading import read_plan
from echelonlab.files.plans.writing import write_plan
from echelonlab.files.text import Dialect
from echelonlab.problem.checker import check_plan
from echelonlab.problem.instance import ONE_A_NODE, SERIES
from echelonlab.terminal.plan import print_plan
from optional_keys import optional_keys_instance
from support import REPO

ENVIRONMENTS = REPO / "tests" / "environments"
WIDE = """\
node,parent,holding_cost,setup_cost,Opening stock,backlog_cost,lead_time,capacity,storage_limit,1,2,3
W,,1,50,10,,,40,0,,,
R,W,2,5,,0,1,,,10,20,30
"""
LONG = "node,period,holding_cost,setup_cost,demand,{}\nR,1,1,5,10,{}\nR,2,1,5,10,{}\n"


def written(text, name="case.csv"):
    Path(name).write_text(text)
    return name


def one_node(**keys):
    return json.dumps({"nodes": [{"id": "R", "holding_cost": 1, "setup_cost": 5, "demand": [1, 2], **keys}]})


@pytest.mark.filterwarnings("ignore::echelonlab.InputWarning")
def test_json_yaml_and_long_tables_hold_any_mix_of_the_keys():
    for seed in range(40):
        instance = optional_keys_instance(seed)
        keys = (*SERIES, *instance.uses)
        with open("long.csv", "w", newline="") as file:
            table = csv.writer(file)
            table.writerow(["node", "parent", "period", *keys])
            for n, node in enumerate(instance.ids):
                for t in range(instance.periods):
                    values = [getattr(instance, key)[n if key in ONE_A_NODE else (n, t)] for key in keys]
                    parent = instance.ids[instance.parent[n]] if instance.parent[n] >= 0 else ""
                    table.writerow([node, parent, t + 1, *("" if v == math.inf else v for v in values)])
        for name in ("long.csv", written(to_json(instance), "a.json"), written(to_json(instance), "a.yaml")):
            assert echelonlab.read(name).digest == instance.digest, (seed, name)


def test_null_and_infinity_are_absent_and_zero_is_a_value():
    text = one_node(capacity=[0, None], backlog_cost=0, storage_limit=math.inf, lead_time=None)
    instance = echelonlab.read(written(text, "a.json"))
    assert (instance.uses, instance.capacity.tolist()) == (("backlog_cost", "capacity"), [[0, math.inf]])


def test_a_wide_table_and_a_plan_typed_over_it():
    instance = echelonlab.read(written(WIDE), periods=2)
    assert instance.period_names == ("1", "2")
    assert (instance.opening_stock.tolist(), instance.lead_time.tolist()) == ([10, 0], [0, 1])
    assert instance.backlog_cost.tolist() == [[math.inf] * 2, [0, 0]]
    assert instance.capacity.tolist() == [[40, 40], [math.inf] * 2]
    assert instance.storage_limit.tolist() == [[0, 0], [math.inf] * 2]
    orders = read_plan(Path("case.csv"), echelonlab.read("case.csv"), Dialect())
    assert orders.tolist() == [[0, 0, 0], [10, 20, 30]]


def test_an_empty_limit_is_not_carried_down():
    with pytest.warns(echelonlab.InputWarning, match="cell F3: an empty capacity was read as no limit"):
        assert echelonlab.read(written(LONG.format("capacity", 7, ""))).capacity.tolist() == [[7, math.inf]]


def test_a_lead_time_in_days_is_noted():
    with pytest.warns(echelonlab.InputWarning, match="read as a number of periods"):
        assert echelonlab.read(written(LONG.format("Lead time (days)", 1, ""))).lead_time.tolist() == [1]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (one_node(capacity=-1), "node 'R', capacity, period 1: -1 is negative"),
        (one_node(capacity=-(10**400)), "capacity, period 1: -inf is not finite"),
        (one_node(storage_limit=[1, math.nan]), "storage_limit, period 2: nan is not finite"),
        (one_node(lead_time=1.5), "lead_time: 1.5 is not a whole number"),
        (one_node(lead_time=math.inf), "lead_time: inf is not finite"),
        (one_node(lead_time=[1, 1]), "lead_time: expected a finite number, got a list"),
        (one_node(receipts=5), "receipts: expected a list"),
        (one_node(capacity=[1]), "capacity: length 1"),
        (WIDE.replace("10,,,40", "10,3,,40"), "node 'W', backlog_cost: only a leaf"),
        (WIDE.replace(",40,", ",-40,"), "cell H2: the capacity of node 'W' is negative"),
        (WIDE.replace(",40,", ",-,"), "may mean 0 or none"),
        (WIDE.replace("Opening stock", "receipts"), "cell E2: the receipts of node 'W' need their periods"),
        ("node,holding,setup,capacity_1,capacity_2\nR,1,1,5,5\n", "neither a known column nor a period"),
        (LONG.format("lead_time", 0.5, ""), "cell F2: the lead_time of node 'R' must be a whole number"),
        (LONG.format("opening_stock", "", 5), "later deliveries are receipts"),
    ],
)
def test_a_bad_value_is_one_line(cli, text, words):
    name = written(text, "case.json" if text[0] == "{" else "case.csv")
    assert words in cli("solve", name, code=2).err


def test_the_printed_plan_the_workbook_and_the_picture_show_backlog(capsys):
    instance = echelonlab.read(written(WIDE.replace(",0,1,", ",3,1,").replace(",40,0,", ",50,0,")))
    plan = check_plan(instance, [[0, 50, 0], [10, 50, 0]])
    print_plan(instance, plan)
    out = capsys.readouterr().out
    assert "R     10  20  -" in out and "Total cost 150 = setup 60 + holding 0 + backlog 90" in out
    write_plan(Path("plan.xlsx"), instance, plan, {})
    book = load_workbook("plan.xlsx")
    assert (list(book["backlog"].values)[2], list(book["costs"].values)[2][-1]) == (("R", 10, 20, 0), 90)
    assert (read_plan(Path("plan.xlsx"), instance, Dialect()) == plan.orders).all()
    draw_plan(Path("plan.svg"), instance, plan)
    for label in ("backlog", "arrival", "demand", "capacity", "storage limit"):
        assert f"<!-- {label}" in Path("plan.svg").read_text()


def test_check_names_the_broken_rule(cli):
    plan = written("node,1,2,3\nW,0,50,0\nR,10,50,0\n", "plan.csv")
    assert "'W' orders 10 more than its capacity in period 2" in cli("check", written(WIDE), plan, code=1).out


def test_solve_explains_an_infeasible_instance(cli):
    case = ENVIRONMENTS / "no-plan-capacity.json"
    row = json.loads(cli("solve", case, "--json", code=1).out)
    assert (row["status"], row["orders"]) == ("infeasible", None)
    out = cli("solve", case, "--output", "plan.csv", code=1).out
    assert "capacity" in row["message"] and row["message"] in out and not Path("plan.csv").exists()
