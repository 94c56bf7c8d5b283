"""The measures that a sweep's summary and the report share, so that the two cannot disagree."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

TIME_SHIFT = 1.0
NODE_SHIFT = 10.0


def shifted_geometric_mean(values: ArrayLike, shift: float) -> float:
    known = np.asarray(values, dtype=float)
    known = known[~np.isnan(known)]
    return float(shift * np.expm1(np.log1p(known / shift).mean())) if known.size else np.nan


def charged_seconds(runs: pd.DataFrame) -> pd.Series:
    """The solve time of a proven run, the time limit of any other, and NaN for an unsupported one."""
    seconds = runs["solve_seconds"].clip(upper=runs["time_limit"]).where(runs["status"] == "optimal")
    return seconds.fillna(runs["time_limit"]).where(runs["status"] != "unsupported")
