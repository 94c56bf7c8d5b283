import os
import shutil
from pathlib import Path

from mlflow import MlflowClient
from mlflow.tracking._tracking_service import utils

from echelonlab.results.folder import ResultFolder
from echelonlab.tracking.embedded import recorded_store
from echelonlab.tracking.mirror import Mirror

SUMMARY = "c4611bbc960b4402b1e40ece194240c6"


def attach(home, name, text, when=1):
    file = home / "mlartifacts" / SUMMARY / "artifacts" / name
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text)
    os.utime(file, (when, when))


def contents(home):
    return {path: path.read_bytes() for path in home.rglob("*") if path.is_file()}


def track(home):
    """The summary's artifacts, as MLflow finds them afterwards."""
    folder, uri = ResultFolder(home / "runs/old"), f"sqlite:///{home}/mlflow.db"
    assert recorded_store(folder) == uri
    utils._artifact_repos_cache.clear()  # by run id, which all these projects share
    Mirror(folder, uri).sync_summary()
    assert recorded_store(folder) == uri
    found = Path(MlflowClient(uri).download_artifacts(SUMMARY, ""))
    return {path.name: path.read_text() for path in found.iterdir()}


def test_a_moved_project_keeps_its_artifacts_and_leaves_the_old_path(project, tmp_path):
    attach(project, "note", "early")
    found = track(project.rename(tmp_path / "a new home"))
    assert set(found) == {"note", "config.yaml"} and found["note"] == "early"
    assert not project.exists()


def test_what_the_release_logged_to_the_old_path_is_brought_along(project, tmp_path):
    attach(project, "note", "early")
    attach(project, "page", "early")
    moved = project.rename(tmp_path / "second")
    attach(project, "page", "late", when=2)
    before = contents(project)
    found = track(moved)
    assert (found["note"], found["page"]) == ("early", "late")
    assert contents(project) == before


def test_a_copied_project_and_its_original_go_their_own_ways(project, tmp_path):
    attach(project, "page", "shared")
    copy = shutil.copytree(project, tmp_path / "second")
    attach(project, "page", "the original's", when=2)
    before = contents(project)
    found = track(copy)
    assert set(found) == {"page", "config.yaml"} and found["page"] == "shared"
    assert contents(project) == before


def test_track_follows_a_moved_store(project, tmp_path, cli):
    moved = project.rename(tmp_path / "second")
    assert f"sqlite:///{moved}/mlflow.db" in cli("track", moved / "runs/old").out
    assert not project.exists()


def test_a_folder_moved_alone_keeps_its_store_while_that_place_exists(project, tmp_path):
    folder = ResultFolder((project / "runs/old").rename(tmp_path / "alone"))
    assert recorded_store(folder) == f"sqlite:///{project}/mlflow.db"
    shutil.rmtree(project)
    assert recorded_store(folder) is None


def test_a_password_in_a_stored_config_is_not_attached(project):
    (project / "runs/old/config.yaml").write_text("tracking:\n  uri: postgresql://u:pa/ss@h/db\n")
    assert track(project)["config.yaml"] == "tracking:\n  uri: postgresql://u:***@h/db\n"
