"""A paper that uses a released report's files still builds. report.json lists them for `long-horizons`."""

import json
import re
from pathlib import Path

import pandas as pd

RELEASED = json.loads(Path(__file__).with_name("report.json").read_text())
ROWS = Path(__file__).parents[2] / "findings/long-horizons"


def test_the_released_files_columns_labels_and_macros_are_still_written(cli):
    cli("report", ROWS, "-o", "paper")
    wanted = {f"figures/{name}.{end}" for name in RELEASED["figures"] for end in ("svg", "png", "pdf")}
    wanted |= {f"tables/{name}.{end}" for name in RELEASED["tables"] for end in ("csv", "md", "tex")}
    assert wanted <= {path.relative_to("paper").as_posix() for path in Path("paper").glob("*/*")}
    for name, columns in RELEASED["tables"].items():
        assert set(columns) <= set(pd.read_csv(f"paper/tables/{name}.csv")), name
        assert rf"\label{{tab:{name}}}" in Path(f"paper/tables/{name}.tex").read_text()
    macros = dict(re.findall(r"\\newcommand\{\\(\w+)\}\{(.*)\}", Path("paper/tables/macros.tex").read_text()))
    assert set(RELEASED["macros"]) <= set(macros)
    numbers = [macros[name] for name in RELEASED["macros"] if name.endswith(("Ratio", "Low", "High", "P"))]
    assert numbers and all(re.fullmatch(r"[\d.e-]+", number) for number in numbers)
