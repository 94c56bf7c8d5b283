"""Puts the report together and writes its files."""

import gzip
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from echelonlab.drawing import Picture, house_style
from echelonlab.report import comparisons, figures, overview
from echelonlab.report.answer import answer
from echelonlab.report.data import Study, load_study
from echelonlab.report.html import Sections, render_page
from echelonlab.report.paper.claims import claim_table, gain_table, h5_table
from echelonlab.report.paper.selection import paper_runs
from echelonlab.report.paper.tables import published_tables
from echelonlab.report.table import Table
from echelonlab.results.folder import ResultFolder
from echelonlab.results.schema import STATUSES

# No one typesets more; beyond this the table of runs is written only as compressed CSV.
_MOST_TYPESET_RUNS = 5_000
_FILE_LIST = ".files.json"


def write_report(folders: list[ResultFolder], output: Path) -> Path:
    """Returns the page's path."""
    study = load_study(folders)
    configurations = overview.configuration_table(study)
    pairwise = comparisons.pairwise_table(study)
    model_pairs = comparisons.formulation_pairs(study)
    formulations = comparisons.formulation_table(model_pairs)
    ics, spreads = comparisons.ic_table(study), overview.seed_spreads(study)
    with house_style():
        offered: dict[str, list[Table | Picture | None]] = {
            "Faults": [overview.fault_table(study)],
            "Results": [configurations, figures.ranking(study), overview.family_table(study)],
            "Comparisons": [pairwise, formulations, *_scatters(study, model_pairs)],
            "Profiles": [
                figures.performance_profile(study),
                figures.solved_over_time(study),
                figures.growth(study),
            ],
            "Implied constraints": [ics, figures.ic_effects(ics)],
            "Seeds": [overview.seed_table(spreads), figures.seed_variation(spreads)],
            "Beside the paper": _paper_items(study),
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
    page = render_page(study, answer(study, pairwise, formulations), sections, runs, list(files))
    for item in (item for items in sections.values() for item in items):
        files |= _files_of(item)
    files["metrics.json"] = (
        json.dumps(_metrics(study, configurations, formulations), indent=1) + "\n"
    ).encode()
    _replace_files(output, files | {"index.html": page.encode()})
    return output / "index.html"


def _scatters(study: Study, model_pairs: dict[tuple[str, str], pd.DataFrame]) -> list[Picture]:
    if model_pairs or len(study.ranking) < 2:
        return [figures.scatter(a, b, sides, f"scatter-{a}-{b}") for (a, b), sides in model_pairs.items()]
    first, second = study.ranking[:2]
    sides = comparisons.matched(study.runs, [], "configuration", [(first, second)])
    return [figures.scatter(first, second, sides, "scatter-leaders")] if len(sides) else []


def _paper_items(study: Study) -> list[Table | Picture | None]:
    runs, axes = paper_runs(study.runs), study.axes
    if runs.empty:
        return []
    return [claim_table(runs, axes), gain_table(runs, axes), h5_table(runs, axes), *published_tables(runs)]


def _files_of(item: Table | Picture) -> dict[str, bytes]:
    if isinstance(item, Picture):
        return {f"figures/{item.name}.svg": item.svg, f"figures/{item.name}.png": item.png}
    texts = {"csv": item.to_csv(), "md": item.to_markdown(), "tex": item.to_latex()}
    return {f"tables/{item.name}.{ending}": text.encode() for ending, text in texts.items()}


def _metrics(study: Study, configurations: Table, formulations: Table | None) -> dict[str, Any]:
    """The few numbers that `dvc metrics show` prints."""
    runs = study.runs
    metrics: dict[str, Any] = {"runs": len(runs)} | {s: int((runs["status"] == s).sum()) for s in STATUSES}
    if study.ranking:
        fastest = configurations.frame.iloc[0]
        metrics |= {
            "fastest": fastest["configuration"],
            "fastest_seconds": float(f"{fastest['seconds']:.4g}"),
        }
    for row in [] if formulations is None else formulations.frame.to_dict("records"):
        metrics[f"{row['formulation']}_over_{row['against']}"] = float(f"{row['time ratio']:.4g}")
    return metrics


def _replace_files(output: Path, files: dict[str, bytes]) -> None:
    """A figure of an earlier report must not pass for a current one. Files that we did not write stay."""
    with suppress(FileNotFoundError, ValueError):
        earlier = set(json.loads((output / _FILE_LIST).read_text()))
        for path in [*output.glob("figures/*"), *output.glob("tables/*")]:
            if path.relative_to(output).as_posix() in earlier:
                path.unlink()
    for name, content in {_FILE_LIST: json.dumps(list(files)).encode(), **files}.items():
        (output / name).parent.mkdir(parents=True, exist_ok=True)
        (output / name).write_bytes(content)
