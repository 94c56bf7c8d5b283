import re
import runpy
from functools import cache

import pandas as pd
import pytest

from echelonlab.analysis.machine_load import load_warning
from echelonlab.reporting.build import write_report
from echelonlab.results.folder import ResultFolder
from support import REPO

SCRIPT = runpy.run_path(str(REPO / "scripts/findings.py"))
FINDINGS = (REPO / "docs/findings.md").read_text()
AVERAGE = "; an average"
DECIMAL = r"\d+\.\d+"


def prose(page):
    """Without the generated tables, the code and the solvers' versions."""
    return re.sub(r"(?s)```.*?```|(HiGHS|OR-Tools|Python) [\d.]+", "", SCRIPT["BLOCK"].sub("", page))


def table_in_the_findings(name):
    """Rows as {heading: text}; a blank cell repeats the one above. Without the ends of an average."""
    header, _, *rows = (
        [
            "".join(cell.strip().replace("**", "").partition(AVERAGE)[:2]) or None
            for cell in line.split("|")[1:-1]
        ]
        for line in dict(SCRIPT["BLOCK"].findall(FINDINGS))[name].splitlines()
    )
    return pd.DataFrame(rows, columns=header).ffill().to_dict("records")


@pytest.mark.parametrize("page", SCRIPT["PAGES"], ids=lambda page: page.name)
def test_the_tables_follow_from_the_shipped_rows(page):
    text = page.read_text()
    assert SCRIPT["BLOCK"].search(text)
    assert SCRIPT["filled"](text) == text, "run scripts/findings.py"


def test_no_measurement_of_the_findings_stands_outside_its_tables():
    assert re.findall(rf"{DECIMAL}|\b(?!95%)\d+%|\d+ times", prose(FINDINGS)) == []


def test_the_other_figures_in_the_readme_are_those_of_the_benchmarks():
    quoted = re.findall(rf"{DECIMAL}(?:%| s)|\d+(?= times)", prose((REPO / "README.md").read_text()))
    benchmarks = (REPO / "docs/benchmarks.md").read_text()
    assert quoted and [each for each in quoted if f"| {each.removesuffix(' s')} |" not in benchmarks] == []


@pytest.mark.parametrize("name", SCRIPT["STUDIES"])
def test_the_shipped_rows_are_whole_and_hold_no_plan_host_or_path(name):
    study, folder = SCRIPT["study"](name), REPO / "findings" / name
    assert not study.warnings and load_warning(study.runs) is None
    assert set(study.runs["status"]) <= {"optimal", "time_limit"}
    assert study.runs.loc[study.runs["objective"].notna(), "verified"].all()
    for table in ("results", "references"):
        rows = pd.read_parquet(folder / table)
        assert rows[["orders", "host"]].isna().all(axis=None)
        assert not re.search(r"(?<![\w.)])/\w+/", rows.to_csv() + (folder / "sweep.json").read_text())


def test_every_verdict_in_the_findings_is_that_of_the_written_report(tmp_path):
    @cache
    def report(*studies):
        folders = [ResultFolder(REPO / "findings" / name) for name in studies]
        return write_report(folders, tmp_path / "+".join(studies)).parent

    def reported(study, table, **key):
        rows = pd.read_csv(report(study) / f"tables/{table}.csv")
        (row,) = rows[(rows[list(key)] == pd.Series(key)).all(axis=1)].to_dict("records")
        ratio, low, high = (f"{row[name]:#.3g}".rstrip(".") for name in ("time ratio", "low", "high"))
        verdict = row["verdict"]
        if verdict.startswith("depends"):
            return verdict
        sign = {"at least": "≥ ", "at most": "≤ ", "no bound": "≈ "}.get(row["bound"], "")
        solved = f"; solved {row['solved'].split()[0]} and {row['solved against']}" * bool(sign)
        return f"{sign}{ratio} ({low} to {high}), {verdict}{solved}{AVERAGE * pd.notna(row['varies'])}"

    def group(row, solver):
        study, environment = SCRIPT["SETTINGS"][row["Instances"]]
        return study, " on ".join(filter(None, [environment, row["Network"], solver]))

    for solver, heading in SCRIPT["SOLVERS"].items():
        for row in table_in_the_findings("choice"):
            study, name = group(row, solver)
            rows = pd.read_csv(report(study) / "tables/effects.csv").query("group == @name")
            pairs = [
                (*effect.split(" against "), verdict)
                for effect, verdict in rows[["effect", "verdict"]].values
            ]
            pairs = [pair for pair in pairs if " " not in pair[0]]  # not those of whole configurations
            beaten = {{"faster": second, "slower": first}.get(verdict) for first, second, verdict in pairs}
            models = {model for pair in pairs for model in pair[:2]}
            assert set(re.findall(r"[a-z-]{2,}", row[heading])) == models - beaten
        for row in table_in_the_findings("echelon"):
            study, name = group(row, solver)
            assert row[heading] == reported(
                study, "effects", effect="echelon against conventional", group=name
            )
        for row in table_in_the_findings("echelon-ls"):
            key = {"effect": f"echelon-ls against {row['Against']}", "group": f"{row['Network']} on {solver}"}
            assert row[heading] == reported("long-horizons", "effects", **key)

    for block, study in SCRIPT["IC_STUDIES"].items():
        for row in table_in_the_findings(block):
            solver, model = row["Solver"].lower(), row["Model"]
            for added in (name for name in row if name.startswith("IC")):
                if "Network" in row:
                    key = {
                        "effect": f"{solver} {model} with {added} against without",
                        "group": row["Network"],
                    }
                    assert row[added] == reported(study, "ic-effects-by-group", **key)
                else:
                    key = {"solver": solver, "formulation": model, "added": added}
                    assert row[added] == reported(study, "ic-effects", **key)

    for row in table_in_the_findings("hybrid"):
        key = {"effect": "echelon against conventional", "group": row["Network"]}
        assert row["echelon / conventional"] == reported("paper-hybrid", "effects", **key)

    claims = pd.read_csv(report(*SCRIPT["ON_THE_CLAIMS"]) / "tables/claims.csv")
    assert [list(row.values()) for row in table_in_the_findings("claims")] == claims.values[:, :3].tolist()

    causes = pd.read_csv(report("echelon-gain") / "tables/echelon-gain-causes.csv")
    assert [list(row.values()) for row in table_in_the_findings("interactions")] == [
        [row["switching on"], row["measure"], row["part"], SCRIPT["part_cell"](row).replace("**", "")]
        for row in causes.fillna("").to_dict("records")
    ]


def test_the_readme_marks_a_bound_and_an_average_over_ic_sets_that_disagree():
    serial, arborescent, _ = SCRIPT["TABLES"]["echelon-long"]().splitlines()[2:]
    assert serial.endswith("| **at least 37 times faster**; solved 72 and 27 of 72 |")
    assert arborescent.endswith(
        "an average, from no sure difference with no IC to at least 7.5 times faster with IC1-4 |"
    )
