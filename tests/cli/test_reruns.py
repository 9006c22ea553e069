"""After an edit, a run gives the numbers of a fresh folder, and computes only what it must."""

import re
import socket
from pathlib import Path

import pandas as pd
import pytest

NORMAL = """
import functools, pathlib, subprocess, time
import numpy as np
import evsim
def normal(n, rng, sd=1): return evsim.Draw(rng.normal(0, sd, n), 0.0)
"""
WORDS = ["run", "plugins=p.py", "scenario=normal", "methods=fit", "n=20", "reps=600"]
#: What follows is reached in 1 replication of 200, and is no outlier.
RARELY = "def fit(data):\n    return data.mean() if data[0] < 2.576 else "
TRY = """
def start(x):
    if x[0] > 2.576: raise ArithmeticError("no convergence")
    return x.mean()
def fit(data):
    {0}
    try:
        {1}
        return first
    except ArithmeticError:
        return data.mean()
"""
EDITS = {
    "a line moves into a try": (
        {"p.py": TRY.format("first = start(data)", "pass")},
        {"p.py": TRY.format("pass", "first = start(data)")},
    ),
    "a module is passed on": (
        {
            "p.py": f"import settings\ndef of(module): return module.X\n{RARELY}of(settings)",
            "settings.py": "X = 0.0",
        },
        {"settings.py": "X = 0.1"},
    ),
    "a file is opened": (
        {"p.py": f"{RARELY}float(np.loadtxt('x.txt'))", "x.txt": "0.0"},
        {"x.txt": "0.1"},
    ),
    "a file is read at the import": (
        {"p.py": f"X = float(np.loadtxt('x.txt'))\n{RARELY}X", "x.txt": "0.0"},
        {"x.txt": "0.1"},
    ),
    "a file is kept in a cache": (
        {
            "p.py": f"@functools.cache\ndef x(): return float(np.loadtxt('x.txt'))\n{RARELY}x()",
            "x.txt": "0.0",
        },
        {"x.txt": "0.1"},
    ),
    "a file is held open": (
        {"p.py": f"X = open('x.txt')\n{RARELY}X.seek(0) + float(X.read())", "x.txt": "0.0"},
        {"x.txt": "0.1"},
    ),
    "a program is started at the import": (
        {
            "p.py": f"X = subprocess.Popen(['sh', 'x.sh'])\n{RARELY}X.wait() / 10",
            "x.sh": "exit 0",
        },
        {"x.sh": "exit 1"},
    ),
    "a module is loaded by its path": (
        {
            "p.py": "from importlib import util\n"
            "def x():\n    spec = util.spec_from_file_location('x', 'x.py')\n"
            "    spec.loader.exec_module(module := util.module_from_spec(spec))\n"
            f"    return module.X\n{RARELY}x()",
            "x.py": "X = 0.0",
        },
        {"x.py": "X = 0.125"},
    ),
    "a file appears": ({"p.py": f"{RARELY}float(np.loadtxt('x.txt'))"}, {"x.txt": "0.1"}),
    "a script of another program is mended": (
        {"p.py": f"{RARELY}float(subprocess.check_output(['sh', 'x.sh']))", "x.sh": "echo NA"},
        {"x.sh": "echo 0.1"},
    ),
}


def write(files):
    for name, text in files.items():
        Path(name).write_text(NORMAL + text if name == "p.py" else text)


@pytest.fixture
def run(cli):
    def numbers(*words, output="out", backend="threads"):
        cli(*WORDS, *words, f"backend={backend}", "n_jobs=1", f"output={output}")
        return Path(output, "performance.csv").read_bytes()

    return numbers


@pytest.fixture
def missing(cli):
    def count(*words):
        said = cli(*WORDS, *words, "output=out", "--dry-run").out
        return int(re.search(r"([\d,]+) are to compute", said)[1].replace(",", ""))

    return count


@pytest.mark.slow
@pytest.mark.parametrize(("before", "after"), EDITS.values(), ids=EDITS)
def test_an_edit_of_a_rare_branch_is_seen(run, cli, before, after):
    write(before)
    first = run()
    assert "Simulating" not in cli(*WORDS, "backend=threads", "n_jobs=1", "output=out").err
    write(after)
    assert first != run() == run(output="fresh")


