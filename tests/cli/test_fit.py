from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evsim
from tests.helpers import EXAMPLES, dataset

QUICK = ["--resamples", 39]


def files(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir()}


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


def test_the_same_seed_gives_the_same_files(cli):
    for folder, seed in [("a", 1), ("b", 1), ("c", 2)]:
        out = cli("fit", EXAMPLES / "sealevel.csv", *QUICK, "--seed", seed, "-o", folder).out
    assert files("a") == files("b") and files("a")["pairwise.csv"] != files("c")["pairwise.csv"]
    assert "45 of 81" in out and "39 missing values" in out


def test_minima_are_negated(cli):
    (-dataset("fox")).to_csv("low.csv", index=False)
    assert (
        "fall below"
        in cli("fit", "low.csv", "--minima", "--return-period", 10, *QUICK, "-o", "out").out
    )
    assert evsim.load("out") == evsim.estimate(dataset("fox"))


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


def test_names_stay_text(cli):
    names = ["<script>alert(1)</script>", "=1+1", r"_a $\frac$ [/bold]"]
    dataset("synthetic").set_axis(names, axis=1).to_csv("odd.csv", index=False)
    assert names[2] in cli("fit", "odd.csv", *QUICK, "-o", "out").out
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert "<script" not in page and "&lt;script&gt;" in page and "http://" not in page
    assert "'=1+1" in set(pd.read_csv("out/pairwise.csv")["first"])
    assert evsim.load("out").columns == tuple(names)
    assert ",'=1+1," in cli("sample", "out", "n=1").out


def test_many_columns_give_pairs_and_a_way_on(cli):
    x = evsim.Logistic(0.6, 25).sample(30, rng=0, margins="gumbel")
    pd.DataFrame(x).add_prefix("s").to_csv("many.csv", index=False)
    assert "--columns" in cli("fit", "many.csv", "-o", "out").out
    pairs = pd.read_csv("out/pairwise.csv")
    assert len(pairs) == 300 and set(files("out")) == {"pairwise.csv", "report.html"}
    assert pairs.coefficient[0] == pytest.approx(evsim.estimate(x[:, :2]).extremal_coefficient())


def test_a_sentinel_is_suspected_and_can_be_named(cli):
    Path("gaps.csv").write_text((EXAMPLES / "fox.csv").read_text().replace("6.05", "-999.0", 1))
    assert "--na -999" in cli("fit", "gaps.csv", *QUICK).out
    out = cli("fit", "gaps.csv", *QUICK, "--na", "-999,-99").out
    assert "32 of 33" in out and "Warning" not in out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--columns", "berlin,wrigt"], "Did you mean 'wright'"),
        (["--columns", "berlin"], "at least two"),
        (["--level", "95"], "level = 95"),
        (["--return-period", "1"], "return period = 1"),
        (["--return-period", "ten"], "not numbers"),
        (["--method", "cgf"], "Did you mean 'cfg'"),
        (["--m", "x"], "not a whole number"),
        (["--sheet", "2"], "for workbooks"),
        (["--output", EXAMPLES / "fox.csv"], "is a file"),
    ],
)
def test_bad_flags(cli, words, message):
    assert message in cli("fit", EXAMPLES / "fox.csv", *words, status=2).err
