import math
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from echelonlab import read
from echelonlab.errors import Unsupported
from echelonlab.formulations import size
from echelonlab.formulations.export import model_text
from echelonlab.formulations.matrix import build_matrix
from echelonlab.formulations.multicommodity_model import multicommodity_model
from echelonlab.formulations.spec import ModelSpec
from echelonlab.problem.feasibility import why_infeasible
from echelonlab.problem.instance import ONE_A_NODE, OPTIONAL_KEYS, Instance
from optional_keys import enumerated, optional_keys_instance
from support import CASES, THOROUGH, assert_optimum, needs_cases, run_model

TIMES = 20 if THOROUGH else 1
MODEL = ModelSpec("multicommodity")


def least_cost(matrix, relaxed=False):
    rows = LinearConstraint(matrix.rows, matrix.row_lower, matrix.row_upper)
    whole = matrix.binary & (not relaxed)
    options = {"mip_rel_gap": 0}
    return milp(
        matrix.cost, constraints=rows, integrality=whole, bounds=Bounds(0, matrix.upper), options=options
    ).fun


def shop(demand=(10, 20, 40), **keys):
    given = {
        key: np.full((1,) if key in ONE_A_NODE else (1, len(demand)), value) for key, value in keys.items()
    }
    costs = (np.full((1, len(demand)), cost) for cost in (1, 25, 0))
    return Instance("shop", ["a"], [-1], *costs, [demand], **given)


def busy_instance(seed):
    """Too large to enumerate, with steady demand and few keys, so that the arc tests have work to do."""
    rng = random.Random(seed)
    nodes, periods = rng.randint(1, 4), rng.randint(4, 7)
    parent = [-1, *(rng.randrange(n) for n in range(1, nodes))]
    used, first = rng.sample(OPTIONAL_KEYS, rng.randint(1, 4)), rng.choice([0, 0, 2])

    def series(*values):
        return rng.choices(values, k=periods) if rng.random() < 0.5 else [rng.choice(values)] * periods

    def some(key, draw, absent):
        allowed = [key in used and (key != "backlog_cost" or n not in parent) for n in range(nodes)]
        return [draw() if may and rng.random() < 0.5 else absent for may in allowed]

    rising, unlimited, nothing = rng.random() < 0.6, [math.inf] * periods, [0] * periods
    selling = [n not in parent or rng.random() < 0.3 for n in range(nodes)]
    return Instance(
        f"busy-{seed}",
        [f"n{n}" for n in range(nodes)],
        parent,
        [series(n, n + 1) if rising else series(0, 0.5, 1, 3) for n in range(nodes)],
        [series(0, 2, 6, 15, 40) for _ in parent],
        [nothing if rising else series(0, 0, 1, 5) for _ in parent],
        [[rng.choice([0, 1, 2.5, 4, 7]) * sells * (t >= first) for t in range(periods)] for sells in selling],
        backlog_cost=some("backlog_cost", lambda: series(0, 0.5, 2, 6, math.inf), unlimited),
        lead_time=some("lead_time", lambda: rng.choice([1, 1, 2]), 0),
        opening_stock=some("opening_stock", lambda: rng.choice([1, 3.5, 8, 30]), 0),
        receipts=some("receipts", lambda: rng.choices([0, 0, 0, 2, 9], k=periods), nothing),
        capacity=some("capacity", lambda: series(3, 6, 8, 14, math.inf), unlimited),
        storage_limit=some("storage_limit", lambda: series(0, 2, 5, 6.5, 12, math.inf), unlimited),
    )


@pytest.mark.parametrize(("ics", "preprocess"), [("", False), ("", True), ("12345", True)])
def test_the_optimum_equals_enumeration(ics, preprocess):
    for seed in range(40 * TIMES):
        instance = optional_keys_instance(seed + 10_000 * (len(ics) + preprocess))
        if (optimum := enumerated(instance)[0]) is not None:
            assert_optimum(
                run_model(instance, "highs", "multicommodity", ics, preprocess=preprocess), optimum
            )


def test_the_optimum_equals_the_conventional_models():
    for instance in map(busy_instance, range(60 * TIMES)):
        if not why_infeasible(instance):
            optimum = least_cost(build_matrix(instance, ModelSpec("conventional")))
            for ics in "", "12345":
                found = least_cost(build_matrix(instance, replace(MODEL, ics=ics)))
                assert found == pytest.approx(optimum, abs=1e-3), (instance.name, ics)


@pytest.mark.parametrize("preprocess", [False, True])
def test_an_instance_without_a_plan_gives_its_reason_or_an_infeasible_model(preprocess):
    spec, outcomes = replace(MODEL, preprocess=preprocess), set()
    for instance in filter(why_infeasible, map(optional_keys_instance, range(150 * TIMES))):
        try:
            model_text(instance, spec, "lp")
            outcomes.add(least_cost(build_matrix(instance, spec)))
        except Unsupported as refusal:
            outcomes.add(str(refusal) == why_infeasible(instance))
    assert outcomes == {None, True}


@pytest.mark.parametrize(
    "keys",
    [
        {"backlog_cost": 0.5},
        {"opening_stock": 15},
        {"receipts": [0, 30, 0]},
        {"lead_time": 1, "opening_stock": 12},
    ],
)
def test_one_node_without_limits_needs_no_branching(keys):
    matrix = build_matrix(shop(**keys), MODEL)
    assert least_cost(matrix, relaxed=True) == pytest.approx(least_cost(matrix))


def test_stock_that_covers_demand_but_for_rounding_needs_no_setup():
    assert_optimum(run_model(shop(demand=[0.1, 0.2], opening_stock=0.3), "highs", "multicommodity"), 0.2)


def test_what_preprocessing_leaves_out_is_recorded():
    assert multicommodity_model(shop(storage_limit=25), True).notes == ()
    assert multicommodity_model(shop(capacity=70), True).notes == ()
    assert multicommodity_model(shop(capacity=30), True).notes == (
        "preprocessing: route test left out for 3 of 3 commodities",
        "preprocessing: lot test left out for 3 of 3 commodities",
    )


@needs_cases
def test_limits_at_the_root_and_the_retailers_leave_a_small_model():
    limited = read(CASES / "capacitated" / "N50T15P1W10DD_SF1-unbal-c1.75-w0-r1.5.json").first_periods(10)
    plain = replace(limited, capacity=None, storage_limit=None)
    assert len(build_matrix(limited, MODEL).cost) < len(build_matrix(plain, MODEL).cost)


def test_the_size_guard_never_lets_a_larger_model_through(monkeypatch):
    for instance in map(busy_instance, range(25 * TIMES)):
        if not why_infeasible(instance):
            variables = np.size(build_matrix(instance, MODEL).cost)
            with monkeypatch.context() as patch, pytest.raises(Unsupported, match="too large"):
                patch.setattr(size, "MOST_VARIABLES", variables - 1)
                build_matrix(instance, MODEL)


def test_a_claim_short_by_the_solvers_tolerance_is_not_incorrect():
    assert_optimum(run_model(optional_keys_instance(525), "highs", "multicommodity", preprocess=False), 1)


def test_what_preprocessing_leaves_out_is_noted():
    assert "preprocess" in " ".join(build_matrix(shop(capacity=45), MODEL).ic_notes)
