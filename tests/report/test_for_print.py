"""Tables and figures that go into a paper as they are."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim.report import render
from evsim.report.latex import latex
from evsim.report.study.distributions import replication_figures
from evsim.report.study.figures import study_figures
from evsim.report.study.page import write_report
from evsim.report.study.tables import measure_tables, tables_for_print


def normal(n, rng, mu=0.0, tails="light"):
    return evsim.Draw(rng.normal(mu, size=n), mu)


def wald(data, share=1.0):
    return evsim.Estimate(share * data.mean(), data.std(ddof=1) / len(data) ** 0.5)


def rough(data):
    return evsim.Estimate(data[0], 1.0)


def running(data):
    k = pd.Index(np.arange(1, 101), name="k")
    return pd.Series(np.cumsum(data)[:100] / k.to_numpy(), k)


def bold(tables):
    rows = (row for table in tables for group in table.groups for row in group)
    return [cell for row in rows for cell in row if render.is_best(cell)]


@pytest.fixture(scope="module")
def labelled():
    scenario = evsim.Scenario("normal", normal, sweep={"tails": ["light", "heavy"], "mu": [1, 0]})
    methods = [rough, evsim.Method("wald", wald, sweep={"share": [1.0, 0.5]})]
    labels = {"mu": r"$\mu$", "rough": r"$X_1$ & \$5", "mu=0": "null", "tails": {"heavy": "<fat>"}}
    labels |= {"estimate": r"$\hat{\mu}_{n}$"}
    design = {"methods": methods, "measures": ["coverage", "bias"], "labels": labels}
    return evsim.Study(scenario, [40, 10, 20, 30], reps=30, **design).run()


def test_labels_and_the_order_of_the_lists(labelled):
    (table,) = measure_tables(labelled)
    lines = render.markdown([table]).splitlines()
    assert lines[0].startswith(r"### Performance of $\hat{\mu}_{n}$: normal;")
    assert lines[2] == r"| tails | $\mu$ | n | method | Coverage | Bias |"
    assert [line.split(" | ")[:4] for line in lines[4:8]] == [
        ["| light", "1", "40", r"$X_1$ \& \$5"],
        ["| ", "", "", "wald (share = 1)"],
        ["| ", "", "", "wald (share = 0.5)"],
        ["| ", "", "10", r"$X_1$ \& \$5"],
    ]
    assert lines[16].startswith("|  | null | 40") and lines[28].startswith(r"| \<fat\> | 1 | 40")
    assert set(labelled.performance().method) == {"rough", "wald"}


def test_latex_has_labels_ratios_and_long_tables(labelled, tmp_path):
    text = latex(tables_for_print(labelled))
    labels = re.findall(r"\\label\{(.*?)\}", text)
    assert len(set(labels)) == len(labels) == text.count("\\caption{") > 1
    assert r"over that of $X_1$ \& \$5" in text and "\\begin{longtable}" in text
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "t.tex").write_text(text)
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode == 0 and b"too large" not in done.stdout


@pytest.mark.slow
def test_figures_of_methods(labelled):
    figures = {render.printable(k): x for k, x in study_figures(labelled).items()}
    assert "Nested-loop plot: Coverage of hat μ_n" in figures
    axes = figures["Bias of hat μ_n against n"].axes[0]
    places = [line.lines[0].get_xdata()[0] for line in axes.containers]
    assert len(set(places)) == 3 and max(places) < 11
    assert axes.get_title() == r"normal, $\mu$=1, tails=light"
    assert sum(title.startswith("Zip") for title in replication_figures(labelled)) == 6


@pytest.mark.slow
def test_a_curve_has_a_few_points_in_tables_and_one_figure_a_measure(tmp_path, caplog):
    labels = {"k": r"$\notknown{k}$", "running": "$a<b$"}
    results = evsim.Study(normal, 100, methods=[running, np.mean], reps=20, labels=labels).run()
    rows = [row for table in measure_tables(results) for group in table.groups for row in group]
    assert [row[0] for row in rows] == ["1", "26", "51", "75", "100"] * 3  # bias, sd and RMSE
    figures = study_figures(results)
    assert len(figures) == 3
    curve, level = next(iter(figures.values())).axes[0].lines
    assert list(curve.get_xdata()) == list(range(1, 101))
    assert level.get_ydata()[0] == pytest.approx(curve.get_ydata()[-1])
    write_report(results, tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert '<img class="formula" alt="a&lt;b"' in page and "cannot typeset" in caplog.text
    assert "$a<b$" in (tmp_path / "report.tex").read_text()
    assert (tmp_path / "figures" / "bias_against_notknown_k.pdf").is_file()


def test_no_rate_is_bold_unless_its_score_says_which_end_is_best():
    def weak(data):
        return evsim.PValue(float(data[0] < 2))

    def strong(data):
        return evsim.PValue(float(data[0] < 0))

    def rejects(result, truth):
        return result.p < 0.05

    def run(*scores):
        return evsim.Study(normal, 2, methods=[weak, strong], scores=scores, reps=100).run()

    tests, scored = run(), run(rejects)
    assert not bold(measure_tables(tests)) and not bold(measure_tables(scored))
    assert len(bold(measure_tables(run({"function": rejects, "best": "highest"})))) == 1
    (axes,) = study_figures(tests)["Rejection rate at 0.05"].axes
    assert [x.get_ydata()[0] for x in axes.lines if x.get_label() == "nominal level"] == [0.05]
    assert not replication_figures(scored)


def test_tables_show_the_empirical_se_if_the_truth_varies():
    def drawn(n, rng):
        return normal(n, rng, rng.normal(0, 3))

    for scenario, spread in [(normal, "Standard deviation"), (drawn, "Empirical SE")]:
        (table,) = measure_tables(evsim.Study(scenario, 25, methods=np.mean, reps=200).run())
        assert table.header[1:] == ["Bias", spread, "RMSE"]
        assert float(table.groups[0][0][2].value) == pytest.approx(0.2, abs=0.05)


def test_tables_count_failures_and_print_a_ratio_as_it_is():
    def nearly(data):
        return 0.9997 * data.mean() + 1e-6 * data[0] if data[0] < 1 else np.nan

    results = evsim.Study(normal, 9, methods=[np.mean, nearly], reps=100).run()
    failed = results.failures()[0]["failed"]
    measures, ratios = tables_for_print(results)
    assert f"†{failed} means that {failed} replications failed" in measures.note
    assert render.plain(ratios.groups[0][0][0]).startswith("0.9997") and "×" not in ratios.title


def test_the_verdict_names_the_columns_that_it_could_not_check(cli):
    Path("p.py").write_text("def normal(n, rng): return rng.normal(size=n)\ndef f(x): return x[0]")
    Path("t.csv").write_text("n,mean,coverage,power,remark\n5,0.0,0.95,0.8,as printed\n")
    words = ["plugins=p.py", "scenario=normal", "methods=f", "n=5", "reps=50", "backend=threads"]
    done = cli("run", *words, "compare_with=t.csv", "labels={g:G}", "output=out")
    assert "PASS for some of the columns" in done.out and "reproduced" not in done.out
    assert done.out.endswith("Columns not checked: coverage, power.\n")
    assert "labels has g, which names nothing" in done.err
    Path("t.csv").write_text("n,mean,sd\n5,0.0,#DIV/0!\n")
    done = cli("run", *words, "compare_with=t.csv", "output=out")
    assert "#DIV/0! under sd is no value, and is left out." in done.out + done.err
