"""Puts the report together and writes its files."""

import gzip
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from echelonlab.analysis.effects import Effect, compare_sides, formulation_effects, ic_effects
from echelonlab.analysis.groupings import FAMILY
from echelonlab.analysis.options import Options
from echelonlab.analysis.study import Study, load_study
from echelonlab.analysis.winner import Contest
from echelonlab.drawing import Picture, house_style
from echelonlab.reporting import comparisons, overview
from echelonlab.reporting.answer import answer
from echelonlab.reporting.baseline import baseline_effects, change_table
from echelonlab.reporting.figures import curves, forest, standings
from echelonlab.reporting.figures.scatter import scatters
from echelonlab.reporting.html import Sections, render_page
from echelonlab.reporting.latex.macros import macros
from echelonlab.reporting.latex.tables import to_latex
from echelonlab.reporting.paper.section import paper_items
from echelonlab.reporting.published import Published
from echelonlab.reporting.seeds import seed_table
from echelonlab.reporting.table import Table
from echelonlab.results.folder import ResultFolder
from echelonlab.results.schema import STATUSES
from echelonlab.saving import write_together

# No one typesets more; beyond this the table of runs is written only as compressed CSV.
_MOST_TYPESET_RUNS = 5_000
_FILE_LIST = ".files.json"


def write_report(
    folders: list[ResultFolder],
    output: Path,
    options: Options | None = None,
    best_known: pd.DataFrame | None = None,
) -> Path:
    """Returns the page's path."""
    study = load_study(folders, options)
    contest, models, ics = Contest(study), formulation_effects(study), ic_effects(study)
    opening = answer(study, contest, models)
    published = None if best_known is None else Published(study, best_known)
    if published:
        opening.sentences.insert(-3, published.sentence())
        opening.warnings.extend(published.warnings())
    duels = [] if models and len(study.axes) == 1 else [contest.reversed_in_a_group, *contest.duels[:1]]
    baseline = baseline_effects(study)
    effects = [*baseline, *models, *{id(duel): duel for duel in duels if duel}.values()]
    seeds = seed_table(study)
    with house_style():
        offered: dict[str, list[Table | Picture | None]] = {
            "Faults": [overview.fault_table(study)],
            "Baseline": [change_table(study)],
            "Best known": [published.excess_table(), published.record_table()] if published else [],
            "Effects": [
                *forest.effect_plots(effects),
                comparisons.formulation_table(models),
                comparisons.group_table("effects", "Effects by family, size and solver", effects),
            ],
            "Results": [
                overview.configuration_table(study),
                standings.ranking(contest),
                overview.family_table(study),
            ],
            "Plans and bounds": [
                overview.quality_table(study),
                standings.excess_against_time(study),
                curves.gap_over_time(study),
            ],
            "Comparisons": [comparisons.pairwise_table(contest), *scatters(models, contest.duels)],
            "Profiles": [
                curves.performance_profile(study),
                curves.solved_over_time(study),
                standings.growth(study),
            ],
            "Implied constraints": [
                comparisons.ic_table(ics),
                *forest.ic_plots([*ics.values()]),
                comparisons.group_table(
                    "ic-effects-by-group", "Implied constraints by group", [*ics.values()]
                ),
            ],
            "Seeds": [seeds, standings.seed_variation(seeds)],
            "Beside the paper": paper_items(study),
            "Instances": [overview.instance_table(study), overview.infeasible_table(study)],
        }
    sections: Sections = {
        heading: present
        for heading, items in offered.items()
        if (present := [i for i in items if i is not None])
    }

    runs = overview.run_table(study)
    if len(runs.frame) <= _MOST_TYPESET_RUNS:
        files = _files_of(runs)
    else:
        files = {"tables/runs.csv.gz": gzip.compress(runs.to_csv().encode(), compresslevel=6, mtime=0)}
    page = render_page(study, opening, sections, runs, list(files))
    for item in (item for items in sections.values() for item in items):
        files |= _files_of(item)
    files["metrics.json"] = (json.dumps(_metrics(study, models), indent=1) + "\n").encode()
    files["tables/macros.tex"] = macros(contest, opening, models, baseline).encode()
    files |= published.plans([*folders, *filter(None, [study.options.baseline_folder])]) if published else {}
    files["answer.json"] = opening.to_json().encode()
    _replace_files(output, files | {"index.html": page.encode()})
    return output / "index.html"


def _files_of(item: Table | Picture) -> dict[str, bytes]:
    if isinstance(item, Picture):
        images = {"svg": item.svg, "png": item.png, "pdf": item.pdf}
        return {f"figures/{item.name}.{ending}": image for ending, image in images.items()}
    texts = {"csv": item.to_csv(), "md": item.to_markdown(), "tex": to_latex(item)}
    return {f"tables/{item.name}.{ending}": text.encode() for ending, text in texts.items()}


def _metrics(study: Study, models: list[Effect]) -> dict[str, Any]:
    """The few numbers that `dvc metrics show` prints."""
    runs = study.runs
    metrics: dict[str, Any] = {"runs": len(runs)} | {s: int((runs["status"] == s).sum()) for s in STATUSES}
    if study.ranking:
        fastest = study.table.loc[study.ranking[0]]
        metrics |= {"fastest": fastest.name, "fastest_seconds": float(f"{fastest['seconds']:.4g}")}
    for model in models:
        name = f"{model.first}_over_{model.second}"
        metrics[name] = float(f"{compare_sides(model.sides).ratio:.4g}")
        for group in model.grouped_by(FAMILY) if model.measure == "log_seconds" else ():
            metrics[f"{name}_on_{group.name}"] = float(f"{group.comparison.ratio:.4g}")
    return metrics


def _replace_files(output: Path, files: dict[str, bytes]) -> None:
    """A figure of an earlier report must not pass for a current one. Files that we did not write stay."""
    outdated = set()
    with suppress(FileNotFoundError, ValueError):
        outdated = set(json.loads((output / _FILE_LIST).read_text())) - files.keys()
    listed = files | {_FILE_LIST: json.dumps(list(files)).encode()}
    write_together({output / name: content for name, content in listed.items()})
    for path in [*output.glob("figures/*"), *output.glob("tables/*"), *output.glob("records/*")]:
        if path.relative_to(output).as_posix() in outdated:
            path.unlink()
