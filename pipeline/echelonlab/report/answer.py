"""The sentences that open the report."""

import pandas as pd

from echelonlab.report.data import Study
from echelonlab.report.statistics import ALPHA, counted
from echelonlab.report.table import Table


def answer(study: Study, comparisons: Table | None, formulations: Table | None) -> list[str]:
    runs = study.runs
    sentences = _winner(study, comparisons)
    if formulations is not None and runs["solved"].any():
        sentences += [
            f"All else equal, the {row['formulation']} model takes {row['time ratio']:.3g} times the time"
            f" of the {row['against']} model{_interval(row)}; {_certainty(row)}."
            for _, row in formulations.frame.iterrows()
        ]
    sentences.append(
        f"{runs['solved'].sum():,} of {counted(len(runs), 'run')}"
        f" on {counted(runs['unit'].nunique(), 'instance')}"
        f" ended with a proven optimum, and {(runs['status'] == 'time_limit').sum():,} at the time limit."
    )
    return [*sentences, _faults(runs)]


def _winner(study: Study, comparisons: Table | None) -> list[str]:
    if not study.runs["solved"].any():
        return ["No run proved an optimum, so there is no winner on time."]
    if comparisons is None:
        return [f"Only one configuration ran, {study.ranking[0]}, so there is nothing to compare."]
    row = comparisons.frame.iloc[0]
    first, second = row["configuration"], row["against"]
    if row["instances"] == 0:
        return [f"There is no winner yet: the two leaders, {first} and {second}, share no instance."]
    rivals = comparisons.frame[comparisons.frame["configuration"] == first]
    beaten = (
        (rivals["p (Holm)"] < ALPHA)
        & (rivals["time ratio"] < 1)
        & (rivals["faster on"] > rivals["slower on"])
    )
    opening = f"{first} wins" if beaten.all() else f"{first} leads, but is not a sure winner"
    sentences = [
        f"{opening}: it takes {row['time ratio']:.3g} times the time of the next, {second},"
        f" on {counted(row['instances'], 'shared instance')}{_interval(row)}; {_certainty(row)}."
    ]
    if len(rivals) > 1:
        sentences.append(
            f"It is significantly faster than {beaten.sum()} of the other {len(rivals)} configurations."
        )
    return sentences


def _interval(row: pd.Series) -> str:
    return "" if pd.isna(row["low"]) else f" (95% interval {row['low']:.3g} to {row['high']:.3g})"


def _certainty(row: pd.Series) -> str:
    verdict = "is significant" if row["p (Holm)"] < ALPHA else "could be chance"
    return f"the difference {verdict} (corrected p = {row['p (Holm)']:.2g})"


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
