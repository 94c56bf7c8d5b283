"""Writes the tables of docs/findings.md and the README from the rows in findings/, by the report's own code.

Usage: python scripts/findings.py    A table stands between `<!-- NAME -->` and `<!-- end -->`.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from echelonlab.analysis.effects import Effect, Group, formulation_effects, ic_effects
from echelonlab.analysis.findings import Findings
from echelonlab.analysis.measures import from_log
from echelonlab.analysis.statistics import HIGHER, INCONCLUSIVE, LOWER, Comparison, corrected
from echelonlab.analysis.study import Study, load_study
from echelonlab.reporting.overview import family_table
from echelonlab.reporting.paper.section import paper_items
from echelonlab.reporting.phrases import bound_sign, change_in_words, figure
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
IC_SETS = {"none": "no IC", "12": "IC1,2", "1234": "IC1-4", "12345": "IC1-5", "123456": "IC1-6"}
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


def with_verdict(text: str, verdict: str) -> str:
    return f"{text}, {verdict if verdict == INCONCLUSIVE else f'**{verdict}**'}"


def solved(found: Comparison) -> str:
    counts = f"; solved {found.solved_first} and {found.solved_second} of {found.runs_first}"
    return counts if found.limited else ""


def ends(groups: list[Group], text: Callable[[Comparison], str]) -> str:
    """Of the groups that disagree within a ratio, the two farthest apart."""
    ordered, texts = sorted(groups, key=lambda group: group.comparison.ratio), []
    for group in ordered[-1:] + ordered[:1]:
        name = group.name.split(" on ")[-1]
        where = (
            f"with {IC_SETS[name.removeprefix('ics=')]}" if name.startswith("ics=") else f"on {group.name}"
        )
        texts.append(f"{text(group.comparison)} {where}")
    return f"; an average, from {' to '.join(texts)}" if texts else ""


def bare_ratio(found: Comparison) -> str:
    return f"{bound_sign(found)}{found.ratio:#.2g}"


def ratio_cell(effect: Effect, found: Comparison) -> str:
    return with_verdict(bound_sign(found) + figure(effect, found), effect.verdict(found)) + solved(found)


def cell(effect: Effect, *parts: str) -> str:
    group = in_group(effect, *parts)
    return ratio_cell(effect, group.comparison) + ends(effect.averages_over(group), bare_ratio)


def cell_in_words(effect: Effect, *parts: str) -> str:
    def words(found: Comparison, style: str = "{}") -> str:
        sure = found.verdict(effect.margin) in (LOWER, HIGHER)
        return style.format(change_in_words(found)) if sure else "no sure difference"

    group = in_group(effect, *parts)
    return (
        words(group.comparison, "**{}**")
        + solved(group.comparison)
        + ends(effect.averages_over(group), words)
    )


def in_group(effect: Effect, *parts: str) -> Group:
    (found,) = (group for group in effect.groups if group.name == " on ".join(filter(None, parts)))
    return found


def by_solver(settings: Iterable[str], text: Callable[[str, str, str, str], str]) -> str:
    rows = (
        [setting * (family == FAMILIES[0]), family, *(text(*SETTINGS[setting], family, s) for s in SOLVERS)]
        for setting in settings
        for family in FAMILIES
    )
    return markdown(["Instances", "Network", *SOLVERS.values()], rows)


def echelon(settings: Iterable[str], text: Callable[..., str] = cell) -> str:
    return by_solver(settings, lambda name, *group: text(models(name)["echelon", "conventional"], *group))


def unbeaten(name: str, environment: str, family: str, solver: str) -> str:
    """The formulations than which no other is surely faster, with their mean seconds."""
    ranked, beaten = study(name), set()
    for (first, second), effect in models(name).items():
        verdict = in_group(effect, environment, family, solver).comparison.verdict(effect.margin)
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
                cells[SOLVERS[solver], model, family][added] = cell(effect, family)
        else:
            split = effect.opposite and f"depends on the {effect.opposite[0].grouping}"
            uneven = ends(effect.depends_on or effect.averages_over(), bare_ratio)
            cells[SOLVERS[solver], model][added] = split or ratio_cell(effect, pooled) + uneven
    header = ["Solver", "Model", *["Network"] * by_family, *next(iter(cells.values()))]
    return markdown(header, ([*key, *row.values()] for key, row in cells.items()))


@cache
def of_the_paper(*names: str) -> dict[str, Table]:
    return {item.name: item for item in paper_items(Findings(study(*names))) if isinstance(item, Table)}


def claims() -> str:
    found = of_the_paper(*ON_THE_CLAIMS)["claims"].frame
    return markdown(
        ["The paper's claim", "Verdict", "Evidence"], found[["claim", "verdict", "evidence"]].to_numpy()
    )


def part_cell(row: Mapping[str, Any]) -> str:
    ratio = f"{row['ratio']:#.3g} ({row['low']:#.3g} to {row['high']:#.3g})"
    remarks = [row.get("bound"), row.get("differs by") and f"differs by {row['differs by']}"]
    return "; ".join(filter(None, [with_verdict(ratio, row["verdict"]), *remarks]))


def hybrid() -> str:
    effect = models("paper-hybrid")["echelon", "conventional"]
    rows = ([family, cell(effect, family)] for family in FAMILIES)
    return markdown(["Network", "echelon / conventional"], rows)


def interactions() -> str:
    found = of_the_paper("echelon-gain")["echelon-gain-causes"].frame.to_dict("records")
    rows = ([row["switching on"], row["measure"], row["part"], part_cell(row)] for row in found)
    return markdown(["Switch", "Measure", "Network", "The ratio with it on, over that with it off"], rows)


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
        cells = (cell(effect, family, solver) for solver in SOLVERS)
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
    cells = defaultdict(list)
    for row in of_the_paper("paper-hybrid")["h5-by-family"].frame.to_dict("records"):
        cells[row["h5 against"], row["family"]].append(part_cell(row))
    return markdown(
        ["h5 against", "Network", "Time", "Search nodes"], ([*key, *row] for key, row in cells.items())
    )


def scaling() -> str:
    table = family_table(study("scaling"))
    assert table
    sizes = [name for name in table.header if name not in FAMILIES]
    return markdown(sizes, ([row[table.header.index(name)] for name in sizes] for row in table.cells()))


TABLES: dict[str, Callable[[], str]] = {
    "choice": lambda: by_solver(ENVIRONMENTS, unbeaten),
    "echelon": lambda: echelon(SETTINGS),
    "echelon-long": lambda: echelon(["36 periods"], cell_in_words),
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
