"""A notebook's habits, in a real Jupyter kernel."""

import ast
import json
import shutil
import sys

import pytest
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import KernelManager

from tests.helpers import EXAMPLES

SET_UP = """
import os, pathlib, numpy as np, evsim
def mise(*folder, **where):
    study = evsim.Study(evsim.Logistic(0.5), 20, [mine], reps=150)
    return float(study.run(*folder, **where).summary().mise[0])
"""
ESTIMATOR = """
def mine(data, w):
    pathlib.Path("calls").open("a").write(".")
    shrink = SHRINK * float(os.environ.get("FACTOR", 1))
    return shrink + (1 - shrink) * evsim.estimate(data, "cfg").pickands(w).clip(%s=0.9)
"""


@pytest.fixture
def cell(tmp_path):
    """Runs code as a cell, and returns the value of an expression after that."""
    manager = KernelManager(transport="ipc", connection_file=str(tmp_path / "k.json"))
    command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    manager._kernel_spec = KernelSpec(argv=command, language="python")
    manager.start_kernel(cwd=str(tmp_path))
    client = manager.client()
    client.start_channels()

    def run(code, value="None"):
        reply = client.execute(code, user_expressions={"it": value}, reply=True, timeout=180)
        assert reply["content"]["status"] == "ok", reply["content"]
        result = reply["content"]["user_expressions"]["it"]
        assert result["status"] == "ok", result
        return ast.literal_eval(result["data"]["text/plain"])

    try:
        client.wait_for_ready(timeout=120)
        yield run
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.slow
def test_editing_a_cell_rerunning_it_and_two_workers(cell, tmp_path):
    cell(SET_UP)
    found = []
    for edit in [
        "SHRINK = 0.1" + ESTIMATOR % "min",
        ESTIMATOR % "max",
        "SHRINK = 0.3",
        "%env FACTOR=2",
    ]:
        stored, fresh = cell(edit, "mise('out', n_jobs=2, progress=True), mise()")
        assert stored == fresh and stored not in found
        found.append(stored)
    (tmp_path / "calls").unlink()
    assert cell("# the same again" + ESTIMATOR % "max", "mise('out')") == found[-1]
    assert 3 <= (tmp_path / "calls").stat().st_size <= 5


@pytest.mark.slow
def test_the_example_notebook_runs(cell, tmp_path):
    shutil.copy(EXAMPLES / "daily_flow.csv", tmp_path)
    notebook = json.loads((EXAMPLES / "tour.ipynb").read_text(encoding="utf-8"))
    for each in notebook["cells"]:
        if each["cell_type"] == "code":
            cell("".join(each["source"]))
    # examples/README.md has the truth of this simulated record.
    _, lower, upper = cell("", "list(analysis.pairs['upper', 'middle'])")
    assert lower < 1.35 < upper
    short, long = cell("", "errors.query('method == \"default\"').value.tolist()")
    assert long < short
