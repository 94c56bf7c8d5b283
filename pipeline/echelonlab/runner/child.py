"""The solver process: serves one solver's runs, one at a time, until its parent goes."""

import ctypes
import faulthandler
import gc
import logging
import sys
from importlib import import_module
from multiprocessing.connection import Connection

from echelonlab.errors import SetupFault
from echelonlab.formulations.quick_import import import_pyomo_quickly
from echelonlab.lifeline import die_with_parent

_SET_CHILD_SUBREAPER = 36


class _Notes(logging.Handler):
    """Our output goes to a log that nobody reads unless the run fails."""

    def __init__(self, parent: Connection) -> None:
        super().__init__(logging.WARNING)
        self._parent = parent

    def emit(self, record: logging.LogRecord) -> None:
        self._parent.send(("note", {"text": record.getMessage()}))


def serve(parent: Connection) -> None:
    logging.getLogger("echelonlab").addHandler(_Notes(parent))
    gc.disable()  # imports leave little garbage, and looking for it slows them
    solver, builds_models = parent.recv()
    if builds_models:
        import_pyomo_quickly()
        import_module("echelonlab.formulations.matrix")
    from echelonlab.runner.execute import execute, option_fault, warm_up
    from echelonlab.runner.usage import lasting_peak_mb, resident_mb

    warm_up(solver)
    # Keeps the garbage collector from walking every imported module in the middle of a timed solve.
    gc.freeze()
    gc.enable()
    libc = ctypes.CDLL(None)
    if hasattr(libc, "prctl"):  # a plug-in's orphans stay below us, where their use is counted
        libc.prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

    def finish(reply: dict[str, object]) -> None:
        sys.stdout.flush()
        libc.fflush(None)
        parent.send(("done", reply | {"kept_mb": max(resident_mb(), lasting_peak_mb())}))

    finish({})
    while True:
        source, settings = parent.recv()
        if source is None:
            finish({"fault": option_fault(settings)})
        else:
            modules = len(sys.modules)
            finish(execute(source.load(), settings, lambda *phase: parent.send(phase)))
            gc.collect()  # Pyomo's models are cycles, and collecting them must not fall into the next run
            if len(sys.modules) > modules:
                gc.freeze()


if __name__ == "__main__":
    die_with_parent()
    faulthandler.enable()
    connection = Connection(int(sys.argv[1]))
    try:
        serve(connection)
    except SetupFault as fault:
        connection.send(("unfit", {"cause": str(fault)}))
