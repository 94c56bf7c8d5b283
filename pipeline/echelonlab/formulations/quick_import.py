"""Imports Pyomo and SciPy without the parts of SciPy that Pyomo loads in case its users want them."""

import sys
from importlib import import_module
from types import ModuleType

# More than half of a solver process's start. SciPy still loads each on first use.
_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_pyomo_quickly() -> None:
    """For a process of our own: another thread could see the stand-ins."""
    stand_ins = {name: ModuleType(name) for name in _UNUSED if name not in sys.modules}
    sys.modules.update(stand_ins)
    try:
        import_module("pyomo.common.dependencies")
        import_module("scipy")
    finally:
        for name in stand_ins:
            del sys.modules[name]
