"""The command line's entry, and the one place where errors become exit codes."""

import gc
import io
import os
import signal
import sys
import warnings
from importlib import import_module
from typing import Any, NoReturn

from echelonlab.cli.grammar import parse
from echelonlab.errors import InputError, Interrupted, SweepError
from echelonlab.terminal.tables import printable


def _interrupt(number: int, _: Any) -> NoReturn:
    raise Interrupted(number)


def _show_warning(message: object, *_: Any, **__: Any) -> None:
    print(printable(f"echelon: note: {message}"), file=sys.stderr)


def main(argv: list[str] | None = None) -> int:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    warnings.showwarning = _show_warning
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not end the output in an ASCII locale
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        # Imported on demand: most commands need few of the heavy libraries.
        code: int = import_module(f"echelonlab.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as after `| head`
        _discard_output()
        return 128 + signal.SIGPIPE
    except Interrupted as interruption:
        return _fail("stopped", interruption, 128 + interruption.signal_number)
    except InputError as error:
        return _fail(str(error), error, 2)
    except SweepError as error:
        return _fail(str(error), error, 1)
    except OSError as error:
        if not _output_works() and not error.filename:
            error.filename = "standard output"
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), error, 1)


def run_program() -> NoReturn:
    """`main`, for a process of its own. Imports make many objects and little garbage, so collect seldom."""
    gc.set_threshold(100_000)
    # Arrow's own allocator keeps what it has freed, which is a quarter of a large sweep's peak.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    code = main()
    gc.freeze()
    sys.exit(code)


def _output_works() -> bool:
    try:
        sys.stdout.flush()
    except OSError:
        _discard_output()
        return False
    return True


def _discard_output() -> None:
    """Or Python would fail on it again at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _fail(message: str, error: BaseException, code: int) -> int:
    for line in (f"echelon: {message}", *getattr(error, "__notes__", ())):
        print(printable(line), file=sys.stderr)
    return code
