"""The paper's study at 5 and 25 times the replications."""

from experiments.bench.measure import machine, paper_run
from experiments.common import Page


def main() -> None:
    """Write results/bench/replications.md."""
    page = Page(
        "bench/replications",
        "Many replications",
        f"""`evsim run experiment=paper reps=...` as a whole process. Made by `make bench-scale`.
        {machine()}""",
    )
    paper_run("reps=2")
    runs = {
        reps: paper_run(f"reps={reps}", "compare_with_paper=false") for reps in (1000, 5000, 25_000)
    }
    rows = [
        [27 * reps, run.wall, run.cpu, 1e3 * run.cpu / (27 * reps), run.megabytes]
        for reps, run in runs.items()
    ]
    page.table(
        "Time and memory", ["samples", "wall (s)", "CPU (s)", "CPU ms a sample", "peak MB"], rows
    )
    page.check(
        max(row[3] for row in rows) <= 1.1 * rows[0][3], "time grows no faster than linearly"
    )
    page.check(rows[-1][4] < 1.5 * rows[0][4], "peak memory grows by less than half")
    page.finish()


if __name__ == "__main__":
    main()
