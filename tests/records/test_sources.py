"""Memory, archives, Parquet, NetCDF and GHCN-Daily give the table that a CSV file gives."""

import bz2
import gzip
import io
import lzma
import sys
import tarfile
import tracemalloc
import zipfile

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray

import evsim
from evsim.records.formats import source
from tests.records.series import DAILY, DAYS, LONG, MONTHLY, assert_same

CLEAN = DAILY.to_csv().encode()
ARRAY = xarray.DataArray(
    DAILY.values, {"time": DAYS, "site": ["a", "b"]}, name="rain", attrs={"units": "mm"}
)


def monthly(data, **options):
    return evsim.read_maxima(data, maxima="month", **options)


def zipped(members):
    raw = io.BytesIO()
    with zipfile.ZipFile(raw, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return raw.getvalue()


IN_MEMORY = {
    "dated": DAILY,
    "a column of dates": DAILY.reset_index(),
    "dates as text": DAILY.set_axis(DAYS.strftime("%d.%m.%Y")),
    "periods": DAILY.to_period("D"),
    "a time zone": DAILY.tz_localize("Asia/Tokyo"),
    "nullable": DAILY.convert_dtypes(),
    "long": LONG,
    "long and filtered": LONG.sample(frac=1, random_state=1).sort_values("place"),
    "long, of categories": LONG.astype({"place": "category"}),
    "a Series with two levels": LONG.set_index(["place", "date"]).value,
    "a dict of Series": {"a": DAILY.a, "b": DAILY.b[::-1]},
    "a dict of frames": {"a": DAILY[["a"]], "b": DAILY[["b"]].reset_index()},
    "a dict of lists": DAILY.reset_index().to_dict("list"),
    "a DataArray": ARRAY,
    "turned, with a single height": ARRAY.T.expand_dims(height=[2.0]).rename(None),
    "a Dataset": ARRAY.to_dataset("site"),
}


@pytest.mark.parametrize("name", IN_MEMORY)
def test_data_in_memory(name):
    found = monthly(IN_MEMORY[name])
    assert_same(found, MONTHLY)
    assert list(found.table) == ["a", "b"] and list(found.table.index) == list(MONTHLY.index)


def test_maxima_in_memory_keep_their_years_and_take_the_options():
    frame = pd.DataFrame(DAILY.values[:30], range(1971, 2001), ["a", "b"]).assign(c=7.5)
    frame.iloc[3, 0] = -999.9
    given = frame.astype("float32")
    found = evsim.read_maxima(given, exclude="c", na=-999.9)
    pd.testing.assert_frame_equal(
        found.table,
        given[["a", "b"]].mask(frame < 0).astype(float),
        check_names=False,
        check_index_type=False,
    )
    assert found.unit == "year" and given.equals(frame.astype("float32"))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DAILY, {"header": 2}, "--header is for text files"),
        (DAILY.assign(a=np.inf), {}, "Row 1, column 'a'.*infinite"),
        (DAILY[:0], {}, "0 rows"),
        (3.5, {}, "A float is no record"),
        ({"a": [1, 2], "b": [1]}, {}, "no table"),
        (ARRAY.expand_dims(member=[1, 2]), {}, "where=.*member"),
        (ARRAY.rename(site="lat").expand_dims(lon=[1, 2]), {}, "a grid"),
    ],
)
def test_what_is_wrong_in_memory(data, options, message):
    with pytest.raises(evsim.InputError, match=message):
        monthly(data, **options)


STATIONS = {f"rain/{name}.csv": DAILY[[name]].to_csv(header=["mm"]) for name in "ab"}
PACKED = {
    "gz": gzip.compress(CLEAN),
    "bz2": bz2.compress(CLEAN),
    "xz": lzma.compress(CLEAN),
    "UTF-16 in gz": gzip.compress(CLEAN.decode().encode("utf-16")),
    "zip": zipped({"x.csv": CLEAN}),
    "zip with a description": zipped(
        {"readme.txt": "Rain.", "x.csv": CLEAN, "__MACOSX/._x.csv": "\0"}
    ),
    "zip of stations": zipped(STATIONS | {"places.csv": "name,lat,lon\na,47.1,8.5\nb,46.9,7.4\n"}),
    "zip of gz": zipped({f"{k}.gz": gzip.compress(v.encode()) for k, v in STATIONS.items()}),
    "Parquet": DAILY.to_parquet(),
    "long Parquet": LONG.to_parquet(index=False),
}


