"""Fits without a lattice, whole analyses, long series, and what `--dry-run` foresees."""

import re
import tempfile
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import evsim
from experiments.bench.fits import cpu_seconds
from experiments.bench.measure import Usage, machine, papers_route, process
from experiments.common import Page

SWISS = "examples/swiss_rainfall.csv"
CHANCES = ["--return-period", 100]
_ROUNDS = 3
_LONG_SERIES = (
    "import evsim; evsim.Study(evsim.StudentT(0.5, 3, 3), 10**6, 'cfg', 2, 20, memory=0.5, "
    "block_size=100, sliding=True).run()"
)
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
FORECASTS = [
    ["model.dim=4", "m=20", "n=200", "reps=60", "estimators=cfg-pr"],
    [
        "plugins=examples/own_code.py",
        "model=common_shock",
        "model.share=0.5",
        "estimators=median_xi-pr",
        "reps=3000",
    ],
]


def command(*words: Any) -> Usage:
    """`evsim` as a whole process."""
    return process("-m", "evsim", *map(str, words))


def typical(runs: list[Usage]) -> Usage:
    """The median of each figure."""
    wall, cpu, megabytes, _ = zip(*runs, strict=True)
    return Usage(median(wall), median(cpu), median(megabytes), "")


def in_turns(work: Mapping[str, Callable[[], Usage]]) -> dict[str, Usage]:
    """What each typically uses.

    A shared machine's speed drifts, so what is compared must be timed side by side.
    """
    runs = defaultdict(list)
    for _ in range(_ROUNDS):
        for name, run in work.items():
            runs[name].append(run())
    return {name: typical(each) for name, each in runs.items()}


def one_solve() -> Usage:
    """The yardstick. It runs in this process, so only its time is known."""
    seconds = papers_route(1)[1]
    return Usage(seconds, seconds, np.nan, "")


def fit_commands(folder: Path) -> dict[str, Callable[[], Usage]]:
    """`evsim fit` on each of the tables."""
    output = ["--output", folder / "fitted"]
    arguments: dict[str, list[object]] = {
        "swiss": [SWISS, *output],
        "chances": [SWISS, *CHANCES, "--at-least", 10, *output],
        "faulty": [folder / "faulty.csv", *CHANCES, *output],
        "families": ["examples/sealevel.csv", "--families"],
        "rows printed": [folder / "rows.csv"],
        "rows": [folder / "rows.csv", *output],
    }
    return {name: partial(command, "fit", *words) for name, words in arguments.items()}


def readings(folder: Path) -> dict[str, Callable[[], Usage]]:
    """The maxima of each hourly record, by evsim and then by pandas."""
    work: dict[str, Callable[[], Usage]] = {}
    for name in ("decade", *IN_PANDAS):
        file = str(folder / f"{name}.csv")
        work[name] = partial(process, "-c", _IN_EVSIM, file, environment=_ONE_THREAD)
        if name in IN_PANDAS:
            work[f"{name} in pandas"] = partial(process, "-c", IN_PANDAS[name], file)
    return work


def whole_commands(folder: Path) -> dict[str, Usage]:
    """First, while this process is small: a child's peak memory counts its parent's too."""
    process("-m", "experiments.bench.records", str(folder))
    command("fit", folder / "rows.csv", "--resamples", 19, "--output", folder / "warm")
    command("fit", SWISS, "--resamples", 19, "--output", folder / "warm")
    used = {"series": process("-c", _LONG_SERIES), **in_turns(readings(folder))}
    return used | in_turns({**fit_commands(folder), "solve": one_solve})


def fits() -> dict[str, tuple[float, float]]:
    """CPU seconds, and the most quadprog solves that they may cost."""
    samples = evsim.Logistic(0.5, 7).sample(3000, rng=0).reshape(-1, 60, 7)
    swiss = pd.read_csv(SWISS)
    study = evsim.Study(evsim.Logistic(0.5, 3), 100, "power-sm", reps=500)
    evsim.estimate(samples[0]), study.run()
    return {
        "free atoms, p = 7, n = 60": (
            cpu_seconds(lambda: list(map(evsim.estimate, samples))) / len(samples),
            2,
        ),
        "power-sm, p = 3, n = 100, a replication": (cpu_seconds(study.run) / study.reps, 0.1),
        "one fit of the 79 Swiss stations": (cpu_seconds(lambda: evsim.estimate(swiss)), 60),
    }


def seconds_by_size() -> dict[int, float]:
    """The CPU time of a fit for each n: the median of runs in turn."""
    sizes = (1000, 10_000, 100_000)
    work = [partial(evsim.estimate, evsim.Logistic(0.5, 10).sample(n, rng=0)) for n in sizes]
    times = [list(map(cpu_seconds, work)) for _ in range(_ROUNDS)]
    return dict(zip(sizes, np.median(times, axis=0).tolist(), strict=True))


