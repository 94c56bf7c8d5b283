import itertools

import numpy as np
import pandas as pd
import pytest

from echelonlab.analysis.effects import IC_SET
from echelonlab.analysis.findings import Findings
from echelonlab.analysis.measures import Rules
from echelonlab.analysis.paper.interactions import on_different_cases
from echelonlab.analysis.paper.seed_noise import ic34_sometimes_hurt
from echelonlab.analysis.study import load_study
from echelonlab.reporting.paper.section import paper_items
from echelonlab.results.folder import ResultFolder
from planted import study, timed
from rows import folder_of
from support import REPO

CASES = {"A": "arborescent", "S": "serial", "W": "warehouse"}
MODELS = ("conventional", "echelon")
ECHELON = "The echelon model is faster, whatever the structure"


def grid(factor=lambda run: 1.0, noise=0.02, extra=lambda run: {}, **axes):
    """Ten cases of each family under every combination of `axes`; `factor` multiplies a run's time."""
    rng, rows = np.random.default_rng(0), []
    axes = {"formulation": MODELS, "periods": [12]} | axes
    for letter, shape in CASES.items():
        for n in range(1, 11):
            for values in itertools.product(*axes.values()):
                run = dict(zip(axes, values, strict=True)) | {"shape": shape, "source": "paper"}
                run["instance_hash"] = f"{letter}-{n}-{run['periods']}"
                seconds = n * factor(run) * rng.lognormal(0, noise)
                rows.append(timed(f"{letter}-{n}", seconds, **run | extra(run)))
    return rows


def tables(rows, **options):
    return tables_of(study(rows, **options))


def tables_of(ranked):
    return {item.name: item for item in paper_items(Findings(ranked)) if item}


def shipped(name):
    return tables_of(load_study([ResultFolder(REPO / "findings" / name)]))


def claims(rows, **options):
    return tables(rows, **options)["claims"].frame.set_index("claim")


def claim(found, words):
    (name,) = [name for name in found.index if words in name]
    return found.loc[name]


def echelon(*factors):
    by_family = dict(zip(CASES.values(), factors, strict=True))
    return lambda run: by_family[run["shape"]] if run["formulation"] == "echelon" else 1.0


def test_the_report_has_the_verdicts_and_the_published_values(cli):
    cli("report", folder_of(grid(echelon(0.5, 0.5, 0.5), noise=0)))
    verdicts = pd.read_csv("out/report/tables/claims.csv", index_col="claim")["verdict"]
    assert verdicts[ECHELON] == "Supported"
    assert verdicts["Its relaxation is tighter"] == "Refuted"
    assert verdicts["Pure CP is intractable on the arborescent cases"] == "No data"
    table5 = pd.read_csv("out/report/tables/table5-highs.csv")
    assert table5.iloc[0, :3].tolist() == ["A-1", "here", "1.00 (10)"]
    assert table5.iloc[1, :2].tolist() == ["A-1", "published"]


@pytest.mark.parametrize(
    ("factors", "noise", "verdict"),
    [
        ((2, 2, 2), 0.02, "Refuted"),
        ((1, 1, 1), 0.02, "No real difference"),
        ((1, 1, 1), 0.6, "Inconclusive"),
        ((1.4, 0.4, 1.9), 0.02, "Depends on the family"),
        ((1, 0.4, 1), 0.02, "Partly supported"),
    ],
)
def test_the_echelon_claim_is_judged_in_each_family(factors, noise, verdict):
    every = tables(grid(echelon(*factors), noise, periods=[12, 18]))
    found = claim(every["claims"].frame.set_index("claim"), ECHELON)
    assert found["verdict"] == verdict
    assert every["claims-by-part"].frame["cases"].tolist() == [10, 10, 10]
    assert "highs is not the paper's Xpress or CPLEX" in found["caveats"]
    assert "Our limit is 99 s" in found["caveats"]


