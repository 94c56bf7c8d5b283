import shutil

import pytest

from processes import run
from support import REPO


@pytest.fixture
def checkout(tmp_path):
    """A git repository of the working tree as it is now."""
    target = tmp_path / "checkout"
    for name in run("git", "ls-files", "-co", "--exclude-standard", "-z", cwd=REPO).stdout.split("\0"):
        if (REPO / name).is_file() and name != "dvc.lock":
            (target / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(REPO / name, target / name)
    settings = (["config", "user.name", "test"], ["config", "user.email", "test@example.invalid"])
    for arguments in (["init"], *settings, ["add", "."], ["commit", "-m", "Copy"]):
        run("git", *arguments, cwd=target)
    return target
