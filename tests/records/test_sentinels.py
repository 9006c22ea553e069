"""Codes for a missing value, traces, marks and remarks."""

import re

import numpy as np
import pandas as pd
import pytest

import evsim
from tests.records.series import DAILY, DAYS, MONTHLY, assert_same

RNG = np.random.default_rng(0)
SPREAD = pd.DataFrame(
    RNG.standard_t(3, DAILY.shape).clip(-5, 6).round(3) * 10, DAILY.index, ["a", "b"]
)
RAIN = (DAILY - 22).clip(0).round(1)


def monthly(save, frame, **options):
    return evsim.read_maxima(save(frame.to_csv()), maxima="month", **options)


@pytest.mark.parametrize("code", [-99.99, -99, -777, 99, 888.8, 9.969209968386869e36])
def test_a_code_is_found_in_a_widely_spread_column(save, code):
    gappy = SPREAD.mask(np.column_stack([DAYS.month == 3, DAYS.day == 31]))
    minima = code < 0
    (warning,) = monthly(save, gappy.fillna(code), minima=minima).warnings
    assert "is the extreme of" in warning
    found = monthly(save, gappy.fillna(code), minima=minima, na=re.search("--na (.*)", warning)[1])
    assert_same(found, gappy.resample("MS").agg("min" if minima else "max"))
    assert not found.warnings


def test_a_code_is_found_below_the_largest_values(save):
    heavy = np.exp((DAILY - 20) / 5).round(2)
    heavy.iloc[::90, 0] = 99
    assert heavy.a.max() > 99 and "--na 99" in monthly(save, heavy).warnings[0]


def test_clean_records_seldom_look_like_codes():
    """Many zeros, a ceiling, three significant digits, and whole numbers that pass 99."""
    rng, warned = np.random.default_rng(1), 0
    for _ in range(20):
        x = rng.gumbel(size=(len(DAYS), 4))
        flow = [float(f"{value:.3g}") for value in 300 * np.exp(x[:, 2])]
        columns = [
            (8 * x[:, 0] - 5).clip(0).round(1),
            (70 + 9 * x[:, 1]).clip(0, 100).round(),
            flow,
            (50 + 15 * x[:, 3]).round(),
        ]
        frame = pd.DataFrame(np.transpose(columns), DAILY.index, list("abcd"))
        warned += bool(evsim.read_maxima(frame, maxima=20).warnings)
    assert warned <= 1


@pytest.mark.parametrize("trace", ["T", "Tr", "<0.1", "-1"])
def test_a_trace_is_a_small_value(save, trace):
    found = monthly(
        save, RAIN.astype(object).mask(RAIN == 0, trace)[DAYS[(RAIN == 0).all(axis=1)][0] <= DAYS]
    )
    assert_same(found, RAIN.resample("MS").max())
    assert not found.warnings and not found.series.gaps.any()


def test_a_month_of_minus_one_may_be_missing(save):
    assert "--na -1" in monthly(save, RAIN.assign(a=RAIN.a.mask(DAYS.month == 3, -1))).warnings[0]


def test_marks_remarks_and_a_short_row_of_units(save):
    rows = [
        f"{t:%Y %m %d} {a:6}{'*' * (t.day == 3)} {b:6}{' Provisional' * (t.year > 2003)}"
        for t, a, b in DAILY.itertuples()
    ]
    found = evsim.read_maxima(
        save("\n".join(["A title", "yyyy mm dd a b", "degC mm", *rows])), maxima="month"
    )
    assert_same(found, MONTHLY)
    assert "182 rows end in a remark" in " ".join(found.notes)
