"""Known series come back with their maxima and their years, however they were stored."""

import shlex

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import evsim
from tests.records import written

one_of = st.sampled_from
LAYOUTS = ["wide", "long", "long by time", "files"]
DIALECTS = [
    (",", ".", "utf-8", "\n"),
    (";", ",", "cp1252", "\r\n"),
    (";", ".", "utf-8-sig", "\r\n"),
    ("\t", ",", "utf-16", "\r\n"),
    (" ", ".", "utf-8", "\n"),
]


def series(calendars=("proleptic_gregorian", "noleap", "360_day", "all_leap", "julian")):
    return st.builds(
        written.Known,
        calendar=one_of(calendars),
        first_year=one_of([1961, 1995, 1895, 1, 850]),
        step=one_of(["day", "12 hours", "month"]),
        names=one_of([("a", "b"), ("Zürich", "Genève", "Chur"), ("rain",)]),
        digits=one_of([1, 0, 3]),
        size=one_of([20, 3, 2000]),
        seed=st.integers(0, 9),
    )


def several(examples):
    unhurried = [HealthCheck.too_slow, HealthCheck.function_scoped_fixture]
    return settings(max_examples=examples, suppress_health_check=unhurried)


def assert_read_back(source, known, **options):
    """And again, without detection, by the options that it found."""
    found = evsim.read_maxima(source, maxima="year", min_coverage=0.5, **options)
    expected = known.maxima()
    assert list(found.table.index) == list(expected.index)
    table = found.table if len(known.names) == 1 else found.table[list(known.names)]
    assert found.table.shape == expected.shape
    np.testing.assert_allclose(table, expected, rtol=1e-12)
    pd.testing.assert_frame_equal(evsim.read_maxima(source, **found.options).table, found.table)
    return found


def assert_text_read_back(paths, known, times, dialect):
    """Three things cannot be told from the text, and each is refused or said."""
    options = {}
    if (known.calendar, times, known.step != "month") == ("all_leap", "day of the year", True):
        with pytest.raises(evsim.InputError, match="366.* is no date"):
            evsim.read_maxima(paths, maxima="year")
        return
    if known.step == "month" and times in ("day first", "month first", "two digits"):
        with pytest.raises(evsim.InputError, match="--date-order"):
            evsim.read_maxima(paths, maxima="year")
        options["date_order"] = "mdy" if times == "month first" else "dmy"
    if dialect[:2] == ("\t", ",") and known.digits == 3 and known.size < 1000:
        said = evsim.read_maxima(paths, maxima="year", **options).warnings
        assert "with --decimal ," in said[0]
        options["decimal"] = ","
    assert assert_read_back(paths, known, **options).options["detect"] is False


@pytest.mark.slow
@several(60)
@given(
    series(["proleptic_gregorian", "noleap", "360_day", "all_leap"]),
    one_of(list(written.TIMES)),
    one_of(LAYOUTS),
    one_of(DIALECTS),
    one_of(["", "Rain at our gauges\n\n", "# checked\n"]),
    st.booleans(),
)
def test_text(tmp_path_factory, known, times, layout, dialect, title, is_packed):
    assume(len(known.names) > 1 or layout == "wide")
    assume(times != "two digits" or known.first_year > 1900 + written.YEARS)
    paths = written.as_text(
        tmp_path_factory.mktemp("text"), known, times, layout, dialect, title, is_packed
    )
    assert_text_read_back(paths, known, times, dialect)


@pytest.mark.slow
@several(20)
@given(series(), one_of(["plain", "stations first", "packed", "stamped at the end"]), st.booleans())
def test_netcdf_and_xarray(tmp_path_factory, known, form, is_decoded):
    (path,) = written.as_netcdf(tmp_path_factory.mktemp("netcdf"), known, form)
    assert_read_back(path, known)
    coder = xr.coders.CFDatetimeCoder(use_cftime=True)
    assert_read_back(xr.load_dataset(path, decode_times=is_decoded and coder), known)


@pytest.mark.slow
@several(20)
@given(series(["proleptic_gregorian"]), one_of([*LAYOUTS, "partitions"]))
def test_parquet_and_frames(tmp_path_factory, known, layout):
    assume(len(known.names) > 1 or layout == "wide")
    assert_read_back(written.as_parquet(tmp_path_factory.mktemp("set"), known, layout), known)
    frames = written.as_frames(known, "long" if layout == "partitions" else layout)
    assert_read_back(frames if layout == "files" else frames["data"], known)


@pytest.mark.slow
@several(8)
@given(
    series(["noleap"]),
    one_of(["ISO", "parts", "day of the year"]),
    one_of(LAYOUTS),
    one_of(DIALECTS),
)
def test_the_flags_of_a_dry_run_read_the_same(cli, tmp_path_factory, known, times, layout, dialect):
    assume(len(known.names) > 1)
    folder = tmp_path_factory.mktemp("flags")
    paths = written.as_text(folder, known, times, layout, dialect, "Our gauges\n", False)
    first = cli("fit", *paths, "--maxima", "year", "--dry-run").out
    table, _, flags = first.partition("What was read")[2].partition("Read as with:")
    assert "--no-detect" in flags
    assert table in cli("fit", *paths, *shlex.split(flags.splitlines()[0]), "--dry-run").out
