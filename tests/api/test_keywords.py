"""`sweep` with keywords, lists and functions."""

from pathlib import Path

import numpy as np
import pytest

import echelonlab
from echelonlab.api.keywords import keyword_axes
from echelonlab.studies.expansion import expand_sweeps


def expanded(keys):
    (sweep,) = expand_sweeps([keyword_axes(keys)])
    return sweep


def test_keywords_make_the_runs_of_the_command_line():
    keys = {
        "instances": {"cases": [["A-1", "S-1"]], "periods": np.array([3, 4])},
        "ics": [None, 12, ["1", 3]],
        "seed": range(2),
        "gap": np.float64(0.01),
        "solver.options": {"mip_heuristic_effort": (0.5, None)},
    }
    texts = "instances.cases=[A-1,S-1] instances.periods=3,4 ics=none,12,13 seed=0,1 gap=0.01"
    (typed,) = expand_sweeps([*texts.split(), "solver.options.mip_heuristic_effort=0.5,null"])
    assert [run.run_id for run in expanded(keys).runs] == [run.run_id for run in typed.runs]
    assert len(typed.runs) == 48


@pytest.mark.parametrize(
    "text",
    [
        "a,b",
        'it\'s "so" ',
        "[1]",
        "range(0,3)",
        "null",
        "007",
        "${seed}",
        "\\${x} \\\\${",
        "a\\",
        "k=v",
        "???",
    ],
)
def test_a_text_is_one_value_whatever_it_holds(text):
    small = {"instances.cases": "example", "seed": [0, 1]}
    assert expanded(small | {"name": text}).settings["output"] == f"runs/{text}"
    settings = expanded(
        small | {"output": Path(text), "cluster": "slurm", "cluster.options.x": text}
    ).settings
    assert (settings["output"], settings["cluster"]["options"]["x"]) == (text, text)


def own_solver(instance):
    return instance.echelon_demand


def own_generator(periods=2):
    return echelonlab.generate(nodes=2, periods=periods)


def own_ic(model, instance):
    yield model.setup[0, 0] == 1


def test_functions_stand_for_names():
    rows = echelonlab.sweep(
        {"instances.periods": [2, 3]},
        "tracking=none",
        instances=own_generator,
        solver=["highs", own_solver],
        ics=[["12", own_ic]],
        output=Path("my runs, ${1}"),
    )
    ways = [("highs", "12+own_ic"), ("own_solver", "none")]
    assert sorted(zip(rows["periods"], rows["solver"], rows["ics"], strict=True)) == [
        (periods, *way) for periods in (2, 3) for way in ways
    ]
    assert rows["verified"].all() and len(echelonlab.load_results("my runs, ${1}")) == 4
    assert echelonlab.solve(own_generator(), ics=[12, own_ic]).row["ics"] == "12+own_ic"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"formulaton": ["echelon"]}, "did you mean 'formulation'"),
        ({"formulaton": ["echelon", own_solver]}, "did you mean 'formulation'"),
        ({"instance": [own_generator()]}, "did you mean 'instances'"),
        ({"timelimit": 5}, "did you mean 'time_limit'"),
        ({"instances": "random", "instances.node": 3}, "did you mean 'instances.nodes'"),
        ({"solver": "highs,scip"}, "unknown solver 'highs,scip'"),
        ({"seed": []}, "seed has no values"),
        ({"seed": [0.5]}, "seed=0.5"),
        ({"instances": []}, "instances is empty"),
        ({"instances": ["example", own_generator]}, "give one kind"),
    ],
)
def test_a_slip_is_refused_before_anything_is_written(keys, message):
    with pytest.raises(echelonlab.InputError, match=message):
        echelonlab.sweep(**keys)
    assert not list(Path().iterdir())
