"""Known series, and the many ways in which people store them."""

import gzip
from dataclasses import dataclass

import cftime
import numpy as np
import pandas as pd
import xarray as xr

YEARS = 11


@dataclass
class Known:
    calendar: str
    first_year: int
    step: str
    names: tuple
    digits: int
    size: float
    seed: int

    def __post_init__(self):
        self.units = f"days since {self.first_year:04d}-01-01"
        days = np.arange(0, 366 * YEARS, 0.5 if self.step == "12 hours" else 1)
        dates = cftime.num2date(days, self.units, self.calendar)
        is_kept = [
            d.year < self.first_year + YEARS and (self.step != "month" or d.day == 1) for d in dates
        ]
        self.days, self.dates = days[is_kept], dates[is_kept]
        rng = np.random.default_rng(self.seed)
        x = self.size * (1 + rng.exponential(0.5, (len(self.days), len(self.names))))
        self.x = np.where(rng.random(x.shape) < 0.01, np.nan, x.round(self.digits))

    def part(self, name):
        return np.array([getattr(date, name) for date in self.dates])

    def maxima(self):
        return pd.DataFrame(self.x, columns=list(self.names)).groupby(self.part("year")).max()

    def array(self):
        time = ("time", self.days, {"units": self.units, "calendar": self.calendar})
        return xr.DataArray(self.x, {"time": time, "station": list(self.names)}, name="rain")


def _written(pattern):
    def columns(known):
        clock = " {hour:02d}:00" if known.step == "12 hours" else ""
        parts = {name: known.part(name) for name in ("year", "month", "day", "hour")}
        rows = pd.DataFrame(parts | {"yy": parts["year"] % 100}).to_dict("records")
        return {"date": [(pattern + clock).format(**row) for row in rows]}

    return columns


def _split(**headings):
    def columns(known):
        hour = {"hour": "hour"} if known.step == "12 hours" else {}
        return {heading: known.part(part) for heading, part in (headings | hour).items()}

    return columns


_ISO = _written("{year:04d}-{month:02d}-{day:02d}")
TIMES = {
    "ISO": _ISO,
    "day first": _written("{day:02d}.{month:02d}.{year:04d}"),
    "month first": _written("{month}/{day}/{year:04d}"),
    "two digits": _written("{day:02d}/{month:02d}/{yy:02d}"),
    "parts": _split(year="year", month="month", day="day"),
    "parts backwards": _split(Day="day", Month="month", Year="year"),
    "day of the year": _split(year="year", doy="dayofyr"),
    "parts and a count": _split(t="dayofyr", month="month", day="day", year="year"),
    "a date and its parts": lambda known: _ISO(known) | _split(Mo="month", J="dayofyr")(known),
}


def tables(known, times, layout):
    """By the stems of their files."""
    wide = pd.concat([times, pd.DataFrame(known.x, columns=list(known.names))], axis=1)
    if layout == "wide":
        return {"data": wide}
    long = wide.melt(list(times), var_name="station", value_name="rain", ignore_index=False)
    if layout == "files":
        return {name: own.drop(columns="station") for name, own in long.groupby("station")}
    return {"data": long.sort_index(kind="stable") if layout == "long by time" else long}


def as_text(folder, known, times, layout, dialect, title, is_packed):
    separator, decimal, encoding, end = dialect
    paths = []
    for stem, table in tables(known, pd.DataFrame(TIMES[times](known)), layout).items():
        number = f"%.{known.digits}f"
        text = table.to_csv(
            sep=separator, decimal=decimal, index=False, na_rep="NA", float_format=number
        )
        content = (title + text).replace("\n", end).encode(encoding)
        paths.append(folder / f"{stem}.csv")
        paths[-1].write_bytes(gzip.compress(content, 1) if is_packed else content)
    return paths


def as_netcdf(folder, known, form):
    data, encoding = known.array().to_dataset(), {}
    if form == "stations first":
        data = data.transpose()
    if form == "packed":
        encoding = {"dtype": "i4", "scale_factor": 10.0**-known.digits, "_FillValue": -1}
    if form == "stamped at the end":
        ends = np.append(known.days[1:], 2 * known.days[-1] - known.days[-2])
        attributes = data.time.attrs | {"bounds": "edges"}
        data = data.assign_coords(time=("time", ends, attributes))
        data["edges"] = ("time", "side"), np.column_stack([known.days, ends])
    data.to_netcdf(folder / "data.nc", encoding={"rain": encoding})
    return [folder / "data.nc"]


def as_frames(known, layout):
    dates = np.array([date.isoformat() for date in known.dates], "datetime64[s]")
    return tables(known, pd.DataFrame({"date": dates}), layout)


def as_parquet(folder, known, layout):
    if layout == "partitions":
        as_frames(known, "long")["data"].to_parquet(folder / "set", partition_cols=["station"])
        return [folder / "set"]
    for stem, table in as_frames(known, layout).items():
        table.to_parquet(folder / f"{stem}.parquet", index=False)
    return sorted(folder.iterdir())
