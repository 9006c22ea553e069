import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim.inference import fitting
from tests.helpers import EXAMPLES, dataset

QUICK = ["--resamples", 39]


def files(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_the_fit_is_pythons_and_can_be_sampled(cli):
    words = [
        "--columns",
        "Day, HOUR,tmin",
        "--return-period",
        "10,100",
        "--method",
        "cfg",
        "--m",
        9,
    ]
    out = cli("fit", EXAMPLES / "uccle.csv", *words, "--ties", "max", *QUICK, "--output", "out").out
    expected = evsim.estimate(dataset("uccle")[["day", "hour", "tmin"]], "cfg-pr", m=9, ties="max")
    assert evsim.load("out/fit.json") == expected
    assert f"{expected.extremal_coefficient():.2f}" in out and "0.271" in out  # 1 - 0.9^3
    assert "year (a year), min (not asked for)" in out
    grid = pd.read_csv("out/pickands.csv")
    np.testing.assert_allclose(grid.A, expected.pickands(grid.iloc[:, :3]))
    cli("sample", "out/fit.json", "-n", 7, "--output", "draws.csv")
    assert list(pd.read_csv("draws.csv")) == ["day", "hour", "tmin"]


@pytest.mark.usefixtures("blank_figures")
def test_the_command_adds_nothing_to_the_fit(cli):
    cli("fit", EXAMPLES / "sealevel.csv", *QUICK, "--seed", 3, "--level", 0.9, "-o", "out")
    table = evsim.read_maxima(EXAMPLES / "sealevel.csv").table
    fit = evsim.analyse(table, incomplete="drop", resamples=39, rng=3, level=0.9).fit
    assert Path("out/fit.json").read_text() == fit.to_json()
    assert fit.settings.items() >= {"seed": 3, "level": 0.9, "minima": False, "n": 45}.items()


@pytest.mark.slow
def test_the_same_seed_gives_the_same_files(cli):
    for folder, seed in [("a", 1), ("b", 1), ("c", 2)]:
        out = cli("fit", EXAMPLES / "sealevel.csv", *QUICK, "--seed", seed, "-o", folder).out
    assert files("a") == files("b") and files("a")["pairwise.csv"] != files("c")["pairwise.csv"]
    assert "45 of 81" in out and "39 missing values" in out


@pytest.mark.usefixtures("blank_figures")
def test_minima_are_negated(cli):
    (-dataset("fox")).to_csv("low.csv", index=False)
    assert (
        "fall below"
        in cli("fit", "low.csv", "--minima", "--return-period", 10, *QUICK, "-o", "out").out
    )
    assert evsim.load("out") == evsim.estimate(dataset("fox"))


@pytest.mark.usefixtures("blank_figures")
def test_an_earlier_fit_is_never_half_overwritten(cli):
    cli("fit", EXAMPLES / "fox.csv", *QUICK, "-o", "out")
    Path("out/report.html").unlink()
    before = files("out")
    Path("out/report.html").mkdir()
    assert (
        "Cannot write" in cli("fit", EXAMPLES / "sealevel.csv", *QUICK, "-o", "out", status=1).err
    )
    Path("out/report.html").rmdir()
    assert files("out") == before


@pytest.mark.slow
def test_names_stay_text(cli):
    names = ["<script>alert(1)</script>", "=1+1", r"_a $\frac$ [/bold]"]
    dataset("synthetic").set_axis(names, axis=1).to_csv("odd.csv", index=False)
    assert names[2] in cli("fit", "odd.csv", *QUICK, "-o", "out").out
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "http://" not in page
    assert "'=1+1" in set(pd.read_csv("out/pairwise.csv")["first"])
    assert evsim.load("out").columns == tuple(names)
    assert ",'=1+1," in cli("sample", "out", "n=1").out


@pytest.mark.slow
def test_the_swiss_network_is_fitted_jointly(cli):
    probabilities = ["--return-period", 50, "--subset", "s01,s02,s03", "--at-least", 2]
    out = cli(
        "fit", EXAMPLES / "swiss_rainfall.csv", "--resamples", 19, *probabilities, "-o", "out"
    ).out
    assert "at least 2 of s01, s02, s03" in out and "Groups" in out
    lines = [line for line in out.splitlines() if line]
    assert len(lines) < 60 and "e-1" not in out.replace("under 1e-15", "") and " 0 to 0.00" in out
    for note, table in [
        ("pairwise.csv in", "Extremal coefficients"),
        ("The record cannot pin down", "Probability in one"),
        ("The maxima of one block", "Probability in one"),
        ("The shapes of the GEV", "Return levels"),
    ]:
        place = next(k for k, line in enumerate(lines) if line.startswith(note))
        titles = [a for a, b in pairwise(lines[:place]) if a[0] != " " and b[0] == " "]
        assert titles[-1].startswith(table)
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert re.findall("<h2.*>(.*)</h2>", page) == ["Results", "Pictures", "Data and settings"]
    assert page.count("<img") == len(re.findall('<img.*>\n<p class="note">', page)) > 4
    pairs = pd.read_csv("out/pairwise.csv")
    theta = evsim.load("out").pairwise_extremal_coefficients()
    np.testing.assert_allclose(pairs.coefficient, theta[np.triu_indices(79, 1)])
    assert (pairs.lower <= pairs.coefficient).all() and (pairs.coefficient <= pairs.upper).all()


@pytest.mark.slow
def test_gaps_are_dropped_among_few_columns_and_used_among_many(cli):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(evsim.Logistic(0.6, 9).sample(60, rng)).add_prefix("s")
    frame = frame.mask(rng.random(frame.shape) < 0.1)
    frame.iloc[:30, 7] = frame.iloc[30:, 8] = np.nan
    frame.to_csv("gaps.csv", index=False)
    out = cli("fit", "gaps.csv", *QUICK).out
    assert "Every observed value" in out and "never overlap" in out and "s7 and s8" in out
    assert "--incomplete use" in cli("fit", "gaps.csv", *QUICK, "--columns", "s0,s1,s2").out
    cli(
        "fit",
        "gaps.csv",
        *QUICK,
        "--columns",
        "1,2,3",
        "--incomplete",
        "use",
        "--method",
        "power-sm",
        "-o",
        "out",
    )
    assert evsim.load("out") == evsim.estimate(frame.iloc[:, :3], "power-sm", incomplete="use")


@pytest.mark.slow
def test_too_many_columns_give_pairs_and_a_way_on(cli, monkeypatch):
    monkeypatch.setattr(fitting, "MOST_JOINT", 24)
    x = evsim.Logistic(0.6, 25).sample(30, rng=0, margins="gumbel")
    pd.DataFrame(x).add_prefix("s").to_csv("many.csv", index=False)
    assert "each pair was fitted on its own" in cli("fit", "many.csv", "-o", "out").out
    pairs = pd.read_csv("out/pairwise.csv")
    assert len(pairs) == 300 and set(files("out")) == {"pairwise.csv", "report.html"}
    assert pairs.coefficient[0] == pytest.approx(evsim.estimate(x[:, :2]).extremal_coefficient())


@pytest.mark.usefixtures("blank_figures")
def test_a_raw_series_gives_a_table_of_maxima_that_fits_alike(cli):
    days = pd.date_range("1990-01-01", "2009-12-31", name="date")
    frame = pd.DataFrame(
        evsim.StudentT(0.6, 3).sample(len(days), 0, margins="gumbel"), days, ["a", "b"]
    )
    frame.to_csv("daily.csv")
    out = cli(
        "fit",
        "daily.csv",
        "--maxima",
        "year",
        "--minima",
        "--return-period",
        10,
        *QUICK,
        "-o",
        "out",
    ).out
    assert "one year that variables fall below their own T-year levels" in out
    np.testing.assert_allclose(
        pd.read_csv("out/maxima.csv", index_col=0), frame.resample("YE").min()
    )
    cli("fit", "out/maxima.csv", "--minima", *QUICK, "-o", "again")
    assert evsim.load("again") == evsim.load("out")


def test_families_are_ranked(cli):
    out = cli(
        "fit",
        EXAMPLES / "fox.csv",
        "--families",
        "logistic,husler_reiss",
        "--resamples",
        19,
        "-o",
        "out",
    ).out
    assert f"alpha {evsim.Logistic.fit(dataset('fox')).alpha:.3g}" in out and "husler_reiss" in out
    assert "Parametric fits against the band" in Path("out/report.html").read_text(encoding="utf-8")


def test_a_sentinel_is_suspected_and_can_be_named(cli):
    Path("gaps.csv").write_text((EXAMPLES / "fox.csv").read_text().replace("6.05", "-999.0", 1))
    assert "--na -999" in cli("fit", "gaps.csv", *QUICK).out
    out = cli("fit", "gaps.csv", *QUICK, "--na", "-999,-99").out
    assert "32 of 33" in out and "in 1 cell." in out and "--na" not in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--columns", "berlin,wrigt"], "Did you mean 'wright'"),
        (["--columns", "berlin", "--families"], "one series has none"),
        (["--level", "95"], "level = 95"),
        (["--return-period", "1"], "return period = 1"),
        (["--return-period", "ten"], "not numbers"),
        (["--method", "cgf"], "Did you mean 'cfg'"),
        (["--m", "x"], "not a whole number"),
        (["--at-least", "2"], "Give a return period"),
        (["--subset", "berlin,wrigt", "--return-period", "9"], "Did you mean 'wright'"),
        (["--families", "gumbel"], "Unknown family"),
        (["--incomplete", "keep"], "Unknown incomplete"),
        (["--maxima", "week"], "no block"),
        (["--skip", "9-3"], "backwards"),
        (["--sheet", "2"], "for workbooks"),
        (["--output", EXAMPLES / "fox.csv"], "is a file"),
    ],
)
def test_bad_flags(cli, words, message):
    assert message in cli("fit", EXAMPLES / "fox.csv", *words, status=2).err
