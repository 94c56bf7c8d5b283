"""`echelon compile`"""

from argparse import Namespace

from echelonlab.errors import InputError
from echelonlab.solvers.auto.adapter import AUTO_KERNELS
from echelonlab.solvers.tree.adapter import TREE_KERNELS


def run(arguments: Namespace) -> int:
    for kernels in (TREE_KERNELS, AUTO_KERNELS):
        if not kernels.is_cached:
            raise InputError("no cache folder can be written; set NUMBA_CACHE_DIR to one that can")
        kernels.compile("it is not in the cache")
    print("The tree and auto solvers are compiled")
    return 0
