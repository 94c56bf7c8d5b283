"""On a few tiny kernels, as the real ones take a minute to compile."""

import sys
from pathlib import Path

import pytest

from processes import run, wait_for

KERNELS = "".join(f"@kernel\ndef k{n}(x):\n    return {f'k{n - 1}(x) + 1' if n else 'x'}\n" for n in range(7))
PROGRAM = f"""
import os, sys, time
from echelonlab.solvers.compiled import KERNELS, kernel
from echelonlab.solvers.kernel_sets import KernelSet
{KERNELS}
def exercise():
    assert k6(1) == 7
    while "hold" in sys.argv and not os.path.exists("go"):
        time.sleep(0.05)
    assert k6(0.5) == 6.5

tiny = KernelSet("tiny", exercise)
print("loaded", tiny.load())
if "load" not in sys.argv:
    tiny.compile("a test wants it")
print("compiled", sum(len(each.compiled.overloads) - len(each.compiled.stats.cache_hits) for each in KERNELS))
"""
TINY = [sys.executable, "-u", "tiny.py"]


@pytest.fixture(autouse=True)
def _program(monkeypatch):
    Path("tiny.py").write_text(PROGRAM)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)


def test_loading_never_compiles_and_compiling_is_told_only_when_it_happens():
    assert run(*TINY, "load").stdout == "loaded False\ncompiled 0\n"
    first, second = run(*TINY), run(*TINY)
    assert "Compiling the tiny solver, as a test wants it" in first.stderr
    assert "5 of 7 kernels" in first.stderr
    assert (second.stdout, second.stderr) == ("loaded True\ncompiled 0\n", "")
    for file in Path().rglob("*.nbc"):
        file.write_bytes(b"damaged")
    assert run(*TINY, "load").stdout == "loaded False\ncompiled 0\n"


def test_a_second_process_waits_for_the_first_and_shows_its_progress(start):
    first = start(*TINY, "hold")
    wait_for(lambda: "5 of 7" in first.log.read_text())
    second = start(*TINY)
    wait_for(lambda: "5 of 7" in second.log.read_text())
    Path("go").touch()
    assert first.wait() == second.wait() == 0
    assert first.log.read_text().endswith("compiled 14\n")
    assert second.log.read_text().endswith("compiled 0\n")
