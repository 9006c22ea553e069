"""What a user's code reads counts as part of it, and recomputing catches what no digest sees."""

import functools
import os
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import evsim

MODEL = evsim.Logistic(0.5)


def level():
    return float(Path("level.txt").read_text())


def from_file(data, w):
    with open("calls.txt", "a") as file:
        file.write(".")
    return w.max(axis=1) + level() * data.mean()


def hidden():
    """A setting inside a library, which no digest sees."""
    return np.hidden_level


def calls():
    """Since the last time that this was asked."""
    count = len(Path("calls.txt").read_text())
    Path("calls.txt").write_text("")
    return count


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(np, "hidden_level", 0.1, raising=False)
    Path("level.txt").write_text("0.1")


def test_an_unchanged_study_recomputes_two_per_cent_and_at_least_three(caplog):
    for reps, least, most in [(20, 3, 5), (2000, 30, 50)]:
        study = evsim.Study(MODEL, 10, [from_file], reps)
        first = study.run(str(reps)).summary()
        calls()
        assert study.run(str(reps)).summary().equals(first) and least <= calls() <= most
    assert not caplog.text


def test_a_changed_file_is_noticed_and_the_old_results_return_with_it(caplog):
    study = evsim.Study(MODEL, [10, 20], ["pd", from_file, "from_file-pr"], 200, m=4)
    first = study.run("out").summary()
    Path("level.txt").write_text("0.1000001")
    assert [cell.missing for cell in study.forecast("out")] == [400, 400]
    second = study.run("out").summary()
    assert "files of from_file differ" in caplog.text
    assert second.equals(study.run().summary()) and not second.equals(first)
    Path("level.txt").write_text("0.1")
    calls()
    assert study.run("out").summary().equals(first) and calls() < 100


def test_a_missing_file_loses_nothing():
    study = evsim.Study(MODEL, 10, [from_file], 200)
    first = study.run("out").summary()
    Path("level.txt").rename("away.txt")
    for _ in range(2):
        assert study.run("out").summary().failed[0] == 200
    Path("away.txt").rename("level.txt")
    calls()
    assert study.run("out").summary().equals(first) and calls() < 10


def test_a_difference_in_rounding_is_none(caplog):
    study = evsim.Study(MODEL, 10, [lambda data, w: w.max(axis=1) + hidden() * data.mean()], 100)
    first = study.run("out").summary()
    np.hidden_level = 0.1000000000001
    assert study.run("out").summary().equals(first) and not caplog.text


def test_a_change_in_a_rare_branch_shows_in_the_outliers():
    def rare(data, model, rng):
        return 10 + hidden() if data[0, 0] < 0.01 else data.mean()

    study = evsim.Study(MODEL, 10, [], 500, outcomes=rare)
    study.run("out")
    np.hidden_level = 0.2
    assert study.run("out").outcomes().equals(study.run().outcomes())


def test_yes_or_no_is_computed_afresh_in_every_cell_once_it_differs_in_one():
    def rejects(data, model, rng):
        return data[0, 0] < hidden()

    study = evsim.Study(MODEL, range(5, 15), [], 100, outcomes=rejects)
    study.run("out")
    np.hidden_level = 0.07
    assert study.run("out").outcomes().equals(study.run().outcomes())


def test_a_change_that_shows_in_one_cell_counts_in_all(caplog):
    def fit(data, model, rng):
        is_common = len(data) == 5
        return data.mean() + hidden() / 1000 * (is_common or data[0, 0] < 0.005)

    study = evsim.Study(MODEL, [5, 10, 20], [], 1000, outcomes=fit)
    first = study.run("out").outcomes()
    np.hidden_level = 0.2
    second = study.run("out").outcomes()
    assert second.equals(study.run().outcomes()) and (second["mean"] > first["mean"])[1:].any()
    assert "all results of fit are computed afresh" in caplog.text


def test_stored_failures_are_checked_too():
    def fit(data, model, rng):
        if data[0, 0] < 0.05 and hidden() == 0.1:
            raise ArithmeticError
        return data.mean()

    study = evsim.Study(MODEL, 10, [], 200, outcomes=fit)
    assert study.run("out").outcomes().failed[0]
    np.hidden_level = 0.2
    assert not study.run("out").outcomes().failed[0]


