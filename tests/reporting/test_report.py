import csv
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from rows import folder_of, row

NAMES = ["<script>alert(1)</script>", "=1+1", "a_b&c%"]
MODELS = {"echelon": 1.0, "conventional": 3.0}


def hostile_report(cli):
    instances = [*NAMES, *(f"plain {n}" for n in range(6))]
    rows = [
        row(name, (1 + n + seed) * factor, formulation=model, seed=seed, periods=4 + n)
        for n, name in enumerate(instances)
        for model, factor in MODELS.items()
        for seed in (0, 1)
    ]
    cli("report", folder_of(rows))
    return Path("out/report")


def test_names_stay_text_in_every_format(cli):
    report = hostile_report(cli)
    assert NAMES[0] not in (report / "index.html").read_text()
    with (report / "tables/runs.csv").open() as file:
        assert {line["instance"] for line in csv.DictReader(file)} >= {NAMES[0], "'=1+1", NAMES[2]}
    latex = (report / "tables/runs.tex").read_text()
    assert r"a\_b\&c\%" in latex and r"\textless{}script" in latex
    assert "&lt;script&gt;" in (report / "tables/runs.md").read_text()
    figures = {"performance-profile", "solved-over-time", "scatter-echelon-conventional", "growth", "seeds"}
    figures |= {"ranking", "effects"}
    assert all(
        (report / "figures" / f"{name}.{kind}").stat().st_size
        for name in figures
        for kind in ("svg", "png", "pdf")
    )


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not on the PATH")
def test_the_page_in_a_browser(cli):
    page_file, trouble = (hostile_report(cli) / "index.html").resolve(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), chromium_sandbox=os.geteuid() != 0
        )
        page = browser.new_page(offline=True)
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda r: r.url.startswith(("data:", page_file.as_uri())) or trouble.append(r.url))
        page.goto(page_file.as_uri())
        assert page.inner_text("#answer").startswith("“echelon” wins")
        assert page.evaluate(
            "[...document.images].every(image => image.naturalWidth > 0) && document.images.length > 4"
        )
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        first_cell = "#table-runs tbody td"
        page.fill("#filter", "alert conventional")
        assert (page.inner_text("#count"), page.inner_text(first_cell)) == ("1 to 2 of 2", NAMES[0])
        page.fill("#filter", "")
        for _ in range(2):
            page.click("#table-runs th >> text=solve_seconds")
        assert page.inner_text(first_cell) == "plain 5"
        browser.close()
    assert trouble == []


NO_RESULT = {
    "verified": False,
    "objective": None,
    "bound": None,
    "gap": None,
    "nodes": None,
    "lp_bound": None,
}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([row()], "Only one configuration ran"),
        (
            [row(solver="tree", formulation="none", lp_bound=None, big_m=None, presolve=None, cuts=None)],
            "Only one",
        ),
        (
            [row(seconds=None, status="unsupported", ics=ics, **NO_RESULT) for ics in "56"],
            "could not be expressed",
        ),
        (
            [row(seconds=None, status="error", solver=s, **NO_RESULT) for s in "ab"],
            "2 runs ended in an error",
        ),
        ([row("a"), row("b", solver="scip")], "share no instance"),
        ([row(objective=0.0, bound=0.0, lp_bound=0.0, nodes=0, solver=s) for s in "ab"], "No sure winner"),
    ],
)
def test_any_sweep_gets_an_honest_answer(cli, rows, words):
    cli("report", folder_of(rows))
    assert words in Path("out/report/index.html").read_text()


def test_folders_are_audited_against_each_other(cli):
    cli("report", folder_of([row(objective=120.0, bound=120.0)]), folder_of([row(solver="scip")], "other"))
    assert "1 run contradicted" in Path("out/report/index.html").read_text()
