"""The table of how much the seed alone moves a time."""

import pandas as pd

from echelonlab.analysis.seed_spread import seed_spreads
from echelonlab.analysis.study import Study
from echelonlab.reporting.table import Table


def seed_table(study: Study) -> Table | None:
    if not (spreads := seed_spreads(study)):
        return None
    formats = dict.fromkeys(("instances", "pairs", "pairs with a time-out"), ",.0f")
    formats |= dict.fromkeys(("median", "10th percentile", "90th percentile"), ".3g")
    formats[f"differ by over {study.rules.margin:.0%}"] = ".0%"
    note = (
        "How many times longer the slower of two seeds takes on the same instance. Pairs with a time-out"
        " have no ratio. On one instance, an effect of this size may be chance."
    )
    frame = pd.DataFrame(spreads, columns=["configuration", *formats])
    return Table("seeds", "Variation over seeds", note, frame, formats)