def test_a_models_truth_is_not_kept_from_an_earlier_run():
    class Stated:
        dim = 2

        def pickands(self, w):
            return 1 - level() * w.min(axis=1)

        def sample(self, n, rng):
            return rng.random((n, 2))

    study = evsim.Study(Stated(), 10, "pd", 20)
    first = study.run("out").summary().mise[0]
    Path("level.txt").write_text("0.9")
    assert study.run("out").summary().mise[0] > first


def test_a_file_that_changes_during_the_run_keeps_nothing():
    def changing(data, model, rng):
        if len(Path("calls.txt").read_text()) > 200:
            Path("level.txt").write_text("0.2")
        return from_file(data, np.ones((1, 2)))[0]

    Path("calls.txt").touch()
    with pytest.raises(evsim.InputError, match="changed during the run"):
        evsim.Study(MODEL, 10, [], 400, outcomes=changing).run("out")
    assert not evsim.load_results("out").outcomes().reps.any()


def test_code_that_fills_a_cache_resumes():
    seen = []

    def counting(data, w):
        seen.append(1)
        return w.max(axis=1) + data.mean()

    study = evsim.Study(MODEL, 10, [counting], 200)
    study.run("out")
    study.run("out")
    assert len(seen) < 220


def test_two_names_never_share_results(monkeypatch):
    monkeypatch.setattr("evsim.study.code.contents.hashed", lambda text: "blind")

    class Shifted:
        def __init__(self, function, by):
            functools.update_wrapper(self, function)
            self.by = by

        def __call__(self, data, w):
            return self.__wrapped__(data, w) + self.by

    both = [evsim.Estimator(name, Shifted(from_file, by)) for name, by in [("a", 0), ("b", 1)]]
    study = evsim.Study(MODEL, 10, both, 10)
    alone = [replace(study, estimators=each).run().summary().mise[0] for each in both]
    assert list(study.run().summary().mise) == alone and alone[0] != alone[1]


def test_processes_follow_the_environment_and_the_folder(monkeypatch):
    def both(data, model, rng):
        return data.mean() + level() + float(os.environ["SHIFT"])

    study = evsim.Study(MODEL, 10, [], 50, outcomes=both)
    for shift in "12":
        Path(shift).mkdir()
        monkeypatch.chdir(shift)
        monkeypatch.setenv("SHIFT", shift)
        Path("level.txt").write_text(shift)
        assert study.run(n_jobs=2).outcomes().equals(study.run().outcomes())


@pytest.mark.slow
@pytest.mark.parametrize("where", [{"n_jobs": 2}, {"timeout": 30}])
def test_workers_get_a_setting_that_was_assigned_after_its_import(where, tmp_path, monkeypatch):
    Path("tuning.py").write_text("SHIFT = 0")
    Path("locked.py").write_text(
        "import threading\nLOCK, SCALE = threading.Lock(), 1\n"
        "def mine(data, model, rng):\n    import tuning\n"
        "    with LOCK:\n        return SCALE * data.mean() + tuning.SHIFT\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("locked", "tuning"):
        monkeypatch.delitem(sys.modules, name, raising=False)
    import locked
    import tuning

    locked.SCALE, tuning.SHIFT = 2, 5
    study = evsim.Study(MODEL, 10, [], 50, outcomes=locked.mine)
    there = study.run(**where).outcomes()
    assert there.equals(study.run().outcomes()) and there["mean"][0] > 5.8


@pytest.mark.parametrize("where", [{"n_jobs": 2}, {"timeout": 30}])
def test_a_worker_that_lacks_a_librarys_setting_stops_the_run(where, monkeypatch):
    def shifted(data, model, rng):
        return data.mean() + getattr(np, "shift", 0)

    monkeypatch.setattr(np, "shift", 1, raising=False)
    with pytest.raises(evsim.EvsimError, match="A worker computes shifted otherwise.*library"):
        evsim.Study(MODEL, 10, [], 50, outcomes=shifted).run("out", **where)
    assert not evsim.load_results("out").outcomes().reps.any()


def test_a_thread_that_lacks_a_setting_stops_the_run():
    local = threading.local()
    local.shift = 1

    def shifted(data, model, rng):
        return data.mean() + getattr(local, "shift", 0)

    with pytest.raises(evsim.EvsimError, match="A worker computes shifted otherwise"):
        evsim.Study(MODEL, 10, [], 50, outcomes=shifted).run(n_jobs=2, backend="threads")
