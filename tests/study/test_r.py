"""Methods in R, run for real."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim.study.r.function import RFunction
from evsim.study.r.session import sessions
from tests.helpers import ROOT, z_limit


def r_runs(code):
    return shutil.which("Rscript") and not subprocess.run(["Rscript", "-e", code]).returncode


needs_r = pytest.mark.skipif(not r_runs("NULL"), reason="R is not installed (r-base-core)")
needs_evd = pytest.mark.skipif(
    not r_runs("quit(status = !requireNamespace('evd', quietly = TRUE))"),
    reason="R's package evd is not installed (r-cran-evd)",
)


def normal(n, rng):
    return evsim.Draw(rng.normal(size=n), 0.0)


def first(data):
    return data[0]


@pytest.fixture
def in_r(tmp_path):
    def method(code, **more):
        (tmp_path / "f.R").write_text(code, encoding="utf-8")
        return evsim.RMethod("f", tmp_path / "f.R", **more)

    return method


def evaluate(code, x=None):
    """R's value of some code, in which x is the Python value."""
    function = RFunction("f", "f <- function(x, code) eval(parse(text = code))", Path("f.R"))
    return function(x, rng=np.random.default_rng(0), cell={}, code=code)


@needs_r
def test_values_pass_both_ways_at_full_precision():
    x = np.array([np.pi, 5e-324, -1.7976931348623157e308, np.inf, np.nan, -0.0, 0.1 + 0.2])
    assert evaluate("x", x).tobytes() == x.tobytes()
    cube = np.arange(24).reshape(2, 3, 4)
    assert np.array_equal(evaluate("x", cube), cube) and evaluate("x[2, 1, 3]", cube) == 14
    assert evaluate("x[1, ] %*% x[2, ]", np.array([[1.0, 2], [3, 4]])).tolist() == [[11]]
    nested = {"a": 1.5, "é": {"text": 'Zürich\n"', "none": None, "yes": True}, "mixed": [1, "a"]}
    assert evaluate("x", nested) == nested
    assert evaluate("x", np.array([2**40, 1])).tolist() == [2**40, 1]
    assert evaluate("x[['b']]", pd.Series([1.0, 2.0], ["a", "b"])) == 2
    assert evaluate("c(a = 1, b = NA)") == {"a": 1, "b": pytest.approx(np.nan, nan_ok=True)}
    assert np.isnan(evaluate("NA")) and evaluate("list(f = sum)") == {"f": "<function>"}
    assert [len(evaluate(empty)) for empty in ("numeric()", "character()", "list()")] == [0, 0, 0]


@needs_r
def test_data_frames_pass_both_ways():
    frame = pd.DataFrame({"y": [0.1, np.nan, 3], "n": [1, 2, 3], "is": [True, False, True]})
    frame["name"] = ["a", None, ""]
    pd.testing.assert_frame_equal(evaluate("x", frame), frame)
    frame["arm"] = pd.Categorical(["low", "high", None], ["low", "high"])
    frame["day"] = pd.date_range("2001-02-03", periods=3)
    frame["count"] = pd.array([1, None, 3], "Int64")
    assert evaluate("levels(x$arm)", frame).tolist() == ["low", "high"]
    assert evaluate("x$arm", frame).tolist() == ["low", "high", None]
    assert evaluate("format(x$day[2])", frame) == "2001-02-04"
    assert evaluate("sum(x$count, na.rm = TRUE) + nrow(x)", frame) == 7
    assert evaluate("coef(lm(y ~ n, x))", frame)["n"] == pytest.approx(1.45)
    with pytest.raises(evsim.InputError, match="A set cannot be passed to R"):
        evaluate("x", {1})


