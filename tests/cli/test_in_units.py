"""`evsim fit` and `evsim sample` with levels, margins and coordinates."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim.models.places import Places
from evsim.records.coordinates import read_coordinates
from evsim.report.fit.geography import place_figures
from tests.helpers import EXAMPLES

SEA, QUICK = EXAMPLES / "sealevel.csv", ["--resamples", 19]


@pytest.mark.slow
def test_from_sea_levels_to_simulated_years(cli):
    asked = ["--return-period", "100,1000", "--levels", "dover=4.5,Harwich=3.5", "--given", "dover"]
    out = cli("fit", SEA, *asked, *QUICK, "-o", "out").out
    assert "harwich > 3.5, given dover > 4.5" in out and "need not fall on one day" in out
    assert "T = 1000 is far beyond" in out
    levels = pd.read_csv("out/return_levels.csv").set_index(["variable", "period"])
    whole = evsim.GEV.fit(pd.read_csv(SEA).dover)  # also the years that Harwich lacks
    assert tuple(levels.loc["dover", 100][["level", "lower", "upper"]]) == pytest.approx(
        whole.return_interval(100)
    )
    probabilities, joint = (
        pd.read_csv("out/level_chances.csv").chance,
        evsim.load("out/joint.json"),
    )
    assert probabilities[3] == pytest.approx(joint.probability({"dover": 4.5, "harwich": 3.5}))
    assert "Curves of equal joint return period" in Path("out/report.html").read_text()
    years = pd.read_csv(io.StringIO(cli("sample", "out/joint.json", "--given", "dover=5").out))
    assert list(years) == ["dover", "harwich"] and years.dover.min() > 5
    assert "own margins" in cli("sample", "out/joint.json", "margins=gumbel", status=2).err
    assert "need a joint.json" in cli("sample", "out", "--given", "dover=5", status=2).err

    fitted = Path("out/fit.json").read_text()
    assert (
        "Return levels"
        not in cli("fit", SEA, *asked[:2], "--margins", "none", *QUICK, "-o", "out").out
    )
    assert Path("out/fit.json").read_text() == fitted and not Path("out/joint.json").exists()


@pytest.mark.slow
def test_minima_with_a_trend_and_a_column_without_a_distribution(cli):
    x = pd.DataFrame(
        evsim.Logistic(0.5, 3).sample(60, rng=0, margins="gumbel"), columns=list("abc")
    )
    x = (50 - x).add(np.arange(60) / 10, axis=0).set_axis(pd.RangeIndex(1961, 2021, name="year"))
    x.loc[1970, "c"] = -500
    x["d"] = 50 + 9 * (np.arange(60) % 2) + np.random.default_rng(0).random(60)
    x.to_csv("low.csv")
    flags = [
        "--minima",
        "--detrend",
        "--target-year",
        2030,
        "--return-period",
        50,
        "--levels",
        "a=53,c=53",
    ]
    out = " ".join(cli("fit", "low.csv", *flags, *QUICK, "-o", "out").out.split())
    assert "In c, -500 (1970) lies far" in out and "a < 53" in out
    assert "No GEV distribution describes d" in out
    levels = pd.read_csv("out/return_levels.csv", index_col=0)
    assert levels.lower.a < 50 + 6.9 + np.log(-np.log(0.98)) < levels.upper.a
    assert levels.level.c < levels.level_without.c and np.isnan(levels.level.d)
    assert evsim.load("out/joint.json").columns == ("a", "b", "c")


@pytest.mark.slow
def test_a_network_on_a_map(cli):
    places = pd.read_csv(EXAMPLES / "swiss_coordinates.csv")
    places.loc[1, ["x", "y"]] = places.loc[0, ["x", "y"]]
    places[::-1].to_csv("places.csv", sep=";", decimal=",", index=False)
    flags = ["--columns", ",".join(places.station[:9]), "--coordinates", "places.csv", *QUICK]
    flags += ["--families", "brown_resnick", "--return-period", 100]
    out = " ".join(cli("fit", EXAMPLES / "swiss_rainfall.csv", *flags, "-o", "out").out.split())
    for words in (
        "to a curve in the distance",
        "one place are s01 and s02",
        "toward each other",
        "brown_resnick",
    ):
        assert words in out
    assert "Map of the stations" in Path("out/report.html").read_text()


def test_without_margins_the_map_has_no_panel_of_levels():
    x, xy = evsim.Logistic(0.5, 3).sample(30, rng=0), [[0, 0], [0, 1], [1, 1]]
    found = evsim.analyse(x, return_periods=[100], coordinates=xy, resamples=19)
    assert len(place_figures(found, found.places)["Map of the stations"].figure.axes) == 1


@pytest.mark.parametrize("columns", ["dover", "dover,harwich"])
@pytest.mark.usefixtures("blank_figures")
def test_a_period_that_is_named_twice_has_its_levels_once(cli, columns):
    cli("fit", SEA, "--columns", columns, "--return-period", "100,10,100", *QUICK, "-o", "out")
    assert list(pd.read_csv("out/return_levels.csv").query("variable == 'dover'").period) == [
        100,
        10,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon\na,47.5,8.25\nb,46,-9.5\n",
        "# gauges\nid;Station;Longitude (°E);Latitude;z\n1;a;8,25;47,5;400\n2;b;-9,5;46;3\n",
        "lon lat site x y\n8.25 47.5 a 1 2\n-9.5 46 b 3 4\n",
    ],
)
def test_files_of_places(tmp_path, text):
    (tmp_path / "places").write_text(text, encoding="utf-8")
    places = Places.of(read_coordinates(tmp_path / "places"), ["b", "a"])
    assert places.names == ("b", "a") and places.xy.tolist() == [[-9.5, 46], [8.25, 47.5]]


def test_how_often_maxima_coincide():
    days = pd.date_range("2001-01-01", "2020-12-31")
    x = pd.DataFrame(np.random.default_rng(0).random((len(days), 2)), days, ["a", "b"])
    for year in range(2001, 2021):
        x.loc[f"{year}-02-27", "a"] = year
        x.loc[pd.Timestamp(year, 2, 27) + pd.Timedelta(days=3 if year > 2013 else 4), "b"] = year
    said = evsim.read_maxima(x, maxima="year").coincidence
    assert "in 7 of the 20 years, and in 4 of the 4 years" in said


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--levels", "dover=4,5"], "decimal point"),
        (["--levels", "dovr=4"], "Did you mean 'dover'"),
        (["--levels", "dover=4,dover=5"], "twice"),
        (["--levels", "dover=450"], "Check its unit"),
        (["--levels", "dover=4", "--margins", "none"], "need margins"),
        (["--levels", "dover=4,harwich=3", "--at-least", "3"], "from 1 to 2"),
        (["--given", "dover"], "nothing asked"),
        (["--target-year", "2050"], "--detrend"),
        (["--families", "brown_resnick"], "--coordinates"),
        (["--coordinates", EXAMPLES / "swiss_coordinates.csv"], "no place for dover, harwich"),
        (["--coordinates", SEA], "longitude and latitude"),
        (["--coordinates", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input(cli, flags, words):
    assert words in cli("fit", SEA, *flags, *QUICK, status=2).err


def test_abbreviations_that_were_unique_still_work(cli):
    flow = EXAMPLES / "daily_flow.csv"
    out = cli("fit", flow, "--ma", "year", "--co", "upper,lower", "--lev", 0.9, *QUICK).out
    assert "90% confidence interval" in out and "within 3 days" in out
