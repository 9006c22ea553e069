"""The figures of the reproduction, from results/paper/summary.csv and comparison.csv."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import norm

import evsim
from evsim.report.simplex_plots import draw_atoms, draw_function, triangle
from evsim.report.style import COLOURS, WIDTH, legend, line_styles, panels, save, styled
from experiments.common import RESULTS, SIZES, cyclic, label

STYLES = line_styles(["PD", "PD-pr", "CFG", "CFG-pr"])
TITLES = {"logistic": "Logistic", "asymmetric_logistic": "Asymmetric logistic"}
ALPHA = r"$\alpha$"


def against_alpha(compared: pd.DataFrame) -> Figure:
    """Our MISE as lines, and the paper's as marks."""
    figure, grid = panels(6, height=2.25, sharex=True, sharey="col")
    for axes, ((model, n), cell) in zip(
        grid, compared.groupby(["model", "n"], sort=False), strict=True
    ):
        for name, rows in cell.groupby("estimator", sort=False):
            style = STYLES[name]
            axes.plot(
                rows.alpha, 1e3 * rows.ours, **style | {"marker": "", "label": f"{name}, evsim"}
            )
            axes.plot(
                rows.alpha, 1e3 * rows.paper, **style | {"linestyle": "", "label": f"{name}, paper"}
            )
        axes.set(title=f"{TITLES[model]}, $n$ = {n}", xticks=[0.3, 0.5, 0.7, 0.9, 1])
    for axes in grid:
        axes.set_ylim(bottom=0)
    for axes in grid[3:]:
        axes.set_xlabel(ALPHA)
    figure.supylabel(r"MISE $\times\ 10^3$", fontsize=9)
    legend(figure, columns=4)
    return figure


def against_n(summary: pd.DataFrame) -> Figure:
    """With the limit of Theorem 1, the integrated asymptotic variance over n."""
    models = [
        *(evsim.Logistic(alpha, dim=3) for alpha in (0.3, 0.7, 1.0)),
        *map(cyclic, (0.3, 0.7, 0.9)),
    ]
    figure, grid = panels(len(models), sharex=True)
    rule, span = evsim.Integration("paper").rule(3), np.array([42, 240])
    for axes, model in zip(grid, models, strict=True):
        cell = summary[(summary.model == model.name) & (summary.alpha == model.alpha)]
        for name, rows in cell.groupby("estimator", sort=False):
            axes.plot(rows.n, rows.mise, **STYLES[name])
        for name in ("PD", "CFG"):
            limit = rule.integrate(evsim.asymptotic_variance(model, rule.points, name))
            axes.plot(
                span, limit / span, ":", color=STYLES[name]["color"], label=f"limit of {name}"
            )
        axes.set(
            xscale="log", yscale="log", title=label(model).capitalize().replace("alpha", ALPHA)
        )
        axes.set_xticks(SIZES, map(str, SIZES))
        axes.set_xticks([], minor=True)
        _plain_log_ticks(axes)
    for axes in grid[3:]:
        axes.set_xlabel("$n$")
    figure.supylabel(r"MISE $\times\ 10^3$", fontsize=9)
    legend(figure, columns=3)
    return figure


def _plain_log_ticks(axes: Any) -> None:
    low, high = axes.get_ylim()
    ticks = [t for t in np.outer(10.0 ** np.arange(-6, 0), [1, 2, 5]).flat if low <= t <= high]
    axes.set_yticks(ticks, [f"{1e3 * tick:g}" for tick in ticks])
    axes.set_yticks([], minor=True)


