"""Each configuration against a baseline, with the instances that got better and worse."""

import numpy as np
import pandas as pd

from echelonlab.analysis.effects import AGAINST, Effect, between
from echelonlab.analysis.measures import from_log
from echelonlab.analysis.statistics import corrected, counted
from echelonlab.analysis.study import Study
from echelonlab.reporting.phrases import figure, groups_in_words, measure_of, verdict_in_words
from echelonlab.reporting.table import Table
from echelonlab.results.naming import FOLDER
from echelonlab.results.schema import CONFIGURATION_COLUMNS

_MOST_SENTENCES = 6


def baseline_effects(study: Study) -> list[Effect]:
    """Against a folder, each configuration meets its own earlier self, or failing that the folder's best."""
    baseline = [name for name in study.ranking if name in study.baseline]
    if not baseline:
        return []
    axes = [name for name in study.axes if name in CONFIGURATION_COLUMNS]
    examples = study.runs.drop_duplicates("configuration").set_index("configuration")
    settings = {name: repr(row.tolist()) for name, row in examples[axes].iterrows()}
    earlier_self = {settings[name]: name for name in reversed(baseline)} if FOLDER in study.axes else {}
    others = [name for name in study.ranking if name not in baseline]
    return [between(study, name, earlier_self.get(settings[name], baseline[0])) for name in others]


def baseline_sentences(study: Study) -> list[str]:
    effects = baseline_effects(study)
    sentences = []
    for effect, found in zip(effects, corrected([effect.overall for effect in effects]), strict=True):
        changes = _changes(effect)["change"].value_counts()
        if not found.cases:
            result = "they share no instance"
        elif effect.opposite:
            result = groups_in_words(effect, effect.opposite)
        else:
            result = f"the {measure_of(effect)} is {figure(effect, found)}, {verdict_in_words(effect, found)}"
        sentences.append(
            f"{effect.first} against the baseline {effect.second}: {result}."
            f" {counted(changes.get('better', 0), 'instance')} got better and {changes.get('worse', 0):,}"
            " worse."
        )
    return sentences[:_MOST_SENTENCES]


def change_table(study: Study) -> Table | None:
    frames = [_changes(effect) for effect in baseline_effects(study)]
    if not frames:
        return None
    frame = pd.concat(frames).query("change != ''").sort_values("ratio", ascending=False)
    note = (
        f"The instances whose time moved by over {study.rules.margin:.0%}, or whose cost moved where costs"
        " decide;"
        " worst first. One instance's change may be chance: see the spread over seeds."
    )
    formats = dict.fromkeys(("baseline seconds", "seconds"), ".3g") | {"periods": "d", "ratio": ".5g"}
    return Table("baseline", "Better and worse than the baseline", note, frame, formats)


def _changes(effect: Effect) -> pd.DataFrame:
    study, sides = effect.study, effect.sides
    seconds, before = (from_log(sides["log_seconds" + side], study.shift) for side in ("", AGAINST))
    if effect.measure == "log_cost":
        ratio = np.exp(sides["log_cost"] - sides["log_cost" + AGAINST]).to_numpy()
    else:
        ratio = np.maximum(seconds, 1e-9) / np.maximum(before, 1e-9)
    change = np.select([ratio < 1 / (1 + effect.margin), ratio > 1 + effect.margin], ["better", "worse"], "")
    units = study.units.loc[sides["unit"], ["instance", "periods"]].reset_index(drop=True)
    columns = {"configuration": effect.first, "baseline": effect.second, "change": change}
    return units.assign(**columns, **{"baseline seconds": before, "seconds": seconds, "ratio": ratio})
