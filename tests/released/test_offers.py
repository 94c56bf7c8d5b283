"""The first promise: a program written against a release keeps working."""

import json
import shutil
from pathlib import Path

import pytest

import echelonlab
from surface import KINDS_OF_FACT

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "offers.json").read_text())


def broken(released, now):
    return {
        fact: (value, now.get(fact, "gone"))
        for fact, value in released.items()
        if fact not in now or now[fact] != value
    }


@pytest.mark.parametrize("kind", RELEASED)
def test_all_that_was_released_is_still_offered(kind):
    assert RELEASED[kind]
    assert broken(RELEASED[kind], dict(KINDS_OF_FACT[kind]())) == {}


def test_a_loss_or_a_change_counts_and_an_addition_does_not():
    released = {"a": None, "b": 1}
    assert broken(released, released | {"c": 2}) == {}
    assert broken(released, {"b": 2}) == {"a": (None, "gone"), "b": (1, 2)}


def test_plug_ins_written_for_the_release_still_run():
    shutil.copy(HERE / "plugins_of_a_user.py", "own.py")
    rows = echelonlab.sweep(
        "instances=own.as_mapping,own.as_instance",
        "formulation=own.formulation",
        "ics=12+own.constraint",
        "solver=highs,own.on_matrix,own.bare_orders,own.choosy",
        "tracking=none",
    )
    assert len(rows) == 8
    assert {
        (row.solver, row.status, row.objective) for row in rows.fillna({"objective": 0}).itertuples()
    } == {
        ("highs", "optimal", 130),
        ("own.on_matrix", "optimal", 130),
        ("own.bare_orders", "time_limit", 300),
        ("own.choosy", "unsupported", 0),
    }
