"""Where the shipped conf/ and instances/ folders are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the folders inside the package; a checkout has them at its top.
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parents[1]

CONF_DIR = _ROOT / "conf"
INSTANCES_DIR = _ROOT / "instances"
