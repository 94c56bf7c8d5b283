"""Writes the tables of docs/findings.md and the README from the rows in findings/, by the report's own code.

Usage: python scripts/findings.py    A table stands between `<!-- NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from echelonlab.report.data import Study, load_study
from echelonlab.report.effects import Effect, formulation_effects, ic_effects
from echelonlab.report.paper.claims import claim_table
from echelonlab.report.paper.selection import paper_runs
from echelonlab.report.paper.verdicts import NO_DATA
from echelonlab.report.phrases import figure
from echelonlab.report.statistics import INCONCLUSIVE, Comparison, corrected
from echelonlab.results.folder import ResultFolder

ROOT = Path(__file__).resolve().parents[1]
PAGES = (ROOT / "docs/findings.md", ROOT / "README.md")
BLOCK = re.compile(r"(?<=<!-- )(?!end )([\w-]+) -->\n(.*?)(?=<!-- end -->)", re.DOTALL)


@cache
def study(name: str) -> Study:
    return load_study([ResultFolder(ROOT / "findings" / name)])


def markdown(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    columns = list(header)
    return "".join(f"| {' | '.join(row)} |\n" for row in (columns, ["---"] * len(columns), *rows))


def cell(effect: Effect, found: Comparison) -> str:
    verdict = effect.verdict(found)
    return f"{figure(effect, found)}, {verdict if verdict == INCONCLUSIVE else f'**{verdict}**'}"


def effect_rows(runs: Study, grouping: str, pairs: list[tuple[str, str]]) -> Iterator[list[str]]:
    effects = {(effect.first, effect.second): effect for effect in formulation_effects(runs)}
    columns = [
        [(g.name, cell(effects[pair], g.comparison)) for g in effects[pair].grouped_by(grouping)]
        for pair in pairs
    ]
    for cells in zip(*columns, strict=True):
        yield [cells[0][0], *(text for _, text in cells)]


def effects(name: str, *pairs: tuple[str, str]) -> str:
    return markdown(
        ["Family and solver", *map(" / ".join, pairs)],
        effect_rows(study(name), "family and solver", list(pairs)),
    )


def ics(name: str) -> str:
    found = ic_effects(study(name))
    overall = corrected([effect.overall for effect in found.values()])
    rows = (
        [
            *key,
            f"depends on the {effect.opposite[0].grouping}" if effect.opposite else cell(effect, comparison),
        ]
        for (key, effect), comparison in zip(found.items(), overall, strict=True)
    )
    return markdown(["Solver", "Model", "Added", "With / without"], rows)


def claims(name: str) -> str:
    frame = claim_table(study(name), paper_runs(study(name).runs), loaded=False).frame
    judged = frame[frame["verdict"] != NO_DATA]
    return markdown(["The paper's claim", "Verdict"], judged[["claim", "verdict"]].to_numpy().tolist())


TABLES = {
    "paper-effects": lambda: effects("paper-seeds", ("echelon", "conventional")),
    "paper-ics": lambda: ics("paper-seeds"),
    "paper-claims": lambda: claims("paper-seeds"),
}


def filled(page: str) -> str:
    return BLOCK.sub(lambda block: f"{block[1]} -->\n{TABLES[block[1]]()}", page)


if __name__ == "__main__":
    for path in PAGES:
        path.write_text(filled(path.read_text(encoding="utf-8")), encoding="utf-8")
