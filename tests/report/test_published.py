"""Any study against any published table, and the figures of the newer designs."""

import base64
import re
from pathlib import Path

import matplotlib
import pandas as pd
import pytest

import evsim
from evsim.report import lettering
from evsim.report.study.figures import study_figures

STUDY = ["model.alpha=0.3,0.7", "model.dim=2", "n=20,40", "estimators=pd,cfg", "reps=200", "m=4"]


@pytest.fixture
def table(cli):
    cli("run", *STUDY, "seed=1", "output=theirs")
    return pd.read_csv("theirs/summary.csv")[["alpha", "n", "estimator", "mise", "mise_se"]]


def test_z_scores_use_both_errors_however_the_table_is_saved(cli, table):
    table.to_csv("values.csv", index=False, sep=";", decimal=",", encoding="utf-16")
    assert "Verdict: PASS" in cli("run", *STUDY, "compare_with=values.csv", "output=ours").out
    ours, z = pd.read_csv("ours/summary.csv"), pd.read_csv("ours/comparison.csv").z
    expected = (ours.mise - table.mise) / (ours.mise_se**2 + table.mise_se**2) ** 0.5
    assert list(z) == pytest.approx(list(expected))


def test_the_verdict_fails_and_rows_without_a_match_are_named(cli, table):
    table.assign(mise=1.5 * table.mise).drop(columns="mise_se").to_csv("values.csv", index=False)
    out = cli("run", *STUDY, "n=20", "compare_with=values.csv", status=1).out
    assert "Verdict: FAIL" in out and "4 of its rows match nothing" in out and "like ours" in out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n,error\n20,1", "no column of values"),
        ("n,mise\n21,0.1", "No row of"),
        ("n,mise\n20,0.1 or so", "Row 2"),
        ("n,mise,se\n20,0.1,-1", "'-1' as se"),
    ],
)
def test_a_bad_table_is_refused_before_any_work(cli, text, message):
    Path("values.csv").write_text(text)
    assert message in cli("run", *STUDY, "compare_with=values.csv", status=2).err
    assert not Path("outputs").exists()


@pytest.mark.slow
def test_the_second_paper_is_matched_row_by_row(cli):
    assert "Over 7 cells" in cli("run", "experiment=missing_madogram", "reps=100").out
    compared = pd.read_csv("outputs/missing_madogram/comparison.csv")
    assert (
        compared.published.nunique()
        == 7
        == len(pd.read_csv("outputs/missing_madogram/summary.csv"))
    )


@pytest.mark.slow
def test_plugins_give_losses_and_outcomes_and_the_report_plots_them(cli):
    Path("mine.py").write_text(
        "def gap(estimate, truth, w): return abs(estimate - truth).max()\n"
        "def top(data, model, rng): return data.max()\n"
    )
    scores = ["losses=gap", "outcomes=[top,{name:rejection,options:{resamples:19}}]"]
    design = ["model.dim=2", "n=60", "block_size=2,4", "k=5,10", "estimators=cfg,tail", "reps=5"]
    cli("run", "plugins=mine.py", *scores, *design, "output=out", "n_jobs=1")
    figures = study_figures(evsim.load_results("out"))
    assert {"gap against k", "Variance against block_size", "top against block_size"} <= set(
        figures
    )
    levels = [
        line
        for line in figures["rejection against block_size"].axes[0].lines
        if line.get_label() == "nominal level"
    ]
    assert [line.get_ydata()[0] for line in levels] == [0.05]


def named_fit(cli):
    x = evsim.Logistic(0.5).sample(30, rng=0)
    pd.DataFrame(x, columns=["東京", "दिल्ली"]).to_csv("rain.csv", index=False)
    err = cli("fit", "rain.csv", "--resamples", 19, "--output", "out").err
    assert "warning" not in err
    return Path("out/report.html").read_text(encoding="utf-8")


def test_names_without_a_font_are_numbered(cli, monkeypatch):
    monkeypatch.setattr(lettering, "_has_font", lambda letter: letter.isascii())
    assert re.search(r"\[1\] 東京; \[2\] दिल्ली", named_fit(cli))


@pytest.mark.slow
def test_a_users_matplotlibrc_changes_no_figure(cli):
    def pictures():
        return [base64.b64decode(each) for each in re.findall('base64,([^"]*)', named_fit(cli))]

    with matplotlib.rc_context(
        {"text.usetex": True, "figure.facecolor": "k", "savefig.bbox": "tight"}
    ):
        disturbed = pictures()
    assert disturbed == pictures() != []
