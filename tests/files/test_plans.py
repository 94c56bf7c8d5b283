import json
import random
from dataclasses import replace
from pathlib import Path

import matplotlib.image
import openpyxl
import pytest

from echelonlab import InputError, read
from echelonlab.files.plans.picture import draw_plan
from echelonlab.files.plans.reading import read_plan
from echelonlab.files.plans.writing import PLAN_ENDINGS, write_plan
from echelonlab.files.text import Dialect
from echelonlab.problem.checker import check_plan
from echelonlab.problem.generators import generate
from echelonlab.problem.recipe import Recipe
from support import EXAMPLE_CSV, awkward_instance

IDS = ["=1+1", "007", "NA", "-x", "@a", "'=b", 'say "hi", twice', "Köln", "1e3", "$\\frac$", "orders", "#1"]
SHOP = "node,holding cost,setup cost,Jan,Feb,Mar\nShop,1,100,10,20,30\n"


def lot_for_lot(instance):
    return check_plan(instance, instance.echelon_demand)


@pytest.mark.parametrize("ending", PLAN_ENDINGS)
def test_write_then_read_gives_the_same_plan(ending):
    for seed in range(40):
        instance = awkward_instance(seed, 8, 14, 60)
        instance = replace(
            instance,
            ids=random.Random(seed).sample(IDS, instance.size),
            demand=instance.demand / (1 + seed % 8),
        )
        plan, path = lot_for_lot(instance), Path(f"plan{ending}")
        write_plan(
            path, instance, plan, {"orders": dict(zip(instance.ids, plan.orders.tolist(), strict=True))}
        )
        assert check_plan(instance, read_plan(path, instance, Dialect())).cost == pytest.approx(
            plan.cost, rel=1e-12
        )


def test_ids_stay_text_in_spreadsheets():
    instance = replace(read("example"), ids=IDS[:6])
    for name in ("plan.xlsx", "plan.csv"):
        write_plan(Path(name), instance, lot_for_lot(instance), {})
    for sheet in openpyxl.load_workbook("plan.xlsx"):
        assert [(cell.value, cell.data_type) for cell in sheet["A"][1:]] == [(node, "s") for node in IDS[:6]]
    assert not [line for line in Path("plan.csv").read_text().splitlines() if line[0] in "=+-@"]


def test_solve_writes_the_files_own_period_names_and_check_reads_them(cli):
    Path("shop.csv").write_text(SHOP)
    assert "Jan  Feb  Mar" in cli("solve", "shop.csv", "--output", "plan.csv", "--plot", "plan.png").out
    assert Path("plan.csv").read_text().splitlines() == ["node,Jan,Feb,Mar", "Shop,60,0,0"]
    assert matplotlib.image.imread("plan.png").std() > 0
    assert "The plan is optimal" in cli("check", "shop.csv", "plan.csv").out

    Path("mine.csv").write_text("node;period;order\nShop;1;30\nShop;2;\nShop;3;30\n")
    verdict = json.loads(cli("check", "shop.csv", "mine.csv", "--json").out)
    assert [verdict[key] for key in ("cost", "optimum", "excess")] == pytest.approx([220, 180, 40 / 180])
    Path("mine.csv").write_text("node,Jan,Feb,Mar\nShop,10,10,40\n")
    assert "'Shop' runs short by 10 in period 2 (Feb)" in cli("check", "shop.csv", "mine.csv", code=1).out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("node,Jan,Feb\nShop,30,0\n", "the plan has 2 periods, and the instance 3"),
        ("node,Feb,Mar,Apr\nShop,60,0,0\n", "cell B1: the period is 'Feb', but 'Jan' in the instance"),
        ("node,Jan,Feb,Mar\nshop,60,0,0\n", "cell A2: unknown node 'shop'; did you mean 'Shop'"),
        ("node,Jan,Feb,Mar\nShop,70,-10,0\n", "cell C2: the order of node 'Shop' is negative"),
    ],
)
def test_a_plan_that_does_not_fit_is_named(text, words):
    Path("shop.csv").write_text(SHOP)
    Path("plan.csv").write_text(text)
    with pytest.raises(InputError, match=f"plan.csv: .*{words}"):
        read_plan(Path("plan.csv"), read("shop.csv"), Dialect())


def test_the_instance_is_never_overwritten(cli):
    Path("a.csv").write_text(EXAMPLE_CSV.read_text())
    assert "is the instance itself" in cli("solve", "a.csv", "--output", "./a.csv", code=2).err
    assert "must end in .csv or" in cli("solve", "a.csv", "--output", "plan.doc", code=2).err


def test_a_picture_of_odd_names_or_a_very_long_chain():
    for instance in (replace(read("example"), ids=IDS[6:]), generate(Recipe("serial", 5000, 2))):
        draw_plan(Path("plan.png"), instance, lot_for_lot(instance))
        assert matplotlib.image.imread("plan.png").shape[0] < 4000


@pytest.mark.parametrize("ours", ["2026-01-01,2026-02-01", "Jan 2026,Feb 2026"])
@pytest.mark.parametrize(
    ("theirs", "code"),
    [
        *(
            (same, 0)
            for same in ("01.01.2026,01.02.2026", "1/1/2026,2/1/2026", "Jan-26,Feb-26", "46023,46054")
        ),
        ("2026-01-01T00:00,2026-02-01T00:00", 0),
        ("1/1/2026 12:00 AM,2/1/2026 12:00 AM", 0),
        ("1/1/2026 12:00 PM,2/1/2026 12:00 PM", 2),
        *(
            (other, 2)
            for other in ("01.02.2026,01.03.2026", "Jan-27,Feb-27", "Q1 2026,Q2 2026", "46054,46082")
        ),
    ],
)
def test_a_plans_dates_may_be_respelled_but_not_moved(cli, ours, theirs, code):
    Path("dated.csv").write_text(f"node,holding_cost,setup_cost,{ours}\nShop,1,50,10,20\n")
    Path("mine.csv").write_text(f"node,{theirs}\nShop,30,0\n")
    printed = cli("check", "dated.csv", "mine.csv", code=code)
    assert "in the instance" in printed.err if code else "The plan is optimal" in printed.out
