"""The default estimator against the better of PD-pr and CFG-pr, design by design."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import gmean

import evsim
from evsim._utils.files import write_files
from experiments.common import (
    RESULTS,
    SIZES,
    WORK,
    Page,
    against_the_better,
    paper_models,
    rounded_csv,
)

ESTIMATORS = ["pd-pr", "cfg-pr", "power-pr"]
SEED = 2
STEPS = {2: 40, 3: 21, 4: 12}


def other_models(dim: int) -> list[Any]:
    """Other families, and the logistic one in other dimensions."""
    distances = np.abs(np.subtract.outer(np.arange(dim), np.arange(dim)))
    return [
        *(evsim.Logistic(alpha, dim) for alpha in (0.3, 0.6, 0.9) if dim != 3),
        *(evsim.NegativeLogistic(theta, dim) for theta in (0.4, 1, 2.5)),
        *(evsim.HuslerReiss(scale * distances) for scale in (0.3, 1.5, 6)),
        *(evsim.ExtremalT(rho**distances, df=3) for rho in (0.3, 0.7, 0.95)),
        *(evsim.Dirichlet(least * 2.0 ** np.arange(dim)) for least in (0.1, 0.5, 3)),
    ]


def ratios(study: Any) -> pd.DataFrame:
    """In each cell, the paired comparison with whichever rival has the lower MISE."""
    results = study.run(WORK / "default_estimator", n_jobs=-1, progress=True)
    return against_the_better(results, "power-pr")


def overview(group: pd.DataFrame) -> list[Any]:
    """The number of designs, and the ratios' geometric mean, least and largest."""
    return [len(group), gmean(group.ratio), group.ratio.min(), group.ratio.max()]


def main() -> None:
    """Write results/default_estimator.md and .csv."""
    page = Page(
        "default_estimator",
        "The default estimator against the paper's",
        """Each ratio is the MISE of Power-pr over the smaller of those of PD-pr and CFG-pr, on the
        same samples. The paper's 27 designs have 4,000 replications and m = 20. The others have
        500, and m = 40, 21 and 12 in 2, 3 and 4 dimensions. The seed played no part in choosing
        the estimator. default_estimator.csv has every design. Made by `make estimators`.""",
    )
    rules = ["paper", "accurate"]
    own = ratios(evsim.Study(paper_models(), SIZES, ESTIMATORS, 4000, 20, rules, SEED))
    others = pd.concat(
        ratios(evsim.Study(other_models(dim), [25, 50, 200, 1000], ESTIMATORS, 500, m=m, seed=SEED))
        for dim, m in STEPS.items()
    )
    header = ["designs", "geometric mean", "best", "worst"]
    by_rule = [[rule, *overview(group)] for rule, group in own.groupby("integration")]
    page.table("The paper's designs", ["integration", *header], by_rule)
    wide = own[own.integration == "paper"].groupby(["model", "alpha"], sort=False)
    page.table(
        "The same under the paper's rule, with standard errors",
        ["model", "alpha", *(f"n = {n}" for n in SIZES)],
        (
            [model, f"{alpha:g}", *(f"{r.ratio:.3f} ({r.ratio_se:.3f})" for r in rows.itertuples())]
            for (model, alpha), rows in wide
        ),
    )
    groups = [
        [f"{key} = {level}", *overview(group)]
        for key in ("model", "dim", "n")
        for level, group in others.groupby(key)
    ]
    page.table("Other designs", ["", *header], [["all", *overview(others)], *groups])
    for rule, _, mean, _, worst in by_rule:
        claim = f"under integration={rule}, the mean is at most 0.85 and no design is above 1.05"
        page.check(mean <= 0.85 and worst <= 1.05, claim)
    page.check(gmean(others.ratio) <= 1, "on the other designs it is no worse on average")
    write_files({RESULTS / "default_estimator.csv": rounded_csv(pd.concat([own, others]))})
    page.finish()


if __name__ == "__main__":
    main()
