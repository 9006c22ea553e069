"""`evsim fit` of one series, and the same numbers from Python."""

import io
from pathlib import Path

import pandas as pd
import pytest

import evsim
from tests.helpers import EXAMPLES

PIRIE = EXAMPLES / "portpirie.csv"


def test_port_pirie_as_in_coles(cli):
    """Coles (2001, section 3.4.1) finds 4.30 m for 10 years, and 4.69 m for 100."""
    out = cli(
        "fit", PIRIE, "--method", "ml", "--levels", 4.69, "--return-period", "10,100", "-o", "out"
    ).out
    assert "Bayesian" in out and "Extremal coefficients" not in out
    levels = pd.read_csv("out/return_levels.csv")
    assert list(levels.level) == pytest.approx([4.30, 4.69], abs=0.005)
    assert pd.read_csv("out/level_chances.csv").chance[0] == pytest.approx(0.01, rel=0.05)
    (gev,) = evsim.load("out").margins.values()
    assert gev.return_level(100) == pytest.approx(levels.level[1])
    assert Path("out/report.html").read_text().count("<img") >= 2
    assert pd.read_csv(io.StringIO(cli("sample", "out/joint.json", "n=7").out)).shape == (7, 1)


@pytest.mark.parametrize("method", ["ml", "lmoments"])
@pytest.mark.usefixtures("blank_figures")
def test_the_method_of_the_margins_can_be_chosen(cli, method):
    fox = EXAMPLES / "fox.csv"
    cli("fit", fox, "--margins", method, "--return-period", 50, "--resamples", 19, "-o", "out")
    expected = evsim.GEV.fit(pd.read_csv(fox).berlin, method).return_level(50)
    assert pd.read_csv("out/return_levels.csv").level[0] == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize("year", [None, 2050])
@pytest.mark.parametrize(
    ("name", "flags", "options"),
    [
        ("portpirie", [], {}),
        ("fox", [], {}),
        ("uccle", [], {}),
        ("sealevel", [], {}),
        ("swiss_rainfall", ["--columns", "2,3,4,5,6"], {"columns": [2, 3, 4, 5, 6]}),
        ("daily_flow", ["--maxima", "year"], {"maxima": "year"}),
        (
            "daily_flow",
            ["--maxima", "year", "--columns", "upper"],
            {"maxima": "year", "columns": ["upper"]},
        ),
    ],
)
@pytest.mark.usefixtures("blank_figures")
def test_the_command_and_python_agree(cli, name, flags, options, year):
    file = EXAMPLES / f"{name}.csv"
    command = ["fit", file, *flags, "--return-period", 100, "--resamples", 19, "-o", "out"]
    command += ["--detrend", "--target-year", year] if year else []
    table = evsim.read_maxima(file, **options).table
    keywords = {"return_periods": [100], "margins": "gev", "resamples": 19, "rng": 0}
    keywords |= {"detrend": bool(year), "year": year, "incomplete": "drop"}
    if year and name == "swiss_rainfall":
        with pytest.raises(evsim.InputError, match="has no years"):
            evsim.analyse(table, **keywords)
        assert "has no years" in cli(*command, status=2).err
        return
    found = evsim.analyse(table, **keywords)
    cli(*command)
    written = pd.read_csv("out/return_levels.csv", index_col="variable")
    for column in table:
        expected = found.return_levels[column, 100]
        assert tuple(written.loc[column, ["level", "lower", "upper"]]) == pytest.approx(expected)
    if table.shape[1] > 1:
        assert evsim.load("out").extremal_coefficient() == pytest.approx(found.coefficient.estimate)