@pytest.mark.parametrize("name", PACKED)
def test_packed_files(save, tmp_path, name):
    found = monthly(save(PACKED[name]))
    assert_same(found, MONTHLY)
    assert list(found.table) == ["a", "b"] and len(list(tmp_path.iterdir())) == 1
    assert bool(found.warnings) == (name in ("zip with a description", "zip of stations"))


@pytest.mark.parametrize("name", ["gz", "bz2", "xz", "zip", "Parquet"])
def test_a_file_that_was_cut_short(save, name):
    with pytest.raises(evsim.InputError, match="(?i)(download|write) it again"):
        monthly(save(PACKED[name][:-200]))


def test_a_list_of_stations_in_an_archive_needs_no_column_of_values(save):
    listing = {"sources.csv": "id,start,height\n1,19180101,4\n2,19190101,7\n3,19200101,5\n"}
    assert_same(monthly(save(zipped(listing | STATIONS)), value="mm"), MONTHLY)


def test_a_faulty_station_in_an_archive_is_not_passed_over(save):
    with pytest.raises(evsim.InputError, match="data.csv/c.csv: Row 549, column 'mm'"):
        monthly(save(zipped(STATIONS | {"c.csv": STATIONS["rain/a.csv"] + "2004-07-01,1.2.3\n"})))


