"""The command line's grammar, and the one place where errors become exit codes."""

import argparse
import gc
import io
import os
import signal
import sys
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

from echelonlab import __version__
from echelonlab.errors import InputError, Interrupted, SweepError, suggest
from echelonlab.terminal.tables import printable


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _parser() -> tuple[_Parser, dict[str, _Parser]]:
    parser = _Parser(prog="echelon", description="Solver studies on multi-echelon lot sizing.")
    parser.add_argument("--version", action="version", version=f"echelonlab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    solve = command("solve", "solve one instance and print the checked plan")
    _add_model_arguments(solve)
    solve.add_argument("--solver", help="default: auto, or highs if a formulation or ICs are named")
    solve.add_argument("--heuristic", help="the hybrid's branching rule, h1 to h5")
    solve.add_argument("--time-limit", type=float, default=3600.0, metavar="SECONDS")
    solve.add_argument("--memory-limit", metavar="MB")
    solve.add_argument("--seed", type=int, default=0)
    solve.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    solve.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write the plan: .csv, .xlsx or .json"
    )
    solve.add_argument("--plot", type=Path, metavar="FILE", help="draw the plan: .png, .svg or .pdf")

    check = command("check", "cost your own plan, and show how far it is from the optimum")
    _add_instance_arguments(check)
    check.add_argument("plan", type=Path, metavar="PLAN", help="a .csv, .tsv, .xlsx or .json file of orders")
    check.add_argument("--plan-sheet", metavar="NAME", help="default: orders, or the one sheet with a table")
    check.add_argument(
        "--time-limit", type=float, default=60.0, metavar="SECONDS", help="to find the optimum"
    )
    check.add_argument("--json", action="store_true", help="print one JSON object and nothing else")

    sweep = command("sweep", "solve a grid of runs; the same command again resumes")
    _add_override_arguments(sweep, "KEY=VALUE; commas and range() sweep a key, as in study=quick ics=none,12")
    sweep.add_argument("--dry-run", action="store_true", help="list the runs and their count")
    sweep.add_argument("-m", "--multirun", action="store_true", help="accepted as in Hydra, and never needed")

    status = command("status", "show how far a sweep is")
    status.add_argument("folder", type=Path, metavar="DIR")

    report = command("report", "write the HTML report, figures and tables of one or more sweeps")
    report.add_argument("folders", type=Path, nargs="+", metavar="DIR")
    report.add_argument("-o", "--output", type=Path, help="default: report/ in the first DIR")
    _add_report_choices(report)

    track = command("track", "bring MLflow up to date with a sweep's folder")
    track.add_argument("folder", type=Path, metavar="DIR")
    track.add_argument("--uri", help="default: MLFLOW_TRACKING_URI, else the sweep's store, else mlflow.db")

    generate = command("generate", "write random instances to files")
    _add_override_arguments(generate, "as in a sweep: instances.shape=serial 'instances.seed=range(0,10)'")
    generate.add_argument("-o", "--output", type=Path, help="a folder; default: generated")

    export = command("export", "write a model as an LP or MPS file")
    _add_model_arguments(export)
    export.add_argument("-o", "--output", type=Path, help="FILE.lp or FILE.mps; default: standard output")
    export.add_argument("--format", choices=("lp", "mps"), help="default: the output's ending, else lp")

    command("list", "show the solvers, formulations, studies and cases")
    return parser, commands.choices


