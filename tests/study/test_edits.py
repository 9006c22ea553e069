"""After any edits of a plugin, its helpers and its files, a rerun equals a run in a new folder."""

import sys
import tempfile
from contextlib import chdir
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evsim
from evsim.study.checking.stored import StoreCheck
from evsim.study.code.plugins import load_plugins
from tests.study.edits import edits_of

#: Each data[i] exceeds 2.576 in 1 replication of 200.
PROJECT = {
    "plugin.py": """
import subprocess
import numpy as np
import evsim
import edited_settings
from edited_helper import Both, doubled, start, value_in
TABLE = {"rare": [1, 2]}
TABLE["rare"].append(3)
LIMIT = 1
if edited_settings.STRICT > 0:
    np.seterr(divide="raise")
    LIMIT = 2
def normal(n, rng):
    data = rng.normal(size=n)
    if data[0] > 2.576:
        data[-1] += 1
    return evsim.Draw(data, 0.0)
@doubled
def parts(a, b=2):
    return a + b * sum(TABLE["rare"]) + LIMIT
def guarded(data):
    first = start(data)
    try:
        second = start(data[::-1])
    except ArithmeticError:
        return 0.5
    return min(first, second)
def passed_on(data):
    return value_in(edited_settings) if data[1] > 2.576 else data[0]
def nested(data):
    if data[2] > 2.576:
        import edited_late
        return parts(edited_late.shift(), 3) + Both().level()
    return 1 / np.float64(data[3] < 2.576)
def from_files(data):
    if data[4] > 2.576:
        return np.loadtxt("table.txt") + float(subprocess.check_output(["sh", "script.sh"]))
    return data[0]
def error(result, truth):
    return result - truth if result > -2.576 else max(result, -2)
""",
    "edited_helper.py": """
def doubled(function):
    return lambda *given: 2 * function(*given)
def start(data):
    if data[5] > 2.576:
        raise ArithmeticError
    return data[1]
def value_in(module):
    return module.FALLBACK
class Low:
    def level(self):
        return 1
class High:
    step = 2
    def level(self):
        return self.step + 1
class Both(High, Low):
    pass
""",
    "edited_settings.py": "STRICT = 1\nFALLBACK = 0.25\nFALLBACK *= 2",
    "edited_late.py": "from builtins import min as pick\ndef shift():\n    return pick(1, 3)",
    "table.txt": "1",
    "script.sh": "echo 2",
}
METHODS = ["guarded", "passed_on", "nested", "from_files"]
edits = cache(edits_of)


def outcome(folder, files):
    """Every replication's numbers and failures, or the kind of error that stops the study."""
    folder.mkdir(exist_ok=True)
    with chdir(folder), np.errstate(all="ignore"):
        for name, text in files.items():
            Path(name).write_text(text)
        try:
            own = load_plugins(["plugin.py"]).functions
            methods = [own[name] for name in METHODS]
            study = evsim.Study(own["normal"], 8, methods=methods, scores=own["error"], reps=600)
            return study.run("out").replications().drop(columns="seconds")
        except (evsim.InputError, KeyError) as error:
            return pd.DataFrame([type(error).__name__])


def assert_reruns_equal_fresh_runs(versions):
    """The recomputing of a few stored results is turned off, so that luck has no part in it."""
    with (
        tempfile.TemporaryDirectory() as root,
        mock.patch.object(sys, "path", list(sys.path)),
        mock.patch.object(StoreCheck, "changed", return_value={}),
    ):
        outcome(Path(root, "same"), PROJECT)
        for number, files in enumerate(versions):
            rerun = outcome(Path(root, "same"), files)
            pd.testing.assert_frame_equal(rerun, outcome(Path(root, f"new{number}"), files))
        load_plugins([])


@st.composite
def histories(draw):
    """An edit is made on top of the last, or after that was undone."""
    versions = [PROJECT]
    for _ in range(4):
        files = draw(st.sampled_from([PROJECT, versions[-1]]))
        name = draw(st.sampled_from(["plugin.py", "edited_helper.py", *PROJECT]))
        versions.append(files | {name: draw(st.sampled_from(edits(name, files[name])))})
    return versions[1:]


@pytest.mark.slow
@settings(max_examples=12)
@given(histories())
def test_a_rerun_after_edits_equals_a_fresh_run(versions):
    assert_reruns_equal_fresh_runs(versions)


def test_the_project_reaches_its_rare_branches(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    found = outcome(tmp_path, PROJECT).set_index("method")
    load_plugins([])
    for method, value in zip(METHODS, [0.5, 0.5, 2 * (1 + 18 + 2) + 3, 3], strict=True):
        assert 0 < (found.value[method] == value).sum() < 12
    assert found.error["nested"].str.startswith("FloatingPointError").any()