@pytest.mark.slow
@needs_r
def test_every_kind_of_result_equals_pythons(in_r):
    code = """f <- function(x, k, cell) {
      print("chatter"); se <- sd(x) / sqrt(cell$n); test <- t.test(x)
      list(number = c(named = x[k]), vector = x[1:3], test = test,
           student = list(estimate = mean(x), se = se, df = cell$n - 1),
           interval = c(estimate = mean(x), lower = test$conf.int[1], upper = test$conf.int[2]),
           curve = data.frame(j = c(2, 4), estimate = x[1:2], se = 1))
    }"""

    def python(x, k):
        from scipy.stats import ttest_1samp

        test, j = ttest_1samp(x, 0), pd.Index([2, 4], name="j")
        return {
            "number": x[k - 1],
            "vector": x[:3],
            "test": evsim.PValue(test.pvalue),
            "student": evsim.Estimate(x.mean(), x.std(ddof=1) / 3, 8),
            "interval": evsim.Interval(x.mean(), *test.confidence_interval()),
            "curve": evsim.Estimate(pd.Series(x[:2], j), 1),
        }

    rows = (
        evsim.Study(normal, 9, methods=[in_r(code), python], k=[1, 2], reps=30).run().performance()
    )
    ours, theirs = (rows[rows.method == x].drop(columns="method") for x in ("f", "python"))
    pd.testing.assert_frame_equal(ours.reset_index(drop=True), theirs.reset_index(drop=True))


@pytest.mark.slow
@needs_r
def test_r_draws_from_the_replications_stream_on_any_workers(in_r, tmp_path):
    method = in_r("f <- function(x) list(draw = rnorm(1))")
    study = evsim.Study(normal, 2, methods=method, reps=400)
    rows = study.run(tmp_path / "one").performance()
    assert rows.equals(study.run(n_jobs=2).performance())
    assert rows.equals(study.run(n_jobs=2, backend="threads").performance())
    sd = rows.query("quantity == 'draw' and measure == 'sd'").iloc[0]
    assert abs(sd.value - 1) < z_limit(1) * sd.se
    again = evsim.replay(tmp_path / "one", None, 17, models=[normal], methods=[method])
    assert again.scores == again.stored_scores and not again.errors


@needs_r
def test_a_worker_keeps_one_process_and_leaves_none(in_r):
    method = in_r("f <- function(x) Sys.getpid()", repeatable=False)
    (process,) = set(evsim.Study(normal, 2, methods=method, reps=250).run().replications().value)
    with pytest.raises(ProcessLookupError):
        os.kill(int(process), 0)


@pytest.mark.slow
@needs_r
@pytest.mark.parametrize(
    ("fault", "reason", "timeout"),
    [
        ("stop('no fit')", "RError: no fit", None),
        ("quit(status = 3)", "Crashed: its process ended with exit status 3", None),
        ("tools::pskill(Sys.getpid(), 11)", "Crashed: its process ended with SIGSEGV", 0.15),
        ("repeat {}", "Timed out", 0.15),
    ],
)
def test_a_fault_in_r_costs_one_replication(in_r, fault, reason, timeout):
    draws = evsim.Study(normal, 2, methods=first, reps=20).run().replications().value
    limit = np.sort(draws[1:])[-2]
    method = in_r(f"f <- function(x) {{ if (x[1] > {limit + 1e-9}) {fault}; x[1] }}")
    results = evsim.Study(normal, 2, methods=method, reps=20, timeout=timeout).run()
    assert results.replications().value.equals(draws.where(draws <= limit))
    assert [row["error"][: len(reason)] for row in results.failures()] == [reason]


@needs_r
def test_warnings_in_r_are_counted(in_r):
    results = evsim.Study(normal, 2, methods=in_r("f <- function(x) log(x[1])"), reps=40).run()
    (row,) = results.warnings()
    assert (
        row["warning"].startswith("RWarning: ") and row["warned"] == results.failures()[0]["failed"]
    )


