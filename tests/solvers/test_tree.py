"""Set THOROUGH=1 for 3,000 brute-force and 300 HiGHS comparisons."""

import csv

import pytest

from echelonlab import read
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe
from support import (
    CASES,
    THOROUGH,
    assert_optimum,
    awkward_instance,
    brute_force,
    known_optima,
    needs_cases,
    run_model,
)


def test_it_equals_brute_force():
    branched = 0
    for seed in range(3000 if THOROUGH else 400):
        instance = awkward_instance(seed, 6, 5, 12)
        row, optimum = run_model(instance, "tree"), brute_force(instance)
        assert_optimum(row, optimum)
        assert row["bound"] <= optimum * (1 + 1e-12)
        branched += row["nodes"] > 1
    assert branched > 5


def test_it_equals_highs_on_trees_up_to_depth_6():
    depths = set()
    for seed in range(300 if THOROUGH else 24):
        if seed % 2:
            instance = awkward_instance(seed, 14, 10, 140)
        else:
            demand = ("uniform", "lumpy", "seasonal")[seed % 3]
            instance = generate(Recipe(nodes=16, periods=10, seed=seed, demand=demand, costs="dynamic"))
        depths.add(max(len(instance.path(node)) for node in range(instance.size)))
        peer = run_model(instance, formulation="multicommodity", preprocess=False, gap=1e-9)
        assert_optimum(run_model(instance, "tree"), peer["objective"])
    assert {4, 5, 6} <= depths


@needs_cases
@pytest.mark.parametrize("folder", ["single-level", "one-warehouse", "three-level"])
def test_known_optima(folder):
    for path, optimum in known_optima(folder).items():
        assert_optimum(run_model(read(path), "tree", time_limit=300), optimum)


@needs_cases
def test_the_papers_cases():
    with (CASES / "paper-optima.csv").open() as file:
        for row in csv.DictReader(file):
            assert_optimum(
                run_model(read(row["case"], periods=int(row["periods"])), "tree"), float(row["optimum"])
            )


@pytest.mark.parametrize(
    "recipe", [Recipe("serial", 6, 365, setup_ratio=1e5), Recipe("three-level", 500, 30)]
)
def test_even_no_time_gives_a_checked_plan(recipe):
    row = run_model(generate(recipe), "tree", time_limit=1e-4)
    assert (row["status"], row["verified"]) == ("time_limit", True)
    assert 0 <= row["bound"] < row["objective"]


def test_an_instance_too_large_is_refused_with_its_size():
    row = run_model(generate(Recipe("serial", 2, 50_000, demand="static")), "tree")
    assert (row["status"], "about 40 GB" in row["message"]) == ("unsupported", True)
