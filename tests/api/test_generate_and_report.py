import html
import json
import re
from pathlib import Path

import numpy as np
import pytest

import echelonlab
from echelonlab.cli.grammar import make_parser
from echelonlab.problem.environment import ENVIRONMENT_KEYS
from echelonlab.problem.recipe import RECIPE_KEYS


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"shape": "serial", "nodes": np.int64(3), "periods": 4, "seed": 1.0, "setup_ratio": 50},
        {"shape": "three-level", "retailers": 9, "warehouses": 3, "balanced": False, "costs": "dynamic"},
        {"depth": 2, "branching": 3, "demand": "lumpy"} | {key: n for n, key in enumerate(ENVIRONMENT_KEYS)},
    ],
)
def test_generate_makes_what_the_command_makes(cli, keys):
    cli("generate", *(f"{key}={value}".removesuffix(".0") for key, value in keys.items()))
    (file,) = Path("generated").iterdir()
    assert echelonlab.generate(**keys) == echelonlab.read(file)


@pytest.mark.parametrize(
    "keys", [{"shape": "seriell"}, {"nodes": 0}, {"seed": "1"}, {"periods": np.inf}, {"balanced": "no"}]
)
def test_generate_refuses_a_bad_value(keys):
    with pytest.raises(echelonlab.InputError, match=next(iter(keys))):
        echelonlab.generate(**keys)


def test_the_functions_have_every_option_of_their_commands():
    assert {"shape", *echelonlab.generate.__kwdefaults__} == {*RECIPE_KEYS, *ENVIRONMENT_KEYS}
    flags = {action.dest for action in make_parser()[1]["report"]._actions}
    assert flags - {"help", "folders"} == set(echelonlab.report.__kwdefaults__)


def test_report_writes_the_commands_files_and_shows_the_first_screen(cli):
    keys = {"instances.nodes": 2, "instances.periods": [2, 3], "instances.seed": range(2)}
    formulations = ["echelon", "conventional"]
    echelonlab.sweep(keys, instances="random", formulation=formulations, tracking=None, output="out")
    name = '<b>"mine"</b>'
    report = echelonlab.report(
        "out",
        measure="cpu",
        where="periods>=3",
        label={"echelon": name},
        columns={"configurations": ["solved", "seconds"]},
    )
    flags = f"--measure cpu --where periods>=3 --label echelon={name} --columns configurations=solved,seconds"
    cli("report", "out", "-o", "typed", *flags.split())
    assert report.path == Path("out/report/index.html")
    assert report.path.read_text() == Path("typed/index.html").read_text()
    answer = json.loads(Path("typed/answer.json").read_text())
    assert (report.winner, report.sure) == (answer["winner"], answer["sure"])

    cell = report._repr_html_()
    assert len(cell) < 30_000 and not re.search("<style|<script|<link", cell) and name not in cell
    assert report.headline in " ".join(html.unescape(re.sub("<.*?>", "", cell, flags=re.S)).split())
    framed = html.unescape(re.search('sandbox="" srcdoc="(.*?)"', cell, re.S)[1])
    assert name not in framed and name in html.unescape(framed)
    with pytest.raises(echelonlab.InputError, match="did you mean 'cpu'"):
        echelonlab.report("out", measure="CPU")
