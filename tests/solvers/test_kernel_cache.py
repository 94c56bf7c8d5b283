"""On two tiny kernels, as the real ones take a minute to compile."""

import resource
import sys
from importlib import import_module
from pathlib import Path

import pytest

from processes import BARE, ECHELON, TINY, assert_one_row_a_run, run

KERNELS = """
from echelonlab.solvers.compiled import kernel

@kernel
def double(x):
    return 2 * x

@kernel
def triple(x):
    return double(x) + x
"""
SOLVER = """
def solve(instance, seed):
    from tiny import triple
    return instance.echelon_demand * triple(1) / 3
"""
DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeroed": lambda data: bytes(len(data)),
    # Still a valid pickle, but not valid machine code.
    "holed": lambda data: data[: len(data) // 4] + bytes(64) + data[len(data) // 4 + 64 :],
}


@pytest.fixture(autouse=True)
def _kernels(monkeypatch, tmp_path):
    Path("tiny.py").write_text(KERNELS)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))


def compiles():
    """Whether a new copy of the kernels has to."""
    sys.modules.pop("tiny", None)
    tiny = import_module("tiny")
    assert (tiny.triple(2), tiny.triple(0.5)) == (6, 1.5)
    return bool(tiny.triple.compiled.stats.cache_misses)


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_file_is_compiled_again_and_replaced(suffix, damage):
    assert compiles()
    for file in Path().rglob(f"*.{suffix}"):
        file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert compiles()
    assert not compiles()


def test_code_for_other_types_is_not_taken():
    compiles()
    first, second = Path().rglob("tiny.triple*.nbc")
    first.write_bytes(second.read_bytes())
    assert compiles()


def test_the_home_folder_stands_in_for_one_that_cannot_be_written(caplog):
    Path("__pycache__").touch()
    assert compiles() and not compiles()
    assert list(Path("home/.cache/echelonlab").rglob("*.nbc")) and not caplog.text


@pytest.mark.parametrize(
    "command",
    [
        ["sweep", *TINY, *BARE, "solver=own.solve", "seed=0,1,2,3", "cluster.workers=2"],
        ["solve", "example", "--solver", "own.solve"],
    ],
    ids=["sweep", "solve"],
)
def test_with_no_folder_to_write_it_runs_uncached_and_says_so_once(command, monkeypatch, tmp_path):
    for blocked in ("__pycache__", "home"):  # a file in a folder's place stops even root
        Path(blocked).touch()
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=":")
    Path("own.py").write_text(SOLVER)
    assert run(*ECHELON, *command).stderr.count("Set NUMBA_CACHE_DIR") == 1
    assert command[0] == "solve" or assert_one_row_a_run(4)["verified"].all()


def test_a_full_disk_costs_only_the_cache():
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    done = run(sys.executable, "-B", "-c", "import tiny; print(tiny.triple(2))", preexec_fn=small_files)
    assert (done.stdout, done.stderr.count("takes no more")) == ("6\n", 1)
