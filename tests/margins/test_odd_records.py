"""Outliers, point masses, and records without years."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evsim
from evsim import GEV
from evsim.margins.network import fit_margins
from tests.helpers import z_limit

YEARS = pd.RangeIndex(1961, 2021, name="year")
CLEAN = pd.Series(GEV(40, 10, 0.1).sample(60, 2), YEARS, name="flow")
DRY = (CLEAN - CLEAN.quantile(0.4)).clip(lower=0)


@pytest.mark.parametrize("value", [9999, -99])
def test_an_outlier_is_named_with_its_year_and_leaves_both_levels(value):
    record = CLEAN.mask(YEARS == 1988, value)
    found = evsim.analyse(record, return_periods=[100])
    assert f"{value} (1988) lies far" in " ".join(found.warnings)
    assert found.return_levels["flow", 100] == GEV.fit(record).return_interval(100)
    without = GEV.fit(record.drop(1988)).return_level(100)
    assert found.outliers["flow"].without.return_level(100) == pytest.approx(without)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [-0.2, 0.1])
def test_a_false_zero_is_not_blamed_on_the_true_record(shape):
    rng, right, count = np.random.default_rng(0), 0, 40
    for _ in range(count):
        x = np.append(0, GEV(4, 0.25, shape).sample(49, rng))
        found = fit_margins(x[:, None], "a", None)
        assert "a" in found.gevs
        right += found.outliers["a"][0] == [0]
    assert right / count > 0.95 - z_limit(2) * np.sqrt(0.95 * 0.05 / count)


@pytest.mark.parametrize("minima", [False, True])
def test_a_river_that_runs_dry_has_no_negative_flows(minima):
    found = evsim.analyse(DRY, return_periods=[1.5, 100], minima=minima)
    assert found.return_levels["flow", 100 if minima else 1.5][:2] == (0, 0)
    draws = np.asarray(found.joint.sample(4000, rng=0))
    assert draws.min() == 0
    assert abs(np.mean(draws == 0) - 0.4) < z_limit(2) * np.sqrt(0.4 * 0.6 / len(DRY))


def test_an_interval_that_leaves_the_sign_of_the_data_is_remarked_on():
    lows = (CLEAN.max() + 1 - CLEAN) / 10
    found = evsim.analyse(lows, return_periods=[200], minima=True)
    assert found.return_levels["flow", 200].lower < 0
    assert "negative levels" in " ".join(found.notes)


def test_the_ends_of_a_gumbel_distribution():
    assert list(GEV(0, 1, 0).ppf([0, 1])) == [-np.inf, np.inf]


def test_a_year_cannot_be_asked_of_rows_that_are_only_counted(tmp_path):
    frame = pd.DataFrame({"a": CLEAN, "b": CLEAN[::-1].array})
    frame.to_csv(tmp_path / "rows.csv", index=False)
    for data in (frame.to_numpy(), evsim.read_maxima(tmp_path / "rows.csv").table):
        with pytest.raises(evsim.InputError, match="has no years"):
            evsim.analyse(data, margins="gev", detrend=True, year=70, resamples=19)


def test_the_order_of_dated_rows_does_not_matter(tmp_path):
    rising = CLEAN + np.arange(60) / 2
    rising[::-1].to_csv(tmp_path / "newest first.csv")
    read = evsim.read_maxima(tmp_path / "newest first.csv").table.flow
    expected = GEV.fit(rising, detrend=True, year=2050).return_level(100)
    assert GEV.fit(read, detrend=True, year=2050).return_level(100) == pytest.approx(expected)


def test_a_raw_series_is_warned_of():
    days = pd.date_range("2001-01-01", periods=1500)
    with pytest.warns(UserWarning, match="about 365 values a year"):
        GEV.fit(pd.Series(GEV(10, 2, 0).sample(len(days), 0), days))


def test_version_2_opens_and_is_written_as_it_was(tmp_path):
    stored = Path(__file__).with_name("joint_version_2.json")
    joint = evsim.load(stored)
    assert joint.columns == ("flow",) and joint.margins["flow"].return_level(1.01) == 0
    joint.save(tmp_path / "again.json")
    again = json.loads((tmp_path / "again.json").read_text())
    assert again == json.loads(stored.read_text()) and again["version"] == 2
