"""Real processes: killed, interrupted, out of disk, and on a dask cluster."""

import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import evsim
from tests.helpers import start

SLOW = """
import time
def slow(data, w):
    time.sleep(0.002)
    return w.max(axis=1) + data.mean() / 10
"""
STUDY = ["plugins=slow.py", "estimators=[slow,slow-pr,cfg-pr]", "model.dim=2", "n=10", "m=6"]
REPS = 3000


def stored(folder):
    try:
        return evsim.load_results(folder).rows[0]["reps"]
    except evsim.StoreError:
        return 0


def wait_until(condition, process):
    deadline = time.monotonic() + 180
    while not condition():
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "slow.py").write_text(SLOW.replace("0.002", "0"))
    assert start("run", *STUDY, f"reps={REPS}", "n_jobs=1", "output=.", cwd=folder).wait() == 0
    return (folder / "summary.csv").read_bytes()


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("slow.py").write_text(SLOW)
    started = []

    def launch(*words, **options):
        started.append(start("run", *STUDY, f"reps={REPS}", "output=out", *words, **options))
        return started[-1]

    yield launch
    for process in started:
        process.kill()


def finish(process):
    _, err = process.communicate(timeout=180)
    assert process.returncode == 0, err
    return Path("out/summary.csv").read_bytes()


@pytest.mark.slow
def test_five_kills_lose_nothing_that_was_stored(run, unbroken):
    for pause in np.random.default_rng(0).uniform(0, 0.3, 5):
        process, before = run("n_jobs=1"), stored("out")
        wait_until(lambda before=before: stored("out") > before, process)
        time.sleep(pause)
        seen = stored("out")
        process.kill()
        process.wait()
        assert seen <= stored("out") < REPS
    assert finish(run("n_jobs=4", "backend=threads")) == unbroken


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_ctrl_c_says_how_to_resume(run, backend):
    process = run(
        "reps=1000000",
        "n_jobs=2",
        f"backend={backend}",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(
        lambda: (
            Path("out/store.sqlite").exists() and Path("out/store.sqlite").stat().st_size > 100_000
        ),
        process,
    )
    process.send_signal(signal.SIGINT)
    _, err = process.communicate(timeout=60)
    assert process.returncode == 130 and "same command" in err and "Traceback" not in err
    assert stored("out") > 0


@pytest.mark.slow
def test_a_full_disk_gets_a_message_and_resumes(run, unbroken):
    # It fills only once results are stored: on a busy machine, the first commit may hold them all.
    process = run("n_jobs=1", "backend=threads")
    wait_until(lambda: stored("out") > 100, process)
    room = Path("out/store.sqlite").stat().st_size + 30_000
    resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (room, room))
    _, err = process.communicate(timeout=180)
    assert process.returncode == 1 and "disk may be full" in err and "warning" not in err
    assert 100 < stored("out") < REPS
    assert finish(run("n_jobs=4", "backend=threads")) == unbroken


@pytest.mark.slow
def test_a_local_dask_cluster(run, unbroken):
    assert finish(run("backend=dask", "n_jobs=2")) == unbroken


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(run, unbroken, tmp_path_factory):
    from distributed import Client

    elsewhere = tmp_path_factory.mktemp("cluster")  # the workers do not have the plugin
    common = ["--host", "127.0.0.1", "--scheduler-file", "scheduler.json", "--no-dashboard"]
    commands = [["scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0"]]
    commands += [["worker", "--nthreads", "1", "--no-nanny"]] * 2
    quiet = {"cwd": elsewhere, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    cluster = [
        subprocess.Popen([sys.executable, "-m", "dask", *c, *common], **quiet) for c in commands
    ]
    try:
        with Client(scheduler_file=str(elsewhere / "scheduler.json"), timeout=120) as client:
            client.wait_for_workers(2, timeout=120)
            address = client.scheduler.address
        process = run("backend=dask", f"backend.address={address}")
        wait_until(lambda: stored("out") >= 400, process)
        cluster[1].kill()
        assert stored("out") < REPS
        assert finish(process) == unbroken
        assert "127.0.0.1" not in Path("out/manifest.json").read_text()
    finally:
        for member in cluster:
            member.kill()
            member.wait()
