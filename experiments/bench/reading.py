"""The time and the memory that it takes to read raw series."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from experiments.bench.measure import ROUNDS, Usage, in_turns, machine, process
from experiments.bench.records import VALUES
from experiments.common import Page

_IN_EVSIM = "import evsim, sys; evsim.read_maxima(sys.argv[1], maxima='year')"
_READ = "import pandas, sys; x = pandas.read_csv(sys.argv[1], parse_dates=['time']); "
#: The same maxima, from one who knows the file and checks nothing.
_WIDE = _READ + "x.set_index('time').resample('YS').max()"
IN_PANDAS = {
    "wide": _WIDE,
    "precise": _WIDE,
    "long": _READ + "x.groupby(['station', x.time.dt.year]).rain.max()",
}
#: As pandas has. More threads shorten the wait, but add to the CPU time.
_ONE_THREAD = {"OMP_NUM_THREADS": "1"}
TEXT = {
    "decade": "10 years",
    "wide": "40 years",
    "wide in pandas": "those by pandas, without any check",
    "precise": "40 years with 17 digits, not one decimal",
    "precise in pandas": "those by pandas",
    "long": "40 years as a long table",
    "long in pandas": "those by pandas",
}
#: What is given to `read_maxima`, and a small file that loads the same libraries.
TYPED = {
    "NetCDF, stations by times": ("'array.nc'", "small.nc"),
    "NetCDF, times by stations, packed": ("'packed.nc'", "small.nc"),
    "NetCDF, one series with all the values": ("'one.nc'", "small.nc"),
    "Parquet, a column for each station": ("'wide.parquet'", "small.parquet"),
    "Parquet, a long table": ("'long.parquet'", "small.parquet"),
    "Parquet, a folder for each station": ("'partitions'", "small.parquet"),
    "a DataArray": ("network()", "small.nc"),
    "a wide DataFrame": ("network().T.to_pandas()", "small.parquet"),
    "a long DataFrame": ("network().to_series().reset_index()", "small.parquet"),
}
#: Linux can reset a process's peak memory, so the peak of making the data does not count.
_PEAK = """
import os, re, time, evsim
from experiments.bench.records import network
def kilobytes(name):
    return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
os.chdir({folder!r})
evsim.read_maxima({small!r}, maxima="year")
data = {data}
with open("/proc/self/clear_refs", "w") as file:
    file.write("5")
own, start = kilobytes("VmRSS"), time.process_time()
evsim.read_maxima(data, maxima="year")
print(time.process_time() - start, 1024 * (kilobytes("VmHWM") - own))
"""
MOST_BYTES = 32


def readings(folder: Path) -> dict[str, Callable[[], Usage]]:
    """The maxima of each hourly record, by evsim and then by pandas."""
    work: dict[str, Callable[[], Usage]] = {}
    for name in ("decade", *IN_PANDAS):
        file = str(folder / f"{name}.csv")
        work[name] = partial(process, "-c", _IN_EVSIM, file, environment=_ONE_THREAD)
        if name in IN_PANDAS:
            work[f"{name} in pandas"] = partial(process, "-c", IN_PANDAS[name], file)
    return work


def typed(folder: str) -> list[list[Any]]:
    """CPU seconds, and bytes a value above what the process held before."""
    rows = []
    for title, (data, small) in TYPED.items():
        done = process("-c", _PEAK.format(folder=folder, small=small, data=data))
        seconds, added = map(float, done.output.split())
        rows.append([title, seconds, added / VALUES])
    return rows


def main() -> None:
    """Write results/bench/reading.md."""
    with tempfile.TemporaryDirectory() as folder:
        process("-m", "experiments.bench.records", folder)
        used, rows = in_turns(readings(Path(folder))), typed(folder)
    page = Page(
        "bench/reading",
        "The time and memory of reading",
        f"""The yearly maxima of 50 hourly series, which in 40 years have {VALUES:,} values. Times
        are CPU time. Those of CSV include start-up, and are medians of {ROUNDS} rounds in which
        evsim and pandas take turns, on one core. Made by `make bench`, on Linux.
        {machine()}""",
    )
    page.table(
        "CSV",
        ["work", "s", "peak MB"],
        [[t, used[k].cpu, used[k].megabytes] for k, t in TEXT.items()],
    )
    page.check(max(used[k].megabytes for k in IN_PANDAS) < 1500, "hourly records take under 1.5 GB")
    ratios = [used[k].cpu / used[f"{k} in pandas"].cpu for k in IN_PANDAS]
    listed = "{:.1f}, {:.1f} and {:.1f}".format(*ratios)
    page.check(max(ratios) <= 4, f"they take at most 4 times as long as in pandas: {listed}")
    page.check(used["wide"].cpu < 5 * used["decade"].cpu, "their time is linear in their size")
    columns = ["source", "s", "bytes a value, above the program's own"]
    page.table("Typed data", columns, rows)
    page.check(
        all(row[-1] < MOST_BYTES for row in rows),
        f"typed data take under {MOST_BYTES} bytes a value",
    )
    page.finish()


if __name__ == "__main__":
    main()
