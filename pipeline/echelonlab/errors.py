"""The failures that reach a user as one line instead of a traceback."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher, get_close_matches
from itertools import islice


class InputError(ValueError):
    """A file, flag or setting is wrong. The message names the place and the cause. Exit code 2.

    Examples
    --------
    >>> echelonlab.generate(nodes=2.5)
    Traceback (most recent call last):
    echelonlab.errors.InputError: nodes must be a whole number, got 2.5
    """


class InputWarning(UserWarning):
    """A file was read under an assumption that the user should know of.

    Examples
    --------
    To refuse a table in which a heading has to be guessed:

    >>> import warnings, pandas
    >>> table = pandas.DataFrame({"period": [1, 2], "forecast": [5, 7]})
    >>> with warnings.catch_warnings(action="error", category=echelonlab.InputWarning):
    ...     echelonlab.read(table, holding_cost=1, setup_cost=10)
    Traceback (most recent call last):
    echelonlab.errors.InputWarning: the DataFrame: cell B1: 'forecast' was read as demand
    """


class SweepError(RuntimeError):
    """Valid work could not go on: a lost scheduler, a full disk, a busy folder. Exit code 1.

    The finished runs are stored, and the same call resumes.

    Examples
    --------
    >>> try:
    ...     runs = echelonlab.sweep(instances=echelonlab.generate(nodes=2, periods=3), tracking="none",
    ...                             formulation=["echelon", "conventional"], output="runs/two")
    ... except echelonlab.SweepError:
    ...     runs = echelonlab.load_results("runs/two")  # those that were finished
    No sure winner...
    >>> set(runs["status"])
    {'optimal'}
    """


class SetupFault(SweepError):
    """A machine cannot try a run at all. That says nothing of the run, so it is never stored."""


class Unsupported(Exception):
    """A solver cannot run this combination; the message says why. Raise it in your own solver.

    Examples
    --------
    >>> def single_node(instance):
    ...     raise echelonlab.Unsupported("only for one node")
    >>> echelonlab.solve("example", solver=single_node).status
    'unsupported'
    """


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM. Exit code 128 plus the signal's number."""

    def __init__(self, signal_number: int) -> None:
        self.signal_number = signal_number


def suggest(word: object, valid: Iterable[str]) -> str:
    """The end of an error message: the nearest valid name, and all of them if they are few."""
    names = [name[:80] for name in islice(valid, 2_000)]
    by_lower = {name.lower(): name for name in names}
    typed = str(word)[:80].lower()
    nearest = [
        name for name in get_close_matches(typed, by_lower, cutoff=0.5) if _differs_by_a_slip(typed, name)
    ]
    hints = [f"did you mean '{by_lower[nearest[0]]}'?"] if nearest else []
    if len(names) <= 16 or not nearest:
        hints.append(f"(valid: {', '.join(names[:24])}{', ...' if len(names) > 24 else ''})")
    return " ".join(hints)


def _differs_by_a_slip(typed: str, name: str) -> bool:
    """A shared word proves nothing: fixed_cost is no misspelling of unit_cost."""
    ours, theirs = (re.split(r"[_./]", text) for text in (name, typed))
    rests = ["".join(word for word in a if word not in b) for a, b in ((ours, theirs), (theirs, ours))]
    return not all(rests) or SequenceMatcher(None, rests[0], rests[1]).ratio() >= 0.55


def listed(words: list[str], joiner: str) -> str:
    return f" {joiner} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
