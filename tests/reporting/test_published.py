import json
from pathlib import Path

import pandas as pd
import pytest

from rows import folder_of, row

UNPROVEN = {"status": "time_limit", "bound": 50.0, "orders": '{"shop": [3, 0]}'}


def report(cli, rows, values):
    Path("best.csv").write_text(f"instance,proven,best_known\n{values}")
    cli("report", folder_of(rows), "--best-known", "best.csv")
    return {warning["kind"] for warning in json.loads(Path("out/report/answer.json").read_text())["warnings"]}


def test_excess_and_records(cli):
    rows = [
        row(name, solver=solver, objective=cost, **UNPROVEN)
        for name in ("a-bal+c1.5+r2", "b")
        for solver, cost in (("auto", 100.0), ("highs", 121.0))
    ]
    kinds = report(cli, rows, "a-bal-c1.5-w0-r2.0,false,110\nfolder/b.json,true,100\nabsent,true,1\n")
    assert not kinds & {"bound-above-best-known", "plan-below-published-bound"}
    excess = pd.read_csv("out/report/tables/best-known.csv")
    assert excess["mean excess"].tolist() == pytest.approx([0, 0.21, -1 / 11, 0.1])
    (record,) = pd.read_csv("out/report/tables/records.csv").itertuples()
    assert (record.instance, record.configuration) == ("a-bal+c1.5+r2", "auto")
    assert json.loads(Path("out/report", record.plan).read_text())["orders"] == {"shop": [3, 0]}


@pytest.mark.parametrize(
    ("values", "kind"),
    [("a,false,90", "bound-above-best-known"), ("a,true,110", "plan-below-published-bound")],
)
def test_a_clash_is_flagged_and_is_no_record(cli, values, kind):
    assert kind in report(cli, [row("a")], values)
    assert not Path("out/report/tables/records.csv").exists()


def test_a_shortened_instance_sets_no_record_and_no_match_is_said(cli):
    rows = [row("a", **UNPROVEN), row("a", periods=2, instance_hash="short", objective=60.0, **UNPROVEN)]
    report(cli, rows, "a,false,100")
    assert not Path("out/report/tables/records.csv").exists()
    report(cli, rows, "other,false,100")
    assert "No best known value is for an instance here" in Path("out/report/index.html").read_text()


@pytest.mark.parametrize(
    ("names", "values", "matched", "ambiguous"),
    [
        (["low/c", "high/c"], "low/c,true,100\ndata\\high\\c.json,true,200", 2, False),
        (["c", "a/c", "b/a/c"], "c,true,100\na/c,true,200\nset/b/a/c,true,300", 3, False),
        (["c.json+c2", "c.csv+c2"], "c.json+c2,true,100\nc.csv+c2,true,200", 2, False),
        (["c+c1.2000000000000002"], "c-c1.2-w0-r0,true,100", 1, False),
        (["low/c", "high/c"], "high/c,true,200\nother/c,true,5", 1, False),
        (["low/c", "high/c", "d"], "c,true,100\nd,true,300", 1, True),
        (["c", "d"], "low/c,true,100\nhigh/c,true,50\nd,true,200", 1, True),
    ],
)
def test_a_value_is_held_against_its_own_instance_or_none(cli, names, values, matched, ambiguous):
    rows = [row(name, objective=100.0 * n, bound=100.0 * n) for n, name in enumerate(names, start=1)]
    assert report(cli, rows, values) == ({"ambiguous-best-known"} if ambiguous else set())
    excess = pd.read_csv("out/report/tables/best-known.csv")
    assert excess["instances"].sum() == excess["matched"].sum() == matched