def test_load_leaves_no_verdict_on_wall_time():
    rows = grid(extra=lambda run: {"load": 3.0 if run["formulation"] == "conventional" else 1.0})
    found = claims(rows)
    assert found.loc[ECHELON, "verdict"] == "Inconclusive" and "load" in found.loc[ECHELON, "caveats"]
    assert claim(found, "relaxation")["verdict"] == "Refuted"
    assert claims(rows, rules=Rules(clock="cpu")).loc[ECHELON, "verdict"] == "No real difference"


@pytest.mark.parametrize(
    ("serial", "others", "verdicts"),
    [
        (0.2, 0.5, ["Supported", "Supported", "Supported", "Supported"]),
        (0.5, 0.5, ["Supported", "No real difference", "Supported", "Supported"]),
        (1.5, 3.0, ["Refuted", "Inconclusive", "Supported", "Refuted"]),
    ],
)
def test_the_claims_on_implied_constraints(serial, others, verdicts):
    def factor(run):
        first = serial if run["shape"] == "serial" else others
        return {"none": 1.0, "12": first, "1234": 0.8 * first}[run["ics"]]

    found = claims(grid(factor, ics=["none", "12", "1234"]))
    assert [claim(found, w)["verdict"] for w in ("both", "serial", "further", "help less")] == verdicts
    hurts = claim(found, "sometimes")
    assert hurts["verdict"] == "Inconclusive" and "seeds are needed" in hurts["evidence"]


def hurt_verdicts(seeds, studies, slowdown, spread):
    """The noise differs between the cases and between the two sides."""
    ranked = study(grid(formulation=["echelon"], ics=["12", "1234"], seed=range(seeds)))
    runs, rng = ranked.runs, np.random.default_rng(1)
    added = (runs["ics"] == "1234").to_numpy()
    for _ in range(studies):
        noise = rng.lognormal(np.log(0.2), spread, (30, 2))[runs["case"], added.astype(int)]
        seconds = rng.lognormal(0, noise) * np.where(added, slowdown[runs["case"]], 1)
        yield ic34_sometimes_hurt(ranked, runs.assign(seconds=seconds), loaded=False).verdict


@pytest.mark.parametrize("seeds", [2, 5])
def test_seed_noise_alone_seldom_passes_for_harm(seeds):
    assert list(hurt_verdicts(seeds, 60, np.ones(30), 0.7)).count("Supported") <= 3


def test_harm_to_a_few_cases_is_found_and_its_absence_too():
    few = np.where(np.arange(30) < 3, 3.0, 0.8)
    assert list(hurt_verdicts(5, 20, few, 0.3)).count("Supported") >= 18
    assert set(hurt_verdicts(5, 3, np.full(30, 0.3), 0.3)) == {"Refuted"}


def test_two_families_with_one_effect_seldom_differ():
    rng = np.random.default_rng(0)

    def family(cases, noise):
        return pd.Series(rng.normal(-1, noise, cases)).rename_axis("case")

    alarms = sum(on_different_cases(family(15, 0.1), family(10, 0.5)).p_value < 0.05 for _ in range(300))
    assert 5 <= alarms <= 24


@pytest.mark.parametrize(
    ("stopped", "limit", "verdict"),
    [
        ("arborescent", 10.0, "Inconclusive"),
        ("arborescent", 3600.0, "Supported"),
        ("serial", 10.0, "Refuted"),
    ],
)
def test_pure_cp_is_judged_on_the_arborescent_cases_and_an_hour(stopped, limit, verdict):
    def status(run):
        return {"status": "time_limit" if run["shape"] == stopped else "optimal"}

    found = claim(claims(grid(extra=status, solver=["cp"], time_limit=[limit])), "Pure CP")
    assert found["verdict"] == verdict and "Ilog Solver" in found["caveats"]
    assert ("Our limit" in found["caveats"]) == (limit < 3600)


