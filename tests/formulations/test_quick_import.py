import subprocess
import sys

PROGRAM = """
import sys
from echelonlab.formulations.quick_import import import_pyomo_quickly
import_pyomo_quickly()
import echelonlab.formulations.matrix
assert "scipy.stats" not in sys.modules
from pyomo.common.dependencies import scipy
print(scipy.stats.norm.cdf(0))
"""


def test_scipy_s_statistics_load_only_when_a_plug_in_uses_them():
    assert subprocess.check_output([sys.executable, "-c", PROGRAM], text=True).strip() == "0.5"
