"""Dates, calendars, and when a block counts as complete."""

import numpy as np
import pandas as pd
import pytest

import evsim
from tests.records.series import DAILY, DAYS, MONTHLY, assert_same, series

PARTS = pd.DataFrame({"y": DAYS.year, "m": DAYS.month, "d": DAYS.day}, DAILY.index).join(DAILY)
TWICE = series(pd.date_range("2003-01-01", "2004-06-30 12:00", freq="12h"))


def read(frame, save, block="month", **options):
    return evsim.read_maxima(save(frame.to_csv()), maxima=block, **options)


@pytest.mark.parametrize(
    "form",
    ["%Y-%m-%d-%H", "%Y%m%d%H", "%Y%m%dT%H%M", "%Y%m%d:%H%M", "%d%b%Y %H:%M", "%d.%m.%Y, %H:%M"],
)
@pytest.mark.parametrize("heading", ["time", ""])
def test_times_of_day(save, form, heading):
    found = evsim.read_maxima(
        save(TWICE.to_csv(date_format=form, index_label=heading)), maxima="month"
    )
    assert_same(found, TWICE.resample("MS").max())
    assert set(found.series.step) == {"12 hours"} and not found.series.repeats.any()


@pytest.mark.parametrize(
    "header", [False, ["Year", "Mnth", "Day", "a", "b"], ["AN", "ME", "JO", "a", "b"]]
)
def test_the_parts_of_a_date_are_known_by_their_values(save, header):
    text = PARTS[11:].to_csv(sep=" ", index=False, header=header)
    assert_same(evsim.read_maxima(save(text), maxima="month"), [[np.nan] * 2, *MONTHLY[1:].values])


def test_a_date_and_an_hour(save):
    frame = TWICE.assign(hour=TWICE.index.hour).set_axis(TWICE.index.normalize())
    assert_same(read(frame, save), TWICE.resample("MS").max())


def test_names_and_units_in_comments(save):
    rows = "".join(f"{t:%Y %m %d %H %M} {a} {b}\n" for t, a, b in TWICE.itertuples())
    found = evsim.read_maxima(
        save(f"#YY MM DD hh mm U H\n#yr mo dy hr mn m/s m\n{rows}"), maxima="month"
    )
    assert_same(found, TWICE.resample("MS").max())
    assert found.series.unit.to_dict() == {"U": "m/s", "H": "m"}


@pytest.mark.parametrize(("first", "last"), [(1905, 2018), (1911, 1990), (1880, 2020)])
@pytest.mark.parametrize("step", [1, -1])
def test_years_of_two_digits_keep_their_centuries(save, first, last, step):
    frame = series(pd.date_range(str(first), f"{last}-12", freq="MS") + pd.Timedelta(days=14))
    found = evsim.read_maxima(save(frame[::step].to_csv(date_format="%m/%d/%y")), maxima="year")
    assert_same(found, frame.resample("YS").max())
    assert list(found.table.index) == list(range(first, last + 1))


def test_years_of_two_digits_without_an_order_are_refused(save):
    frame = series(pd.date_range("1905", "2018", freq="MS") + pd.Timedelta(days=14))
    text = frame.sample(frac=1, random_state=0).to_csv(date_format="%m/%d/%y")
    with pytest.raises(evsim.InputError, match="Write the years in full"):
        evsim.read_maxima(save(text), maxima="year")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"maxima": "year", "time": "y", "columns": ["a", "b"]}, "years and no months"),
        ({"maxima": "month"}, "the blocks are months"),
        ({"maxima": 30}, "counts rows"),
        ({}, "a block already"),
    ],
)
def test_a_year_that_cannot_start_in_october_is_an_error(save, options, reason):
    with pytest.raises(evsim.InputError, match=reason):
        evsim.read_maxima(save(PARTS), year_starts=10, **options)


WEEKDAYS = pd.bdate_range("2003-01-01", "2005-12-31")
COMPLETE = {
    "trading days": WEEKDAYS,
    "trading hours": (WEEKDAYS.values[:, None] + np.arange(9, 17) * np.timedelta64(1, "h")).ravel(),
    "at 9 and at 15": (DAYS.values[:, None] + np.array([9, 15], "timedelta64[h]")).ravel(),
    "fortnights, then days": pd.date_range("2001-01-03", "2002-12-31", freq="14D").append(DAYS),
    "days, then weeks": DAYS.append(pd.date_range("2004-07-01", "2005-12-31", freq="7D")),
    "days, then hours": DAYS.append(pd.date_range("2004-07-01", "2004-08-31 23:00", freq="h")),
    "all days, then weekdays": pd.date_range("2001", "2002-12-31").append(WEEKDAYS),
}


@pytest.mark.parametrize("name", COMPLETE)
def test_a_series_is_complete_at_its_own_rhythm(save, name):
    frame = series(pd.DatetimeIndex(COMPLETE[name]))
    found = read(frame, save, min_coverage=1 if "trading" in name else 0.8)
    assert_same(found, frame.resample("MS").max())
    assert not found.series.gaps.any() and bool(found.warnings) == (
        name.split()[-1] != "weekdays" and "then" in name
    )


@pytest.mark.parametrize("name", COMPLETE)
def test_half_a_month_is_short_at_any_rhythm(save, name):
    frame = series(pd.DatetimeIndex(COMPLETE[name]))
    found = read(frame.drop(frame["2004-03-05":"2004-03-20"].index), save)
    assert list(found.table.index[found.table.a.isna()]) == [pd.Timestamp("2004-03")]
    assert found.series.gaps.tolist() == [1, 1]


@pytest.mark.parametrize(
    "kept",
    [
        pd.date_range("2004-07-01", periods=168, freq="h"),
        pd.date_range("2004-07-01", periods=6, freq="5D"),
    ],
)
def test_a_week_of_hours_and_a_thin_month_are_short(save, kept):
    found = read(series(DAYS.append(kept)), save)
    assert found.table.a.isna().tolist() == [False] * 18 + [True]


@pytest.mark.parametrize("lengths", [[30] * 12, [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]])
def test_the_calendars_of_climate_models(save, lengths):
    days = [
        f"{y}-{m:02d}-{d + 1:02d}"
        for y in range(2051, 2063)
        for m, n in enumerate(lengths, 1)
        for d in range(n)
    ]
    frame = series(days)
    for block, key in [("year", 4), ("month", 7)]:
        found = read(frame, save, block, min_coverage=1)
        assert_same(found, frame.groupby(frame.index.str[:key]).max())
    assert f"{sum(lengths)} days" in found.notes[0] and not found.series.gaps.any()


def test_an_hour_beside_a_full_time_is_not_added_to_it(save):
    frame = pd.concat([TWICE.assign(hour=23, site=name) for name in "xy"])
    assert_same(read(frame, save, value="a"), TWICE[["a", "a"]].resample("MS").max())


def test_the_parts_of_a_time_beside_a_full_one_are_no_series(save):
    parts = {part: getattr(TWICE.index, part) for part in ("year", "month", "day", "hour")}
    assert_same(read(TWICE.assign(**parts), save), TWICE.resample("MS").max())


def test_months_under_an_empty_heading(save):
    frame = series(pd.date_range("1991", "2010-12", freq="MS"))
    found = evsim.read_maxima(save(frame.to_csv(date_format="%Y%m", index_label="")), maxima="year")
    assert_same(found, frame.resample("YS").max())
