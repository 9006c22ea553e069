"""The size and the power of the checks of the assumptions, and what their remedies achieve."""

from collections.abc import Mapping

import pandas as pd

from experiments.common import Page, outcomes, percent, run


def table(page: Page, title: str, found: pd.DataFrame, columns: Mapping[str, str]) -> None:
    """`columns` maps outcomes to headings. Errors and widths are numbers, and all else shares."""

    def shown(name: str, value: float) -> str:
        return f"{value:.3f}" if name.startswith(("error", "width")) else percent(value)

    rows = [
        [row.design, row.n, *(shown(k, row[k]) for k in columns)] for _, row in found.iterrows()
    ]
    page.table(title, ["model", "n", *columns.values()], rows)


def main() -> None:
    """Write results/assumptions.md."""
    page = Page(
        "assumptions",
        "Checks of the assumptions",
        """Two variables, and 200 samples a design unless a title says otherwise. How often clean
        samples get any warning is in [coverage.md](coverage.md). The configs are in
        experiments/configs. Made by `make coverage`.""",
    )
    power = outcomes(run("power"))
    columns = {
        "test": "the test",
        "kendall": "Kendall's moments alone",
        "distance": "the distance alone",
    }
    table(page, "Max-stability is rejected at 5% (400 samples)", power, columns)
    is_null, better = power.model == "logistic", power[["kendall", "distance"]].max(axis=1)
    page.check(power.test[is_null].max() <= 0.07, "the test rejects at most 7% of logistic samples")
    page.check(
        ((better - power.test)[~is_null] <= 0.05).all(),
        "it comes within 5 points of its better statistic",
    )

    warned = outcomes(run("warnings"))
    warned["design"] += [f", max-autoregressive {a:g}" if a else "" for a in warned.memory]
    columns = {
        "trend": "trend",
        "serial": "serial dependence",
        "tail": "tail",
        "test": "max-stability",
    }
    table(page, "Warnings", warned, columns)
    page.check(
        warned.trend[warned.rise == 3].min() >= 0.9, "a rise of 3 Gumbel scales is found in 90%"
    )

    trend = run("detrending").performance().query("measure in ['bias', 'coverage']")
    found = trend.pivot(index=["alpha", "detrend"], columns="measure", values="value")
    rows = [
        [f"{alpha:g}", "yes" if detrend else "no", f"{row.bias:.3f}", percent(row.coverage)]
        for (alpha, detrend), row in found.iterrows()
    ]
    title = "The coefficient under a rise of 3 Gumbel scales (logistic, n = 60)"
    page.table(title, ["alpha", "detrended", "bias", "covered"], rows)

    tied = outcomes(run("ties"))
    columns = {"error": "bias", "coverage": "covered", "width": "width", "rejected": "test rejects"}
    table(page, "The coefficient with 60% of each column tied at its minimum", tied, columns)
    holds = tied.error.abs().max() < 0.03 and tied.coverage.min() >= 0.9
    page.check(holds, "with such ties, the bias is under 0.03 and the coverage at least 90%")

    fits = outcomes(run("goodness_of_fit"))
    fits["design"] = [design.partition(", blocks")[0] for design in fits.design]
    table(
        page,
        "The test of fit rejects the logistic family at 5%",
        fits,
        {"estimate": "rejected"},
    )
    size = fits.estimate[fits.model == "logistic"].mean()
    page.check(0.02 <= size <= 0.08, "it rejects 2% to 8% of logistic samples")
    page.finish()


if __name__ == "__main__":
    main()
