"""What makes a function's runs stale, and what does not."""

import functools
import importlib
import json
import os
import sys
from contextlib import closing
from pathlib import Path

import pytest

from echelonlab.errors import InputError
from echelonlab.plugins.catalog import Catalog
from echelonlab.plugins.functions import plugin_name
from processes import run

NOTEBOOK = """
import abc, collections, dataclasses, enum, functools, random, re, typing
from random import shuffle
import numba, numpy as np, pandas as pd
import echelonlab

WORDS = {"red", "green", "blue", frozenset({"a", "b", "c"})}
WEIGHTS = np.arange(5000.0)
TABLE = pd.DataFrame({"node": ["a", "b"], "cost": [1.5, 2.5]})
PATTERN = re.compile("a+")
SHOP = echelonlab.read("example")
Pair = collections.namedtuple("Pair", "left right")

class Side(enum.Enum):
    LOW = 11
    HIGH = 12

class Base(abc.ABC):
    @abc.abstractmethod
    def size(self): ...

@dataclasses.dataclass(frozen=True)
class Rule(Base):
    scale: int = 13
    tags: frozenset = frozenset({"x", "y", "z"})
    def size(self):
        return self.scale + 14
    @functools.cached_property
    def twice(self):
        return 15 * self.size()

RULES = {Rule(1), Rule(2), Rule(3)}

@functools.cache
def steps(n):
    return 16 if n == 0 else steps(n - 1)

@numba.njit
def kernel(x):
    return x + 17

def make(shift):
    def method(instance, depth: typing.Optional[int] = 18, *, width=19):
        random.seed(0)
        shuffle(order := list(range(9)))
        found = "red" in {"red", "amber", "lime"} and PATTERN.match("aa") and len(WORDS)
        rest = WEIGHTS.sum() + TABLE["cost"].sum() + SHOP.size + Pair(1, 2).left + Side.LOW.value
        compiled = kernel.py_func(1)
        return [order, float(found + rest + steps(3) + compiled + shift + sum(r.twice for r in RULES))]
    method.takes = ("capacity",)
    return method

function = make(20)
"""
EDITS = [(f"{number}", f"{number}0") for number in range(11, 21)] + [
    ('"green"', '"grey"'),
    ('"amber"', '"umber"'),
    ("np.arange(5000.0)", "np.where(np.arange(5000) == 2500, 0, np.arange(5000.0))"),
    ("2.5]", "2.75]"),
    ('"a+"', '"a*"'),
    ('"example"', '"A-1"'),
    ("Rule(3)", "Rule(4)"),
    ("+ shift", "- shift"),
    ('("capacity",)', "()"),
]


def defined(source, file="<cell 1>"):
    cells = {"__name__": "__main__"}
    exec(compile(source, file, "exec"), cells)
    return cells


def copy_of(function):
    with closing(Catalog()) as catalog:
        return catalog.find("solver", plugin_name(function)).load()


def test_each_edit_of_anything_that_it_reaches_changes_the_version():
    sources = [NOTEBOOK, *(NOTEBOOK.replace(*edit) for edit in EDITS)]
    assert len({plugin_name(defined(source)["function"]) for source in sources}) == len(sources)


def test_its_place_other_cells_and_its_own_runs_change_nothing():
    cells = defined(NOTEBOOK)
    name, size = plugin_name(cells["function"]), cells["Rule"].size
    moved = "other = 1\n\n" + NOTEBOOK.replace("        compiled =", "        # why\n\n        compiled =")
    assert plugin_name(defined(moved, "<cell 9>")["function"]) == name

    copy_of(cells["function"])(None)
    exec("SHOP.digest, SHOP.children, kernel(1), steps(5), random.random(), TABLE.describe()", cells)
    assert plugin_name(cells["function"]) == name
    assert cells["Rule"].size is size


def test_new_processes_agree_and_the_copy_computes_the_same():
    ending = """
import json
from echelonlab.plugins.catalog import Catalog
from echelonlab.plugins.functions import plugin_name
name = plugin_name(function)
print(json.dumps([name, Catalog().find("solver", name).load()(None), function(None)]))
"""
    Path("script.py").write_text(NOTEBOOK + ending)
    first, second = (
        json.loads(run(sys.executable, *how, env=os.environ | {"PYTHONHASHSEED": seed}).stdout)
        for how, seed in ((["script.py"], "1"), (["-c", "\n" + NOTEBOOK + ending], "2"))
    )
    assert first == second and first[1] == first[2]


def test_a_module_of_ones_own_counts_as_it_is_in_memory_or_as_it_will_be_imported(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    Path("tuning.py").write_text("LIMIT = 1\ndef limit():\n    return LIMIT\n")
    Path("late.py").write_text("EXTRA = 10\n")
    source = """
import tuning
def function(instance):
    from late import EXTRA
    tuning.LIMIT += 1
    return tuning.limit() + EXTRA
"""
    function = defined(source)["function"]
    tuning = importlib.import_module("tuning")
    try:
        names = [plugin_name(function)]
        tuning.LIMIT = 5
        names.append(plugin_name(function))
        Path("late.py").write_text("EXTRA = 200\n")
        names.append(plugin_name(function))
        assert len(set(names)) == 3
        with closing(Catalog()) as catalog:
            plugin = catalog.find("solver", names[0])
            assert plugin.load()(None) == 12 and tuning.LIMIT == 5
    finally:
        del sys.modules["tuning"]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (
            "import threading\nLOCK = threading.Lock()\ndef helper(): LOCK\ndef f(instance): helper()",
            "f uses helper, which uses LOCK, which cannot be sent .*_thread.lock.*; make LOCK inside",
        ),
        ("def f(instance, draws=(n for n in [1])): pass", "f uses draws, which cannot be sent .*generator"),
        ("def f(instance): return globals().get('K', 1)", r"f cannot be sent .*globals\(\)"),
    ],
)
def test_what_cannot_travel_is_named(source, message):
    with pytest.raises(InputError, match=message):
        plugin_name(defined(source)["f"])


def test_names_are_plain_and_a_partial_keeps_what_its_function_takes():
    cells = defined("def größe(instance, k=0): pass\ngröße.takes = ['capacity']\nshort = lambda instance: 0")
    functions = [cells["größe"], functools.partial(cells["größe"], k=0.5), cells["short"], lambda _: 0]
    plugins = [Catalog().find("solver", plugin_name(function)) for function in functions]
    assert [plugin.name for plugin in plugins] == ["gro_e", "gro_e-k-0.5", "short", "lambda"]
    assert [plugin.takes for plugin in plugins] == [("capacity",), ("capacity",), (), ()]
