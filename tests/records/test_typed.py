"""NetCDF against what its own library reads, and Parquet."""

import tracemalloc

import netCDF4
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr
from pyarrow import parquet

import evsim
from tests.records.series import series

YEARS = 12
RAIN = np.random.default_rng(0).gamma(2, 5, (365 * YEARS, 2)).round(1)


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("f4", {}),
        ("i4", {}),
        ("i2", {"scale_factor": 0.01, "add_offset": 20.0}),
        ("f8", {"valid_range": [0.0, 40.0]}),
        ("f4", {"valid_max": np.float32(40)}),
        ("i2", {"scale_factor": 0.1, "valid_range": np.int16([0, 400])}),
        ("i2", {"scale_factor": -0.1, "valid_min": np.int16(-400)}),
        ("f8", {"missing_value": RAIN.max()}),
    ],
)
def test_missing_values_are_those_of_netcdf4(tmp_path, kind, attributes):
    with netCDF4.Dataset(tmp_path / "rain.nc", "w") as file:
        file.createDimension("time", len(RAIN)), file.createDimension("station", 2)
        time = file.createVariable("time", "i4", ("time",))
        time.units, time.calendar, time[:] = "days since 1990-1-1", "noleap", range(len(RAIN))
        rain = file.createVariable("rain", kind, ("time", "station"))
        rain.setncatts(attributes)
        rain[:, 0], rain[730:, 1] = RAIN[:, 0], RAIN[730:, 1]  # the second opens two years later
        expected = rain[:].astype(float).reshape(YEARS, 365, 2).max(axis=1).filled(np.nan)
    found = evsim.read_maxima(tmp_path / "rain.nc", maxima="year").table
    assert np.isnan(expected[:2, 1]).all()
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_month_that_is_stamped_at_its_end_counts_by_its_bounds():
    edges = pd.date_range("1990-01-01", periods=12 * YEARS + 1, freq="MS")
    data = xr.Dataset(
        {
            "rain": ("time", edges[:-1].month + edges[:-1].year / 10_000),
            "edges": (("time", "side"), np.column_stack([edges[:-1], edges[1:]])),
        },
        {"time": ("time", edges[1:], {"bounds": "edges"})},
    )
    summers = evsim.read_maxima(data, maxima="year", months="6-8").table.rain
    np.testing.assert_allclose(summers, 8 + np.arange(1990, 1990 + YEARS) / 10_000)


def test_an_array_takes_under_32_bytes_a_value():
    times = pd.date_range("1981-01-01", periods=100_000, freq="h")
    data = xr.DataArray(series(times, "abcdefghij"), dims=["date", "station"])
    tracemalloc.start()
    table = evsim.read_maxima(data, maxima="year").table
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert table.shape == (11, 10) and peak < 32 * data.size


def test_partitions_keep_the_names_of_their_folders(tmp_path):
    wide = series(pd.RangeIndex(1981, 2011), ["007", "St. Gallen/Ost"]).rename_axis("year")
    long = wide.reset_index().melt("year", var_name="station")
    long.to_parquet(tmp_path, partition_cols=["station"])
    for source in (tmp_path, sorted(tmp_path.rglob("*.parquet"))):
        found = evsim.read_maxima(source).table
        assert list(found) == list(wide) and np.array_equal(found, wide)


@pytest.mark.parametrize("cell", [["checked"], {"source": "gauge"}])
def test_a_nested_column_is_left_out(tmp_path, cell):
    wide = series(pd.RangeIndex(1981, 2011))
    table = pa.table({"year": wide.index, **wide, "tags": [cell] * len(wide)})
    parquet.write_table(table, tmp_path / "maxima.parquet")
    found = evsim.read_maxima(tmp_path / "maxima.parquet")
    assert np.array_equal(found.table, wide) and "tags" in found.left_out


DAILY = series(pd.date_range("2001-01-01", "2012-12-31"), "abc")
ARRAY = xr.DataArray(DAILY, dims=["date", "station"])
NETWORK = xr.Dataset({"rain": ARRAY, "wind": 2 * ARRAY, "high": (ARRAY > 45).astype("i1")})
NETWORK = NETWORK.assign_coords(region=("station", ["north", "south", "north"]))


@pytest.mark.parametrize(
    ("data", "options", "expected"),
    [
        (NETWORK, {"value": "wind"}, 2 * DAILY),
        (NETWORK, {"value": "rain", "where": {"high": 0}}, DAILY.mask(DAILY > 45)),
        (NETWORK, {"value": "rain", "where": {"region": "north"}}, DAILY[["a", "c"]]),
        (ARRAY.where(ARRAY < 45, np.inf), {"na": "inf"}, DAILY.mask(DAILY >= 45)),
        (ARRAY, {"skip": f"{2 * len(DAILY) + 1}-"}, DAILY[["a", "b"]]),
        (ARRAY.expand_dims(lat=[47]).stack(cell=["lat", "station"]), {}, DAILY),
    ],
)
@pytest.mark.filterwarnings("error")
def test_the_options_apply_to_an_array(data, options, expected):
    found = evsim.read_maxima(data, maxima="year", **options)
    np.testing.assert_array_equal(found.table, expected.resample("YS").max())