@pytest.mark.parametrize(
    ("mip_nodes", "gain", "verdicts"),
    [(5, 0.3, ["Refuted", "Refuted"]), (500, 1, ["Supported", "Supported"])],
)
def test_the_hybrid_meets_the_mip_solver(mip_nodes, gain, verdicts):
    def nodes(run):
        return {"nodes": 50 if run["ics"] == "123456" else 5_000}

    hybrid = grid(
        echelon(gain, gain, gain),
        extra=nodes,
        solver=["hybrid"],
        heuristic=["h1", "h5"],
        ics=["12345", "123456"],
    )
    found = tables(hybrid + grid(lambda run: 0.1, ics=["1234"], nodes=[mip_nodes]))
    judged = found["claims"].frame.set_index("claim")
    assert [claim(judged, words)["verdict"] for words in ("IC6", "no clear")] == verdicts
    assert "of 20 cases" in claim(judged, "IC6")["evidence"]
    assert {claim(judged, words)["verdict"] for words in ("every case", "slower")} == {"Supported"}
    assert found["h5"].frame["time ratio"].tolist() == pytest.approx([1], abs=0.02)
    assert "table6-echelon" in found


def test_a_gain_in_time_alone_is_traced_to_its_switch():
    rows = grid(lambda run: 0.5 if run["cuts"] and run["formulation"] == "echelon" else 1, cuts=[True, False])
    note = tables(rows)["echelon-gain"].note
    assert "switching cuts on favours the echelon model in times" in note
    assert "switching cuts on makes no real difference in nodes" in note


def test_a_gain_that_noise_hides_under_one_setting_names_no_cause():
    rows = grid(echelon(0.8, 0.8, 0.8), cuts=[True]) + grid(echelon(0.8, 0.8, 0.8), noise=1.5, cuts=[False])
    table = tables(rows)["echelon-gain"]
    assert (table.frame["time p"] < 0.05).tolist() == [False, True]
    assert "favours" not in table.note


@pytest.mark.parametrize(
    ("factors", "verdict", "sentence"),
    [
        (
            (0.5, 0.25, 2),
            "Depends on the family",
            "4 times faster on serial cases, but 2 times slower on ware",
        ),
        ((1, 0.25, 1), "Depends on the family", "4 times faster on serial cases, and nowhere surely slower"),
        ((0.5, 0.25, 0.5), "Refuted", "4 times faster on serial cases, and faster everywhere else too."),
        ((1, 1, 2), "Supported", "2 times slower on warehouse cases"),
    ],
)
def test_the_hybrids_echelon_claim_is_judged_in_each_family(factors, verdict, sentence):
    rows = grid(echelon(*factors), 0, solver=["hybrid"], heuristic=["h1"])
    found = claim(claims(rows, rules=Rules(shift=1e-5)), "no clear")
    assert found["verdict"] == verdict and sentence in found["evidence"]


def test_on_the_shipped_rows_the_hybrids_echelon_gain_depends_on_the_family():
    found = shipped("paper-hybrid")
    judged = found["claims"].frame.set_index("claim")
    assert claim(judged, "no clear").tolist()[:2] == [
        "Depends on the family",
        "The echelon model is 16 times faster on serial cases, but 2.4 times slower on warehouse cases.",
    ]
    assert not judged["evidence"].str.contains("ratio|interval|p =").any()


def test_on_the_shipped_rows_cuts_move_the_families_in_opposite_directions():
    found = shipped("echelon-gain")
    causes = (
        found["echelon-gain-causes"].frame.query("`switching on` == 'cuts'").set_index(["measure", "part"])
    )
    assert causes.loc[("times", "serial"), "verdict"] == "favours the echelon model"
    assert causes.loc[("times", "warehouse"), "low"] > 1
    assert causes.loc[("nodes", "warehouse"), "verdict"] == "favours the conventional model"
    pooled = found["echelon-gain"]
    assert "cuts on has no effect" not in pooled.note
    assert (
        "cuts on does in times depends on the family: it favours the echelon model on serial cases and"
        " probably favours the conventional model on warehouse cases."
    ) in pooled.note
    assert set(pooled.frame.query("cuts == 'on'")["time verdict"]) == {"depends on the family"}


