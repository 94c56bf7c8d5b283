"""Each expected value is worked out here, by hand or by listing all cases."""

import itertools

import numpy as np
import pytest

from echelonlab.report.comparisons import formulation_pairs, formulation_table, ic_table, pairwise_table
from echelonlab.report.data import load_study
from echelonlab.report.overview import configuration_table
from echelonlab.report.statistics import (
    compare,
    holm,
    performance_ratios,
    primal_dual_integral,
    signed_rank_p,
)
from echelonlab.results.folder import ResultFolder
from echelonlab.results.measures import shifted_geometric_mean
from rows import folder_of, row


def study_of(*rows):
    return load_study([ResultFolder(folder_of(rows))])


def test_shifted_geometric_mean():
    assert shifted_geometric_mean([1, 7, np.nan], 1) == pytest.approx(3)
    assert shifted_geometric_mean([0, 990], 10) == pytest.approx(90)


def test_wilcoxon_against_all_sign_patterns():
    differences = np.array([1.5, -0.2, 3.1, 0.7, -0.9, 2.2, 4.0, 0.0])
    negative_ranks = 1 + 3
    sums = [sum(itertools.compress(range(1, 8), signs)) for signs in itertools.product([0, 1], repeat=7)]
    assert signed_rank_p(differences) == pytest.approx(2 * sum(s <= negative_ranks for s in sums) / 2**7)


def test_holm():
    assert holm([0.04, 0.01, 0.03]) == pytest.approx([0.06, 0.03, 0.06])
    assert holm([0.01, 0.3], family=10) == pytest.approx([0.1, 1])


def test_the_bootstrap_against_all_resamples():
    first, second = np.log1p([1, 2, 4, 9, 3, 7]), np.log1p([2, 2.5, 9, 10, 2, 30])
    picks = np.array(list(itertools.product(range(6), repeat=6)))
    ratios = np.expm1(first[picks].mean(axis=1)) / np.expm1(second[picks].mean(axis=1))
    comparison = compare(first, second)
    assert [comparison.low, comparison.high] == pytest.approx(np.quantile(ratios, [0.025, 0.975]), rel=0.05)


def test_the_integral_and_the_profile():
    assert primal_dual_integral("[[1,null,5],[2,10,5],[4,10,9]]", 10) == pytest.approx(2 + 2 * 0.5 + 6 * 0.1)
    ratios = performance_ratios(
        np.array([[2.0, 6], [1, 5], [9, 9]]), np.array([[1, 1], [0, 1], [0, 0]], dtype=bool)
    )
    assert ratios.tolist() == [[1, 3], [np.inf, 1], [np.inf, np.inf]]


def test_time_outs_count_at_the_limit_seeds_as_one_and_only_shared_instances():
    study = study_of(
        row("a", 1, seed=0),
        row("a", 7, seed=1),  # the instance's mean is sqrt(2 * 8) - 1 = 3
        row("b", 8),
        row("only here", 0.001),
        row("a", 3, formulation="conventional"),
        row("b", 12, formulation="conventional", status="time_limit", bound=80.0, gap=0.2),
    )
    table = configuration_table(study).frame.set_index("configuration")
    assert table["seconds"].to_dict() == pytest.approx({"echelon": 5, "conventional": 19, "virtual best": 5})
    assert table.loc["conventional", ["solved", "time-outs", "LP gap", "final gap"]].tolist() == [
        1,
        1,
        0.4,
        0.1,
    ]
    for comparisons in (pairwise_table(study), formulation_table(formulation_pairs(study))):
        assert comparisons.frame.loc[0, ["instances", "time ratio"]].tolist() == pytest.approx([2, 5 / 19])


def test_the_effect_of_each_ic_all_else_equal():
    seconds = {"none": 15, "1": 3, "2": 15, "12": 3, "12+mine": 1}
    frame = ic_table(study_of(*(row(i, s, ics=ics) for i in "ab" for ics, s in seconds.items()))).frame
    assert frame.set_index("added")["time ratio"].to_dict() == pytest.approx(
        {"IC1": 0.2, "IC2": 1, "mine": 1 / 3}
    )


def test_mixed_hardware_and_limits_get_a_warning():
    warnings = " ".join(study_of(row("a", cpu="one"), row("b", cpu="other", time_limit=5.0)).warnings)
    assert "Mixed hardware" in warnings and "time_limit is 5, 99" in warnings
