"""Whether the sides of a comparison ran on different machines."""

import numpy as np
import pandas as pd
import scipy

# Of one side's runs, the share that would have to move for both sides to use the hosts alike.
_MOST_APART = 0.5
_CHANCE = 0.001


def on_other_cpus(runs: pd.DataFrame, leader: str, rivals: list[str]) -> list[str]:
    used = _counts(runs, "cpu", [leader, *rivals]) > 0
    return [rival for rival in rivals if (used.loc[rival] != used.loc[leader]).any()]


def on_other_hosts(runs: pd.DataFrame, leader: str, rivals: list[str]) -> list[str]:
    """A cluster deals every side's runs to many hosts, which favours none. So the sides must have one host
    each, or differ by more than chance in Pearson's test."""
    counts, apart = _counts(runs, "host", [leader, *rivals]), []
    for rival in rivals if counts.shape[1] > 1 else ():
        pair = counts.loc[[leader, rival]].to_numpy()
        pair, sizes = pair[:, pair.any(axis=0)], pair.sum(axis=1, keepdims=True)
        if not sizes.all() or np.abs(np.diff(pair / sizes, axis=0)).sum() / 2 < _MOST_APART:
            continue
        expected = sizes * pair.sum(axis=0) / pair.sum()
        chance = scipy.special.chdtrc(pair.shape[1] - 1, ((pair - expected) ** 2 / expected).sum())
        if chance < _CHANCE or np.count_nonzero(pair) == 2:
            apart.append(rival)
    return apart


def _counts(runs: pd.DataFrame, column: str, names: list[str]) -> pd.DataFrame:
    """[configuration, value of the column]: how many runs with a time."""
    timed = runs.loc[runs["seconds"].notna(), ["configuration", column]]
    return timed.groupby(["configuration", column]).size().unstack(fill_value=0).reindex(names, fill_value=0)