def test_a_file_that_only_a_child_process_opens_is_seen(run):
    before, after = EDITS["a file is opened"]
    write(before)
    first = run(backend="processes")
    write(after)
    assert first != run() == run(output="fresh")


def test_depends_on_names_a_file_that_a_compiled_library_reads(run, cli, missing):
    reading = "pyarrow.parquet.read_table('x.parquet')['x'][0].as_py()"
    write({"p.py": f"import pyarrow.parquet\n{RARELY}{reading}"})
    declared, found = "methods=[{name:fit,depends_on:[x.parquet]}]", []
    assert "x.parquet, which does not exist" in cli(*WORDS, declared, status=2).err
    for x in (0.0, 0.1):
        pd.DataFrame({"x": [x]}).to_parquet("x.parquet")
        found.append(run(declared))
    assert found[0] != found[1] == run(declared, output="fresh")
    pd.DataFrame({"x": [0.0]}).to_parquet("x.parquet")
    assert missing(declared) == 0


@pytest.mark.slow
def test_only_what_must_be_is_computed(run, missing, monkeypatch, tmp_path):
    Path("a").mkdir()
    monkeypatch.chdir("a")
    fit = "def fit(data): return data.mean() + np.loadtxt(pathlib.Path(__file__).with_name('x'))\n"
    write({"p.py": fit + "def other(data): return data[0]", "x": "0"})
    run("scenario.sd=1")
    write({"p.py": f"# A comment.\ndef other(data): return data[1]\n{fit}", "x": "0"})
    Path(tmp_path, "a").rename(tmp_path / "b")
    assert missing("scenario.sd=1.0") == 0
    assert missing("scenario.sd=1", "methods=fit,other", "reps=700") == 100 + 700


def test_1_and_1_point_0_are_one_value_of_an_axis(run):
    write({"p.py": "def fit(data, h): return h * data.mean()"})
    run("scenario.sd=1,1.0,2", "methods=[{name:fit,sweep:{h:[1,1.0,2]}}]", "reps=3")
    rows = pd.read_csv("out/performance.csv").query("measure == 'bias'")
    assert rows[["sd", "h"]].values.tolist() == [[1, 1], [1, 2], [2, 1], [2, 2]]


@pytest.mark.slow
def test_a_partial_and_an_imported_function_are_functions(run):
    trimmed = "trimmed = functools.partial(stats.trim_mean, proportiontocut=0.49)"
    write({"p.py": f"from numpy import median\nfrom scipy import stats\n{trimmed}"})
    run("methods=trimmed,median", "reps=20", backend="processes")
    rmse = pd.read_csv("out/performance.csv").query("measure == 'rmse'").set_index("method").value
    assert rmse["trimmed"] == pytest.approx(rmse["median"])


def test_no_older_page_or_figure_is_left_standing(run, cli):
    write({"p.py": "def fit(data): return data.mean()"})
    run("reps=20")
    cli("report", "out")
    figures = sorted(Path("out/figures").iterdir())
    run("reps=20")
    assert figures and all(file.exists() for file in [*figures, Path("out/report.html")])
    Path("out/figures/mine.png").write_bytes(b"the user's own")
    write({"p.py": "def fit(data): return data.mean() + 1"})
    said = cli(*WORDS, "reps=20", "backend=threads", "output=out").err
    assert "evsim report out" in said and "mine.png" in said
    assert [file.name for file in Path("out/figures").iterdir()] == ["mine.png"]
    assert not Path("out/report.html").exists() and not Path("out/paired.csv").exists()


@pytest.mark.slow
def test_a_timeout_holds_only_for_its_limit(run, missing):
    slow = "def fit(data):\n    time.sleep(0.5 * (data[0] > 2))\n    return data.mean()"
    write({"p.py": f"import socket\nsocket.setdefaulttimeout(60)\n{slow}"})
    try:
        run("reps=60", "timeout=0.1")
        failed = pd.read_csv("out/performance.csv").failed[0]
        assert missing("reps=60", "timeout=0.1") == 0 < failed == missing("reps=60", "timeout=60")
        assert run("reps=60", "timeout=60") == run("reps=60", output="fresh")
    finally:
        socket.setdefaulttimeout(None)
