"""The coverage of intervals and the size of the test of max-stability, at 3 to 50 variables."""

import numpy as np
import pandas as pd

from experiments.common import Page, designs, outcomes, percent, run

#: Settings of coverage_joint.yaml.
JOINT = [
    ["model.dim=5", "reps=300"],
    ["model.dim=10", "reps=200"],
    ["model.dim=10", "reps=100", "n=200"],
    ["model.dim=20", "reps=150"],
    ["model.dim=50", "reps=100"],
    ["model.dim=10", "reps=60", "missing=0.25", "incomplete=use"],
]


def table(page: Page, title: str, found: pd.DataFrame) -> None:
    """Each coverage with the interval's mean width."""
    header = [
        "model",
        "p",
        "n",
        "samples",
        "overall",
        "pairs",
        "band",
        "test rejects",
        "any warning",
    ]
    kinds = ("", "_pairs", "_band")
    rows = [
        [
            *(row[key] for key in ("design", "dim", "n", "reps")),
            *(f"{percent(row[f'coverage{k}'])} ({row[f'width{k}']:.2f})" for k in kinds),
            percent(row["rejected"]),
            percent(row["warned"]),
        ]
        for _, row in found.iterrows()
    ]
    page.table(title, header, rows)


def pooled(found: pd.DataFrame, outcome: str) -> pd.Series:
    """By dimension, the share over all samples of its designs."""
    return (found[outcome] * found.reps).groupby(found.dim).sum() / found.reps.groupby(
        found.dim
    ).sum()


def chance_of_all(page: Page) -> None:
    """At seven variables."""
    results = run("chance_of_all")
    found = outcomes(results)
    each = results.replications().groupby(["outcome", "cell"]).value.median()
    rows = [
        [
            designs(results)[cell],
            each["ratio_all", cell],
            percent(row.coverage_all),
            each["width_all", cell],
        ]
        for cell, row in found.iterrows()
    ]
    title = "The chance that all 7 exceed their 100-block levels (n = 60, 100 samples)"
    page.table(
        title, ["model", "median over the truth", "covered", "median width over the truth"], rows
    )
    page.check(
        each["ratio_all"].between(0.7, 1.4).all(), "the median chance is 0.7 to 1.4 of the truth"
    )
    page.check(found.coverage_all.min() >= 0.9, "its interval covers at least 90%")


def main() -> None:
    """Write results/coverage.md."""
    page = Page(
        "coverage",
        "Coverage of the intervals",
        """`evsim.analyse` with its defaults, but 99 resamples: how often 95% intervals hold the
        overall coefficient and the pairs', and the simultaneous band all of its points. Mean widths
        are in parentheses. From 100, 300 and 600 samples, 95% has a standard error of 2.2, 1.3 and
        0.9 points. The configs are in experiments/configs. Made by `make coverage`.""",
    )
    few = outcomes(run("coverage"))
    *parts, gaps = (outcomes(run("coverage_joint", *settings)) for settings in JOINT)
    many = pd.concat(parts)
    table(page, "Three variables, on a lattice", few)
    table(page, "Free atoms", many)
    table(page, "Free atoms, with a quarter of the values missing", gaps)
    judged = pd.concat([few[few.n >= 50], many])
    # Rounded data are told of their ties, and very dependent data of a lattice that is too coarse.
    clean = judged[(judged.model != "rounded") & ~((judged.dim == 3) & (judged.alpha == 0.1))]
    shares = pd.DataFrame(
        {k: pooled(judged, k) for k in ("coverage", "coverage_pairs", "rejected")}
    )
    shares["warned"] = pooled(clean, "warned")
    rows = [[dim, *map(percent, row)] for dim, row in shares.iterrows()]
    page.table("Pooled, n >= 50", ["p", "overall", "pairs", "test rejects", "any warning"], rows)
    page.parts.append(
        "The last column leaves out the rounded data and alpha = 0.1 at p = 3, which are rightly "
        "warned of their ties and of a coarse lattice.\n"
    )
    chance_of_all(page)
    least = many[["coverage", "coverage_pairs"]].min(axis=1)
    page.check(
        (least >= np.where(many.dim <= 10, 0.91, 0.88)).all(),
        "free atoms cover at least 91% in each design, or from p = 20 on 88%",
    )
    worst = few[["coverage", "coverage_pairs"]].min(axis=None)
    page.check(worst >= 0.85, f"the lattice covers at least 85% (its worst is {percent(worst)})")
    page.check(
        (judged.rejected <= 0.08 + 2 * np.sqrt(0.08 * 0.92 / judged.reps)).all(),
        "in no design does the test reject two standard errors more than 8% "
        f"(above at all: {(judged.rejected > 0.08).sum()})",
    )
    page.check(shares.rejected.max() <= 0.08, "in each dimension, it rejects at most 8%")
    page.check(shares.warned.max() <= 0.15, "in each, at most 15% of clean samples get a warning")
    page.check(not pd.concat([few, many, gaps]).failed.any(), "no analysis failed")
    page.finish()


if __name__ == "__main__":
    main()