@pytest.mark.parametrize("kind", ["gz", "zip", "Parquet"])
def test_the_limits_apply_after_unpacking_and_take_little_memory(save, kind):
    if kind == "Parquet":
        packed = (
            pd.DataFrame(np.ones((source.MOST_BYTES // 15, 2), "int8")).add_prefix("x").to_parquet()
        )
    else:
        piece = b"1,2\n" * 3_000_000
        packed = gzip.compress(piece) * 200 if kind == "gz" else zipped(dict.fromkeys("abc", piece))
    file = save(packed)
    tracemalloc.start()
    with pytest.raises(evsim.InputError, match="larger than the limit of 20,000,000"):
        evsim.read_maxima(file)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < source.MOST_BYTES


def tar():
    raw = io.BytesIO()
    with tarfile.open(fileobj=raw, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return raw.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "R workspace.*write.csv"),
        (gzip.compress(b"X\n\0\0\0\3"), "R object.*readRDS"),
        (b"GRIB\0\0\0\2" + bytes(50), "GRIB.*cdo"),
        (DAILY.to_json(date_format="iso"), "JSON"),
        (tar(), "tar -xf"),
    ],
    ids=range(5),
)
def test_other_formats_are_named(save, content, message):
    with pytest.raises(evsim.InputError, match=message):
        monthly(save(content))


def write_netcdf(path, layout, calendar="standard", form="NETCDF4"):
    """By hand, in the four layouts of chapter 9 of the CF conventions. Values are packed."""
    n, days, x = len(DAYS), np.arange(len(DAYS)), DAILY.values.T
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, size in {"station": 2, "letters": 4, "time": n, "obs": 2 * n}.items():
            file.createDimension(name, size)

        def add(name, kind, dims, values, fill=None, **attributes):
            variable = file.createVariable(name, kind, dims, fill_value=fill)
            variable.setncatts(attributes)
            variable[:] = values

        add(
            "name",
            "S1",
            ("station", "letters"),
            np.array(["a", "b"], "S4").view("S1").reshape(2, 4),
            cf_role="timeseries_id",
        )
        add("lat", "f4", ("station",), [47.1, 46.9])
        times, dims = (("time",), days), ("station", "time")
        if layout == "own times":
            times, dims, x = (
                (("station", "obs"), np.ma.array(np.zeros((2, 2 * n)), mask=True)),
                ("station", "obs"),
                np.ma.array(np.zeros((2, 2 * n)), mask=True),
            )
            times[1][0, :n], times[1][1, n:], x[0, :n], x[1, n:] = days, days, *DAILY.values.T
        elif layout == "counted":
            add("size", "i4", ("station",), [n, n], sample_dimension="obs")
            times, dims, x = (("obs",), np.tile(days, 2)), ("obs",), x.ravel()
        elif layout == "indexed":
            add("which", "i4", ("obs",), np.tile([0, 1], n), instance_dimension="station")
            times, dims, x = (("obs",), days.repeat(2)), ("obs",), x.T.ravel()
        add("time", "f8", *times, -1.0, units="days since 2003-01-01", calendar=calendar)
        add("rain", "i2", dims, x, -32768, scale_factor=0.01, units="mm", coordinates="time lat")
    return path


@pytest.mark.parametrize("layout", ["shared times", "own times", "counted", "indexed"])
@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf(tmp_path, layout, form):
    found = monthly(write_netcdf(tmp_path / "x.nc", layout, form=form))
    np.testing.assert_allclose(found.table, MONTHLY)
    assert found.series.unit.to_dict() == {"a": "mm", "b": "mm"}


def test_a_ragged_list_with_room_for_more():
    room = np.full(9, np.nan)
    data = xarray.Dataset(
        {
            "name": ("station", ["a", "b", "", ""], {"cf_role": "timeseries_id"}),
            "size": ("station", [len(DAYS)] * 2 + [0, np.nan], {"sample_dimension": "obs"}),
            "time": ("obs", np.append(LONG.date, np.full(9, "NaT", "datetime64[s]"))),
            "rain": ("obs", np.append(LONG.value, room)),
        }
    )
    found = monthly(data)
    assert_same(found, MONTHLY)
    assert list(found.table) == ["a", "b"]


def test_netcdf_of_360_days(tmp_path):
    found = monthly(write_netcdf(tmp_path / "x.nc", "shared times", "360_day"))
    np.testing.assert_allclose(found.table, evsim.block_maxima(DAILY, 30))


def test_netcdf_of_two_variables_asks_for_one(tmp_path):
    xarray.Dataset({"rain": ARRAY, "wind": -ARRAY}).to_netcdf(file := tmp_path / "x.nc")
    with pytest.raises(evsim.InputError, match="rain, wind.*--value rain"):
        monthly(file)
    assert_same(monthly(file, value="wind", minima=True), -MONTHLY)


def test_netcdf_without_its_packages(tmp_path, monkeypatch):
    file = write_netcdf(tmp_path / "x.nc", "shared times")
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(evsim.InputError, match="pip install xarray netCDF4"):
        monthly(file)


def dly(station, elements):
    lines = []
    for month, days in (DAILY * 10).round().groupby(DAYS.strftime("%Y%m")):
        for element, name in elements.items():
            cells = [f"{x:5.0f} {'X' if x > 500 else ' '}7" for x in days[name]]
            lines.append(
                f"{station}{month}{element}" + "".join(cells + ["-9999   "] * (31 - len(cells)))
            )
    return "\n".join(line.rstrip() for line in lines)


def test_ghcn_daily(save):
    tenths = (DAILY * 10).round()
    elements = [{"TMAX": "b", "PRCP": "a"}, {"TMAX": "a", "PRCP": "b"}, {"TMAX": "a"}]
    files = [save(dly(f"ZZ00000000{k}", own), f"{k}.dly") for k, own in enumerate(elements)]
    with pytest.raises(evsim.InputError, match="--where element="):
        monthly(files)
    found = monthly(files, where={"element": "PRCP"})
    assert_same(found, tenths.resample("MS").max())
    assert "2.dly" in found.warnings[0] and set(found.series.unit) == {"0.1 mm"}
    checked = monthly(files[:2], where={"element": "PRCP", "qflag": ""})
    assert_same(checked, tenths.mask(tenths > 500).resample("MS").max())
    assert checked.table.max(axis=None) < found.table.max(axis=None)
