import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

from echelonlab.analysis.findings import Findings
from echelonlab.errors import InputError
from echelonlab.reporting import overview
from echelonlab.reporting.headline import headline
from echelonlab.reporting.latex.macros import macros
from echelonlab.reporting.latex.tables import to_latex
from echelonlab.reporting.latex.text import escaped
from echelonlab.reporting.presentation import Presentation
from echelonlab.reporting.table import Table
from planted import planted, study, timed
from rows import folder_of

NAMES = [r"\input{x} & 100% #1 $a_b^c~", "[1em]*", "Łódź ą β≤β 工厂 🙂", "W" * 70, 'a--b "c" !`\n\nd']
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")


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
    return macros(Findings(study(rows)))


def values_of(text):
    return dict(re.findall(r"\\newcommand\{\\Study(\w+)\}\{(.*)\}", text))


def compiled(folder, preamble, body):
    """The log of pdflatex."""
    Path(folder, "paper.tex").write_text(
        r"\documentclass{article}\usepackage{array,booktabs,graphicx,longtable}"
        + "\n".join([preamble, r"\begin{document}", *body, r"\end{document}"]),
        encoding="utf-8",
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "paper"]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, stdin=subprocess.DEVNULL, timeout=120, check=False
    )
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log
    return log


def test_macros_hold_the_headline_numbers():
    values = values_of(macros_of(planted({"echelon": (0.5, 1, 2), "conventional": 1}, noise=0.02)))
    assert [values[name] for name in ("Winner", "Runs", "TimeLimit")] == ["none", "60", "3600"]
    assert values["EchelonOverConventionalVerdict"] == "depends on the family"
    assert float(values["EchelonOverConventionalOnSerialRatio"]) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(("instances", "quoted"), [(3, "no sure winner"), (30, "echelon")])
def test_the_first_macro_names_only_a_sure_winner(instances, quoted):
    findings = Findings(study(planted({"echelon": 1, "conventional": 3}, instances, noise=0.02)))
    values = values_of(macros(findings))
    assert next(iter(values.items())) == ("SureWinner", quoted) and values["Winner"] == "echelon"
    assert (values["LeadInWords"] == "not surely different") == (instances == 3)
    assert values["Headline"] == escaped(" ".join(headline(findings)))


def test_new_macros_mark_a_bound_and_released_ones_stay_numbers():
    stopped = {"formulation": "conventional", "status": "time_limit", "bound": 50.0}
    values = values_of(
        macros_of([run for n in "abcdefg" for run in (timed(n, 2.5), timed(n, 99.0, **stopped))])
    )
    assert [values[f"Lead{end}"] for end in ("Ratio", "MarkedRatio", "InWords", "SolvedSecond")] == [
        "0.0253",
        r"\ensuremath{\leq} 0.0253",
        "at least 39 times faster",
        "0 of 7",
    ]


def test_chosen_columns_keep_the_names_of_the_rows_and_may_hold_commas():
    table = overview.quality_table(study([timed("a", 2.0)]))
    for listed, header in {
        "first plan, s,seconds": ["configuration", "first plan, s", "seconds"],
        "LP gap, configuration": ["LP gap", "configuration"],
        "configuration": ["configuration"],
    }.items():
        narrow = Presentation(columns=[f"quality={listed}"]).narrowed([table])["quality"]
        assert narrow.header == header and all(name in to_latex(narrow) for name in header)
        assert ("2 (1/1)" in narrow.cells()[0]) == ("seconds" in header)


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        *(({"latex_prefix": prefix}, "only the letters") for prefix in ("", "Run2", "a_b", "Ü", "A\n")),
        ({"latex_prefix": "endless"}, "start with 'end'"),
        ({"columns": ["quality"]}, "write TABLE=A,B"),
        ({"columns": ["qualty=seconds"]}, "did you mean 'quality'"),
        ({"columns": ["quality=excess,secnds"]}, "did you mean 'seconds'"),
    ],
)
def test_a_wrong_choice_is_named(choices, message):
    with pytest.raises(InputError, match=message):
        Presentation(**choices).narrowed([overview.quality_table(study([timed("a", 2.0)]))])


@needs_pdflatex
def test_two_reports_share_a_paper(cli):
    folder = folder_of(planted({"echelon": 1, "conventional": 3}, 6))
    cli("report", folder, "-o", "one")
    cli("report", folder, "-o", "two", "--latex-prefix", "Long", "--columns", "configurations=seconds,solved")
    assert list(pd.read_csv("two/tables/configurations.csv")) == ["configuration", "seconds", "solved"]
    files = [path for name in ("one", "two") for path in sorted(Path(name, "tables").glob("*.tex"))]
    preamble = "".join(rf"\input{{{path}}}" for path in files if path.stem == "macros")
    body = [
        r"\StudySureWinner, \LongHeadline, \LongLeadMarkedRatio: \ref{tab:effects}, \ref{tab:Long:effects}"
    ]
    body += [rf"\input{{{path}}}\clearpage" for path in files if path.stem != "macros"]
    compiled(".", preamble, body)
    assert not re.findall(
        "multiply.defined|undefined", compiled(".", preamble, body)
    )  # it knows the labels now


@needs_pdflatex
def test_any_table_compiles_and_fits_the_page(tmp_path):
    tables = [Table("message", "", "", pd.DataFrame({"run": ["a"], "message": ["a long line " * 900]}))]
    for rows, columns in ((5, 3), (5, 30), (120, 12)):
        numbers = {
            f"{NAMES[n % 5]} {n}": [-(10.0 ** (r % 12 - 6)) for r in range(rows)] for n in range(columns)
        }
        frame = pd.DataFrame({"name": NAMES * (rows // 5)} | numbers)
        formats = dict.fromkeys(numbers, ".3g")
        tables.append(Table(f"t{rows}x{columns}", NAMES[0], " ".join(NAMES), frame, formats, frame.notna()))
    preamble = macros_of(planted(dict.fromkeys(("a-1", "a_1", NAMES[0]), 1), 6))
    log = compiled(tmp_path, preamble, [r"\StudyLeader", "", *map(to_latex, tables)])
    assert not re.findall("Overfull.*|Float too large.*", log)
