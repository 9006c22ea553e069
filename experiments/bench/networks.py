"""Fits without a lattice, whole analyses, long series, and what `--dry-run` foresees."""

import re
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import evsim
from experiments.bench.fits import cpu_seconds
from experiments.bench.measure import ROUNDS, Usage, in_turns, machine, papers_route, process
from experiments.common import Page
from experiments.coverage.networks import brown_resnick

SWISS = "examples/swiss_rainfall.csv"
PROBABILITIES = ["--return-period", 100]
_LONG_SERIES = (
    "import evsim; evsim.Study(evsim.StudentT(0.5, 3, 3), 10**6, 'cfg', 2, 20, memory=0.5, "
    "block_size=100, sliding=True).run()"
)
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


def one_solve() -> Usage:
    """The yardstick. It runs in this process, so only its time is known."""
    seconds = papers_route(1)[1]
    return Usage(seconds, seconds, np.nan, "")


def faulty_network(rng: np.random.Generator) -> pd.DataFrame:
    """35 stations over 70 years: rounded, a third zeros, with late starts and other gaps."""
    x = brown_resnick(35, 0.25, power=1).sample(70, rng, margins="gumbel")
    is_gap = (np.arange(70)[:, None] < rng.integers(30, size=35)) | (rng.random(x.shape) < 0.05)
    return pd.DataFrame(np.maximum(x, 0).round(1)).mask(is_gap).add_prefix("s")


def fit_commands(folder: Path) -> dict[str, Callable[[], Usage]]:
    """`evsim fit` on each of the tables."""
    output = ["--output", folder / "fitted"]
    arguments: dict[str, list[object]] = {
        "swiss": [SWISS, *output],
        "probabilities": [SWISS, *PROBABILITIES, "--at-least", 10, *output],
        "faulty": [folder / "faulty.csv", *PROBABILITIES, *output],
        "families": ["examples/sealevel.csv", "--families"],
        "rows printed": [folder / "rows.csv"],
        "rows": [folder / "rows.csv", *output],
    }
    return {name: partial(command, "fit", *words) for name, words in arguments.items()}


def whole_commands(folder: Path) -> dict[str, Usage]:
    """First, while this process is small: a child's peak memory counts its parent's too."""
    maxima = evsim.Logistic(0.5, 3).sample(5000, np.random.default_rng(0), margins="gumbel")
    pd.DataFrame(maxima, columns=list("abc")).to_csv(folder / "rows.csv", index=False)
    faulty_network(np.random.default_rng(1)).to_csv(folder / "faulty.csv", index=False)
    command("fit", folder / "rows.csv", "--resamples", 19, "--output", folder / "warm")
    command("fit", SWISS, "--resamples", 19, "--output", folder / "warm")
    used = {"series": process("-c", _LONG_SERIES)}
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
    times = [list(map(cpu_seconds, work)) for _ in range(ROUNDS)]
    return dict(zip(sizes, np.median(times, axis=0).tolist(), strict=True))


def cost_of_margins(folder: Path) -> list[float]:
    """The Swiss command's wall-clock time without and with them: the median of runs in turn."""
    words = [
        "fit",
        SWISS,
        *PROBABILITIES,
        "--at-least",
        10,
        "--output",
        folder / "swiss",
        "--margins",
    ]
    times = [[command(*words, kind).wall for kind in ("none", "gev")] for _ in range(ROUNDS)]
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
        "The speed of fits without a lattice",
        f"""CPU time. The yardstick is one factorised quadprog solve at p = 3, m = 20, which took
        {1e3 * solve:.1f} ms in this run. Commands include their start-up, and are medians of
        {ROUNDS} rounds in which they take turns. Made by `make bench`.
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
        "the Swiss stations, with a return period": (used["probabilities"].wall, 500),
        "35 stations, 70 years, with gaps, point masses of zeros and a return period": (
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
    page.table(
        "What margins add to the Swiss command, in wall-clock time",
        ["without (s)", "with (s)", "added"],
        [[without, with_margins, f"{with_margins / without - 1:.0%}"]],
    )
    growth = seconds_by_size()
    page.table("One fit with free atoms, p = 10", ["n", "s"], growth.items())
    page.check(growth[100_000] <= 100 * growth[1000], "time grows no faster than n")
    titles = {
        "swiss": "evsim fit of the Swiss stations",
        "series": "a study of sliding maxima of a million rows",
    }
    page.table(
        "Memory",
        ["work", "s", "peak MB"],
        [[t, used[k].cpu, used[k].megabytes] for k, t in titles.items()],
    )
    page.check(max(used[k].megabytes for k in ("swiss", "series")) < 1000, "each takes under 1 GB")
    page.table("--dry-run", ["evsim run", "foreseen (s)", "taken (s)"], foreseen)
    page.check(
        all(0.5 <= said / taken <= 2 for _, said, taken in foreseen),
        "it is right within a factor of 2",
    )
    page.finish()


if __name__ == "__main__":
    main()
