import os
import subprocess
from functools import partial

import numpy as np
import pytest

import evsim
from evsim.study.code.contents import Contents
from evsim.study.code.plugins import load_plugins
from tests.helpers import EXAMPLES

MODEL = evsim.Logistic(0.5)
SOURCE = """
import numpy as np
SCALE = {"by": np.array([1.0])}
def helper(x):
    return x + 0
class Shift:
    def of(self): return 0
def mine(data, w, power=1):
    return helper(w.max(axis=1)) * SCALE["by"][0] + Shift().of()
def unrelated():
    return 1
"""


def my_cfg(data, w):
    values = evsim.estimate(data, "cfg").pickands(w)
    data[:] = w[:] = 0  # must not reach the other estimators
    return values


def fragile(data, w):
    if data[0, 0] < 0.2:
        raise RuntimeError("no such file '/some/folder/name.txt'")
    return np.full(len(w), np.nan if data[0, 0] > 0.9 else 1.0)


def digest_of(thing):
    return Contents(thing).digest


def fingerprint(tmp_path, source):
    (tmp_path / "plugin.py").write_text(source)
    return digest_of(load_plugins([tmp_path / "plugin.py"]).functions["mine"])


def test_a_function_is_scored_and_projected_like_a_built_in_one():
    rows = evsim.Study(MODEL, 20, [my_cfg, "my_cfg-pr", "cfg", "cfg-pr"], reps=30).run().summary()
    assert list(rows.estimator) == ["CFG", "CFG-pr", "my_cfg", "my_cfg-pr"]
    np.testing.assert_allclose(rows.mise[2:], rows.mise[:2], rtol=1e-8)


def test_failures_are_counted_and_replayed_and_data_not_redrawn(tmp_path):
    results = evsim.Study(MODEL, 10, [fragile, "fragile-pr", "pd"], reps=40).run(tmp_path)
    replays = [evsim.replay(tmp_path, None, rep, estimators=[fragile]) for rep in range(40)]
    failing = [rep for rep, r in enumerate(replays) if not 0.2 <= r.sample[0, 0] <= 0.9]
    rows, each = results.summary(), results.replications().query("estimator == 'fragile-pr'")
    assert list(rows.failed) == [0, len(failing), len(failing)] and rows.mise.notna().all()
    assert list(each.rep[each.ise.isna()]) == list(each.rep[each.error.notna()]) == failing
    assert set(each.error.dropna()) == {
        "RuntimeError: no such file 'name.txt'",
        "The estimate is NaN or infinite.",
    }
    for again in replays:
        np.testing.assert_equal(again.ise, again.stored_ise)
    assert rows.mise[0] == evsim.Study(MODEL, 10, "pd", reps=40).run().summary().mise[0]


def test_only_what_is_missing_is_computed(tmp_path):
    log = str(tmp_path / "calls")

    def counted(data, w, level=1.0):
        with open(log, "a") as file:
            file.write(".")
        return np.full(len(w), level)

    calls = []
    for reps, more in [
        (130, []),
        (130, ["pd"]),
        (250, []),
        (250, [evsim.Estimator("b", counted, {"level": 0.9})]),
    ]:
        evsim.Study(MODEL, 10, [counted, "counted-pr", *more], reps=reps).run(tmp_path)
        calls.append(os.path.getsize(log))
    # New work is tried in 3 calls and confirmed in up to 3; a stored series is checked in up to 5.
    extra = np.diff([0, *calls]) - [130, 0, 120, 250]
    assert (extra >= 3).all() and (extra <= 2 * np.array([6, 5, 11, 11])).all()


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("import numpy", "# a comment\n\nimport numpy", True),
        ("return 1", "return 2", True),
        ("    return helper", '    """A docstring."""\n    return helper', True),
        ("def unrelated", "def second(data, w): return helper(w)\ndef unrelated", True),
        ("w.max", "w.min", False),
        ("power=1", "power=2", False),
        ("x + 0", "x + 1", False),
        ("[1.0]", "[1.5]", False),
        ("return 0", "return 1", False),
        ("axis=1", "out=1", False),
        ("mine(data, w", "mine(w, data", False),
    ],
)
def test_the_fingerprint_follows_what_decides_the_result(tmp_path, old, new, same):
    assert (
        fingerprint(tmp_path, SOURCE) == fingerprint(tmp_path, SOURCE.replace(old, new))
    ) == same


def test_the_fingerprint_covers_options_closures_and_imported_helpers(tmp_path, monkeypatch):
    def closure(level):
        return lambda data, w: level

    things = [
        closure(1),
        closure(2),
        partial(my_cfg, a=1),
        partial(my_cfg, a=2),
        closure(np.sin),
        closure(np.cos),
    ]
    assert len({digest_of(thing) for thing in things}) == len(things)
    monkeypatch.syspath_prepend(tmp_path)
    digests = set()
    for level in (1, 2):
        (tmp_path / "late_helper.py").write_text(f"LEVEL = {level}")
        digests.add(
            fingerprint(
                tmp_path, "def mine(data, w):\n import late_helper\n return late_helper.LEVEL"
            )
        )
    assert len(digests) == 2


def test_a_program_that_a_script_has_started_counts_by_its_command(tmp_path):
    digests = []
    for text, word in [("exit", "a"), ("exit", "a"), ("exit", "b"), ("exit 0", "b")]:
        (tmp_path / "x.sh").write_text(text)
        with subprocess.Popen(["sh", tmp_path / "x.sh", word]) as program:
            digests.append(digest_of(program))
    assert digests[0] == digests[1] and len(set(digests)) == 3


@pytest.mark.slow
def test_the_example_gives_the_same_in_threads_and_processes():
    plugins = load_plugins([EXAMPLES / "own_code.py"])

    def noisy(data, w, rng):
        return rng.random(len(w))

    estimators = [plugins.functions["median_xi"], "median_xi-pr", noisy]
    study = evsim.Study(
        plugins.models["common_shock"](0.5, dim=2), [20, 400], estimators, reps=110, m=6
    )
    here, there = (study.run(n_jobs=2, backend=name).summary() for name in ("threads", "processes"))
    assert here.equals(there) and list(here.share.unique()) == [0.5]
    mise = here.query("estimator == 'median_xi-pr'").mise.to_numpy()
    assert mise[1] < mise[0] / 5


@pytest.mark.slow
def test_a_killed_worker_costs_only_its_blocks(tmp_path):
    mark, driver = str(tmp_path / "died"), os.getpid()

    def dies_once(data, w):
        if os.getpid() != driver and not os.path.exists(mark):
            open(mark, "w").close()
            os.kill(os.getpid(), 9)
        return w.max(axis=1) * data.mean()

    study = evsim.Study(MODEL, 10, [dies_once], reps=400)
    assert study.run(n_jobs=2).summary().equals(study.run().summary())
    assert os.path.exists(mark)


def test_bad_code_gets_a_message():
    class Broken:
        dim = 2

        def pickands(self, w):
            return w.max(axis=1)

        def sample(self, n, rng):
            return rng.normal(size=(n, 2)) + 5

    with pytest.raises(evsim.InputError, match="uniform margins"):
        evsim.Study(Broken(), 10)
    with pytest.raises(evsim.InputError, match=r"function of \(data, w\)"):
        evsim.Study(MODEL, 10, [lambda data: 1])
    with pytest.raises(evsim.InputError, match="Two different estimators"):
        evsim.Study(MODEL, 10, [lambda data, w: 1, lambda data, w: 2])
    with pytest.raises(evsim.InputError, match="built-in"):
        evsim.Study(MODEL, 10, [evsim.Estimator("cfg", my_cfg)])
