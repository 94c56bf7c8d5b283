"""A range gives the numbers that one would type."""

import random
from decimal import Decimal

import pytest

from echelonlab.studies.expansion import expand_sweeps
from echelonlab.studies.overrides import parse_values
from processes import BARE, TINY, assert_one_row_a_run


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("range(1.1,1.5,0.1)", [1.1, 1.2, 1.3, 1.4]),
        ("range(0,0.9,0.3)", [0.0, 0.3, 0.6]),
        ("range(0.3,-0.15,-0.1)", [0.3, 0.2, 0.1, 0.0, -0.1]),
        ("range(start=1e-5,stop=4e-5,step=1e-5)", [1e-5, 2e-5, 3e-5]),
        ("range(0.1,3)", [0.1, 1.1, 2.1]),
        ("sort(range(1.1,1.5,0.1),reverse=true)", [1.4, 1.3, 1.2, 1.1]),
        ("float(range(1,3))", [1.0, 2.0]),
        ("range(1,3)", [1, 2]),
    ],
)
def test_values(text, values):
    assert repr(parse_values("gap", text)) == repr(values)


def test_any_range_is_its_typed_list():
    rng = random.Random(0)
    for _ in range(200):
        start, step = (Decimal(rng.randint(1, 999)).scaleb(-rng.randint(1, 6)) for _ in range(2))
        step, count = step * rng.choice([1, -1]), rng.randint(2, 30)
        typed = [float(start + k * step) for k in range(count)]
        assert parse_values("gap", f"range({start:f},{start + count * step:f},{step:f})") == typed


@pytest.mark.parametrize("key", ["instances.capacity_factor", "instances.setup_ratio", "big_m", "time_limit"])
def test_the_runs_are_those_of_typed_values(key):
    ranged, typed = (
        [run.run_id for run in expand_sweeps([*TINY, f"{key}={text}"])[0].runs]
        for text in ("range(1.1,1.5,0.1)", "1.1,1.2,1.3,1.4")
    )
    assert ranged == typed


def test_a_folder_with_binary_steps_goes_on_with_them(cli):
    stored = ["instances.capacity_factor=1.1,1.2000000000000002", "big_m=9000.2,9000.300000000001"]
    cli("sweep", *TINY, *BARE, *stored)
    before = assert_one_row_a_run(4)
    big_m = "big_m=range(9000.2,9000.4,0.1)"
    said = cli("sweep", *TINY, *BARE, "instances.capacity_factor=range(1.1,1.3,0.1)", big_m, "prune=true").err
    assert "4 already done, 0 to solve" in said and "1.2000000000000002 for 1.2" in said
    assert assert_one_row_a_run(4).equals(before)
    said = cli("sweep", *TINY, *BARE, "instances.capacity_factor=range(1.1,1.4,0.1)", big_m).err
    assert "4 already done, 2 to solve" in said
    assert set(assert_one_row_a_run(6)["capacity_factor"]) == {1.1, 1.2000000000000002, 1.3}
    assert "Result: the same" in cli("rerun", "out", before["run_id"][before["capacity_factor"].idxmax()]).out