@pytest.mark.slow
@needs_r
def test_an_edit_of_the_file_or_of_what_it_reads_is_seen_and_a_move_is_not(tmp_path):
    files = {"helper.R": "shift <- 1", "data.csv": "x\n10\n"}
    files["f.R"] = "source('helper.R'); f <- function(x) x[1] + shift + read.csv('%s')$x"
    files["f.R"] %= tmp_path / "data.csv"
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    study = evsim.Study(normal, 2, methods=evsim.RMethod("f", tmp_path / "f.R"), reps=200)

    def bias():
        return study.run(tmp_path / "out").performance().query("measure == 'bias'").value.item()

    start = bias()
    edits = [
        ("helper.R", "1", "2", 1),
        ("data.csv", "10", "20", 11),
        ("f.R", "x[1]", "x[1] + 5", 16),
    ]
    for name, old, new, gain in edits:
        (tmp_path / name).write_text(files[name].replace(old, new))
        assert [cell.missing for cell in study.forecast(tmp_path / "out")] == [200]
        assert bias() == pytest.approx(start + gain)
    (tmp_path / "moved").mkdir()
    moved = evsim.RMethod("f", shutil.copy(tmp_path / "f.R", tmp_path / "moved"))
    shutil.copy(tmp_path / "helper.R", tmp_path / "moved")
    forecast = evsim.Study(normal, 2, methods=moved, reps=200).forecast(tmp_path / "out")
    assert [cell.missing for cell in forecast] == [0]


@pytest.mark.slow
@needs_r
@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("f <- function(x) {", "R cannot load f.R: line 2"),
        ("g <- function(x) 1", "defines no function f"),
        ("library(notapackage)", "notapackage"),
        (
            "f <- function(x, level) 1",
            r"f\(x, level\) of f.R cannot be called with the data and lvl",
        ),
    ],
)
def test_a_file_that_cannot_work_stops_the_study(in_r, code, message):
    with pytest.raises(evsim.InputError, match=message):
        evsim.Study(normal, 2, methods=in_r(code, options={"lvl": 1})).run()


@pytest.mark.slow
@needs_r
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_as_windows_saves_it(tmp_path, encoding):
    (tmp_path / "f.R").write_bytes("# é\r\nf <- function(x) {\r\n nchar('é')\r\n}".encode(encoding))
    with sessions():
        assert RFunction.read(tmp_path / "f.R", "f")(0, rng=np.random.default_rng(0), cell={}) == 1


def test_without_r_the_message_says_what_to_install(in_r, monkeypatch):
    study = evsim.Study(normal, 2, methods=in_r("f <- mean"))
    monkeypatch.setenv("PATH", "")
    with pytest.raises(evsim.InputError, match="apt install r-base-core"):
        study.run(backend="processes")


@pytest.mark.slow
@needs_r
def test_the_advice_on_a_failure_in_r_runs(cli):
    Path("mine").mkdir()
    Path("mine/f.R").write_text("f <- function(x) if (x[1, 1] > 0.7) stop('no fit') else x[1, 1]")
    Path("mine/s.yaml").write_text("methods: [{name: f, r: f.R}]\nreps: 20\nn: 5")
    err = cli("run", "experiment=mine/s.yaml", "n_jobs=1", "output=out").err
    command = err.partition("See it again: evsim ")[2].splitlines()[0]
    assert "f: RError: no fit" in cli(*command.split()).out


@pytest.mark.slow
@needs_evd
def test_the_manuals_example(cli):
    page = (ROOT / "docs" / "how-to" / "r.md").read_text(encoding="utf-8")
    in_r, python = (page.partition(f"```{x}\n")[2].partition("```")[0] for x in ("r", "python"))
    Path("mine").mkdir()
    Path("mine/fit.R").write_text(in_r)
    *steps, last = python.strip().splitlines()
    exec("\n".join(steps), names := {"__name__": "example"})
    model_se = eval(last, names).query("measure == 'model_se'").value.item()
    assert model_se == pytest.approx(0.07, abs=0.01)  # its limit at the shape 0 is 0.69 / sqrt(n)


@pytest.mark.slow
@needs_evd
def test_evd_and_evsim_agree_on_the_same_samples(cli):
    experiment = f"experiment={ROOT}/configs/experiment/evd.yaml"
    cli("run", experiment, "n=100", "scenario.alpha=0.5", "reps=20", "n_jobs=1", "output=out")
    rows = evsim.load_results("out").replications().query("quantity == 'shape' or t == 0.35")
    by_method = rows.pivot(index="rep", columns="method", values="value")
    assert by_method.abvnonpar.tolist() == pytest.approx(by_method.cfg.tolist(), abs=1e-12)
    assert by_method.fgev.tolist() == pytest.approx(by_method.gev.tolist(), abs=1e-3)
    assert set(pd.read_csv("out/ratios.csv").baseline) == {"abvnonpar", "fgev"}