def test_opposite_interactions_do_not_cancel_out():
    with_cuts = echelon(1, 0.5, 2)
    rows = grid(lambda run: with_cuts(run) if run["cuts"] else 1, cuts=[True, False])
    causes = tables(rows)["echelon-gain-causes"].frame.set_index(["measure", "part"])
    assert causes.loc["times", "ratio"].to_dict() == pytest.approx(
        {"arborescent": 1, "serial": 0.5, "warehouse": 2}, rel=0.05
    )
    assert causes.loc["nodes", "verdict"].to_dict() == {"all cases": "makes no real difference"}


def test_an_ic_that_helps_one_family_alone_is_only_partly_supported():
    rows = grid(lambda run: 0.2 if (run["ics"], run["shape"]) == ("12", "serial") else 1, ics=["none", "12"])
    assert claim(claims(rows), "both models")["verdict"] == "Partly supported"


def test_which_ics_help_more_may_depend_on_the_family():
    def factor(run):
        first = 0.25 if run["shape"] == "serial" else 0.8
        return {"none": 1, "12": first, "1234": first * 0.5}[run["ics"]]

    found = claims(grid(factor, ics=["none", "12", "1234"]))
    assert claim(found, "help less")["verdict"] == "Depends on the family"


@pytest.mark.parametrize(("with_ics", "verdict"), [(0.1, "Supported"), (3, "Depends on the ")])
def test_a_ratio_over_ic_sets_that_disagree_says_so(with_ics, verdict):
    def factor(run):
        return {"none": 0.5, "1234": with_ics}[run["ics"]] if run["formulation"] == "echelon" else 1

    found = tables(grid(factor, ics=["none", "1234"]))
    assert claim(found["claims"].frame.set_index("claim"), ECHELON)["verdict"] == verdict + IC_SET * (
        with_ics > 1
    )
    if with_ics < 1:
        assert found["claims-by-part"].frame["differs by"].tolist()[:3] == [IC_SET] * 3


def test_h5_is_judged_in_each_family():
    def factor(run):
        return {"serial": 0.5, "warehouse": 2}.get(run["shape"], 1) if run["heuristic"] == "h5" else 1

    found = tables(grid(factor, solver=["hybrid"], heuristic=["h1", "h5"]))
    assert found["h5"].frame["time verdict"].tolist() == ["depends on the family"]
    times = found["h5-by-family"].frame.query("measure == 'times'")
    assert times["verdict"].tolist() == ["no real difference", "faster", "slower"]
    assert list(found["h5"].frame)[:11] == [
        *("h5 against", "cases", "unproven runs", "time ratio", "time low", "time high", "time p"),
        *("node ratio", "node low", "node high", "node p"),
    ]


@pytest.mark.parametrize(
    ("stopped", "bound", "words", "solved"),
    [(["conventional"], "at most", "is at least ", "10 of 10"), (MODELS, "no bound", "no bound", "9 of 10")],
)
def test_a_ratio_that_rests_on_time_outs_is_marked(stopped, bound, words, solved):
    def status(run):
        out = run["formulation"] in stopped and run["instance_hash"].startswith("S-10")
        return {"status": "time_limit" if out else "optimal"}

    found = tables(grid(echelon(0.5, 0.1, 0.5), extra=status))
    assert words in claim(found["claims"].frame.set_index("claim"), ECHELON)["evidence"]
    parts = found["claims-by-part"].frame
    assert parts["bound"].tolist() == ["", bound, ""]
    assert parts.loc[1, ["solved", "solved against"]].tolist() == [solved, "9 of 10"]
