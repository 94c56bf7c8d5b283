"""The comparison with published best known values, as sentences, tables and plans."""

import json
import re
from collections.abc import Iterator

import pandas as pd

from echelonlab.analysis.best_known import against_best_known
from echelonlab.analysis.statistics import counted
from echelonlab.analysis.study import Study
from echelonlab.reporting.table import Table
from echelonlab.reporting.warnings import StudyWarning
from echelonlab.results.folder import ResultFolder


class Published:
    """`values` is as `read_best_known` gives it."""

    def __init__(self, study: Study, values: pd.DataFrame) -> None:
        self._found = against_best_known(study, values)
        self._examples = values["instance"].iloc[0], study.units["instance"].iloc[0]

    def sentence(self) -> str:
        if not self._found.instances:
            return "No best known value is for an instance here: the file has {!r}, the runs {!r}.".format(
                *self._examples
            )
        count = counted(self._found.instances, "instance")
        return (
            f"Best known values were given for {count}; on {len(self._found.records):,} of them, a checked"
            " plan is better."
        )

    def warnings(self) -> Iterator[StudyWarning]:
        if doubts := self._found.ambiguities:
            more = f" (and {len(doubts) - 1:,} more such)" * (len(doubts) > 1)
            yield StudyWarning(
                "ambiguous-best-known",
                f"Best known values are left out where their names are ambiguous: {doubts[0]}{more}."
                " Name each as the table of runs does. Files of one name get their folders there when one"
                " sweep reads them all.",
                "Some best known values are left out, as their names fit several instances.",
                changes_answer=True,
            )
        for kind, runs, column, theirs, what in (
            (
                "bound-above-best-known",
                self._found.bounds_above_a_plan,
                "bound",
                "best_known",
                "a bound above a published plan",
            ),
            (
                "plan-below-published-bound",
                self._found.plans_below_a_bound,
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
                    f"There is {what} in {counted(len(runs), 'run')}.",
                    changes_answer=True,
                )

    def excess_table(self) -> Table | None:
        columns = [
            "published",
            "configuration",
            "instances",
            "mean excess",
            "worst excess",
            "matched",
            "better",
        ]
        frame = pd.DataFrame(self._found.excesses, columns=columns)
        note = (
            "Excess is how much more a plan costs than the published value. Seeds are averaged first, and a"
            " run without a plan counts as 100%."
        )
        formats = dict.fromkeys(("instances", "matched", "better"), ",.0f") | dict.fromkeys(
            ("mean excess", "worst excess"), ".3%"
        )
        return Table("best-known", "Excess over the best known", note, frame, formats) if len(frame) else None

    def record_table(self) -> Table | None:
        columns = ["instance", "periods", "configuration", "best_known", "objective", "above", "bound"]
        frame = (
            self._found.records[columns]
            .rename(columns={"above": "change"})
            .assign(plan=list(self._plan_names()))
        )
        formats = dict.fromkeys(("best_known", "objective", "bound"), ",.10g") | {
            "change": ".3%",
            "periods": "d",
        }
        note = "Each plan is in the report's folder, and `echelon check INSTANCE PLAN` costs it again."
        return Table("records", "New records", note, frame, formats) if len(frame) else None

    def plans(self, folders: list[ResultFolder]) -> dict[str, bytes]:
        if self._found.records.empty:
            return {}
        stored = pd.concat([folder.runs(["run_id", "objective", "orders"]) for folder in folders])
        records = self._found.records.merge(
            stored.drop_duplicates(["run_id", "objective"]), "left", ["run_id", "objective"]
        )
        return {
            name: json.dumps(
                {"instance": run.instance, "objective": run.objective, "orders": json.loads(run.orders)}
            ).encode()
            for name, run in zip(self._plan_names(), records.itertuples(), strict=True)
        }

    def _plan_names(self) -> Iterator[str]:
        for run in self._found.records.itertuples():
            safe = re.sub(r"[^\w.+-]", "_", run.instance, flags=re.ASCII)[:100]
            yield f"records/{safe}-{run.instance_hash[:6]}.json"
