"""Series for the tests, whose right maxima pandas gives."""

import numpy as np
import pandas as pd


def series(times, names="ab", seed=0):
    x = np.random.default_rng(seed).gumbel(20, 5, (len(times), len(names))).round(2)
    return pd.DataFrame(x, pd.Index(times, name="date"), list(names))


DAYS = pd.date_range("2003-01-01", "2004-06-30")
DAILY = series(DAYS)
MONTHLY = DAILY.resample("MS").max()
LONG = DAILY.reset_index().melt("date", var_name="place")


def assert_same(found, expected):
    np.testing.assert_array_equal(found.table, expected)
