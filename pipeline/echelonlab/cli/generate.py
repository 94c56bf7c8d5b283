"""`echelon generate`"""

from argparse import Namespace
from pathlib import Path

from echelonlab.cli.tables import printable
from echelonlab.errors import InputError
from echelonlab.problem.document import to_json
from echelonlab.problem.recipe import RECIPE_KEYS, Recipe
from echelonlab.sweep.config import load_sweeps, points
from echelonlab.sweep.sources import SourceLoader


def run(arguments: Namespace) -> int:
    # Here `seed=1` can only mean the instance's seed, so the prefix is optional.
    overrides = [
        f"instances.{text}" if text.partition("=")[0] in RECIPE_KEYS else text for text in arguments.overrides
    ]
    keys = {text.partition("=")[0] for text in overrides}
    if "study" not in keys:
        overrides.insert(0, "instances=random")
    loader = SourceLoader()
    for config in load_sweeps(overrides, arguments.config_dir):
        folder = arguments.output or Path(config.settings["output"] if "output" in keys else "generated")
        every_point = (point for grid in config.grids for axes in grid.instances for point in points(axes))
        sources = {
            s.name: s for point in every_point for s in loader.sources(point) if isinstance(s.content, Recipe)
        }
        if not sources:
            raise InputError("these overrides name no random instance; add instances=random")
        folder.mkdir(parents=True, exist_ok=True)
        for name, source in sources.items():
            (folder / f"{name}.json").write_text(to_json(source.load()), encoding="utf-8")
        print(printable(f"Wrote {len(sources)} instances to {folder}"))
    return 0
