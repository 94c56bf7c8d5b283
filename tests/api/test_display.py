"""What an instance, a result, a check and a figure show in a cell."""

from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

import echelonlab

MARKUP = "<img src=x>&$a_$"


def test_users_text_stays_text():
    instance = echelonlab.generate("serial", nodes=2, periods=2)
    instance = replace(instance, name=MARKUP, ids=(MARKUP, "b"), period_names=(MARKUP, "2"))
    result = echelonlab.solve(instance, solver="highs")
    short = echelonlab.check(instance, [[0, 0], instance.demand[1]])
    for shown in (instance, result, short):
        assert "&lt;img src=x&gt;&amp;$a_$" in shown._repr_html_() and "<img" not in shown._repr_html_()
    figure = result.plot("plan.svg")
    assert isinstance(figure, Figure) and Path("plan.svg").read_text().startswith("<?xml")
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_a_large_instance_is_cut_short_and_says_so():
    html = echelonlab.generate(nodes=2000, periods=100, capacity_factor=2)._repr_html_()
    assert len(html) < 10_000 and "The first 15 of 2,000 nodes and 18 of 100 periods" in html
    assert "<th>capacity</th>" in html


def test_a_result_without_a_plan_says_why():
    result = echelonlab.solve(echelonlab.generate(nodes=2, periods=2, capacity_factor=0), solver="highs")
    assert "infeasible: no plan" in result._repr_html_() and "capacity" in result._repr_html_()


def test_a_check_claims_an_optimum_only_if_one_was_proven():
    instance = echelonlab.read("example")
    check = echelonlab.check(instance, instance.echelon_demand)
    assert "98.97% more than the optimum, 135,700" in check._repr_html_()
    assert "98.97% more than the lower bound" in replace(check, optimum=None)._repr_html_()
