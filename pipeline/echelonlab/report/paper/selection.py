"""The runs that bear on the paper."""

import pandas as pd

MIP_SOLVERS = ("highs", "scip", "cplex", "xpress", "gurobi")
MODELS = ("conventional", "echelon")
PAPER_HEURISTICS = ("h1", "h2", "h3", "h4")


def paper_runs(runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's 35 cases in its two models."""
    cases = (runs["source"] == "paper") & (runs["instance"] != "example")
    return runs[cases & runs["formulation"].isin(MODELS) & (runs["status"] != "unsupported")]


def with_default_settings(runs: pd.DataFrame) -> pd.DataFrame:
    return runs[runs["presolve"].eq(True) & runs["cuts"].eq(True) & runs["solver_options"].isna()]
