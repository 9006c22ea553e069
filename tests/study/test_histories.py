"""Whatever was edited, run or resumed before, a study gives what a plain loop gives, or refuses."""

import os
import sys
import tempfile
from contextlib import chdir
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evsim
from evsim.study.code.modules import forget

MODEL, N, MOST_REPS = evsim.Logistic(0.5), 8, 160
RULE = evsim.Integration().rule(2, 2)
CELL = """
import os, pathlib, numpy as np
TABLE = {{"rare": {rare}}}
def shift(data):
    import history_helper
    outside = float(os.environ["HISTORY"]) + float(pathlib.Path("number.txt").read_text())
    inside = history_helper.WRITTEN + history_helper.ASSIGNED + getattr(np, "history_setting", 1)
    rare = TABLE["rare"] if data[0, 0] < 0.04 else 0
    return (outside + inside + {constant}) * data.mean() / 10 + rare / 1000
def mine(data, w):
    return w.max(axis=1) + shift(data) * mine.attribute
mine.attribute = {attribute}
def outcome(data, model, rng):
    return shift(data)
"""
PLACES = ["rare", "constant", "attribute", "variable", "file", "written", "assigned", "library"]
WAYS = [{}, {"n_jobs": 2, "backend": "threads"}, {"n_jobs": 2}, {"timeout": 60}]
steps = st.tuples(
    st.dictionaries(st.sampled_from(PLACES), st.integers(1, 3), max_size=2),
    st.sampled_from(WAYS),
    st.integers(2, MOST_REPS),
)


@cache
def samples():
    seen = {}

    def record(data, model, rng):
        seen[data[0, 0]] = data
        return data[0, 0]

    firsts = evsim.Study(MODEL, N, [], MOST_REPS, outcomes=record).run().replications().value
    return [seen[first] for first in firsts]


def edited(state):
    """The namespace of a notebook whose cells have just been run with these values."""
    os.environ["HISTORY"] = str(state["variable"])
    Path("number.txt").write_text(str(state["file"]))
    Path("history_helper.py").write_text(f"WRITTEN, ASSIGNED = {state['written']}, 0")
    forget("history_helper")
    __import__("history_helper").ASSIGNED = state["assigned"]
    np.history_setting = state["library"]
    exec(CELL.format(**state), names := {"__name__": "__main__"})
    return names


@pytest.mark.slow
@settings(max_examples=12)
@given(st.lists(steps, min_size=2, max_size=5))
def test_a_study_equals_a_plain_loop_or_refuses(history):
    state = dict.fromkeys(PLACES, 1)
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        mock.patch.dict(os.environ),
        mock.patch.object(sys, "path", [folder, *sys.path]),
        mock.patch.object(np, "history_setting", 1, create=True),
    ):
        for edits, way, reps in history:
            state |= edits
            names, data = edited(state), samples()[:reps]
            study = evsim.Study(MODEL, N, [names["mine"]], reps, m=2, outcomes=names["outcome"])
            try:
                results = study.run("out", **way)
            except evsim.EvsimError as error:
                # Only a setting inside a library cannot be sent to another process.
                assert state["library"] != 1 and way in WAYS[2:] and "A worker" in str(error)
                continue
            errors = [names["mine"](x, RULE.points) - MODEL.pickands(RULE.points) for x in data]
            mise = RULE.integrate(np.square(errors)).mean()
            assert results.rows[0]["mise"] == pytest.approx(mise, rel=1e-10)
            mean = np.mean([names["shift"](x) for x in data])
            assert results.outcome_rows[0]["mean"] == pytest.approx(mean, rel=1e-10)
    forget("history_helper")