def _add_report_choices(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--measure", choices=("wall", "cpu"), default="wall", help="the clock; default: wall")
    parser.add_argument("--with-build", action="store_true", help="count the time to build each model")
    parser.add_argument("--shift", type=float, metavar="SECONDS", help="of the means; default: fitted")
    parser.add_argument(
        "--margin", type=float, default=0.1, metavar="SHARE", help="of no real difference; default: 0.1"
    )
    for flag, name, summary in (
        ("--where", "CONDITION", "keep some runs, as in shape=serial,warehouse or 'periods>=18'"),
        ("--by", "COLUMN", "also give each effect by this column"),
        ("--label", "OLD=NEW", "rename a configuration, or a word in the labels"),
    ):
        parser.add_argument(flag, action="append", default=[], metavar=name, help=f"{summary}; may repeat")
    parser.add_argument("--best-known", type=Path, metavar="FILE", help="published values: .csv or .solu")
    parser.add_argument("--baseline", metavar="DIR_OR_LABEL", help="compare with a folder or a configuration")


def _add_instance_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="a file, a paper case such as A-1, or example")
    parser.add_argument("--periods", type=int, metavar="N", help="keep the first N periods")
    parser.add_argument("--encoding", metavar="NAME", help="of a text file that is not Unicode, as in cp1250")
    parser.add_argument("--decimal", metavar="MARK", help="point or comma, where a table leaves it open")
    parser.add_argument("--sheet", metavar="NAME", help="where several sheets of a workbook hold a table")
    parser.add_argument(
        "--assignment", metavar="HOW", help="three-level .dat: balanced, unbalanced, or as in 40,3,3,2,2"
    )
    parser.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="KEY=HEADING",
        help="what a table's column holds, or skip=HEADING; may repeat",
    )
    for cost in ("holding", "setup", "unit"):
        parser.add_argument(f"--{cost}-cost", type=float, metavar="X", help="for the nodes that have none")


def _add_config_dir(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir", "-cd", type=Path, metavar="DIR", help="holds your studies and plug-ins"
    )


def _add_model_arguments(parser: argparse.ArgumentParser) -> None:
    _add_instance_arguments(parser)
    _add_config_dir(parser)
    parser.add_argument("--formulation", help="conventional, echelon (default), echelon-ls or multicommodity")
    parser.add_argument(
        "--window", type=int, metavar="PERIODS", help="echelon-ls: the longest row; default: fitted"
    )
    parser.add_argument("--ics", help="none (default), or digits such as 12 or 1234")
    parser.add_argument("--big-m", default="remaining", help="remaining (default), constant, or a number")
    parser.add_argument("--no-preprocess", action="store_true", help="multicommodity: keep all variables")


def _add_override_arguments(parser: argparse.ArgumentParser, example: str) -> None:
    parser.add_argument("overrides", nargs="*", metavar="OVERRIDE", help=example)
    _add_config_dir(parser)


def _parse(argv: list[str]) -> argparse.Namespace:
    parser, commands = _parser()
    if not argv or argv[0].startswith("-"):
        return parser.parse_args(argv or ["--help"])
    if argv[0] not in commands:
        raise InputError(f"unknown command {argv[0]!r}; {suggest(argv[0], commands)}")
    subparser = commands[argv[0]]
    arguments, unknown = subparser.parse_known_intermixed_args(argv[1:], argparse.Namespace(command=argv[0]))
    if unknown:
        flags = [word.strip("[]") for word in subparser.format_usage().split() if word.startswith("[-")]
        raise InputError(f"unknown argument {unknown[0]!r}; {suggest(unknown[0], flags)}")
    return arguments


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
        arguments = _parse(sys.argv[1:] if argv is None else argv)
        # Imported on demand: most commands need few of the heavy libraries.
        code: int = import_module(f"echelonlab.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
        return code
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 128 + signal.SIGPIPE
    except Interrupted as interruption:
        return _fail("stopped", interruption, 128 + interruption.signal_number)
    except InputError as error:
        return _fail(str(error), error, 2)
    except SweepError as error:
        return _fail(str(error), error, 1)
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), error, 1)


def run_program() -> NoReturn:
    """`main`, for a process of its own. Imports make many objects and little garbage, so collect seldom."""
    gc.set_threshold(100_000)
    code = main()
    gc.freeze()
    sys.exit(code)


def _fail(message: str, error: BaseException, code: int) -> int:
    for line in (f"echelon: {message}", *getattr(error, "__notes__", ())):
        print(printable(line), file=sys.stderr)
    return code
