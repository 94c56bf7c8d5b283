"""A run's peak memory, with no sample to rely on: a busy machine may take none at the right time."""

from contextlib import closing
from pathlib import Path

import pytest

from echelonlab import read
from echelonlab.runner.process import SolverProcess
from echelonlab.runner.single import single_method
from echelonlab.runner.sources import Source
from echelonlab.runner.watch import Watch
from processes import python_that_first_runs

EATER = """
import os, subprocess, sys
from functools import cache

@cache
def server():
    code = "import sys\\nfor line in sys.stdin: print(len(b'x' * int(line)), flush=True)"
    return subprocess.Popen([sys.executable, "-c", code], stdin=-1, stdout=-1, text=True)

def solve(instance, where, megabytes):
    size = megabytes * 1_000_000
    if where == "here":
        b"x" * size
    if where == "subprocess":
        subprocess.run([sys.executable, "-c", f"b'x' * {size}"], check=True)
    if where == "fork":
        if (child := os.fork()) == 0:
            b"x" * size
            os._exit(0)
        os.waitpid(child, 0)
    if where == "server":
        print(size, file=server().stdin, flush=True)
        server().stdout.readline()
    return instance.echelon_demand
"""
WITHOUT_PROC = """
from pathlib import Path
exists = Path.exists
Path.exists = lambda path, **keys: not str(path).startswith("/proc/") and exists(path, **keys)
def refuse(event, arguments):
    if event == "open" and str(arguments[0]).endswith(("/clear_refs", "/status")):
        raise FileNotFoundError
sys.addaudithook(refuse)
"""


@pytest.fixture
def peaks(monkeypatch):
    monkeypatch.setattr(Watch, "sample", lambda watch: None)
    Path("eater.py").write_text(EATER)

    def above_an_idle_run(where, meals):
        found = []
        with closing(SolverProcess("eater.solve")) as process:
            for place, meal in [("here", 0), *((where, meal) for meal in meals)]:
                keys = {"solver.options.where": place, "solver.options.megabytes": meal}
                row = process.solve(
                    Source.of(read("example"), "paper"), single_method("eater.solve", keys).settings
                )
                found.append(row["peak_memory_mb"])
        return [peak - found[0] for peak in found[1:]]

    return above_an_idle_run


@pytest.mark.parametrize("where", ["here", "subprocess", "fork", "server"])
def test_each_run_has_its_own_peak(peaks, where):
    assert peaks(where, [300, 200, 0]) == pytest.approx([300, 200, 0], abs=30)


def test_also_where_the_kernels_mark_cannot_be_reset(peaks, monkeypatch):
    # On Linux a process inherits the mark of the one that starts it, here the test's. A fork does not.
    fresh = "import os\nif 'echelonlab.runner.child' in sys.orig_argv and os.fork(): os.wait(); os._exit(0)"
    monkeypatch.setenv("PYTHONPATH", python_that_first_runs(fresh + WITHOUT_PROC)["PYTHONPATH"], prepend=":")
    assert peaks("here", [300, 200, 0]) == pytest.approx([300, 200, 0], abs=30)
