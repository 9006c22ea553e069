"""Every command that a message suggests runs as printed."""

import re
import shlex
from pathlib import Path

import pytest

PLUGIN = """
import os, evsim
def normal(n, rng): return evsim.Draw(rng.normal(size=n), {"centre": 0.0})
def centre(truth): return truth["centre"]
def raises(data, h=1): return 1 / int(data[0] < 1)
def crashes(data): return os._exit(1) if data[0] > 1 else data[0]
def gap(result, truth): return result - truth
def estimator(data, w): return w.max(axis=1) + 1 // int(data[0, 0] < 0.8)
def outcome(data, model, rng): return 1 / int(data[0, 0] < 0.8)
"""
STUDIES = [
    ["scenario=normal", "methods=[{name:mine,function:raises,sweep:{h:[1,2]}}]", "n=5,6"],
    ["scenario=normal", "methods=crashes", "scores=gap", "estimand=centre", "n=5"],
    ["estimators=estimator-pr", "m=2", "model.dim=2", "n=5", "retry_failed=false"],
    ["estimators=[]", "outcomes=outcome", "n=5"],
]


def suggested(said):
    """The words after `evsim`, in each command that ends a line or stands in backticks."""
    text = said.out + said.err
    found = re.findall(r"(?:: |^  )evsim ((?:run|report|replay) .*)|`evsim (.*?)`", text, re.M)
    return [shlex.split("".join(each)) for each in found]


@pytest.mark.slow
@pytest.mark.parametrize("words", STUDIES, ids=["method", "crash", "estimator", "outcome"])
def test_the_commands_about_failures(cli, words):
    Path("my code").mkdir()
    Path("my code/it's.py").write_text(PLUGIN)
    Path("my code/study.yaml").write_text("plugins: [it's.py]\nreps: 12\nn_jobs: 1")
    replay, retry = suggested(cli("run", "experiment=my code/study.yaml", *words, "output=o ut"))
    said = cli(*replay).out
    assert re.search("ZeroDivisionError|Crashed", said) and "pass its code" not in said
    assert "retry_failed=true" in said
    assert "Simulating" in cli(*retry).err


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_the_commands_of_a_new_study_and_of_its_outdated_page(cli):
    run, report = suggested(cli("new", "a (new) study, [mine]"))
    quick = ["compare_with=null", "backend=threads"]
    cli(*run, *quick, "reps=10")
    cli(*report)
    (again,) = suggested(cli(*run, *quick, "reps=11"))
    cli(*again)
    assert Path("a (new) study, [mine]/results/report.html").exists()


@pytest.mark.parametrize("command", ["new", "report", "replay"])
def test_the_help_that_an_error_points_to(cli, command):
    (words,) = suggested(cli(command, status=2))
    with pytest.raises(SystemExit, match="0"):
        cli(*words)


def test_the_backend_that_unsendable_code_is_told_to_use(cli):
    code = "import threading\nclass Locked:\n    dim = 2\n"
    code += "    def __init__(self): self.lock = threading.Lock()\n"
    code += "    def pickands(self, w): return w.sum(axis=1)\n"
    code += "    def sample(self, n, rng): return rng.random((n, 2))\n"
    Path("p.py").write_text(code)
    words = ["run", "plugins=p.py", "model=locked", "estimators=pd", "reps=3"]
    (advice,) = re.findall(r"use (\w+=\w+)", cli(*words, status=2).err)
    cli(*words, advice)
