"""A user's code cannot make a study silently wrong: draws, randomness, faults and time limits."""

import errno
import itertools
import os
import random
import re
import sys
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import evsim
from evsim.study.code.guard import describe
from tests.helpers import z_limit

MODEL = evsim.Logistic(0.5)
GENERATOR, LEGACY = np.random.default_rng(1), np.random.RandomState(1)
STRAYS = {
    "default_rng": lambda size: GENERATOR.random(size),
    "unseeded": lambda size: np.random.default_rng().random(size),
    "RandomState": lambda size: LEGACY.random_sample(size),
    "np.random": lambda size: np.random.random(size),  # noqa: NPY002
    "random": lambda size: np.reshape([random.random() for _ in range(np.prod(size))], size),
    "scipy": lambda size: stats.uniform.rvs(size=size),
}


class Independent:
    dim = 2

    def pickands(self, w):
        return np.ones(len(w))


class Drifting(Independent):
    """Both columns rise with the row's position, so its rows are not independent."""

    def sample(self, n, rng):
        return (np.arange(n)[:, None] + rng.random((n, 2))) / n


def test_a_model_is_drawn_once_for_each_replication():
    rule, rng = evsim.Integration().rule(2, 4), np.random.default_rng(0)
    fits = (evsim.estimate(Drifting().sample(30, rng), "cfg-known") for _ in range(200))
    loop = np.array([rule.integrate((fit.pickands(rule.points) - 1) ** 2) for fit in fits])
    (row,) = evsim.Study(Drifting(), 30, "cfg-known", reps=200, m=4).run().rows
    assert abs(row["mise"] - loop.mean()) < z_limit(1) * np.hypot(row["mise_se"], stats.sem(loop))


@pytest.mark.parametrize(("declared", "largest"), [(False, 7), (True, 700)])
def test_a_class_may_declare_its_rows_independent(declared, largest):
    class Checked(Independent):
        independent_rows = declared

        def sample(self, n, rng):
            sizes.append(n)
            return rng.random((n, 2))

    sizes = []
    evsim.Study(Checked(), 7, "pd", reps=3).run()
    assert max(sizes) == largest


@pytest.mark.parametrize("draw", STRAYS.values(), ids=STRAYS)
def test_randomness_that_bypasses_rng_is_refused_before_anything_is_stored(draw, tmp_path):
    class Stray(Independent):
        def sample(self, n, rng):
            return draw((n, 2))

    def jittered(data, w):
        return draw((len(w),))

    for study in (evsim.Study(Stray(), 10, "pd"), evsim.Study(MODEL, 10, ["pd", jittered])):
        with pytest.raises(evsim.InputError, match="Draw from the argument rng"):
            study.run(tmp_path)
        assert not evsim.load_results(tmp_path).summary().reps.any()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default_rng", "np.random", "scipy"])
def test_stray_randomness_on_rare_samples_is_caught_in_the_workers(name):
    draw = STRAYS[name]

    def rarely(data, w):
        return draw((len(w),)) if data[0, 0] < 0.03 else w.max(axis=1)

    with pytest.raises(evsim.InputError, match="rarely gave two different results"):
        evsim.Study(MODEL, 10, [rarely], reps=400).run(n_jobs=2)


def test_a_model_that_seeds_itself_is_refused_but_one_that_seeds_from_rng_is_not():
    class Fixed(Independent):
        def sample(self, n, rng):
            return np.random.default_rng(0).random((n, 2))

    class Seeded(Independent):
        def sample(self, n, rng):
            np.random.seed(rng.integers(2**31))  # noqa: NPY002
            return stats.uniform.rvs(size=(n, 2))

    with pytest.raises(evsim.InputError, match="same sample from two different streams"):
        evsim.Study(Fixed(), 10, "pd").run()
    assert evsim.Study(Seeded(), 10, "pd-known", reps=250).run().replications().ise.nunique() == 250


