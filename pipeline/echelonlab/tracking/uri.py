"""Where the MLflow store is, and how to name it without its password."""

import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

HIDDEN = "***"
_PASSWORD = re.compile(r"(://[^/:@\s]*:)[^/\s]*@")


def resolve_uri(configured: str | None) -> str:
    uri = configured or os.environ.get("MLFLOW_TRACKING_URI") or "sqlite:///mlflow.db"
    if ":" not in uri and uri.endswith(".db"):
        uri = f"sqlite:///{uri}"
    if uri.startswith("sqlite:///"):
        return "sqlite:///" + os.path.abspath(uri.removeprefix("sqlite:///"))
    return uri


def without_password(text: str) -> str:
    return _PASSWORD.sub(rf"\1{HIDDEN}@", text)


def how_to_open(uri: str) -> str:
    if uri.startswith("http"):
        return without_password(uri)
    program = Path(sys.executable).with_name("mlflow")
    name = str(program) if program.exists() else "mlflow"
    return shlex.join([name, "ui", "--backend-store-uri", without_password(uri)])


def settings_without_password(settings: dict[str, Any]) -> dict[str, Any]:
    """A sweep's settings as its folder may keep them."""
    tracking = settings["tracking"]
    return (
        settings | {"tracking": tracking | {"uri": without_password(tracking["uri"])}}
        if tracking.get("uri")
        else settings
    )
