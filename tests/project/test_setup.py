"""scripts/setup's choice of a Python, on a PATH of stand-ins."""

import shutil
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

from processes import run
from support import REPO

CHOSEN = 7  # the exit code of a stand-in that is asked to make .venv


def program(path, body):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(f"#!/bin/sh\n{body}\n")
    Path(path).chmod(0o755)


def python(path, minor):
    check = f'exec {sys.executable} -c "import sys; sys.version_info = (3, {minor}, 0); $2"'
    program(path, f'[ "$1" = -c ] && {check}\necho 3.{minor}; exit {CHOSEN}')


@pytest.fixture
def setup(tmp_path):
    Path("scripts").mkdir()
    for name in ("scripts/setup", "pyproject.toml", "constraints.txt"):
        shutil.copy(REPO / name, name)
    program("bin/uname", "echo Linux x86_64")
    for name in ("bash", "cat", "cksum", "dirname"):
        Path("bin", name).symlink_to(shutil.which(name))
    return lambda code, **names: run("scripts/setup", code=code, env={"PATH": str(tmp_path / "bin"), **names})


@pytest.mark.parametrize("minor", [10, 11, 14, 15])
def test_it_takes_the_versions_of_pyproject_and_names_them_otherwise(setup, minor):
    python("bin/python3", minor)
    allowed = tomllib.loads(Path("pyproject.toml").read_text())["project"]["requires-python"]
    if f"3.{minor}" in SpecifierSet(allowed):
        assert setup(CHOSEN).stdout == f"3.{minor}\n"
    else:
        assert "needs Python 3.11 to 3.14" in setup(1).stderr


def test_it_finds_an_older_python_unless_one_is_named(setup):
    python("bin/python3", 15)
    python("bin/python3.12", 12)
    assert setup(CHOSEN).stdout == "3.12\n"
    assert "PYTHON=python3 is not" in setup(1, PYTHON="python3").stderr


def test_uv_fetches_one(setup, tmp_path):
    python("bin/python3", 15)
    python("managed/python", 13)
    program(
        "bin/uv",
        f"case $2 in install) : >fetched;; find) [ -e fetched ] && echo {tmp_path}/managed/python;; esac",
    )
    assert setup(CHOSEN).stdout == "3.13\n"


def test_an_environment_of_a_failed_set_up_is_named(setup):
    python(".venv/bin/python", 15)
    assert ".venv was made with another" in setup(1).stderr


@pytest.mark.parametrize(
    ("system", "words"), [("MINGW64_NT-10.0 x86_64", "WSL"), ("Darwin x86_64", "Intel Mac")]
)
def test_a_system_that_cannot_work_is_told_at_once(setup, system, words):
    program("bin/uname", f"echo {system}")
    assert words in setup(1).stderr
