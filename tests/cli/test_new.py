"""A study of methods from the command line: `evsim new`, its tables, its page and its replays."""

import json
from pathlib import Path

import pandas as pd
import pytest

import evsim
from evsim.report.study.tables import measure_tables
from tests.helpers import start

RUN = ["run", "experiment=mine/study.yaml", "n_jobs=1", "output=out"]
QUICK = [*RUN, "reps=20", "compare_with=null"]


@pytest.fixture(autouse=True)
def _new(cli):
    cli("new", "mine")


@pytest.mark.slow
def test_a_new_study_runs_passes_and_is_not_overwritten(cli):
    assert "PASS, the tables are reproduced (12 of 12 rows)" in cli(*RUN).out
    Path("mine/plugin.py").write_text("edited")
    assert "Nothing was written" in cli("new", "mine", status=2).err
    assert Path("mine/plugin.py").read_text() == "edited"


@pytest.mark.slow
def test_the_page_and_the_tables(cli):
    cli(*QUICK, "reps=200", "k=20,n^0.7")
    cli("report", "out", "--baseline", "median_excess")
    page = Path("out/report.html").read_text(encoding="utf-8")
    for part in ["RMSE against k", "Coverage against gamma", "Distribution of the", "Zip plot"]:
        assert f"<h3>{part}" in page
    assert (
        "over that of median_excess" in page and "Milliseconds" in page and "logistic" not in page
    )
    (rmse,) = (t for t in measure_tables(evsim.load_results("out")) if t.title.startswith("RMSE"))
    assert rmse.header == ["gamma", "n", "k", "hill", "median_excess"]
    assert all(row[3].is_best and not row[4].is_best for group in rmse.groups for row in group)
    assert "| **0." in Path("out/tables.md").read_text(encoding="utf-8")
    assert r"\textbf{0." in Path("out/tables.tex").read_text()
    assert "RMSE" in evsim.plot(evsim.load_results("out")).get_ylabel()


@pytest.mark.slow
def test_users_names_stay_text(cli):
    name = "=<b>$x_1$ & [y]"
    cli(
        *QUICK,
        f"methods=[{{name:'{name}',function:hill}},median_excess]",
        "n=400",
        "scenario.gamma=1",
    )
    cli("report", "out")
    assert "<b>" not in Path("out/report.html").read_text(encoding="utf-8")
    assert r"\$x\_1\$ \&" in Path("out/tables.tex").read_text()
    assert f"'{name}" in set(pd.read_csv("out/performance.csv").method)


def test_replay_writes_the_data_the_truth_and_each_result(cli):
    cli(*QUICK, "n=400", "scenario.gamma=0.5")
    assert "--plugins" in cli("replay", "out", "--rep", 3, status=2).err
    cli("replay", "out", "--rep", 3, "--plugins", "mine/plugin.py")
    stored = evsim.load_results("out").replications().query("rep == 3 and method == 'hill'")
    results = json.loads(Path("out/replay/results.json").read_text())
    assert results["hill (k=2*n^0.5)"]["lower"] == stored.lower.item()
    assert json.loads(Path("out/replay/truth.json").read_text()) == 0.5
    assert pd.read_csv("out/replay/sample.csv").shape == (400, 1)


@pytest.mark.slow
def test_the_command_line_the_printed_config_and_dask_agree(cli):
    cli(*QUICK)
    words = ["plugins=mine/plugin.py", "scenario=pareto", "scenario.gamma=1,0.25", "n=400,1600"]
    words += ["k=2*n^0.5", "methods=hill,median_excess", "reps=20"]
    assert "160 are to compute" in cli("run", *words, "--dry-run").out
    Path("again.yaml").write_text(cli("run", *words, "--cfg", "job").out)
    process = start("run", "experiment=again.yaml", "backend=dask", "n_jobs=2", "output=again")
    assert process.wait() == 0, process.stderr.read()
    assert Path("again/performance.csv").read_bytes() == Path("out/performance.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("methods=hil", "Did you mean 'hill'"),
        ("scenario.gama=1", "gama"),
        ("model.alpha=1", "Use scenario.alpha"),
        ("k=n^x", "nor a power of n"),
        ("estimators=cfg", "is a scenario"),
        ("measures=covrage", "Did you mean 'coverage'"),
        ("significance=5", "significance = 5 is out of range"),
        ("labels={hill:3}", "The label of hill is 3"),
        ("methods=[{name:hill,r:none.R}]", "Cannot read none.R"),
        ("methods=[{name:hill,option:1}]", "Did you mean 'options'"),
    ],
)
def test_a_mistake_gets_one_message(cli, word, message):
    err = cli(*QUICK, word, status=2).err
    assert message in err and err.count("\n") == 1
