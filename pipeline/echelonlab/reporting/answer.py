"""The report's opening, for people and as answer.json."""

import json
from dataclasses import dataclass

import pandas as pd

from echelonlab.analysis.effects import Effect
from echelonlab.analysis.groupings import FAMILY, SOLVER
from echelonlab.analysis.statistics import INCONCLUSIVE, Comparison, corrected, counted
from echelonlab.analysis.study import Study, StudyWarning
from echelonlab.analysis.winner import Contest
from echelonlab.reporting import warnings as cautions
from echelonlab.reporting.baseline import baseline_sentences
from echelonlab.reporting.phrases import (
    cases_needed,
    figure,
    groups_in_words,
    measure_of,
    verdict_in_words,
)

_MOST_HEURISTICS = 5


@dataclass(frozen=True)
class Answer:
    winner: str | None
    sure: bool
    sentences: list[str]
    warnings: list[StudyWarning]

    def to_json(self) -> str:
        warnings = [warning._asdict() for warning in self.warnings]
        return json.dumps({"winner": self.winner, "sure": self.sure, "warnings": warnings}, indent=1) + "\n"


def answer(study: Study, contest: Contest, models: list[Effect]) -> Answer:
    """`models` are the effects of the formulations, all else equal."""
    split = contest.reversed_in_a_group
    opposed = [model for model in models if model.opposite]
    opposed += [split] if split and not (opposed and study.axes == ["formulation"]) else []
    builds = list(cautions.build_changes(study, contest, models))
    warnings = [
        *cautions.opposite_effects(opposed),
        *cautions.load(study, contest),
        *cautions.too_few_instances(contest),
        *cautions.failed_runs(study),
        *(StudyWarning("build", text) for text, flips in builds if flips),
        *study.warnings,
    ]
    doubt = _doubt(study, contest, warnings)
    comparable = bool(contest.duels) and contest.duels[0].overall.cases > 0
    winner = contest.contenders[0] if comparable and not split else None
    sure = winner is not None and not contest.undecided and doubt is None

    by_model = [
        _model_sentence(model, found)
        for model, found in zip(models, corrected([m.overall for m in models]), strict=True)
    ]
    leader = _leader_sentences(study, contest, sure, doubt)
    # Where the models' ranking turns with the family, that is the news.
    sentences = by_model + leader if any(model.opposite for model in models) else leader + by_model
    sentences = [
        *baseline_sentences(study),
        *sentences,
        *_quality_sentences(study),
        *(text for text, _ in builds),
    ]
    return Answer(
        winner, sure, [*sentences, _counts(study.runs), _faults(study.runs), study.method], warnings
    )


def _doubt(study: Study, contest: Contest, warnings: list[StudyWarning]) -> str | None:
    """Why passing the tests would not be enough."""
    if any(warning.kind == "load" for warning in warnings):
        return "the machine's load may have set the times"
    cpus = study.runs.groupby("configuration")["cpu"].agg(lambda names: frozenset(names.dropna()))
    if cpus[contest.contenders].nunique() > 1:
        return "the configurations ran on different CPUs"
    if contest.duels and not contest.undecided and not contest.survives_its_failures:
        return "it has wrong answers, or too many runs without a result"
    return None


def _leader_sentences(study: Study, contest: Contest, sure: bool, doubt: str | None) -> list[str]:
    if (study.runs["status"] == "infeasible").all():
        return ["No instance has a feasible plan, so there is nothing to compare."]
    if not study.ranking:
        return ["No run has a result, so there is no winner."]
    if not contest.duels:
        return [f"Only one configuration ran, {study.ranking[0]}, so there is nothing to compare."]
    leader = contest.contenders[0]
    if split := contest.reversed_in_a_group:
        grouping = split.opposite[0].grouping
        return [
            f"No configuration wins everywhere: it depends on the {grouping}. In the lead, untested, is"
            f" {_best_in_groups(contest, grouping)}."
        ]
    duel = (contest.undecided or contest.duels)[0]
    found = duel.overall
    if not found.cases:
        return [f"There is no winner yet: {leader} and {duel.second} share no instance."]
    on = " on cost" if duel.measure == "log_cost" else ""
    opening = f"{leader} wins{on}" if sure else f"{leader} leads{on}, but is not a sure winner"
    opening += f", as {doubt}" if doubt else ""
    verdict = "" if doubt else f": {verdict_in_words(duel, found)}"
    sentence = (
        f"{opening}. Against {duel.second}, its {measure_of(duel)} is {figure(duel, found)}"
        f" on {counted(len(duel.sides), 'instance')}{verdict}."
    )
    sentence += cases_needed(found) if duel.verdict(found) == INCONCLUSIVE else ""
    if len(contest.duels) > 1 and not doubt:
        count = "all" if contest.beaten == len(contest.duels) else f"{contest.beaten} of"
        sentence += f" It is surely ahead of {count} the other {len(contest.duels)} configurations."
    return [sentence]


