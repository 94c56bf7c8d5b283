import json
from pathlib import Path

import pandas as pd
import pytest

from planted import planted, timed
from rows import folder_of

TWOFOLD = {"echelon": 1, "conventional": 2}


def table(name, folder="out"):
    return pd.read_csv(f"{folder}/report/tables/{name}.csv")


def answer(folder="out"):
    return json.loads(Path(folder, "report/answer.json").read_text())


def test_where_by_and_labels(cli):
    rows = [each | {"retailers": n // 2 % 2} for n, each in enumerate(planted(TWOFOLD, noise=0.1))]
    flags = ["--where", "family=serial,warehouse", "--where", "node_count<=8", "--by", "retailers"]
    cli("report", folder_of(rows), *flags, "--label", "echelon=Model II")
    assert answer() == {"winner": "Model II", "sure": True, "warnings": []}
    assert set(table("effects")["group"]) >= {"serial", "warehouse", "retailers=0", "4 stocking points"}
    assert list(table("instances").columns) == ["instance", "periods", "Model II", "conventional"]
    assert len(table("instances")) == 20


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--where shpae=serial", "did you mean 'shape'"),
        ("--where shape=serail", "did you mean 'serial'"),
        ("--where shape>3", "not a number"),
        ("--where periods>9", "no run is left"),
        ("--where periods=many", "expected a number"),
        ("--where serial", "write COLUMN=VALUE"),
        ("--by sahpe", "did you mean 'shape'"),
        ("--label echlon=E", "did you mean 'echelon'"),
        ("--label echelon=conventional", "one name"),
        ("--baseline conventionl", "did you mean 'conventional'"),
        ("--baseline out", "another folder"),
        ("--shift 0", "above 0"),
    ],
)
def test_a_wrong_choice_is_refused(cli, flags, words):
    assert words in cli("report", folder_of(planted(TWOFOLD, 3)), *flags.split(), code=2).err


def test_a_baseline_folder_names_the_sides_and_the_instances_that_moved(cli):
    old = folder_of([timed(f"i{n}", 10) for n in range(12)], "a/runs")
    new = folder_of([timed(f"i{n}", {0: 12, 1: 10}.get(n, 5)) for n in range(12)], "b/runs")
    cli("report", new, "--baseline", old)
    assert answer(new) == {"winner": "b/runs", "sure": True, "warnings": []}
    moved = table("baseline", new)
    assert moved.loc[0, ["instance", "change", "baseline"]].tolist() == ["i0", "worse", "a/runs"]
    assert moved["change"].value_counts().to_dict() == {"better": 10, "worse": 1}


@pytest.mark.parametrize(("slowdown", "sure"), [(1.05, True), (2, False)])
def test_repeats_that_disagree_leave_no_sure_winner(cli, slowdown, sure):
    rows = planted(TWOFOLD, 12, noise=0.1)
    again = [each | {"solve_seconds": slowdown * each["solve_seconds"]} for each in rows]
    cli("report", folder_of(rows), folder_of(again, "again"))
    assert answer()["sure"] == sure
    assert [warning["kind"] for warning in answer()["warnings"]] == ["load"] * (not sure)


def test_the_terminal_and_the_report_rank_alike_and_both_warn_of_load(cli):
    # By their own instances, the one that met only easy ones would lead.
    rows = [timed(f"i{n}", 2.0**n / 9, solver="whole", load=2) for n in range(8)]
    rows += [timed(f"i{n}", 2.0**n, solver="partial") for n in range(2)]
    printed = cli("status", folder_of(rows)).out
    cli("report", "out")
    report = table("configurations")[:2]
    assert report["configuration"].tolist() == ["whole", "partial"]
    lines = [line.split() for line in printed.splitlines() if line.startswith("echelon ")]
    assert [words[-2] for words in lines] == [
        f"{report['seconds'][0]:.3f}",
        f"~{report['seconds'][1]:.3f}",
    ]
    assert "Warning: Wall time over CPU time is 2.00 for whole" in printed
