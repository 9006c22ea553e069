"""Theorem 1: n times the MISE tends to the integrated variance of a Gaussian limit."""

import numpy as np
from scipy import stats

import evsim
from evsim.report.style import legend, line_styles, panels, styled
from experiments.common import Page, cyclic, label, paper_models

METHODS, SIZES, REPS = ["PD", "CFG"], [50, 200, 2000, 20_000], 600
STYLES = line_styles(METHODS)
QUANTILE_N, POINTS = 5000, np.array([[1, 1, 1], [1.5, 1.5, 0], [2.1, 0.6, 0.3]]) / 3


def standardised_errors(model: evsim.Model, method: str) -> np.ndarray:
    """sqrt(n) (estimate - A) at `POINTS`, whitened by the theorem's covariance matrix."""
    rng = np.random.default_rng(0)
    estimates = [
        evsim.estimate(model.sample(QUANTILE_N, rng), method).pickands(POINTS) for _ in range(400)
    ]
    factor = np.linalg.cholesky(evsim.asymptotic_covariance(model, POINTS, method))
    return np.linalg.solve(factor, np.sqrt(QUANTILE_N) * (estimates - model.pickands(POINTS)).T)


@styled()
def main() -> None:
    """Write results/theory/theorem1."""
    page = Page(
        "theory/theorem1",
        "Theorem 1: the Gaussian limit",
        f"""The limit is `evsim.asymptotic_variance`, integrated with the paper's rule; nothing in
        it is simulated. Each MISE has {REPS} replications. The quantile plots show the errors at
        three points, for the asymmetric logistic model with alpha = 0.5 and n = {QUANTILE_N:,},
        whitened by `evsim.asymptotic_covariance`.""",
    )
    models, rule = paper_models((0.3, 0.5, 0.7)), evsim.Integration("paper").rule(3)
    summary = evsim.Study(models, SIZES, METHODS, REPS, integration="paper").run().summary()
    figure, grid = panels(len(models) + 2, columns=3, height=2.1)
    rows, close = [], []
    for axes, model in zip(grid, models, strict=False):
        for method in METHODS:
            limit = float(rule.integrate(evsim.asymptotic_variance(model, rule.points, method)))
            cells = summary.query(
                "model == @model.name and alpha == @model.alpha and estimator == @method"
            )
            scaled = (cells.n * cells.mise).to_numpy()
            error = (cells.n * cells.mise_se).to_numpy()
            axes.errorbar(SIZES, scaled, 2 * error, elinewidth=0.6, **STYLES[method])
            axes.axhline(
                limit, color=STYLES[method]["color"], linewidth=0.8, label=f"limit of {method}"
            )
            rows.append([label(model), method, limit, *(scaled / limit), error[-1] / limit])
            close.append(abs(scaled[-1] - limit) <= 0.05 * limit + 2 * error[-1])
        axes.set(
            xscale="log",
            xlabel="$n$",
            ylabel=r"$n\ \times$ MISE",
            title=label(model).replace(", ", "\n"),
        )
    header = ["model", "estimator", "limit", *(f"n = {n:,}" for n in SIZES), "se of the last"]
    page.table("n times the MISE, over its limit", header, rows)
    page.check(all(close), "within 5% of the limit at n = 20,000, beyond two standard errors")

    for axes, method in zip(grid[len(models) :], METHODS, strict=True):
        errors = standardised_errors(cyclic(0.5), method).ravel()
        axes.plot(
            *stats.probplot(errors, fit=False), ".", markersize=2, color=STYLES[method]["color"]
        )
        axes.axline((0, 0), slope=1, color="0.4", linewidth=0.7)
        axes.set(
            xlabel="normal quantile",
            ylabel="whitened error",
            title=f"{method}, $n$ = {QUANTILE_N:,}",
        )
        pvalue = stats.kstest(errors, "norm").pvalue
        page.check(
            pvalue > 0.001, f"{method}'s errors are standard normal (Kolmogorov p = {pvalue:.2g})"
        )

    t = np.linspace(0, 1, 21)
    variance = evsim.asymptotic_variance(evsim.Logistic(1), np.c_[t, 1 - t], "pickands")
    gap = np.abs(variance - 3 * t * (1 - t) / ((2 - t) * (1 + t))).max()
    page.check(
        gap < 1e-9, f"at independence, Pickands's variance is 3t(1-t)/((2-t)(1+t)), to {gap:.0e}"
    )
    legend(figure, columns=4)
    page.figure(figure)
    page.finish()


if __name__ == "__main__":
    main()
