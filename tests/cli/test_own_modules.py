"""Ordinary Python in a plugin, on every back end; and clusters that start without workers."""

import os
import site
import threading
import time
from pathlib import Path

import pandas as pd
import pytest

import evsim
from evsim.study.code import modules
from tests.helpers import start

FILES = {
    "code/plugin.py": """
from functools import lru_cache
import toolbox.scale

@lru_cache
def halved(k):
    return 1 if k == 0 else halved(k - 1) / 2

def mine(data, w):
    import sibling
    return w.max(axis=1) + data.mean() * halved(3) * sibling.level() * toolbox.scale.factor()
""",
    "code/sibling.py": "def level():\n    from deeper import LEVEL\n    return LEVEL\n",
    "code/deeper.py": "import threading\nLOCK = threading.Lock()\nLEVEL = 1\n",
    "library/toolbox/__init__.py": "",
    "library/toolbox/scale.py": "def factor():\n    from . import base\n    return base.ONE\n",
    "library/toolbox/base.py": "ONE = 1\n",
}
WORDS = ["plugins=code/plugin.py", "estimators=mine", "n=10", "reps=200", "model.dim=2", "n_jobs=2"]


@pytest.fixture
def run(tmp_path):
    for name, source in FILES.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(source)

    def finish(*words, output="out"):
        environment = os.environ | {"PYTHONPATH": "library"}
        process = start("run", *WORDS, *words, f"output={output}", cwd=tmp_path, env=environment)
        _, err = process.communicate(timeout=180)
        assert process.returncode == 0, err
        return (tmp_path / output / "summary.csv").read_bytes(), err

    return finish


def local_queue():
    """dask-jobqueue's own stand-in for a queue: each job is a process that is started apart."""
    from dask_jobqueue.local import LocalCluster, LocalJob
    from distributed import Status

    class Job(LocalJob):
        async def close(self):
            # LocalJob stays "running", and closing the cluster fails unless it was collected.
            await super().close()
            self.status = Status.closed

    scheduler = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    arguments = ["--host", "127.0.0.1", "--no-dashboard", "--no-nanny"]
    return LocalCluster(
        job_cls=Job, cores=1, memory="2GB", scheduler_options=scheduler, worker_extra_args=arguments
    )


@pytest.mark.slow
def test_it_runs_everywhere_and_an_edit_far_away_is_noticed(run, tmp_path):
    first, _ = run("backend=threads")
    assert pd.read_csv(tmp_path / "out/summary.csv").failed[0] == 0
    assert run("backend=processes", output="processes")[0] == first
    with local_queue() as cluster:  # its worker has neither the plugin's folder nor PYTHONPATH
        cluster.scale(jobs=1)
        remote = ["backend=dask", f"backend.address={cluster.scheduler_address}"]
        assert run(*remote, output="remote")[0] == first
        (tmp_path / "code/deeper.py").write_text("# A comment.\n" + FILES["code/deeper.py"])
        assert "Simulating" not in run()[1]
        (tmp_path / "code/deeper.py").write_text(FILES["code/deeper.py"].replace("1", "2.0"))
        edited, said = run(*remote)
    assert "of mine differ from the last run's" in said
    assert first != edited == run("backend=threads", output="fresh")[0]


@pytest.mark.slow
def test_the_driver_only_checks_and_late_workers_are_used(tmp_path):
    log = tmp_path / "callers"
    log.touch()

    def logged(data, w, log=str(log)):
        with open(log, "a") as file:
            print(os.getpid(), file=file)
        if len(set(Path(log).read_text().split())) < 3:
            time.sleep(0.02)
        return w.max(axis=1) + data.mean()

    def grow():
        for jobs, is_due in [(1, lambda: True), (2, lambda: log.stat().st_size)]:
            while not is_due():
                time.sleep(0.05)
            time.sleep(0.5)
            cluster.scale(jobs=jobs)

    study = evsim.Study(evsim.Logistic(0.5), 10, [logged], reps=2000, m=2)
    with local_queue() as cluster:
        threading.Thread(target=grow, daemon=True).start()
        results = study.run(backend="dask", address=cluster.scheduler_address)
    callers = log.read_text().split()
    assert len(set(callers)) == 3 and callers.count(str(os.getpid())) <= 4
    assert results.summary().equals(study.run().summary())


@pytest.mark.slow
def test_a_cluster_worker_that_computes_otherwise_stops_the_run(tmp_path, monkeypatch):
    def shifted(data, model, rng):
        return data.mean() + float(os.environ.get("SHIFT", "0"))

    study = evsim.Study(evsim.Logistic(0.5), 10, [], outcomes=shifted)
    with local_queue() as cluster:
        cluster.scale(jobs=1)
        cluster.wait_for_workers(1)
        monkeypatch.setenv("SHIFT", "1")
        with pytest.raises(evsim.EvsimError, match="causes: the environment variable SHIFT"):
            study.run(tmp_path, backend="dask", address=cluster.scheduler_address)
    assert not evsim.load_results(tmp_path).outcomes().reps.any()


def test_two_plugins_never_share_a_helper(cli):
    for name, level in [("first", 1.0), ("second", 0.9)]:
        Path(name).mkdir()
        Path(name, "helper.py").write_text(f"LEVEL = {level}")
        code = f"def {name}(data, model, rng):\n    import helper\n    return helper.LEVEL"
        Path(name, "plugin.py").write_text(code)
    words = ["estimators=[]", "reps=3", "n_jobs=1", "output=out"]
    both = ["plugins=first/plugin.py,second/plugin.py", "outcomes=first,second"]
    assert "Rename one of the two" in cli("run", *both, *words, status=2).err
    for name, level in [("first", 1.0), ("second", 0.9)]:
        cli("run", f"plugins={name}/plugin.py", f"outcomes={name}", *words)
        assert pd.read_csv("out/outcomes.csv")["mean"][0] == pytest.approx(level)


def test_a_project_in_the_root_of_a_windows_environment_is_the_users(tmp_path, monkeypatch):
    files = [tmp_path / "mine.py", tmp_path / "Lib" / "site-packages" / "theirs.py"]
    files[1].parent.mkdir(parents=True)
    monkeypatch.setattr(site, "getsitepackages", lambda: [str(tmp_path), str(files[1].parent)])
    monkeypatch.setattr(modules, "installed_folders", modules.installed_folders.__wrapped__)
    for file in files:
        file.touch()
    assert [modules.is_own_file(str(file)) for file in files] == [True, False]
