"""The first promise: a program written against a release keeps working."""

import json
import re
import shutil
from pathlib import Path

import pytest

import echelonlab
from surface import KINDS_OF_FACT

HERE = Path(__file__).parent
RELEASES = {path.stem: json.loads(path.read_text()) for path in (HERE / "offers").glob("*.json")}
# The counts of values that still take all that each released count took.
WIDER_NARGS = {"None": ("?", "+", "*"), "?": ("*",), "+": ("*",)}


def still_holds(fact, released, now):
    """An argument may become optional or repeatable."""
    if now == released:
        return True
    if fact.endswith(" requires"):
        return set(now) <= set(released)
    if not isinstance(released, str) or not isinstance(now, str):
        return False
    if nargs := re.search(r"nargs (None|\?|\+)", released):
        return now in (released.replace(nargs[0], f"nargs {wider}") for wider in WIDER_NARGS[nargs[1]])
    return "default" not in released and now.startswith(f"{released}, default ")


def broken(released, now):
    return {
        fact: (value, now.get(fact, "gone"))
        for fact, value in released.items()
        if fact not in now or not still_holds(fact, value, now[fact])
    }


@pytest.mark.parametrize("kind", KINDS_OF_FACT)
def test_all_that_was_released_is_still_offered(kind):
    now = dict(KINDS_OF_FACT[kind]())
    assert set(RELEASES) >= {"cac2eb1", "fd0a1ae"}
    for release, offers in RELEASES.items():
        assert offers[kind]
        assert broken(offers[kind], now) == {}, release


@pytest.mark.parametrize(
    ("fact", "narrow", "wide"),
    [
        ("plot requires", ["self", "path"], ["self"]),
        ("plot(path)", "positional or keyword 1", "positional or keyword 1, default None"),
        ("echelon export argument 0", "instance, nargs None", "instance, nargs *"),
        ("echelon report --by", "nargs None, default None", "nargs +, default None"),
    ],
)
def test_an_argument_may_become_optional_or_repeatable_but_not_the_reverse(fact, narrow, wide):
    assert still_holds(fact, narrow, wide)
    assert not still_holds(fact, wide, narrow)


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
