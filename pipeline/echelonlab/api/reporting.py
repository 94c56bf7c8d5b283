"""The report on stored sweeps."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from echelonlab.analysis.measures import Rules
from echelonlab.analysis.options import Options
from echelonlab.errors import InputError, suggest
from echelonlab.files.best_known import read_best_known
from echelonlab.reporting.build import write_page
from echelonlab.reporting.presentation import DEFAULT_PREFIX, Presentation
from echelonlab.results.folder import REPORT, ResultFolder

_CLOCKS = ("wall", "cpu")


@dataclass(frozen=True)
class Report:
    """What `report` wrote. In a notebook it shows its first screen.

    Attributes
    ----------
    path
        Of the whole page. Its figures and tables are in folders beside it.
    headline
        The answer, in a sentence or a few.
    winner
        The label of the configuration that leads, or None.
    sure
        Whether its lead can be trusted. Name a winner only if this is True.
    warnings
        The text of each warning.

    Examples
    --------
    >>> runs = echelonlab.sweep(instances=echelonlab.generate(nodes=2, periods=3), tracking="none",
    ...                         formulation=["echelon", "conventional"], output="runs/two")
    No sure winner...
    >>> report = echelonlab.report("runs/two")
    >>> report.winner if report.sure else "no sure winner"  # one instance cannot tell
    'no sure winner'
    """

    path: Path
    headline: str
    winner: str | None
    sure: bool
    warnings: tuple[str, ...] = field(repr=False)
    _first_screen: str = field(repr=False)

    def _repr_html_(self) -> str:
        return self._first_screen


def report(
    folder: str | os.PathLike[str],
    *more: str | os.PathLike[str],
    output: str | os.PathLike[str] | None = None,
    measure: str = "wall",
    with_build: bool = False,
    shift: float | None = None,
    margin: float = 0.1,
    where: str | Sequence[str] = (),
    by: str | Sequence[str] = (),
    label: str | Sequence[str] | Mapping[str, str] = (),
    best_known: str | os.PathLike[str] | None = None,
    baseline: str | os.PathLike[str] | None = None,
    instance: str | None = None,
    latex_prefix: str = DEFAULT_PREFIX,
    columns: str | Sequence[str] | Mapping[str, Sequence[str]] = (),
) -> Report:
    """Write the page, figures and tables on one or more sweeps, as `echelon report` does.

    Parameters
    ----------
    folder, *more
        The sweeps' `output` folders.
    output
        The folder to write to. The default is report/ in the first sweep's folder.
    measure
        The clock: "wall" or "cpu".
    with_build
        Count the time to build each model.
    shift
        Of the shifted geometric means, in seconds. The default is fitted to the times.
    margin
        Times within this share of each other do not really differ.
    where
        One or more conditions that a run must meet, such as "shape=serial,warehouse" or "periods>=18".
    by
        One or more columns by which each effect is also given.
    label
        {old: new}, to rename a configuration or a word in the labels.
    best_known
        A .csv or .solu file of published values to compare with.
    baseline
        Another sweep's folder, or a configuration's label, to compare with.
    instance
        The name of the instance whose bounds are drawn. The default is the hardest.
    latex_prefix
        Starts the names of the LaTeX macros and table labels.
    columns
        {table: the columns that it keeps}.

    Returns
    -------
    Report
        The page's path and its answer. It shows itself in a notebook.

    Examples
    --------
    >>> runs = echelonlab.sweep(instances=echelonlab.generate(nodes=2, periods=3), tracking="none",
    ...                         formulation=["echelon", "conventional"], output="runs/two")
    No sure winner...
    >>> print(echelonlab.report("runs/two", with_build=True, output="for-the-paper").path)
    for-the-paper/index.html
    """
    if measure not in _CLOCKS:
        raise InputError(f"unknown measure {measure!r}; {suggest(measure, _CLOCKS)}")
    folders = [ResultFolder(_path(each)) for each in (folder, *more)]
    rules = Rules(measure, with_build, shift, margin)
    compared = None if baseline is None else os.path.expanduser(baseline)
    options = Options(rules, _texts(where), _texts(by), _texts(label), compared)
    presentation = Presentation(latex_prefix, _texts(columns), instance)
    published = None if best_known is None else read_best_known(_path(best_known))
    target = folders[0].path / REPORT if output is None else _path(output)
    path, page = write_page(folders, target, options, published, presentation)
    answer = page.answer
    warnings = tuple(warning.text for warning in answer.warnings)
    return Report(path, " ".join(answer.headline), answer.winner, answer.sure, warnings, page.for_cell(path))


def _path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"expected a path, such as a sweep's output folder, got a {type(given).__name__}")
    return Path(given).expanduser()


def _texts(given: str | Iterable[str] | Mapping[str, str | Sequence[str]]) -> tuple[str, ...]:
    """As the command's repeated flags."""
    if isinstance(given, Mapping):
        return tuple(f"{key}={','.join(_texts(value))}" for key, value in given.items())
    return (given,) if isinstance(given, str) else tuple(given)
