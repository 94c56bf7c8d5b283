"""The report's section on the paper."""

from echelonlab.analysis.findings import Findings
from echelonlab.analysis.paper.claims import judge_claims
from echelonlab.analysis.paper.gains import echelon_gains, h5_gains
from echelonlab.analysis.paper.selection import paper_runs
from echelonlab.drawing import Picture
from echelonlab.reporting.paper.claims import claim_part_table, claim_table
from echelonlab.reporting.paper.gains import gain_tables, h5_tables
from echelonlab.reporting.paper.tables import published_tables
from echelonlab.reporting.table import Table


def paper_items(findings: Findings) -> list[Table | Picture | None]:
    """Empty if no run is on the paper's cases."""
    study = findings.study
    runs = paper_runs(study.runs)
    if runs.empty:
        return []
    loaded = any(warning.kind == "load" for warning in findings.warnings)
    claims = judge_claims(study, runs, loaded)
    return [
        claim_table(claims, study.rules),
        claim_part_table(claims, study.rules),
        *gain_tables(*echelon_gains(study, runs, loaded), loaded),
        *h5_tables(h5_gains(study, runs, loaded), loaded),
        *published_tables(study, runs),
    ]
