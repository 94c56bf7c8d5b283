"""The first screen: what the headline says, and the picture under it."""

import html
import re
from pathlib import Path

import pytest

from echelonlab.analysis.findings import folder_findings
from echelonlab.analysis.statistics import Comparison
from echelonlab.reporting.advice import advice_table
from echelonlab.reporting.answer import answer
from echelonlab.reporting.first_picture import first_picture
from echelonlab.reporting.headline import headline, verdicts, what_was_run
from echelonlab.reporting.phrases import change_in_words
from echelonlab.results.folder import ResultFolder
from planted import findings, planted, timed
from rows import folder_of
from support import REPO


def said(rows, **options):
    return " ".join(headline(findings(rows, **options)))


def looks(picture):
    return {name: [mark.look for mark in marks] for name, marks in picture.blocks[0].rows}


@pytest.mark.parametrize(
    ("ratio", "limited", "words"),
    [
        (1 / 3, "", "3 times faster"),
        (1.04, "", "1.04 times slower"),
        (0.0265, "second", "at least 37 times faster"),
        (0.0265, "first", "at most 38 times faster"),
        (2.59, "first", "at least 2.5 times slower"),
        (0.5, "both", "2 times faster (no bound: both sides time out)"),
        (1.0, "", "as fast"),
    ],
)
def test_a_ratio_in_words_never_claims_more_than_its_bound(ratio, limited, words):
    assert change_in_words(Comparison(10, ratio, limited=limited)) == words


@pytest.mark.parametrize(
    ("factors", "instances", "words"),
    [
        ({"echelon": 1, "conventional": 3}, 30, "“echelon” wins. It is 3 times faster than “conventional”."),
        ({"a": 1, "b": 3, "c": 9}, 30, "“a” wins. It is 3 times faster than the runner-up, “b”."),
        ({"a": 1, "b": (2.5, 4, 20)}, 30, "It is over 2 times faster than “b”, whatever the network."),
        ({"a": 1, "b": 1.01}, 30, "There is no real difference between “a” and “b”."),
        (
            {"a": 1, "b": 3},
            1,
            "No sure winner. “a” was 3 times faster than “b”, but one instance is too few",
        ),
        ({"a": 1, "b": (3, 1, 0.5)}, 30, "“a” leads on serial networks, and “b” on warehouse."),
        ({"a": 1}, 30, "“highs a ics=none” proved 30 of 30 runs, in 0."),
    ],
)
def test_the_headline_says_what_was_planted(factors, instances, words):
    assert words in said(planted(factors, instances, noise=0.001))


def test_of_several_that_tie_in_a_group_only_what_they_share_is_named():
    rows = [
        each | {"ics": ics, "run_id": each["run_id"] + ics}
        for ics in ("none", "12")
        for each in planted({"echelon": (0.1, 1, 1), "conventional": (1, 1, 0.1)}, noise=0.001)
    ]
    assert said(rows).endswith("“echelon” leads on serial networks, and “conventional” on warehouse.")


def test_the_picture_marks_the_best_and_those_that_the_runs_cannot_tell_from_it():
    found = findings(planted({"a": 1, "b": (1.01, 3, 0.3), "c": 20}, noise=0.001))
    picture = first_picture(found)
    assert (picture.kind, picture.blocks[0].headings) == ("grid", ["arborescent", "serial", "warehouse"])
    assert looks(picture)["b"] == ["shade-1", "tied", "best"] and looks(picture)["a"][:2] == ["best"] * 2
    advice = advice_table(found).frame.set_index("family")
    assert advice.loc["serial", ["use", "or one of", "next best"]].tolist() == ["a", "b", "c"]
    assert verdicts(found) == {
        "a": "leads on arborescent and serial",
        "b": "leads on warehouse",
        "c": "behind everywhere",
    }


def test_a_verdict_says_how_far_behind_the_winner_a_configuration_is():
    found = findings(planted({"a": 1, "b": 3}, noise=0.001))
    assert verdicts(found) == {"a": "sure winner", "b": "3 times slower"}


def test_of_sixty_configurations_the_picture_keeps_each_groups_best():
    factors = {f"c{n}": 2 + n / 10 for n in range(59)} | {"odd": (1, 500, 500)}
    picture = first_picture(findings(planted(factors, 18, noise=0.01)))
    assert len(looks(picture)) == 10 and looks(picture)["odd"][1] == "best" and "50 more" in picture.caption


def test_heuristics_get_bars_of_cost_and_time():
    without_proof = {"status": "time_limit", "objective": 110.0, "bound": None, "gap": None}
    rows = [timed(f"i{n}", 1, solver="greedy", **without_proof) for n in range(10)]
    found = findings(rows + [timed(f"i{n}", 50) for n in range(10)])
    picture = first_picture(found)
    assert picture.kind == "bars" and " ".join(headline(found)).startswith("“highs” wins on cost.")
    assert [mark.text for mark in dict(picture.blocks[0].rows)["greedy"]] == ["10%", "1 s", "0/10"]


def test_the_page_and_the_terminal_give_one_headline(cli):
    folder = folder_of(planted({"echelon": 1, "conventional": 3}, 12, noise=0.001))
    cli("report", folder)
    words = "“echelon” wins. It is 3 times faster than “conventional”."
    page = html.unescape(Path("out/report/index.html").read_text())
    opening = re.sub(r"<[^>]+>", " ", page[page.index("<body>") : page.index("<figure")])
    assert " ".join(opening.split()).endswith(words)
    assert words in " ".join(cli("status", folder).out.split())
    assert re.findall(r"<nav>.*</nav>", page)[0].count("<a ") == 6


def test_a_build_that_changes_a_groups_best_is_a_warning():
    rows = planted({"a": (1, 1, 9), "b": (2, 9, 1), "c": 50}, noise=0.001)
    for each in rows:
        build = 3 * each["solve_seconds"] * (each["formulation"] == "a")
        each |= {
            "build_seconds": build,
            "build_cpu_seconds": build,
            "cpu_seconds": each["cpu_seconds"] + build,
        }
    warning = answer(findings(rows)).pressing[0]
    assert "1 of 3 groups" in warning.line and "serial, a without the build and b with it" in warning.text


def test_load_does_not_put_plans_in_doubt_that_no_limit_stopped():
    without_proof = {"status": "time_limit", "objective": 110.0, "bound": None, "gap": None}
    rows = [timed(f"i{n}", 1, solver="greedy", **without_proof) for n in range(10)]
    found = answer(findings(rows + [timed(f"i{n}", 5, load=3) for n in range(10)]))
    assert (found.sure, found.pressing, [each.kind for each in found.minor]) == (True, [], ["load"])


SPLIT = "No configuration wins everywhere."
SHIPPED = {
    "echelon-gain": "No sure winner.",
    "environments": f"{SPLIT} The best one depends on the environment and the network.",
    "paper-cp": "No sure winner. “conventional ics=123456” finds the cheapest plans, but “echelon",
    "scaling": "“tree” wins.",
} | dict.fromkeys(("ic-ablation", "long-horizons", "paper-hybrid", "paper-mip", "paper-seeds"), SPLIT)


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_study_opens_in_few_words(name):
    found = folder_findings(ResultFolder(REPO / "findings" / name))
    words = " ".join(headline(found))
    assert words.startswith(SHIPPED[name])
    assert len(f"{name} {what_was_run(found.study)} {words}".split()) <= 80
