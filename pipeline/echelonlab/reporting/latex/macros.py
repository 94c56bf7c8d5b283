"""The headline numbers as macros, so that a paper's text follows its data."""

import re
from collections.abc import Iterator

from echelonlab.analysis.effects import Effect
from echelonlab.analysis.groupings import FAMILY
from echelonlab.analysis.ranking import COUNTS
from echelonlab.analysis.statistics import Comparison, corrected
from echelonlab.analysis.winner import Contest
from echelonlab.reporting.answer import Answer
from echelonlab.reporting.latex.text import escaped
from echelonlab.reporting.table import shown

_DIGITS = ("Zero", "One", "Two", "Three", "Four", "Five", "Six", "Seven", "Eight", "Nine")


def macros(contest: Contest, opening: Answer, models: list[Effect], baseline: list[Effect]) -> str:
    study, runs = contest.study, contest.study.runs
    counts = {"Runs": len(runs), "Instances": runs["unit"].nunique(), "Cases": runs["case"].nunique()}
    counts |= {"Configurations": len(study.table)} | {n.title(): study.table[n].sum() for n in COUNTS}
    values = [
        ("Winner", opening.winner or "none"),
        ("WinnerIsSure", "yes" if opening.sure else "no"),
        ("Measure", study.rules.measure),
        ("TimeLimit", " or ".join(f"{limit:g}" for limit in sorted(runs["time_limit"].dropna().unique()))),
        ("Shift", f"{study.shift:g}"),
        *((name, f"{count:,}") for name, count in counts.items()),
    ]
    for duel in contest.duels[:1]:
        values += [("Leader", duel.first), ("RunnerUp", duel.second), *_effect("Lead", duel, duel.overall)]
    for effects in (models, baseline):
        for effect, found in zip(effects, corrected([each.overall for each in effects]), strict=True):
            against = _letters(effect.second) if effects is models else "Baseline"
            values += _effect(f"{_letters(effect.first)}Over{against}", effect, found)
    named: dict[str, str] = {}
    for name, value in values:
        while name in named:  # names that differ only in their punctuation
            name += "X"
        named[name] = value
    return "".join(f"\\newcommand{{\\Study{name}}}{{{escaped(value)}}}\n" for name, value in named.items())


def _effect(name: str, effect: Effect, overall: Comparison) -> Iterator[tuple[str, str]]:
    on_cost = effect.measure == "log_cost"
    families = [(f"On{_letters(group.name)}", group.comparison) for group in effect.grouped_by(FAMILY)]
    for where, found in [("", overall), *families]:
        for end, value in (
            ("CostRatio" if on_cost else "Ratio", found.ratio),
            ("Low", found.low),
            ("High", found.high),
        ):
            yield name + where + end, shown(value, ".5f" if on_cost else ".3g")
        yield f"{name}{where}P", shown(found.p_value, ".2g")
        split = effect.opposite and not where
        verdict = f"depends on the {effect.opposite[0].grouping}" if split else effect.verdict(found)
        yield f"{name}{where}Verdict", verdict


def _letters(text: str) -> str:
    """A macro's name has only letters."""
    words = re.findall(r"[A-Za-z]+|[0-9]", text)
    return "".join(_DIGITS[int(word)] if word.isdigit() else word.title() for word in words)
