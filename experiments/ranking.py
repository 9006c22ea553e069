"""All estimators in order of merit, from the summaries of the two comparison experiments."""

import pandas as pd
from scipy.stats import gmean

from experiments.common import RESULTS, Page


def main() -> None:
    """Write results/ranking.md."""
    page = Page(
        "ranking",
        "All estimators across the models",
        """The geometric mean, over the cells of `experiment=estimators` and
        `experiment=estimators_bivariate`, of an estimator's MISE over that of CFG-pr. The folders
        of those names have every cell. Made by `make estimators`.""",
    )
    for experiment, title in [
        ("estimators", "Three variables"),
        ("estimators_bivariate", "Two variables"),
    ]:
        summary = pd.read_csv(RESULTS / experiment / "summary.csv")
        mise = summary.pivot(index="cell", columns="estimator", values="mise")
        relative = mise.div(mise["CFG-pr"], axis=0).apply(gmean)
        rows = [[n, x, relative[f"{n}-pr"]] for n, x in relative.items() if not n.endswith("-pr")]
        page.table(title, ["pilot", "alone", "projected"], sorted(rows, key=lambda row: row[2]))
        page.check(summary.failed.sum() == 0, f"no estimate failed in {experiment}")
    page.finish()


if __name__ == "__main__":
    main()
