import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from echelonlab.analysis.effects import formulation_effects
from echelonlab.analysis.winner import Contest
from echelonlab.reporting import overview
from echelonlab.reporting.answer import answer
from echelonlab.reporting.latex.macros import macros
from echelonlab.reporting.latex.tables import to_latex
from echelonlab.reporting.latex.text import escaped
from echelonlab.reporting.table import Table
from planted import planted, study, timed

NAMES = [r"\input{x} & 100% #1 $a_b^c~", "[1em]*", "Łódź ą β≤β 工厂 🙂", "W" * 70, 'a--b "c" !`\n\nd']


def test_text_stays_text():
    assert escaped("Müller--β") == r"M\"{u}ller-{}-\ensuremath{\beta}"
    assert "[U+5DE5]" in escaped("工")


def test_the_best_proof_of_a_row_is_bold_and_decimals_align():
    stopped = {"status": "time_limit", "bound": 50.0}
    rows = [timed("a", 1.25), timed("a", 30.0, solver="scip"), timed("b", 99.0, **stopped)]
    rows += [timed("b", 99.0, solver="scip", **stopped)]
    rows += [timed(name, 0.1, solver="greedy", status="time_limit", bound=None) for name in "ab"]
    latex = to_latex(overview.instance_table(study(rows)))
    assert re.findall(r"\\textbf\{(.*?)\}", latex) == ["1", ".25"]
    # A whole number leaves the same room for decimals.
    assert len(set(re.findall(r"^[ab] & 4 & \S+?\\makebox\[(.*?)\]", latex, re.MULTILINE))) == 1
    assert r"\caption{Instance by configuration}\label{tab:instances}" in latex


def macros_of(rows):
    ranked = study(rows)
    contest, models = Contest(ranked), formulation_effects(ranked)
    return macros(contest, answer(ranked, contest, models), models, [])


def test_macros_hold_the_headline_numbers():
    text = macros_of(planted({"echelon": (0.5, 1, 2), "conventional": 1}, noise=0.02))
    values = dict(re.findall(r"\\newcommand\{\\Study(\w+)\}\{(.*)\}", text))
    assert [values[name] for name in ("Winner", "Runs", "TimeLimit")] == ["none", "60", "3600"]
    assert values["EchelonOverConventionalVerdict"] == "depends on the family"
    assert float(values["EchelonOverConventionalOnSerialRatio"]) == pytest.approx(0.5, rel=0.05)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
def test_any_table_compiles_and_fits_the_page(tmp_path):
    tables = [Table("message", "", "", pd.DataFrame({"run": ["a"], "message": ["a long line " * 900]}))]
    for rows, columns in ((5, 3), (5, 30), (120, 12)):
        numbers = {
            f"{NAMES[n % 5]} {n}": [-(10.0 ** (r % 12 - 6)) for r in range(rows)] for n in range(columns)
        }
        frame = pd.DataFrame({"name": NAMES * (rows // 5)} | numbers)
        formats = dict.fromkeys(numbers, ".3g")
        tables.append(Table(f"t{rows}x{columns}", NAMES[0], " ".join(NAMES), frame, formats, frame.notna()))
    Path(tmp_path, "paper.tex").write_text(
        r"\documentclass{article}\usepackage{array,booktabs,graphicx,longtable}"
        + macros_of(planted(dict.fromkeys(("a-1", "a_1", NAMES[0]), 1), 6))
        + r"\begin{document}\StudyLeader"
        + "\n".join(["", *map(to_latex, tables), r"\end{document}"]),
        encoding="utf-8",
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "paper"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, stdin=subprocess.DEVNULL, timeout=120, check=False
    )
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    assert not re.findall("Overfull.*|Float too large.*", log)
