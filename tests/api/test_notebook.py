"""The manual's notebook, in real Jupyter kernels."""

import os
import sys
from pathlib import Path

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient

import echelonlab
from support import code_blocks

CELLS = code_blocks("python.md", "python")[:-1]


def executed(sources):
    """Each cell's outputs, from a new kernel of this Python."""
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))
    manager = AsyncKernelManager(ip="127.0.0.1", kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    assert manager.kernel_spec.argv[0] == sys.executable
    own = {name: str(Path("jupyter").resolve()) for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR")}
    client = NotebookClient(notebook, km=manager, timeout=600, startup_timeout=600)
    client.execute(cleanup_kc=True, env=os.environ | own)
    return [cell.outputs for cell in notebook.cells]


def shown(outputs, kind):
    return [output.data[kind] for output in outputs if kind in output.get("data", {})]


def printed(outputs):
    return "".join(output.get("text", "") for output in outputs)


def test_the_notebook_runs_resumes_and_notices_an_edited_helper():
    with_pyplot = ["import matplotlib.pyplot as plt\nplt.close(plt.figure())", "result.plot()"]
    instance, result, plot, check, _, sweep, report, _, plot_again = executed([*CELLS, *with_pyplot])
    assert "10 periods" in shown(instance, "text/html")[0]
    assert "cost 135,700" in shown(result, "text/html")[0]
    assert len(shown(plot, "image/png")) == len(shown(plot_again, "image/png")) == 1
    assert "cost 270,000" in shown(check, "text/html")[0]
    assert "24 runs, 0 already done, 24 to solve" in printed(sweep)
    assert "my_model" in shown(report, "text/html")[0]
    first = echelonlab.load_results("runs/mine")
    assert list(first["status"]) == ["optimal"] * 24
    assert first.groupby("instance")["objective"].agg(lambda costs: costs.max() - costs.min()).max() < 0.05

    again = ["import echelonlab", *CELLS[4:6]]
    edited = CELLS[4].replace("remaining_demand[n, t]", "remaining_demand[n, 0]")
    *_, resumed, _, stale = executed([*again, edited, CELLS[5]])
    assert "24 already done, 0 to solve" in printed(resumed)
    assert "16 already done, 8 to solve" in printed(stale)
    last = echelonlab.load_results("runs/mine")
    assert list(last["status"]) == ["optimal"] * 24
    assert list(last[~last["run_id"].isin(first["run_id"])]["formulation"]) == ["my_model"] * 8