def gain(summary: pd.DataFrame) -> Figure:
    """The share of the MISE that projecting removes."""
    wide = summary.pivot(index=["model", "n", "alpha"], columns="estimator", values="mise")
    figure, grid = panels(2, height=2.8, sharey=True, sharex=True)
    for axes, (model, title) in zip(grid, TITLES.items(), strict=True):
        for pilot in ("PD", "CFG"):
            for n, line in zip(SIZES, ("-", "--", ":"), strict=True):
                rows = wide.loc[model].loc[n]
                style = STYLES[f"{pilot}-pr"] | {"linestyle": line, "label": f"{pilot}, $n$ = {n}"}
                axes.plot(rows.index, 100 * (1 - rows[f"{pilot}-pr"] / rows[pilot]), **style)
        axes.set(title=title, xlabel=ALPHA, xticks=[0.3, 0.5, 0.7, 0.9, 1])
    grid[0].set_ylabel("MISE removed by projecting (%)")
    legend(figure, columns=2)
    return figure


def ours_against_theirs(compared: pd.DataFrame) -> Figure:
    """All cells, and their z-scores against the normal distribution."""
    figure, (values, scores) = panels(2, height=3.0)
    ordered = compared.sort_values("z")
    ordered["expected"] = norm.ppf((np.arange(len(ordered)) + 0.5) / len(ordered))
    for name, style in STYLES.items():
        rows = ordered[ordered.estimator == name]
        values.loglog(rows.paper, rows.ours, **style | {"linestyle": ""})
        scores.plot(rows.expected, rows.z, **style | {"linestyle": ""})
    for axes in (values, scores):
        axes.plot(axes.get_xlim(), axes.get_xlim(), color="0.5", linewidth=0.7, zorder=0)
    values.set(xlabel="MISE in the paper", ylabel="MISE from evsim")
    scores.set(xlabel="standard normal quantile", ylabel="z-score of the difference")
    legend(figure)
    return figure


def one_sample() -> Figure:
    """The truth, a pilot from 100 observations, its projection, and that projection's atoms."""
    model = cyclic(0.5)
    pilot = evsim.estimate(model.sample(100, rng=0), "pd")
    fit = evsim.project(pilot, m=20)
    functions = {"true $A$": model, "PD, $n$ = 100": pilot, "PD-pr, $m$ = 20": fit}
    values = np.array([f.pickands(evsim.lattice(3, 90)) for f in functions.values()])
    levels = np.arange(np.floor(40 * values.min()), np.ceil(40 * values.max() - 1e-9) + 1) / 40
    figure = Figure((WIDTH, 5.4), layout="constrained")
    grid = [triangle(figure, (2, 2, k), ["$w_1$", "$w_2$", "$w_3$"]) for k in (1, 2, 3, 4)]
    colours = [draw_function(a, f, levels) for a, f in zip(grid, functions.values(), strict=False)]
    draw_atoms(grid[3], fit)
    titles = [*functions, f"its {len(fit.masses)} atoms (area shows mass)"]
    for axes, title in zip(grid, titles, strict=True):
        axes.text(0.5, -0.2, title, ha="center", transform=axes.transAxes, color=COLOURS[-1])
    figure.colorbar(colours[0], ax=grid, label="$A(w)$", shrink=0.6)
    return figure


def fox_river() -> Figure:
    """The fit of the manual's tutorial, with its bands."""
    figure = Figure((0.75 * WIDTH, 3.4), layout="constrained")
    analysis = evsim.analyse(evsim.read_maxima("examples/fox.csv").table, rng=0)
    evsim.plot(analysis, figure.subplots())
    return figure


@styled()
def main() -> None:
    """Write results/figures/."""
    summary = pd.read_csv(RESULTS / "paper" / "summary.csv")
    compared = pd.read_csv(RESULTS / "paper" / "comparison.csv")
    figures = {
        "mise_against_alpha": against_alpha(compared),
        "mise_against_n": against_n(summary),
        "projection_gain": gain(summary),
        "ours_against_theirs": ours_against_theirs(compared),
        "simplex": one_sample(),
        "fox_river": fox_river(),
    }
    save(figures, RESULTS / "figures")
    print(f"Wrote {', '.join(figures)} in {RESULTS / 'figures'}.")


if __name__ == "__main__":
    main()
