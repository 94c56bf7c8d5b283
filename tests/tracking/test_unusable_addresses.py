import shlex
from pathlib import Path

import pytest

from echelonlab.tracking.database import UnusableStore, open_client
from processes import TINY


def advised(said):
    return shlex.split(said.splitlines()[-1].partition(": echelon ")[2])


def test_a_sweep_into_a_folder_store_advises_a_command_that_works(cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "mlruns")  # the advice must hold while this is still set
    keys = [
        "output=my runs",
        "reference.enabled=false",
        "tracking.report=false",
        "tracking.uri=file:./mlruns",
    ]
    said = cli("sweep", *TINY, *keys).err
    assert "file:./mlruns names a folder" in said and said.count("echelon track") == 1
    assert "holds all 1 runs" in cli(*advised(said)).out
    assert Path("mlflow.db").exists() and not Path("mlruns").exists()


def test_the_advice_spares_a_store_that_exists(project, cli, monkeypatch):
    monkeypatch.chdir(project)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "mlruns")
    said = cli("track", "runs/old", code=1).err
    assert advised(said) == ["track", "runs/old", "--uri", "sqlite:///mlflow-2.db"]


@pytest.mark.parametrize("uri", ["file:mlruns", "file://{}/mlruns", "mlruns", "./my runs", "{}/mlruns"])
def test_every_spelling_of_a_folder_is_known(uri, tmp_path):
    with pytest.raises(UnusableStore, match="names a folder"):
        open_client(uri.format(tmp_path))


def test_a_server_without_its_scheme_is_not_tried_again():
    with pytest.raises(UnusableStore, match="starts with http://"):
        open_client("localhost:1")


def test_a_folder_store_works_where_mlflow_allows_it(project, cli, monkeypatch):
    monkeypatch.setenv("MLFLOW_ALLOW_FILE_STORE", "true")
    assert "holds all 8 runs" in cli("track", project / "runs/old", "--uri", "file:./mlruns").out
