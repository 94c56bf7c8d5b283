import runpy

import pandas as pd
import pytest

from echelonlab.results.load import load_warning
from support import REPO

SCRIPT = runpy.run_path(str(REPO / "scripts/findings.py"))


@pytest.mark.parametrize("page", SCRIPT["PAGES"], ids=lambda page: page.name)
def test_the_tables_follow_from_the_shipped_rows(page):
    text = page.read_text()
    assert SCRIPT["BLOCK"].search(text)
    assert SCRIPT["filled"](text) == text, "run scripts/findings.py"


@pytest.mark.parametrize("folder", sorted((REPO / "findings").iterdir()), ids=lambda folder: folder.name)
def test_the_shipped_rows_are_whole_and_hold_no_plan_or_host(folder):
    study = SCRIPT["study"](folder.name)
    assert not study.warnings and load_warning(study.runs) is None and study.runs["verified"].all()
    for table in ("results", "references"):
        assert pd.read_parquet(folder / table)[["orders", "host"]].isna().all(axis=None)
