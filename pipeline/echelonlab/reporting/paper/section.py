"""The report's section on the paper."""

from echelonlab.analysis.study import Study
from echelonlab.analysis.winner import Contest
from echelonlab.drawing import Picture
from echelonlab.reporting import warnings as cautions
from echelonlab.reporting.paper.claims import claim_table
from echelonlab.reporting.paper.gains import gain_table, h5_table
from echelonlab.reporting.paper.selection import paper_runs
from echelonlab.reporting.paper.tables import published_tables
from echelonlab.reporting.table import Table


def paper_items(study: Study) -> list[Table | Picture | None]:
    """Empty if no run is on the paper's cases."""
    runs = paper_runs(study.runs)
    if runs.empty:
        return []
    loaded = any(each.kind == "load" for each in [*study.warnings, *cautions.load(study, Contest(study))])
    return [
        claim_table(study, runs, loaded),
        gain_table(study, runs, loaded),
        h5_table(study, runs, loaded),
        *published_tables(study, runs),
    ]
