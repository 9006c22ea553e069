"""Single fits: large lattices, large samples, repeated small fits, and resampling."""

import time
from collections.abc import Callable
from typing import Any

import evsim
from evsim.simplex.lattice import lattice_size
from experiments.bench.measure import machine, papers_route
from experiments.bench.one_fit import LARGE, timed_fit
from experiments.common import Page


def cpu_seconds(work: Callable[[], Any]) -> float:
    """Of one call."""
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    """Write results/bench/fits.md."""
    solve = papers_route(2)[1]
    page = Page(
        "bench/fits",
        "The speed of single fits",
        f"""CPU time of the default estimator on logistic samples with alpha = 0.5. The yardstick
        is one factorised quadprog solve at p = 3, m = 20, which took {1e3 * solve:.1f} ms in this
        run. Made by `make bench`.
        {machine()}""",
    )
    failed = (float("inf"),) * 3
    large = {shape: timed_fit(*shape) or failed for shape in LARGE}
    rows: list[list[Any]] = [
        [*k, lattice_size(*k), cpu, cpu / solve, mb] for k, (cpu, mb, _) in large.items()
    ]
    page.table(
        "n = 200, set-up included", ["p", "m", "atoms", "s", "quadprog solves", "peak MB"], rows
    )
    page.check(
        all(row[4] <= 500 and row[5] < 2000 for row in rows), "each within 500 solves and 2 GB"
    )

    long = {n: timed_fit(3, 0, n) or failed for n in (10_000, 100_000, 1_000_000)}
    rows = [[n, evsim.default_m(3, n), cpu, mb] for n, (cpu, mb, _) in long.items()]
    page.table("p = 3, set-up included", ["n", "m", "s", "peak MB"], rows)
    page.check(
        rows[2][2] <= 12 * rows[1][2] and rows[2][3] < 1000, "a million rows: linear time, 1 GB"
    )

    samples = evsim.Logistic(0.5, 3).sample(20_000, rng=0).reshape(200, 100, 3)
    x, w = samples[0], evsim.lattice(3, 6)
    evsim.confidence_band(x, w, resamples=19, m=20)
    evsim.estimate(x)
    repeated = cpu_seconds(lambda: [evsim.estimate(sample) for sample in samples]) / len(samples)
    ours = cpu_seconds(lambda: evsim.confidence_band(x, w, m=20, rng=0))
    theirs = 1000 * solve
    rows = [
        ["evsim.estimate(x), repeated", repeated, solve, solve / repeated],
        ["a band from 1,000 resamples, against 1,000 solves", ours, theirs, theirs / ours],
    ]
    page.table("n = 100, p = 3", ["work", "evsim (s)", "quadprog (s)", "ratio"], rows)
    page.check(solve / repeated >= 5, "a repeated fit costs at most a fifth of a quadprog solve")
    page.check(
        theirs / ours >= 50, "resampling costs at least 50 times less than projecting by quadprog"
    )
    page.finish()


if __name__ == "__main__":
    main()