def test_a_model_that_names_scipy_resumes(tmp_path):
    from scipy.stats import norm

    frozen = norm(0, 1)

    @dataclass
    class Normal(Independent):
        def sample(self, n, rng):
            return norm.cdf(frozen.rvs((n, 2), random_state=rng))

    evsim.Study(Normal(), 10, "pd", reps=5).run(tmp_path)
    norm.rvs()
    assert [c.missing for c in evsim.Study(Normal(), 10, "pd", reps=5).forecast(tmp_path)] == [0]


def test_code_that_holds_an_unreadable_value_resumes(tmp_path):
    levels = (level for level in [1.0])

    def opaque(data, w):
        return np.ones(len(w)) * bool(levels)

    evsim.Study(MODEL, 10, [opaque], reps=5).run(tmp_path)
    assert evsim.Study(MODEL, 10, [opaque], reps=5).forecast(tmp_path)[0].missing == 0


def test_a_rare_event_from_a_fresh_generator_is_refused_and_not_kept(tmp_path):
    seeds = itertools.count()  # in place of the system's entropy, so that the test is seeded

    def unseeded(data, model, rng):
        return np.random.default_rng(next(seeds)).random() < 0.05

    with pytest.raises(evsim.InputError, match="argument rng.*repeatable=False"):
        evsim.Study(MODEL, 10, [], 400, outcomes=unseeded).run(tmp_path)
    assert not evsim.load_results(tmp_path).outcomes().reps.any()


def test_a_test_that_seldom_feels_its_stray_generator_is_refused():
    held = np.random.default_rng(3)

    def rejects(data, model, rng):
        return data[0, 0] + 0.05 * held.random() < 0.1

    with pytest.raises(evsim.InputError, match="two different results"):
        evsim.Study(MODEL, 10, [], 1000, outcomes=rejects).run()


def test_draws_that_change_no_result_are_harmless():
    def idle(data, model, rng):
        return data.mean() + 0 * random.random()

    assert evsim.Study(MODEL, 10, [], 150, outcomes=idle).run().outcomes().reps[0] == 150


def test_code_that_cannot_repeat_itself_runs_once_declared(tmp_path, caplog):
    def clock(data, model, rng):
        return time.perf_counter()

    class Warm:
        start = 1.0

        def __call__(self, data, w):
            self.start = (self.start + data.max()) / 2
            return np.full(len(w), self.start)

    for settings in ({"estimators": [Warm()]}, {"outcomes": clock}):
        with pytest.raises(evsim.InputError, match="repeatable=False"):
            evsim.Study(MODEL, 10, reps=5, **settings).run()
    warm = evsim.Estimator("warm", Warm(), repeatable=False)
    timing = {"function": clock, "repeatable": False}
    study = evsim.Study(MODEL, 10, ["pd", warm], 20, outcomes=timing)
    results = study.run(tmp_path)
    assert list(results.summary().repeatable) == [True, False]
    assert list(results.outcomes().repeatable) == [False]
    assert "not checked by recomputing: warm, clock" in caplog.text
    assert study.run(tmp_path, n_jobs=2).summary().equals(results.summary())


class Remembering(Independent):
    def sample(self, n, rng):
        x = rng.random((n, 2))
        self.first = x[0, 0]
        time.sleep(0.0001)  # lets another thread in
        return x


def distance_from_own_state(data, model, rng):
    return abs(data[0, 0] - model.first)


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_an_outcome_sees_the_state_of_its_own_draw(backend):
    study = evsim.Study(Remembering(), 10, "pd", 300, outcomes=distance_from_own_state)
    assert study.run(n_jobs=2, backend=backend).outcomes()["mean"][0] == 0


