"""Studies with planted effects, made in memory."""

import numpy as np
import pandas as pd

from echelonlab.analysis.findings import Findings
from echelonlab.analysis.options import Options
from echelonlab.analysis.ranking import rank
from echelonlab.analysis.study import study_of
from echelonlab.reporting.answer import answer
from echelonlab.results.parts import to_table
from rows import row

FAMILIES = ("serial", "arborescent", "warehouse")


def planted(factors, instances=30, seed=0, noise=0.4, axis="formulation", scale=1.0):
    """`factors` multiply each configuration's time: a number, or one for each family."""
    rng = np.random.default_rng(seed)
    rows = []
    for n in range(instances):
        difficulty = scale * rng.lognormal(0, 1)
        for name, factor in factors.items():
            seconds = difficulty * np.broadcast_to(factor, 3)[n % 3] * rng.lognormal(0, noise)
            about = {"shape": FAMILIES[n % 3], "node_count": 4 + 4 * (n % 2), "time_limit": 3600.0}
            rows.append(timed(f"i{n}", seconds, **about, **{axis: name}))
    return rows


def timed(instance, seconds, build=0.0, load=1.0, **columns):
    cpu = {"cpu_seconds": seconds + build, "build_cpu_seconds": build}
    return row(instance, seconds * load, build_seconds=build * load, **cpu | columns)


def study(rows, **options):
    chosen = Options(**options)
    no_references = pd.DataFrame({"instance_hash": [], "objective": []})
    return study_of(rank(to_table(rows).to_pandas(), no_references, chosen.rules), "", chosen, [], [], [])


def findings(rows, **options):
    return Findings(study(rows, **options))


def opening(rows, **options):
    return answer(findings(rows, **options))


def kinds(found):
    return {warning.kind for warning in found.warnings}


def outcome(found):
    return found.decision.winner, found.decision.sure, kinds(found)
