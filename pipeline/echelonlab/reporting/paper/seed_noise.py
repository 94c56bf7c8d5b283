"""Whether a change slows some case by more than a change of seed can explain."""

import numpy as np
import pandas as pd
from scipy import special

from echelonlab.analysis.effects import AGAINST
from echelonlab.analysis.statistics import ALPHA, counted
from echelonlab.analysis.study import Study
from echelonlab.reporting.paper.interactions import welch
from echelonlab.reporting.paper.verdicts import INCONCLUSIVE, REFUTED, SUPPORTED, Finding

_SIDES = ["log_time", "log_time" + AGAINST]


def sometimes_hurts(study: Study, runs: pd.DataFrame, added: str, without: str) -> Finding:
    """`added` and `without` are sets of ICs."""
    setting = [name for name in study.axes if name not in ("ics", "model_plugins")]
    keys = ["case", "unit", "seed", *setting]
    runs = runs.assign(log_time=np.log(runs["seconds"].clip(lower=1e-6))).dropna(subset="log_time")
    first, second = (
        runs.loc[runs["ics"] == ics, [*keys, "log_time", "unproven"]] for ics in (added, without)
    )
    pairs = first.merge(second, on=keys, suffixes=("", AGAINST))
    if pairs.empty:
        return Finding()
    # A seed that lacks one of a case's horizons would pass for noise.
    horizons = pairs.groupby(["case", "seed", *setting], dropna=False)["unit"].transform("size")
    most = horizons.groupby([pairs[name] for name in ("case", *setting)], dropna=False).transform("max")
    by_seed = pairs[horizons == most].groupby(["case", *setting, "seed"], dropna=False)[_SIDES].mean()
    cells = by_seed.groupby(["case", *setting], dropna=False)
    seeds, means = cells.size(), cells.mean()
    change, margin = means[_SIDES[0]] - means[_SIDES[1]], np.log1p(study.rules.margin)
    cases = pairs["case"].nunique()
    seen = (
        f"{_cases(change > margin)} of {counted(cases, 'case')} took over {study.rules.margin:.0%} longer in"
        " some model or solver"
    )
    repeated = seeds > 1
    if not repeated.any():
        return Finding(
            INCONCLUSIVE,
            f"{seen}, but a change of seed alone can do that. Several seeds are needed to tell, such as"
            " seed=0,1,2,3,4",
        )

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
    return Finding(
        verdict,
        f"{seen}, and {_cases(hurt)} did so beyond the noise of up to {seeds.max()} seeds. A change of seed"
        f" alone typically moves a time by a factor of {np.exp(np.sqrt(2 * measured.mean())):.3g}",
    )


def _cases(chosen: pd.Series) -> int:
    return int(chosen.groupby("case").any().sum())
