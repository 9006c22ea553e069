"""What a text does not settle is said, and with the options given nothing is guessed."""

import lzma

import numpy as np
import pandas as pd
import pytest

import evsim
from tests.records.series import series

DAYS = pd.date_range("1961-01-01", "1972-12-31")
RAIN = series(DAYS, ["rain"])
YEARLY = RAIN.groupby(DAYS.year).max()
HEIGHTS = series(pd.RangeIndex(1981, 2011)).rename_axis("year") / 7


def test_a_comma_between_semicolons_is_a_decimal_mark_and_that_is_said(save):
    found = evsim.read_maxima(save(HEIGHTS.to_csv(sep=";", decimal=",", float_format="%.3f")))
    np.testing.assert_allclose(found.table, HEIGHTS, atol=5e-4)
    assert found.options["decimal"] == "," and "--decimal" in " ".join(found.notes)


def test_without_detection_a_year_is_a_series_like_any_other(save):
    file = save(HEIGHTS.to_csv())
    assert list(evsim.read_maxima(file, detect=False).table) == ["year", "a", "b"]
    assert evsim.read_maxima(file, detect=False, time="year").table.index[0] == 1981


@pytest.mark.parametrize("heading", ["tobs", "n", "J"])
def test_a_day_of_the_year_is_no_station_whatever_its_name(save, heading):
    parts = {heading: DAYS.day_of_year, "month": DAYS.month, "day": DAYS.day, "year": DAYS.year}
    found = evsim.read_maxima(save(pd.DataFrame(parts).assign(rain=RAIN.rain.array)), maxima="year")
    np.testing.assert_array_equal(found.table, YEARLY)


def test_a_column_for_each_month_is_refused(save):
    days = RAIN.assign(year=DAYS.year, day=DAYS.day, month=DAYS.month)
    across = days.pivot(index=["year", "day"], columns="month", values="rain").fillna(-9999)
    with pytest.raises(evsim.InputError, match="a column for each month"):
        evsim.read_maxima(save(across.to_csv(sep=" ", header=False)), maxima="year")


def test_a_column_for_each_day_is_refused(save):
    days = RAIN.assign(year=DAYS.year, day=DAYS.day, month=DAYS.month)
    across = days.pivot(index=["year", "month"], columns="day", values="rain")
    with pytest.raises(evsim.InputError, match="a column for each day"):
        evsim.read_maxima(save(across.to_csv()), maxima="year")


def test_the_century_of_short_years_is_said_and_may_be_chosen(save):
    parts = {"Yr": DAYS.year % 100, "Mo": DAYS.month, "Dy": DAYS.day, "rain": RAIN.rain.array}
    file = save(pd.DataFrame(parts))
    found = evsim.read_maxima(file, maxima="year")
    assert list(found.table.index) == list(YEARLY.index) and "1961 to 1972" in found.notes[0]
    assert evsim.read_maxima(file, maxima="year", first_year=1861).table.index[0] == 1861


def test_annual_peaks_are_no_short_blocks_and_their_dates_no_series(save):
    rng, files = np.random.default_rng(0), []
    for name in "abc":
        starts = pd.date_range("1950-10-01", periods=60, freq="12MS")
        dates = starts + pd.to_timedelta(rng.integers(60, 200, 60), "D")
        parts = {"Day": dates.day, "Month": dates.month, "Year": dates.year}
        files.append(save(series(dates, ["Flow"]).assign(**parts).to_csv(), f"{name}.csv"))
    table = evsim.read_maxima(files, maxima="year", year_starts=10).table
    assert list(table) == list("abc") and list(table.dropna().index) == list(range(1950, 2010))


def test_nothing_is_said_of_days_that_a_step_cannot_show():
    months = series(pd.date_range("2000-01-01", periods=240, freq="MS"))
    assert not evsim.read_maxima(months, maxima="month").coincidence
    assert not evsim.read_maxima(months, maxima="year").coincidence
    assert "within 3 days" in evsim.read_maxima(series(DAYS), maxima="year").coincidence


def test_all_streams_of_an_xz_file_are_read(save):
    text = HEIGHTS.to_csv().encode()
    packed = lzma.compress(text[:600]) + bytes(8) + lzma.compress(text[600:])
    np.testing.assert_allclose(evsim.read_maxima(save(packed)).table, HEIGHTS)


@pytest.mark.parametrize(
    "form", [{"index": False, "sep": ";", "decimal": ","}, {"index_label": ""}]
)
def test_one_series_keeps_its_name_and_its_decimals(save, form):
    heights = HEIGHTS.a.round(2)
    found = evsim.read_maxima(save(heights.to_csv(**form)))
    assert list(found.table) == ["a"] and list(found.table.a) == list(heights)
