"""`python -m experiments.bench.records FOLDER` writes the files that the benchmark reads."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import xarray as xr
from pyarrow import csv as arrow_csv

STATIONS, HOURS = 50, 350_640
#: One long series has as many values as all stations together, in steps of a minute.
VALUES = STATIONS * HOURS


def network(stations: int = STATIONS) -> xr.DataArray:
    """Forty years of rain, in whole tenths."""
    steps = VALUES // stations
    times = pd.date_range("1981-01-01", periods=steps, freq=pd.Timedelta(hours=HOURS) / steps)
    rain = np.random.default_rng(0).exponential(3, (stations, steps))
    rain.round(1, out=rain)
    names = [f"s{j}" for j in range(stations)]
    return xr.DataArray(rain, {"station": names, "time": times}, name="rain")


def write_text(folder: Path) -> None:
    """As CSV, wide and long."""
    rng = np.random.default_rng(0)
    times = (
        pd.date_range("1981-01-01", "2020-12-31 23:00", freq="h")
        .strftime("%Y-%m-%d %H:%M")
        .tolist()
    )
    texts = np.array([f"{tenth / 10:.1f}" for tenth in range(1000)], dtype=object)
    values = texts[np.minimum(rng.exponential(30, (len(times), 50)).astype(int), 999)]
    names = [f"s{j}" for j in range(50)]
    lines = [
        ",".join(["time", *names]),
        *(",".join([t, *row]) for t, row in zip(times, values, strict=True)),
    ]
    (folder / "wide.csv").write_text("\n".join(lines))
    (folder / "decade.csv").write_text("\n".join(lines[: len(lines) // 4]))
    precise = pd.DataFrame(rng.exponential(3, values.shape), pd.Index(times, name="time"), names)
    arrow_csv.write_csv(
        pa.Table.from_pandas(precise.reset_index()),
        folder / "precise.csv",
        arrow_csv.WriteOptions(quoting_style="none"),
    )
    with open(folder / "long.csv", "w") as file:
        file.write("station,time,rain\n")
        for name, column in zip(names, values.T, strict=True):
            file.writelines(f"{name},{t},{x}\n" for t, x in zip(times, column, strict=True))


def write_typed(folder: Path) -> None:
    """As NetCDF, plain and packed, and as Parquet: wide, long and partitioned."""
    rain = network()
    packed = {"dtype": "i2", "scale_factor": 0.1, "_FillValue": -1}
    rain.to_netcdf(folder / "array.nc")
    rain.T.to_netcdf(folder / "packed.nc", encoding={"rain": packed})
    network(1).to_netcdf(folder / "one.nc")
    rain.T.to_pandas().to_parquet(folder / "wide.parquet")
    long = rain.to_series().reset_index().astype({"station": "category"})
    long.to_parquet(folder / "long.parquet")
    long.to_parquet(folder / "partitions", partition_cols=["station"])
    small = rain.isel(time=slice(None, None, 720))
    small.to_netcdf(folder / "small.nc")
    small.T.to_pandas().to_parquet(folder / "small.parquet")


if __name__ == "__main__":
    write_text(Path(sys.argv[1]))
    write_typed(Path(sys.argv[1]))
