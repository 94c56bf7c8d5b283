"""Our runs beside published best known values: each method's excess, new records, and clashes."""

import json
import re
from collections.abc import Iterator

import pandas as pd

from echelonlab.analysis.measures import UNMEASURED
from echelonlab.analysis.statistics import counted
from echelonlab.analysis.study import Study, StudyWarning
from echelonlab.reporting.matching import match_values
from echelonlab.reporting.table import Table
from echelonlab.results.folder import ResultFolder
from echelonlab.results.schema import COST_TOLERANCE


class Published:
    """`values` is as `read_best_known` gives it."""

    def __init__(self, study: Study, values: pd.DataFrame) -> None:
        self._study = study
        known, self._doubts = match_values(study.units, values)
        self._examples = values["instance"].iloc[0], study.units["instance"].iloc[0]
        self._runs = runs = study.runs.join(known, on="unit", how="inner")
        scale = runs["best_known"].where(runs["best_known"] > 0, 1.0)
        above = (runs["objective"] - runs["best_known"]) / scale
        runs["above"] = above.mask(above.abs() <= COST_TOLERANCE, 0.0)
        runs["is_open"] = ~(runs["lower_bound"] >= runs["best_known"] * (1 - COST_TOLERANCE))
        self._too_low = runs[runs["objective"] < runs["lower_bound"] - COST_TOLERANCE * scale]
        self._too_high = runs[
            (runs["bound"] > runs["best_known"] + COST_TOLERANCE * scale) | (runs["status"] == "infeasible")
        ]
        better = runs[(runs["above"] < 0) & ~runs["unit"].isin(self._too_low["unit"])]
        self._records = better.sort_values("objective").drop_duplicates("unit").sort_values("instance")

    def sentence(self) -> str:
        if self._runs.empty:
            return "No best known value is for an instance here: the file has {!r}, the runs {!r}.".format(
                *self._examples
            )
        count = counted(self._runs["unit"].nunique(), "instance")
        return (
            f"Best known values were given for {count}; on {len(self._records):,} of them, a checked plan"
            " is better."
        )

    def warnings(self) -> Iterator[StudyWarning]:
        if self._doubts:
            more = f" (and {len(self._doubts) - 1:,} more such)" * (len(self._doubts) > 1)
            yield StudyWarning(
                "ambiguous-best-known",
                f"Best known values are left out where their names are ambiguous: {self._doubts[0]}{more}."
                " Name each as the table of runs does. Files of one name get their folders there when one"
                " sweep reads them all.",
            )
        for kind, runs, column, theirs, what in (
            (
                "bound-above-best-known",
                self._too_high,
                "bound",
                "best_known",
                "a bound above a published plan",
            ),
            (
                "plan-below-published-bound",
                self._too_low,
                "objective",
                "lower_bound",
                "a checked plan below a published bound",
            ),
        ):
            if len(runs):
                run = runs.iloc[0]
                ours = "no plan" if run["status"] == "infeasible" else f"{run[column]:.10g}"
                yield StudyWarning(
                    kind,
                    f"There is {what} in {counted(len(runs), 'run')}, first {run['configuration']} on"
                    f" {run['instance']}:"
                    f" {ours} against {run[theirs]:.10g}. One of the two is wrong, or the instances differ.",
                )

    def excess_table(self) -> Table | None:
        runs = self._runs[~self._runs["status"].isin(UNMEASURED)]
        runs = runs.assign(
            above=runs["above"].fillna(1.0), published=runs["is_open"].map({False: "proven", True: "open"})
        )
        by_instance = runs.groupby(["published", "configuration", "unit"])["above"].mean()
        frame = by_instance.groupby(["published", "configuration"]).agg(
            **{"instances": "size", "mean excess": "mean", "worst excess": "max"},
            matched=lambda above: (above == 0).sum(),
            better=lambda above: (above < 0).sum(),
        )
        frame = frame.reset_index().sort_values(["published", "mean excess"], ascending=[False, True])
        note = (
            "A plan's cost over the published value. Seeds are averaged first, and a run without a plan"
            " counts as 100%."
        )
        formats = dict.fromkeys(("instances", "matched", "better"), ",.0f") | dict.fromkeys(
            ("mean excess", "worst excess"), ".3%"
        )
        return Table("best-known", "Excess over the best known", note, frame, formats) if len(frame) else None

    def record_table(self) -> Table | None:
        columns = ["instance", "periods", "configuration", "best_known", "objective", "above", "bound"]
        frame = (
            self._records[columns].rename(columns={"above": "change"}).assign(plan=list(self._plan_names()))
        )
        formats = dict.fromkeys(("best_known", "objective", "bound"), ",.10g") | {
            "change": ".3%",
            "periods": "d",
        }
        note = "Each plan is in the report's folder, and `echelon check INSTANCE PLAN` costs it again."
        return Table("records", "New records", note, frame, formats) if len(frame) else None

    def plans(self, folders: list[ResultFolder]) -> dict[str, bytes]:
        if self._records.empty:
            return {}
        stored = pd.concat([folder.runs(["run_id", "objective", "orders"]) for folder in folders])
        records = self._records.merge(
            stored.drop_duplicates(["run_id", "objective"]), "left", ["run_id", "objective"]
        )
        return {
            name: json.dumps(
                {"instance": run.instance, "objective": run.objective, "orders": json.loads(run.orders)}
            ).encode()
            for name, run in zip(self._plan_names(), records.itertuples(), strict=True)
        }

    def _plan_names(self) -> Iterator[str]:
        for run in self._records.itertuples():
            safe = re.sub(r"[^\w.+-]", "_", run.instance, flags=re.ASCII)[:100]
            yield f"records/{safe}-{run.instance_hash[:6]}.json"
