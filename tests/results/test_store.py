from pathlib import Path

import pyarrow.parquet as pq
import pytest

from echelonlab import InputError, load_results
from echelonlab.results import table
from echelonlab.results.store import open_store
from processes import results
from rows import folder_of, row


def test_many_small_flushes_leave_few_parts_and_each_row_once(monkeypatch):
    monkeypatch.setattr(table, "_FULL_ROWS", 10)
    with open_store(Path("out")) as store:
        for seed in [*range(25), 3, 24]:
            store.add(row(seed=seed), None, False)
            store.flush()
    assert sorted(results()["seed"]) == list(range(25))
    assert len(list(Path("out/results").iterdir())) == 3


@pytest.mark.parametrize("liar_first", [True, False])
def test_a_bound_above_another_runs_plan_is_flagged_whenever_it_came(liar_first):
    rows = [row(solver="tree", objective=101.0, bound=101.0), row(status="time_limit", bound=50.0)]
    with open_store(Path("out")) as store:
        for each in rows if liar_first else rows[::-1]:
            store.add(each, None, False)
            store.flush()
    stored = results().set_index("solver")
    assert stored["status"].to_dict() == {"tree": "incorrect", "highs": "time_limit"}
    assert "highs" in stored["message"]["tree"] and not stored["verified"]["tree"]


def test_a_damaged_or_newer_part_is_named():
    (part,) = (folder_of([row()]) / "results").iterdir()
    pq.write_table(pq.read_table(part).replace_schema_metadata({"echelonlab.format": "2"}), part)
    with pytest.raises(InputError, match="result format 2"):
        load_results("out")
    part.write_bytes(b"PAR1")
    with pytest.raises(InputError, match=f"{part.name}: not a readable Parquet file"):
        load_results("out")
