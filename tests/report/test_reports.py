import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import evsim
from evsim.compare import paper
from evsim.compare.findings import findings
from evsim.inference.analysis import Interval
from evsim.report import render
from evsim.report.fit.tables import shown
from evsim.report.latex import latex
from evsim.report.study.tables import measure_tables

NAME = r"=<b>_a & $x^{$ 100% \input{no} [é|λ]"


def half_fails(data, w):
    if data[0, 0] < 0.5:
        raise ValueError("<script>")
    return w.max(axis=1)


def never_works(data, w):
    return "no"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("study")
    models = [evsim.Logistic(0.5), evsim.Logistic(0.8), evsim.Dirichlet([1, 2])]
    estimators = ["pd", "pd-pr", evsim.Estimator(NAME, half_fails), never_works]
    evsim.Study(models, [10, 20], estimators, reps=20, m=[2, 4], losses="sup").run(path)
    return path


def test_tables_hold_every_row_of_the_summary(folder):
    results = evsim.load_results(folder)
    tables = [table for table in measure_tables(results) if table.title.startswith("MISE")]
    figures = [cell for t in tables for group in t.groups for row in group for cell in row[2:]]
    assert sorted(f.mean or 0 for f in figures) == sorted(row["mise"] or 0 for row in results.rows)
    assert tables[0].header == ["n", "estimator", "alpha = 0.5", "alpha = 0.8"]
    text = render.markdown(tables)
    assert "none, 20 failed" in text and r"\<b\>" in text and r"é\|λ" in text


def test_labels_stay_text_in_csv_and_latex(folder):
    assert "'" + NAME in set(pd.read_csv(folder / "summary.csv").estimator)
    text = latex(measure_tables(evsim.load_results(folder)))
    assert text.isascii() and r"\input{no}" not in text and r"100\%" in text


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_alone_and_as_an_input(folder, tmp_path):
    (tmp_path / "tables.tex").write_text(latex(measure_tables(evsim.load_results(folder))))
    article = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{tables}\end{document}"
    )
    (tmp_path / "article.tex").write_text(article)
    for name in ("tables", "article"):
        done = subprocess.run(
            ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", name],
            cwd=tmp_path,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stdout


@pytest.mark.slow
def test_the_report_needs_the_store_alone_and_runs_no_code(cli, folder):
    shutil.copy(folder / "store.sqlite", ".")
    Path("half_fails.py").write_text("open('ran', 'w')")
    cli("report", ".")
    page = Path("report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "<b>" not in page and "ValueError: &lt;script&gt;" in page
    assert all(source.startswith("data:") for source in re.findall(r'src="([^"]*)', page))
    expected = {f"mise_against_{axis}" for axis in ("model", "alpha", "n", "m")} | {
        "nested_loop_plot"
    }
    assert {file.stem for file in Path("figures").iterdir()} == expected
    assert not Path("ran").exists()
    assert "has no store" in cli("report", "figures", status=1).err


def test_z_counts_both_monte_carlo_errors():
    cell = {"model": "logistic", "alpha": 0.3, "dim": 3, "n": 50, "m": 20, "integration": "paper"}
    row = cell | {
        "seed": 0,
        "estimator": "PD",
        "reps": 4000,
        "failed": 0,
        "mise": 1.5e-4,
        "mise_se": 2e-6,
    }
    (compared,) = paper.comparison([row, row | {"n": 51}])
    assert compared["z"] == pytest.approx(1e-5 / (2e-6**2 + 4e-6**2) ** 0.5)
    for scores, passed in [([1] * 108, True), ([1.5] * 108, False), ([0] * 107 + [-4.6], False)]:
        assert paper.verdict([compared | {"z": z} for z in scores]).passed is passed


def test_findings_name_the_cells_that_contradict_them():
    models = [evsim.Logistic(0.3, 3), evsim.Logistic(1, 3)]
    gain, *_ = findings(evsim.Study(models, 50, reps=200, m=2).run())
    assert gain.cases == 4 and len(gain.contradicted) == 2
    assert all("alpha = 0.3" in case for case in gain.contradicted)


def test_the_digits_follow_the_interval():
    assert shown(Interval(1.52345, 1.281, 1.766)) == ["1.52", "1.28 to 1.77"]
    assert shown(Interval(0.0018123, 1e-8, 0.003456)) == ["0.0018", "0 to 0.0035"]
    assert shown(Interval(1.0, 1.0, 1.0)) == ["1.00", "1.00 to 1.00"]
