"""The kernel's limit on a file's size stands for a full disk: a write gets part of the way and fails."""

import os
import resource
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

import echelonlab
from echelonlab.errors import SweepError
from echelonlab.results.store import open_store
from echelonlab.saving import save
from processes import ECHELON, run
from rows import folder_of, row
from support import EXAMPLE_CSV


@contextmanager
def room_for(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def result():
    return echelonlab.solve(EXAMPLE_CSV, solver="highs")


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("ending", ["csv", "json", "xlsx", "png", "svg", "pdf"])
def test_a_plan_is_saved_whole_or_not_at_all(result, ending):
    write = result.save if ending in ("csv", "json", "xlsx") else result.plot
    write(f"old.{ending}")
    before = contents(".")
    for name in (f"old.{ending}", f"new.{ending}"):
        with room_for(20), pytest.raises(OSError, match=f"File too large.*{name}"):
            write(name)
    assert contents(".") == before


@pytest.mark.parametrize(
    "command", [["export", EXAMPLE_CSV, "-o", "out/model.lp"], ["generate", "nodes=3", "-o", "out"]]
)
def test_a_command_names_its_file_and_keeps_the_older_one(cli, command):
    cli(*command)
    before = contents("out")
    with room_for(20):
        said = cli(*command, code=1).err
    assert f"{next(iter(before))}: File too large" in said and contents("out") == before


def test_a_report_that_does_not_fit_leaves_the_older_one_whole(cli):
    folder_of([row(seed=seed) for seed in range(3)])
    cli("report", "out")
    before = contents("out/report")
    folder_of([row(seed=seed) for seed in range(5)])
    with room_for(len(before[Path("out/report/index.html")]) // 2):
        said = cli("report", "out", code=1).err
    assert said.startswith("echelon: out/report/") and "File too large" in said
    assert contents("out/report") == before


def test_a_full_standard_output_is_named():
    said = run("sh", "-c", '"$@" >/dev/full', "sh", *ECHELON, "export", EXAMPLE_CSV, code=1).stderr
    assert said == "echelon: standard output: No space left on device\n"


@pytest.mark.parametrize(
    ("runs", "said"), [(0, "large$"), (1, r"\(1 finished run did"), (2, r"\(2 finished runs")]
)
def test_reference_solves_are_not_counted_as_lost_runs(runs, said):
    with open_store(Path("out")) as store:
        for seed in range(runs + 3):
            store.add(row(seed=seed), None, is_reference=seed >= runs)
        with room_for(20), pytest.raises(SweepError, match=f"parquet: cannot write results: .*{said}"):
            store.flush()


def test_saving_keeps_a_link_a_pipe_and_a_private_mode():
    Path("private").touch(0o600)
    Path("link").symlink_to("private")
    save(Path("link"), b"new")
    assert Path("link").is_symlink() and Path("private").read_bytes() == b"new"
    assert stat.S_IMODE(Path("private").stat().st_mode) == 0o600

    os.mkfifo("pipe")
    with open(os.open("pipe", os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        save(Path("pipe"), b"new")
        assert reader.read() == b"new"
