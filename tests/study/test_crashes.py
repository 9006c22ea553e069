"""One bad call costs one replication, and a machine that is out of memory stops the run."""

import ctypes
import os
import resource
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import evsim

#: Another program, which answers each line with its first number. It is slow for a large one.
ECHO = """
import sys, time
for line in sys.stdin:
    time.sleep(2 * (float(line) > 2.3))
    print(line, end="", flush=True)
"""


def normal(n, rng):
    return evsim.Draw(rng.normal(size=n), 0.0)


def first(data):
    return data[0]


def segfault():
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    ctypes.string_at(0)


FAULTS = {
    "SIGSEGV": segfault,
    "exit status 3": lambda: os._exit(3),
    "SIGKILL": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "Unable to allocate": lambda: np.empty(10**15),
    "MemoryError": lambda: bytes(10**15),
}


def side_by_side(results):
    return results.replications().pivot(index="rep", columns="method", values="value")


@pytest.mark.slow
@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_call_is_a_failure_with_its_cause(cause, tmp_path):
    fault = FAULTS[cause]

    def bad(data):
        return fault() if data[0] > 2.576 else data[0]

    study = evsim.Study(normal, 5, methods=[first, bad], reps=400)
    results = study.run(tmp_path, n_jobs=2)
    found, (failure,) = side_by_side(results), results.failures()
    assert found["bad"].equals(found["first"].where(found["first"] <= 2.576))
    assert failure["failed"] == (found["first"] > 2.576).sum() > 0 and cause in failure["error"]
    # With one worker, a new study would run in this very process.
    assert side_by_side(study.run(tmp_path)).equals(found)
    again = evsim.replay(tmp_path, None, failure["rep"], models=[normal], methods=[first, bad])
    assert again.results["first"] > 2.576 and cause in again.errors["bad"]


@pytest.mark.slow
def test_a_crash_in_a_scenario_or_a_score_costs_only_what_needs_it():
    def scenario(n, rng):
        data = rng.normal(size=n)
        return os._exit(1) if data[0] < -2.3 else evsim.Draw(data, 0.0)

    def fragile(result, truth):
        return os._exit(1) if result > 2.3 else result

    def robust(result, truth):
        return result

    study = evsim.Study(scenario, 5, methods=first, scores=[fragile, robust], reps=200)
    each = study.run(n_jobs=2).replications().set_index(["quantity", "rep"])
    lost = each.error["robust"].dropna()
    assert len(lost) and lost.str.startswith("No data were drawn. Crashed").all()
    values = each.value["robust"]
    assert each.value["fragile"].equals(values.where(values <= 2.3)) and values.max() > 2.3


@pytest.mark.slow
def test_a_script_that_a_call_has_ended_finishes_when_it_is_run_again(tmp_path):
    script = """
import os, evsim
def normal(n, rng): return rng.normal(size=n)
def bad(data): return os._exit(3) if data[0] > 2.3 else data[0]
evsim.Study(normal, 5, methods=bad, reps=200).run("out")
"""
    runs = [subprocess.run([sys.executable, "-c", script], cwd=tmp_path) for _ in range(2)]
    assert [run.returncode for run in runs] == [3, 0]
    assert "exit status 3" in evsim.load_results(tmp_path / "out").failures()[0]["error"]


@pytest.mark.slow
def test_a_machine_that_kills_every_call_stops_the_run(tmp_path):
    def greedy(data):
        os.kill(os.getpid(), signal.SIGKILL)

    with pytest.raises(evsim.EvsimError, match="greedy ran out of memory"):
        evsim.Study(normal, 5, methods=greedy, reps=20).run(tmp_path, n_jobs=2)
    assert not evsim.load_results(tmp_path).failures()


def test_a_reasonable_request_that_the_machine_cannot_meet_stops_the_run(tmp_path):
    def modest(data):
        if data[0] > 2.3:
            resource.setrlimit(resource.RLIMIT_AS, (1, resource.RLIM_INFINITY))
            try:
                np.empty(10**7)
            finally:
                resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY,) * 2)
        return data[0]

    with pytest.raises(evsim.EvsimError, match="modest ran out of memory"):
        evsim.Study(normal, 5, methods=modest, reps=200).run(tmp_path, n_jobs=2)
    assert not evsim.load_results(tmp_path).failures()


@pytest.mark.slow
def test_a_kept_program_serves_a_second_run_and_is_replaced_after_a_timeout():
    cell = """
import subprocess, sys
PROGRAM = None
def echoed(data):
    global PROGRAM
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    PROGRAM = PROGRAM or subprocess.Popen([sys.executable, "-c", ECHO], **pipes)
    print(data[0], file=PROGRAM.stdin, flush=True)
    return float(PROGRAM.stdout.readline())
"""
    exec(cell, names := {"__name__": "__main__", "ECHO": ECHO})
    for reps in (20, 200):
        study = evsim.Study(normal, 5, methods=[first, names["echoed"]], reps=reps)
        found = side_by_side(study.run(timeout=1, n_jobs=2))
        assert found["echoed"].equals(found["first"].where(found["first"] <= 2.3))
    assert found["echoed"].isna().any()
    names["PROGRAM"].communicate()


@pytest.mark.slow
def test_a_crash_in_a_models_sampler_is_a_replication_without_data(tmp_path):
    class Fragile:
        dim = 2

        def pickands(self, w):
            return np.ones(len(w))

        def sample(self, n, rng):
            x = rng.random((n, 2))
            return os._exit(1) if x[0, 0] < 0.01 else x

    results = evsim.Study(Fragile(), 5, "pd", reps=200).run(tmp_path, n_jobs=2)
    (failure,) = results.failures()
    assert results.rows[0]["failed"] == failure["failed"] < 10 and results.rows[0]["mise"] > 0
    with pytest.raises(evsim.InputError, match="no usable sample.*Crashed"):
        evsim.replay(tmp_path, None, failure["rep"], models=[Fragile])


@pytest.mark.slow
def test_a_first_call_has_time_for_its_imports():
    def imports_slowly(data):
        if not hasattr(sys, "has_imported"):
            time.sleep(0.5)
            sys.has_imported = True
        return data[0]

    results = evsim.Study(normal, 5, methods=imports_slowly, reps=5).run(timeout=0.3)
    del sys.has_imported
    assert not results.failures()