def test_state_that_cannot_be_each_replications_own_is_refused():
    class InBatches(Remembering):
        independent_rows = True

    class Wandering(Remembering):
        first = 0.0

        def pickands(self, w):
            return 1 - self.first * w.min(axis=1)

    def oracle(data, w):
        return np.full(len(w), model.first)

    model = Remembering()
    for study, message in [
        (evsim.Study(InBatches(), 10, [], outcomes=distance_from_own_state), "independent_rows"),
        (evsim.Study(Wandering(), 10, "pd"), "pickands changes from one draw"),
        (evsim.Study(model, 10, [oracle]), "oracle with the model remembering gave two"),
    ]:
        with pytest.raises(evsim.InputError, match=message):
            study.run()


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        (r"C:\Users\some one\x.csv", "x.csv"),
        (repr(r"\\server\share\x.csv"), "'x.csv'"),
        ("no /Users/two words/study/x.csv here", "no x.csv here"),
        ("from /a/b.csv to /c/d.csv", "from b.csv to d.csv"),
        ("1 / 2 / 3, and 1/2/3", "1 / 2 / 3, and 1/2/3"),
    ],
)
def test_stored_errors_name_no_folder(text, shown):
    assert describe(ValueError(text)) == f"ValueError: {shown}"


def troubled(data, w, mark):
    """It fails on some samples, in the way that the file `mark` says, while that exists."""
    if data[0, 0] < 0.05 and os.path.exists(mark):
        kind = Path(mark).read_text()
        if kind == "memory":
            raise RuntimeError("wrapped") from MemoryError()
        if kind == "disk":
            raise OSError(errno.ENOSPC, "No space left on device")
        if kind == "sleep":
            time.sleep(1000)
        if kind == "swallow":
            with suppress(BaseException):
                time.sleep(1000)
            return np.ones(len(w))
        if kind == "deaf":
            sum(range(10**12))  # one call of compiled code, which hears no alarm
        raise ValueError("no")
    return w.max(axis=1) + data.mean() / 10


def troubled_study(tmp_path, kind, **settings):
    mark = tmp_path / "mark"
    estimators = [evsim.Estimator("mine", troubled, {"mark": str(mark)}), "mine-pr"]
    study = evsim.Study(MODEL, 10, estimators, m=4, losses="pairs", **settings)
    clean = study.run().summary()
    mark.write_text(kind)
    return study, mark, clean


@pytest.mark.parametrize("kind", ["memory", "disk"])
def test_a_fault_of_the_machine_stops_the_run_and_is_not_stored(tmp_path, kind):
    study, mark, clean = troubled_study(tmp_path, kind, reps=150)
    with pytest.raises(evsim.EvsimError, match=f"ran out of {kind}"):
        study.run(tmp_path)
    mark.unlink()
    assert study.run(tmp_path).summary().equals(clean)


def test_retry_failed_mends_the_failures_alone(tmp_path):
    study, mark, clean = troubled_study(tmp_path, "error", reps=150)
    failed = study.run(tmp_path).summary().failed
    assert failed.all() and study.forecast(tmp_path)[0].missing == 0
    assert replace(study, retry_failed=True).forecast(tmp_path)[0].missing == failed.sum()
    mark.unlink()
    assert study.run(tmp_path, retry_failed=True).summary().equals(clean)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "backend"), [("sleep", "auto"), ("swallow", "auto"), ("deaf", "processes")]
)
def test_a_call_that_hangs_is_a_failed_replication(tmp_path, monkeypatch, kind, backend):
    monkeypatch.setattr(sys, "path", [*sys.path, tmp_path])  # a Path, not text
    study, mark, clean = troubled_study(tmp_path, kind, reps=25)
    results = study.run(tmp_path, timeout=0.2, n_jobs=2, backend=backend)
    first = [evsim.replay(tmp_path, None, rep).sample[0, 0] for rep in range(25)]
    failed = results.replications().query("estimator == 'mine'").dropna(subset="error")
    assert list(failed.rep) == [rep for rep in range(25) if first[rep] < 0.05] != []
    assert all(re.match("Timed out.*0.2", error) for error in failed.error)
    mark.unlink()
    assert study.run(tmp_path, retry_failed=True).summary().equals(clean)
