import os
from pathlib import Path

import pytest
import yaml

from processes import BARE, ECHELON, TINY, run


def test_a_dry_run_gives_the_most_core_hours_and_an_estimate(cli):
    assert (
        "at most 420.6 core-hours"
        in cli("sweep", "study=paper-mip", "time_limit=3600", "reference.time_limit=30", "--dry-run").err
    )
    cli("sweep", *TINY, *BARE)
    cost = cli("sweep", *TINY, "seed=0,1,2", *BARE, "--dry-run").err
    assert "2 runs and 0 references" in cost and "at most 2.0 core-hours" in cost
    assert 0 < float(cost.partition("Estimate from the folder's rows: ")[2].split()[0]) < 0.01


def test_cfg_job_prints_the_resolved_config(cli):
    done = cli(
        "sweep",
        "name=x",
        "solver=scip",
        "ics=1,12",
        "tracking.uri=postgresql://u:secret@127.0.0.1/d",
        "--cfg",
        "job",
    )
    config = yaml.safe_load(done.out)
    assert (config["output"], config["solver"]["name"], config["ics"]) == ("runs/x", "scip", ["1", "12"])
    assert "secret" not in done.out and not Path("runs").exists()


def test_help_lists_the_groups_and_keys():
    text = run(*ECHELON, "sweep", "--help").stdout
    assert all(words in text for words in ("cluster: local", "shard.count=1", "instances.setup_cost=null"))


@pytest.mark.parametrize(
    ("line", "offered"), [("mer", "merge"), ("sweep shard.i", "shard.index="), ("sweep study=qu", "quick")]
)
def test_the_shell_completes(line, offered):
    typed = {"COMP_LINE": f"echelon {line}", "COMP_POINT": str(len(line) + 8)}
    run(*ECHELON, env=os.environ | typed | {"_ARGCOMPLETE": "1", "_ARGCOMPLETE_STDOUT_FILENAME": "words"})
    assert Path("words").read_text().strip().endswith(offered)
