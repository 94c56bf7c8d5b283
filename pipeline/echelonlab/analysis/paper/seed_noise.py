"""Whether a change slows some case by more than a change of seed can explain."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from echelonlab.analysis.effects import AGAINST
from echelonlab.analysis.paper.interactions import welch
from echelonlab.analysis.paper.parts import IC34
from echelonlab.analysis.paper.verdicts import INCONCLUSIVE, REFUTED, SUPPORTED
from echelonlab.analysis.statistics import ALPHA
from echelonlab.analysis.study import Study

_SIDES = ["log_time", "log_time" + AGAINST]


@dataclass(frozen=True)
class Harm:
    """The cases that are slower by more than the margin, in some model or solver."""

    verdict: str
    cases: int
    slower: int
    surely_slower: int = 0
    seed_factor: float | None = None  # by which a change of seed typically moves a time; None with one seed


def ic34_sometimes_hurt(study: Study, runs: pd.DataFrame, loaded: bool) -> Harm | None:
    setting = [name for name in study.axes if name not in ("ics", "model_plugins")]
    keys = ["case", "unit", "seed", *setting]
    runs = runs.assign(log_time=np.log(runs["seconds"].clip(lower=1e-6))).dropna(subset="log_time")
    first, second = (runs.loc[runs["ics"] == ics, [*keys, "log_time", "unproven"]] for ics in IC34[1:])
    pairs = first.merge(second, on=keys, suffixes=("", AGAINST))
    if pairs.empty:
        return None
    # A seed that lacks one of a case's horizons would pass for noise.
    horizons = pairs.groupby(["case", "seed", *setting], dropna=False)["unit"].transform("size")
    most = horizons.groupby([pairs[name] for name in ("case", *setting)], dropna=False).transform("max")
    by_seed = pairs[horizons == most].groupby(["case", *setting, "seed"], dropna=False)[_SIDES].mean()
    cells = by_seed.groupby(["case", *setting], dropna=False)
    seeds, means = cells.size(), cells.mean()
    change, margin = means[_SIDES[0]] - means[_SIDES[1]], np.log1p(study.rules.margin)
    cases, slower, repeated = pairs["case"].nunique(), _cases(change > margin), seeds > 1
    if not repeated.any():
        return Harm(INCONCLUSIVE, cases, slower)

    measured = cells.var()[repeated].to_numpy()
    # A few seeds can agree by chance, so no case counts as steadier than the typical one.
    variances = np.maximum(measured, np.median(measured))
    error, freedom = welch(variances, np.repeat(seeds[repeated].to_numpy()[:, None], 2, axis=1))
    excess = (change[repeated] - margin) / error
    hurt = excess > special.stdtrit(freedom, 1 - ALPHA / len(excess))
    harmless = repeated.all() and (excess < special.stdtrit(freedom, ALPHA)).all()
    verdict = (
        SUPPORTED if hurt.any() else REFUTED if harmless and not pairs["unproven"].any() else INCONCLUSIVE
    )
    factor = float(np.exp(np.sqrt(2 * measured.mean())))
    return Harm(INCONCLUSIVE if loaded else verdict, cases, slower, _cases(hurt), factor)


def _cases(chosen: pd.Series) -> int:
    return int(chosen.groupby("case").any().sum())
