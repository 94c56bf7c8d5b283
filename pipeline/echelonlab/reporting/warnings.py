"""The reasons to doubt a study's answer."""

import math
from collections.abc import Iterator
from dataclasses import replace

from echelonlab.analysis.effects import Effect, Group, between, formulation_effects
from echelonlab.analysis.machine_load import load_warning
from echelonlab.analysis.measures import Rules
from echelonlab.analysis.statistics import FEWEST_CASES, INCONCLUSIVE, LOWER, counted
from echelonlab.analysis.study import Study, StudyWarning
from echelonlab.analysis.winner import Contest
from echelonlab.reporting.phrases import groups_in_words, name_of

# With fewer cases only a near clean sweep passes, so "inconclusive" says more of the study than the methods.
_FEW_CASES = 10
_BUILD_MATTERS = 1.25
_MOST_NAMED = 3


def opposite_effects(effects: list[Effect]) -> Iterator[StudyWarning]:
    for effect in effects:
        yield StudyWarning(
            "opposite-effects",
            f"{name_of(effect)} changes sign with the {effect.opposite[0].grouping}, so a pooled ratio would"
            f" mislead: {groups_in_words(effect, effect.opposite)}.",
        )


def load(study: Study, contest: Contest) -> Iterator[StudyWarning]:
    text = load_warning(study.runs)
    if study.rules.clock == "cpu":
        if text and (study.runs["unproven"] & ~study.runs["proves_nothing"]).any():
            yield StudyWarning(
                "load",
                "The machine was loaded and the time limit is in wall time, so some runs that timed out"
                " had less CPU time than others.",
            )
    elif text:
        yield StudyWarning("load", text)
    elif contest.duels and not contest.undecided and contest.duels[0].measure == "log_seconds":
        duel = contest.duels[0]
        if study.runs["cpu_seconds"].notna().all():
            # The CPU time of the build and the solve together is the one that every row has exactly.
            wall, cpu = (
                between(
                    _under(study, replace(study.rules, clock=clock, with_build=True)), duel.first, duel.second
                ).overall
                for clock in ("wall", "cpu")
            )
            if wall.verdict(duel.margin) == LOWER and cpu.ratio > math.sqrt(wall.ratio):
                yield StudyWarning(
                    "load",
                    f"{name_of(duel)} has a ratio of {wall.ratio:.3g} in wall time but {cpu.ratio:.3g} in"
                    " CPU time,"
                    " both with the build, so the lead may be the machine's doing.",
                )


def too_few_instances(contest: Contest) -> Iterator[StudyWarning]:
    open_duels = [duel for duel in contest.undecided if duel.overall.verdict(duel.margin) == INCONCLUSIVE]
    if not open_duels or (cases := min(duel.overall.cases for duel in open_duels)) >= _FEW_CASES:
        return
    text = f"With {counted(cases, 'independent instance')}, "
    if cases < FEWEST_CASES:
        text += f"no test can pass, however large the difference: at least {FEWEST_CASES} are needed."
    else:
        text += (
            f"only a near clean sweep passes a test: at least {_FEW_CASES} are needed to see a lesser lead."
        )
    yield StudyWarning(
        "too-few-instances", f"{text} More seeds or horizons of the same instances do not count."
    )


def failed_runs(study: Study) -> Iterator[StudyWarning]:
    runs = study.runs
    for kind, status, what, effect in (
        (
            "crashes",
            "error",
            "crashed or ended in an error",
            "A crash is not slowness, so they are left out of the means",
        ),
        ("incorrect", "incorrect", "gave a wrong answer", "They are left out of the means"),
        ("unsupported", "unsupported", "are unsupported", "Only that configuration's means are estimates"),
    ):
        # A configuration that the solver can never express takes no part, and biases nothing.
        relevant = runs["configuration"].isin(study.ranking) | (status != "unsupported")
        counts = runs.loc[relevant & (runs["status"] == status), "configuration"].value_counts()
        if len(counts):
            totals = study.table["runs"]
            named = [
                f"{count:,} of {counted(totals[name], 'run')} of {name}"
                for name, count in counts[:_MOST_NAMED].items()
            ]
            more = (
                f", and runs of {len(counts) - _MOST_NAMED} more configurations,"
                if len(counts) > _MOST_NAMED
                else ""
            )
            yield StudyWarning(kind, f"{', '.join(named)}{more} {what}. {effect}.")


def build_changes(study: Study, contest: Contest, models: list[Effect]) -> Iterator[tuple[str, bool]]:
    """Sentences on the ratios that the build moves, each with whether it moves one across 1."""
    if not study.runs["build_seconds"].gt(0).any() or study.basis != "log_seconds":
        return
    other = _under(study, replace(study.rules, with_build=not study.rules.with_build))
    both_ways = list(zip(models, formulation_effects(other), strict=True))
    if contest.duels:
        rival = other.ranking[0] if other.ranking[0] != study.ranking[0] else contest.duels[0].second
        if not any({effect.first, effect.second} == {study.ranking[0], rival} for effect in models):
            both_ways.append(
                (between(study, study.ranking[0], rival), between(other, study.ranking[0], rival))
            )
    for here, there in both_ways:
        without, within = (there, here) if study.rules.with_build else (here, there)
        flips, factor, text = max(_build_moves(without, within, here.opposite))
        if flips or factor > _BUILD_MATTERS:
            yield f"The build changes {'the answer' if flips else 'the size of an effect'}: {text}.", flips


def _build_moves(without: Effect, within: Effect, opposite: list[Group]) -> Iterator[tuple[bool, float, str]]:
    """Whether a ratio crosses 1, the factor it moves by, and the words; by group where pooling misleads."""
    places = [("", without.overall, within.overall)]
    if opposite:
        groups = (effect.grouped_by(opposite[0].grouping) for effect in (without, within))
        places = [(f" on {a.name}", a.comparison, b.comparison) for a, b in zip(*groups, strict=True)]
    for place, before, after in places:
        ratios = before.ratio, after.ratio
        verdicts = {found.verdict(without.margin) for found in (before, after)}
        yield (
            (ratios[0] < 1) != (ratios[1] < 1) and len(verdicts) > 1,
            max(ratios) / min(ratios) if min(ratios) > 0 else 1.0,
            f"{name_of(without)}{place} has a time ratio of {ratios[0]:.3g} without the build and"
            f" {ratios[1]:.3g} with it",
        )


def _under(study: Study, rules: Rules) -> Study:
    other = study.under(rules)
    return replace(study, runs=other.runs, rules=other.rules, shift=other.shift)
