"""The page: one file that needs no network and no other file."""

import base64
import json
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from echelonlab.analysis.study import Study
from echelonlab.drawing import Picture
from echelonlab.reporting.answer import Answer
from echelonlab.reporting.table import Table

Sections = dict[str, list[Table | Picture]]
_PAGE = Path(__file__).with_name("page")


def render_page(study: Study, answer: Answer, sections: Sections, runs: Table, run_files: list[str]) -> str:
    environment = Environment(loader=FileSystemLoader(_PAGE), autoescape=True, undefined=StrictUndefined)
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode()
    environment.tests["table"] = lambda item: isinstance(item, Table)
    return environment.get_template("index.html").render(
        study=study,
        answer=answer,
        sections=sections,
        runs=runs,
        run_files=run_files,
        run_data=_script_json([_packed(name, runs.frame[name]) for name in runs.frame]),
        provenance={
            label: "; ".join(map(str, study.runs[column].dropna().unique()[:20]))
            for label, column in (("Solvers", "solver_version"), ("CPU", "cpu"), ("Commit", "git_commit"))
        },
    )


def _packed(name: str, column: pd.Series) -> dict[str, Any]:
    """Text as codes into a sorted list and numbers to the digits shown, so that 100,000 rows stay small."""
    if pd.api.types.is_numeric_dtype(column):
        digits = 4 if name in ("gap", "solve_seconds") else 12
        values = [None if pd.isna(value) else float(f"{value:.{digits}g}") for value in column.tolist()]
        return {"name": name, "values": [int(v) if v is not None and v.is_integer() else v for v in values]}
    codes, texts = pd.factorize(column, sort=True)
    return {"name": name, "values": codes.tolist(), "texts": texts.tolist()}


def _script_json(value: Any) -> Markup:
    # Without a "<", nothing in it can end the script element.
    return Markup(json.dumps(value, separators=(",", ":")).replace("<", "\\u003c"))
