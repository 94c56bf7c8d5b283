"""Lets Hydra read the user's config files as people save them."""

import re
from pathlib import Path

from hydra._internal.core_plugins.file_config_source import FileConfigSource
from hydra.plugins.config_source import ConfigResult
from omegaconf import OmegaConf

from echelonlab.plugins.catalog import read_config_text

_PACKAGE_LINE = re.compile(r"^#[ \t]*@package[ \t]+(\S+)", re.MULTILINE)


class UserConfigSource(FileConfigSource):
    """Hydra's own source takes only UTF-8, and overlooks `@package` after a byte-order mark or a comment."""

    @staticmethod
    def scheme() -> str:
        return "echelonlab-user"

    def load_config(self, config_path: str) -> ConfigResult:
        text = read_config_text(Path(self.path, self._normalize_file_name(config_path)))
        written = _PACKAGE_LINE.search(text)
        default = "_global_" if config_path.startswith("study/") else None
        return ConfigResult(
            provider=self.provider,
            path=self.full_path(),
            config=OmegaConf.create(text),
            header={"package": written[1] if written else default},
        )
