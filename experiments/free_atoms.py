"""Free atoms against their pilot, with and without gaps, and as n grows."""

import pandas as pd
from scipy.stats import gmean

import evsim
from experiments.common import Page, designs, outcomes, run

#: Replications by dimension. The errors are paired, so a few suffice where a fit takes seconds.
REPS = {5: 100, 10: 60, 20: 40, 50: 16}
#: Just above the worst ratio that was measured with gaps, so that it gets no worse.
_GUARD = 1.03


def ratios(results: evsim.Results) -> pd.DataFrame:
    """For each cell, the fit's error over the pilot's: `ise` and `pairs`, each with an error."""
    mise, pairs = (
        results.compare("power-pr", "power", loss).set_index("cell") for loss in ("ise", "pairs")
    )
    failed = results.summary().groupby("cell").failed.sum()
    return mise[["dim", "n"]].assign(
        design=designs(results),
        ise=mise.ratio,
        ise_se=mise.ratio_se,
        pairs=pairs.ratio,
        pairs_se=pairs.ratio_se,
        failed=failed,
    )


def against_the_pilot(page: Page) -> None:
    """In every dimension."""
    found = pd.concat(
        ratios(run("free_atoms", f"model.dim={p}", f"reps={n}")) for p, n in REPS.items()
    )
    groups = {"all": found} | {
        f"{k} = {value}": rows for k in ("dim", "n") for value, rows in found.groupby(k)
    }
    overview = [
        [name, gmean(x.ise), x.ise.max(), gmean(x.pairs), x.pairs.max()]
        for name, x in groups.items()
    ]
    page.table("Over the designs", ["", "MISE: mean", "worst", "pairs: mean", "worst"], overview)
    found["text"] = [
        f"{r.ise:.2f} ({r.ise_se:.2f}), {r.pairs:.2f} ({r.pairs_se:.2f})"
        for r in found.itertuples()
    ]
    wide = found.pivot(index=["design", "dim"], columns="n", values="text").reset_index()
    header = ["model", "p", *(f"n = {n}" for n in wide.columns[2:])]
    page.table("MISE, then pairs, with standard errors", header, wide.to_numpy().tolist())
    page.check(max(found.ise.max(), found.pairs.max()) <= 1.1, "no ratio is above 1.1")
    page.check(found.failed.sum() == 0, "every fit converged")


def as_n_grows(page: Page) -> None:
    """Up to 100,000 rows."""
    results = run("consistency")
    rows = results.summary().assign(design=lambda x: x.cell.map(designs(results)))
    wide = rows.pivot(index=["design", "n"], columns="estimator", values="mse")
    table = [
        [*key, f"{x['Power-pr']:.1e}", x["Power-pr"] / x["Power"]] for key, x in wide.iterrows()
    ]
    page.table(
        "Mean squared error as n grows (p = 5)", ["model", "n", "fit", "over the pilot's"], table
    )
    steps = wide["Power-pr"].groupby("design").pct_change().dropna() + 1
    page.check((steps < 0.3).all(), "ten times the rows cut the error by more than two thirds")


def with_gaps(page: Page) -> None:
    """Against each pair on its own."""
    found = outcomes(run("gaps")).assign(ratio=lambda x: x.joint / x.alone)
    wide = found.pivot(index=["design", "dim"], columns="missing", values="ratio").reset_index()
    title = "With gaps (n = 60): the pairs' error over that of pair-by-pair estimates"
    page.table(title, ["model", "p", "20% missing", "30% missing"], wide.to_numpy().tolist())
    worst, mean = found.ratio.max(), gmean(found.ratio)
    claim = f"with gaps, no ratio is above {_GUARD}: {worst:.2f} at worst, mean {mean:.2f}"
    page.check(worst <= _GUARD and not found.failed.any(), claim)


def main() -> None:
    """Write results/free_atoms.md."""
    page = Page(
        "free_atoms",
        "Free atoms against their pilot",
        f"""The error of `evsim.estimate(x)` over that of the unprojected power mean, on the same
        samples. Means are geometric. The constants were tuned on other parameters and seeds than
        these. Replications: {", ".join(f"{n} at p = {p}" for p, n in REPS.items())}. The configs
        are in experiments/configs. Made by `make networks`.""",
    )
    against_the_pilot(page)
    as_n_grows(page)
    with_gaps(page)
    page.finish()


if __name__ == "__main__":
    main()
