"""Writes the tables of docs/findings.md and the README from the rows in findings/, by the report's own code.

Usage: python scripts/findings.py    A table stands between `<!-- NAME -->` and `<!-- end -->`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import pandas as pd

from echelonlab.analysis.effects import Effect, formulation_effects, ic_effects
from echelonlab.analysis.measures import from_log
from echelonlab.analysis.statistics import HIGHER, INCONCLUSIVE, LOWER, Comparison, corrected
from echelonlab.analysis.study import Study, load_study
from echelonlab.reporting.overview import family_table
from echelonlab.reporting.paper.claims import claim_table
from echelonlab.reporting.paper.gains import gain_table, h5_table
from echelonlab.reporting.paper.selection import paper_runs
from echelonlab.reporting.phrases import figure
from echelonlab.reporting.table import Table
from echelonlab.results.folder import ResultFolder

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "docs/findings.md", ROOT / "README.md")
BLOCK = re.compile(r"(?<=<!-- )(?!end )([\w-]+) -->\n(.*?)(?=<!-- end -->)", re.DOTALL)
STUDIES = sorted(path.name for path in (ROOT / "findings").iterdir() if path.is_dir())
ON_THE_CLAIMS = ("paper-mip", "paper-seeds", "paper-hybrid", "paper-cp")  # as in dvc.yaml
FAMILIES = ("serial", "arborescent", "warehouse")
SOLVERS = {"highs": "HiGHS", "scip": "SCIP"}
# A row's heading: the study, and the report's name for the environment.
SETTINGS = {
    "the paper's cases": ("paper-seeds", ""),
    "36 periods": ("long-horizons", ""),
    "16 periods": ("environments", "plain"),
    "backlog": ("environments", "backlog_ratio=2"),
    "lead times": ("environments", "lead_time=1"),
    "capacity": ("environments", "capacity_factor=2"),
    "storage limits": ("environments", "warehouse_storage_factor=1.5, retailer_storage_factor=1.5"),
}
ENVIRONMENTS = [setting for setting, (_, environment) in SETTINGS.items() if environment]
IC_STUDIES = {"ics-paper": "paper-seeds", "ics-long": "long-horizons", "ics-ablation": "ic-ablation"}


@cache
def study(*names: str) -> Study:
    return load_study([ResultFolder(ROOT / "findings" / name) for name in names])


@cache
def models(name: str) -> dict[tuple[str, str], Effect]:
    return {(effect.first, effect.second): effect for effect in formulation_effects(study(name))}


def markdown(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    columns = list(header)
    return "".join(f"| {' | '.join(row)} |\n" for row in (columns, ["---"] * len(columns), *rows))


def cell(effect: Effect, found: Comparison) -> str:
    verdict = effect.verdict(found)
    return f"{figure(effect, found)}, {verdict if verdict == INCONCLUSIVE else f'**{verdict}**'}"


def in_group(effect: Effect, *parts: str) -> Comparison:
    (found,) = (group.comparison for group in effect.groups if group.name == " on ".join(filter(None, parts)))
    return found


def by_solver(settings: Iterable[str], text: Callable[[str, str, str, str], str]) -> str:
    rows = (
        [setting * (family == FAMILIES[0]), family, *(text(*SETTINGS[setting], family, s) for s in SOLVERS)]
        for setting in settings
        for family in FAMILIES
    )
    return markdown(["Instances", "Network", *SOLVERS.values()], rows)


def echelon(settings: Iterable[str]) -> str:
    def text(name: str, *group: str) -> str:
        effect = models(name)["echelon", "conventional"]
        return cell(effect, in_group(effect, *group))

    return by_solver(settings, text)


def unbeaten(name: str, environment: str, family: str, solver: str) -> str:
    """The formulations than which no other is surely faster, with their mean seconds."""
    ranked, beaten = study(name), set()
    for (first, second), effect in models(name).items():
        verdict = in_group(effect, environment, family, solver).verdict(effect.margin)
        beaten.add({LOWER: second, HIGHER: first}.get(verdict))
    runs = ranked.runs.query("shape == @family and solver == @solver and formulation not in @beaten")
    if environment:
        runs = runs[runs["unit"].map(ranked.groups["environment"]) == environment]
    means = runs.groupby("formulation")["log_seconds"].mean().sort_values()
    texts = [f"{model} {from_log(mean, ranked.shift):#.2g} s" for model, mean in means.items()]
    return f"**{texts[0]}**" if len(texts) == 1 else ", ".join(texts)


def ics(name: str, by_family: bool) -> str:
    found = ic_effects(study(name))
    overall = corrected([effect.overall for effect in found.values()])
    cells: dict[tuple[str, ...], dict[str, str]] = defaultdict(dict)
    for ((solver, model, added), effect), pooled in zip(found.items(), overall, strict=True):
        if by_family:
            for family in FAMILIES:
                cells[SOLVERS[solver], model, family][added] = cell(effect, in_group(effect, family))
        else:
            split = effect.opposite and f"depends on the {effect.opposite[0].grouping}"
            cells[SOLVERS[solver], model][added] = split or cell(effect, pooled)
    header = ["Solver", "Model", *["Network"] * by_family, *next(iter(cells.values()))]
    return markdown(header, ([*key, *row.values()] for key, row in cells.items()))


def of_the_paper(make: Callable[[Study, pd.DataFrame, bool], Table | None], *names: str) -> Table:
    table = make(study(*names), paper_runs(study(*names).runs), False)
    assert table
    return table


def claims() -> str:
    found = of_the_paper(claim_table, *ON_THE_CLAIMS).frame
    return markdown(["The paper's claim", "Verdict"], found[["claim", "verdict"]].to_numpy())


def hybrid() -> str:
    effect = models("paper-hybrid")["echelon", "conventional"]
    rows = ([family, cell(effect, in_group(effect, family))] for family in FAMILIES)
    return markdown(["Network", "echelon / conventional"], rows)


def interactions() -> str:
    sentences = re.findall(r"On scip, (.*?p = [^ ]+)(?: |$)", of_the_paper(gain_table, "echelon-gain").note)
    return "".join(f"- {text[0].upper()}{text[1:]}\n" for text in sentences)


def extent() -> str:
    def row(name: str) -> list[str]:
        runs = study(name).runs
        nodes = runs.loc[runs["solver"] == "highs", "nodes"]
        return [
            f"`{name}`",
            *(f"{count:,}" for count in (runs["case"].nunique(), runs["seed"].nunique(), len(runs))),
            f"{runs['time_limit'].max():,g}",
            f"{runs['unproven'].sum():,}",
            f"{(nodes <= 1).mean():.0%}" if len(nodes) else "",
        ]

    header = ["Study", "Cases", "Seeds", "Runs", "Limit, s", "Unproven", "HiGHS ends at the root"]
    return markdown(header, map(row, STUDIES))


def lot_sizing_rows() -> str:
    def row(against: str, family: str) -> list[str]:
        effect = models("long-horizons")["echelon-ls", against]
        cells = (cell(effect, in_group(effect, family, solver)) for solver in SOLVERS)
        return [against * (family == FAMILIES[0]), family, *cells]

    rows = (row(against, family) for against in ("echelon", "conventional") for family in FAMILIES)
    return markdown(["Against", "Network", *SOLVERS.values()], rows)


def lp_gaps() -> str:
    ranked = study("environments")
    environment = ranked.runs["unit"].map(ranked.groups["environment"])
    gaps = ranked.runs.groupby([environment, "formulation"], observed=True)["lp_gap"].mean().unstack()
    rows = ([name, *(f"{gap:.1%}" for gap in gaps.loc[SETTINGS[name][1]])] for name in ENVIRONMENTS)
    return markdown(["Instances", *gaps.columns], rows)


def h5() -> str:
    def ratio(row: pd.Series, measure: str) -> str:
        value, low, high, p = (row[f"{measure} {part}"] for part in ("ratio", "low", "high", "p"))
        return f"{value:#.3g} ({low:#.3g} to {high:#.3g}), p = {p:.2g}"

    found = of_the_paper(h5_table, "paper-hybrid").frame
    rows = ([row["h5 against"], ratio(row, "time"), ratio(row, "node")] for _, row in found.iterrows())
    return markdown(["h5 against", "Time", "Search nodes"], rows)


def scaling() -> str:
    table = family_table(study("scaling"))
    assert table
    sizes = [name for name in table.header if name not in FAMILIES]
    return markdown(sizes, ([row[table.header.index(name)] for name in sizes] for row in table.cells()))


TABLES: dict[str, Callable[[], str]] = {
    "choice": lambda: by_solver(ENVIRONMENTS, unbeaten),
    "echelon": lambda: echelon(SETTINGS),
    "echelon-long": lambda: echelon(["36 periods"]),
    "echelon-ls": lot_sizing_rows,
    "lp-gaps": lp_gaps,
    "ics-paper": lambda: ics(IC_STUDIES["ics-paper"], by_family=False),
    "ics-long": lambda: ics(IC_STUDIES["ics-long"], by_family=True),
    "ics-ablation": lambda: ics(IC_STUDIES["ics-ablation"], by_family=False),
    "claims": claims,
    "hybrid": hybrid,
    "h5": h5,
    "interactions": interactions,
    "scaling": scaling,
    "extent": extent,
}


def filled(page: str) -> str:
    return BLOCK.sub(lambda block: f"{block[1]} -->\n{TABLES[block[1]]()}", page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