def _best_in_groups(contest: Contest, grouping: str) -> str:
    study = contest.study
    table = study.by_instance(study.basis)[contest.contenders]
    leads = []
    for names, part in table.groupby([study.groups[name] for name in grouping.split(" and ")], observed=True):
        most_complete = part.loc[:, part.count() == part.count().max()]
        leads.append(f"{most_complete.mean().idxmin()} on {' on '.join(names)}")
    return "; ".join(leads)


def _model_sentence(model: Effect, overall: Comparison) -> str:
    subject = f"the {model.first} model against the {model.second} model"
    if model.opposite:
        return (
            f"The effect of {subject} depends on the {model.opposite[0].grouping}:"
            f" {groups_in_words(model, model.opposite)}."
        )
    if model.measure == "log_cost":
        sentence = f"All else equal, {subject} has a difference in cost of {figure(model, overall)}"
    else:
        sentence = (
            f"All else equal, the {model.first} model takes {figure(model, overall)} times the time"
            f" of the {model.second} model"
        )
    sentence += f": {verdict_in_words(model, overall)}."
    for grouping in (FAMILY, SOLVER):
        if groups := model.grouped_by(grouping):
            sentence += f" By {grouping}, {groups_in_words(model, groups)}."
    return sentence


def _quality_sentences(study: Study) -> list[str]:
    """For methods that prove nothing, and for all where most runs time out."""
    mostly_unproven = study.runs["unproven"].sum() > study.runs["solved"].sum()
    names = [name for name in study.ranking if name in study.heuristics or mostly_unproven]
    if not names:
        return []
    table = study.table.loc[names[:_MOST_HEURISTICS]]
    parts = [f"{name} {row['excess']:.2%} in {row['seconds']:.3g} s" for name, row in table.iterrows()]
    who = "Most runs end without a proof" if mostly_unproven else "Some methods prove nothing"
    more = "; the table has the rest" if len(names) > _MOST_HEURISTICS else ""
    return [
        f"{who}, so judge them by their plans. The mean excess over the best known cost is:"
        f" {'; '.join(parts)}{more}."
    ]


def _counts(runs: pd.DataFrame) -> str:
    instances, cases = runs["unit"].nunique(), runs["case"].nunique()
    unproven = f", and {runs['unproven'].sum():,} without a proof" if runs["unproven"].any() else ""
    without_plan = runs.loc[runs["status"] == "infeasible", "unit"].nunique()
    infeasible = f" For {counted(without_plan, 'instance')}, it is proven that no plan exists." * bool(
        without_plan
    )
    same_data = f" ({counted(cases, 'independent case')})" if cases < instances else ""
    return (
        f"{runs['solved'].sum():,} of {counted(len(runs), 'run')} on"
        f" {counted(instances, 'instance')}{same_data}"
        f" ended with a proven optimum{unproven}.{infeasible}"
        " Brackets hold 95% intervals."
    )


def _faults(runs: pd.DataFrame) -> str:
    counts = {
        "ended in an error": (runs["status"] == "error").sum(),
        "failed the checker": ((runs["status"] == "incorrect") & ~runs["contradicted"]).sum(),
        "contradicted another run's checked plan": runs["contradicted"].sum(),
        "passed the memory limit": (runs["status"] == "memory_limit").sum(),
        "could not be expressed by the solver": (runs["status"] == "unsupported").sum(),
    }
    faults = [f"{counted(count, 'run')} {what}" for what, count in counts.items() if count]
    return "Mind: " + "; ".join(faults) + "." if faults else "There were no errors and no contradictions."
