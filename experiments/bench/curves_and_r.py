"""What the runner adds to a method that returns a curve, and to one in R."""

import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

import evsim
from evsim._utils.checks import Array
from experiments.bench.measure import machine, process, with_range
from experiments.bench.own_code import seconds
from experiments.common import Page

N, CURVES, FITS, ROUNDS = 200, 20_000, 2000, 15
K = np.arange(1, 101)
INDEX = pd.Index(K, name="k")
SHAPE = """library(evd)
shape <- function(data) {
  fit <- fgev(data)
  list(estimate = fit$estimate["shape"], se = fit$std.err["shape"])
}
"""
R_LOOP = f"{SHAPE}fits <- lapply(1:{FITS}, function(i) {{ set.seed(i); shape(rgumbel(100)) }})"
LARGE_STUDY = """
import sys, evsim
from evsim.cli import main
from experiments.bench.curves_and_r import hill, hill_with_se, pareto
evsim.Study(pareto, [200, 400], methods=[hill, hill_with_se], reps=100_000).run(sys.argv[1])
main(["report", sys.argv[1]])
"""


def pareto(n: int, rng: np.random.Generator) -> evsim.Draw:
    """With the tail index 1/2."""
    return evsim.Draw(rng.random(n) ** -0.5, 0.5)


def bare_hill(data: Array) -> Array:
    """Hill's estimator for each k."""
    logs = np.log(np.sort(data)[::-1][: len(K) + 1])
    return np.cumsum(logs[:-1]) / K - logs[1:]


def hill(data: Array) -> pd.Series:
    """The same, over its index."""
    return pd.Series(bare_hill(data), INDEX)


def hill_with_se(data: Array) -> evsim.Estimate:
    """The same, with its asymptotic standard error."""
    curve = hill(data)
    return evsim.Estimate(curve, curve.to_numpy() / np.sqrt(K))


def gumbel(n: int, rng: np.random.Generator) -> evsim.Draw:
    """Maxima whose shape is 0."""
    return evsim.Draw(rng.gumbel(size=n), 0.0)


def seeded_loop(method: Callable[[Array], Any]) -> None:
    """It keeps the curves, and takes their RMSE."""
    curves = np.empty((CURVES, len(K)))
    for rep in range(CURVES):
        curves[rep] = method(pareto(N, np.random.default_rng(rep)).data)
    np.sqrt(np.mean((curves - 0.5) ** 2, axis=0))


def study(scenario: Any, n: int, method: Any, reps: int) -> None:
    """Into a new folder, on one worker."""
    with tempfile.TemporaryDirectory() as folder:
        evsim.Study(scenario, n, methods=method, reps=reps).run(folder)


def main() -> None:
    """Write results/bench/curves_and_r.md."""
    page = Page(
        "bench/curves_and_r",
        "The cost of curves, and of methods in R",
        f"""The curve is Hill's estimator at 100 values of k, in {CURVES:,} samples of {N}. fgev is
        that of R's package evd, in {FITS:,} samples of 100; both times include the start of R.
        The runner has one worker. It also stores and checks the results, and writes every measure.
        Figures are medians of {ROUNDS} rounds in which loop and runner take turns, with their
        range. Made by `make bench`. {machine()}""",
    )
    with tempfile.TemporaryDirectory() as folder:
        megabytes = process("-c", LARGE_STUDY, folder).megabytes
        (file := Path(folder, "shape.R")).write_text(SHAPE)
        (loop := Path(folder, "loop.R")).write_text(R_LOOP)
        cases = {
            f"a curve, as {kind}": (
                partial(seeded_loop, method),
                partial(study, pareto, N, method, CURVES),
                3.0,
            )
            for kind, method in [("a Series", hill), ("an array", bare_hill)]
        }
        cases["fgev in R"] = (
            partial(subprocess.run, ["Rscript", loop], check=True),  # type: ignore[arg-type]
            partial(study, gumbel, 100, evsim.RMethod("shape", file), FITS),
            1.5,
        )
        rows = []
        for name, (*ways, most) in cases.items():
            plain, ours = np.transpose([list(map(seconds, ways)) for _ in range(ROUNDS)])
            rows.append([name, *map(with_range, (plain, ours, ours / plain))])
            page.check(median(ours / plain) <= most, f"{name}: at most {most:g} times the loop")
    page.table("Seconds", ["study", "loop with a seed for each", "runner", "runner / loop"], rows)
    title = "100,000 replications of two cells and two curves, one with standard errors"
    page.table(title, ["figure", "value"], [["peak MB of the run and its report", megabytes]])
    page.check(megabytes < 1000, "that study stays under 1 GB")
    page.finish()


if __name__ == "__main__":
    main()