def cost_of_margins(folder: Path) -> list[float]:
    """The Swiss command's wall-clock time without and with them: the median of runs in turn."""
    words = ["fit", SWISS, *CHANCES, "--at-least", 10, "--output", folder / "swiss", "--margins"]
    times = [[command(*words, kind).wall for kind in ("none", "gev")] for _ in range(_ROUNDS)]
    return list(np.median(times, axis=0))


def forecasts(folder: Path) -> list[list[Any]]:
    """What `--dry-run` says, and what the run then takes."""
    rows = []
    for number, words in enumerate(FORECASTS):
        run = ["run", *words, f"output={folder / str(number)}"]
        said = re.search(r"Estimated time: ([\d.]+) seconds", command(*run, "--dry-run").output)
        rows.append([" ".join(words), float(said[1]) if said else np.inf, command(*run).wall])
    return rows


def main() -> None:
    """Write results/bench/networks.md."""
    with tempfile.TemporaryDirectory() as folder:
        used, foreseen = whole_commands(Path(folder)), forecasts(Path(folder))
        without, with_margins = cost_of_margins(Path(folder))
    solve = used["solve"].cpu
    page = Page(
        "bench/networks",
        "The speed of fits without a lattice, and of reading",
        f"""CPU time. The yardstick is one factorised quadprog solve at p = 3, m = 20, which took
        {1e3 * solve:.1f} ms in this run. Commands include their start-up, and are medians of
        {_ROUNDS} rounds in which they take turns. Made by `make bench`.
        {machine()}""",
    )
    work = fits() | {
        "evsim fit of those, with 1,000 resamples and the page": (used["swiss"].cpu, 2000),
        "evsim fit of 5,000 rows and 3 columns, likewise": (used["rows"].cpu, 600),
    }
    rows: list[list[Any]] = [[name, cpu, cpu / solve, most] for name, (cpu, most) in work.items()]
    page.table("Fits", ["work", "s", "quadprog solves", "at most"], rows)
    page.check(all(row[2] <= row[3] for row in rows), "each is within its limit")
    waits = {
        "the README's command for the Swiss stations": (used["chances"].wall, 500),
        "35 stations, 70 years, with gaps, heaps of zeros and a return period": (
            used["faulty"].wall,
            1500,
        ),
        "evsim fit of 5,000 rows and 3 columns": (used["rows printed"].wall, 150),
        "the same with its page": (used["rows"].wall, 150),
        "evsim fit examples/sealevel.csv --families": (used["families"].wall, 200),
    }
    rows = [[name, wall, wall / solve, most] for name, (wall, most) in waits.items()]
    page.table("Commands, in wall-clock time", ["work", "s", "quadprog solves", "at most"], rows)
    missed = "; ".join(name for name, _, solves, most in rows if solves > most)
    page.check(
        not missed, f"so is each command: missed by {missed}" if missed else "so is each command"
    )
    added = with_margins / without - 1
    page.check(added <= 0.2, f"margins add at most a fifth to the Swiss command: {added:.0%}")
    growth = seconds_by_size()
    page.table("One fit with free atoms, p = 10", ["n", "s"], growth.items())
    page.check(growth[100_000] <= 100 * growth[1000], "time grows no faster than n")
    titles = {
        "swiss": "evsim fit of the Swiss stations",
        "series": "a study of sliding maxima of a million rows",
        "decade": "yearly maxima of 50 hourly series of 10 years, on one core",
        "wide": "the same of 40 years",
        "wide in pandas": "those by pandas, without any check",
        "precise": "the same with 17 digits, not one decimal",
        "precise in pandas": "those by pandas",
        "long": "the same as a long table of 17.5 million rows",
        "long in pandas": "those by pandas",
    }
    page.table(
        "Memory",
        ["work", "s", "peak MB"],
        [[t, used[k].cpu, used[k].megabytes] for k, t in titles.items()],
    )
    page.check(
        max(used[k].megabytes for k in ("swiss", "series")) < 1000, "the first two take under 1 GB"
    )
    page.check(max(used[k].megabytes for k in IN_PANDAS) < 1500, "hourly records take under 1.5 GB")
    ratios = [used[k].cpu / used[f"{k} in pandas"].cpu for k in IN_PANDAS]
    claim = "they take at most 4 times as long as in pandas: {:.1f}, {:.1f} and {:.1f}".format(
        *ratios
    )
    page.check(max(ratios) <= 4, claim)
    page.check(used["wide"].cpu < 5 * used["decade"].cpu, "their time is linear in their size")
    page.table("--dry-run", ["evsim run", "foreseen (s)", "taken (s)"], foreseen)
    page.check(
        all(0.5 <= said / taken <= 2 for _, said, taken in foreseen),
        "it is right within a factor of 2",
    )
    page.finish()


if __name__ == "__main__":
    main()
