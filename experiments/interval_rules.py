"""Write results/interval_rules.md: what each rule of the intervals is needed for."""

import logging

import pandas as pd

from experiments.common import Page, percent, run
from experiments.margins import by_design

FLOOR = 0.85
#: By their keys in configs/interval_rules.py, the rules' names and formulas.
AT_EQUAL_PERIODS = {
    "jackknife": ("Jackknife", "se = max(se of the bootstrap, se of the jackknife)"),
    "slope": ("Attenuation", "se / slope, for a coefficient with gaps, ties or a trend"),
    "counts": ("Model averaging: the counts", "centre = (g of counts + g of fit) / 2"),
    "fit": ("Model averaging: the fit", "the same"),
    "disagreement": ("Model averaging: its standard error", "√(se² + (g of fit - centre)²)"),
    "unseen shock": ("Rule of three: upper limit", "it is at least -2 log(α) / (n T)"),
    "false shock": ("Rule of three: lower limit", "it is 0 if it is below that"),
    "many pairs": ("Bonferroni over pairs", "all ≤ the least of m pairs' upper limits at 3α / m"),
}
IN_UNITS = {
    "margins": ("The margins' error", "each level's probability moves to its credible limit"),
    "copula": ("The copula's error", "P + s (bound - P), with the share s of equal levels"),
    "both at once": ("Both errors at once", "each moves by 1 / √2 of its way"),
    "many margins": ("Bonferroni over margins", "for r levels, their limits are at α / (r - 1)"),
    "proportion": ("Wilson's interval", "given a level, s is at least that of 0.4 n trials"),
}


def add_table(page: Page, title: str, config: str, rules: dict[str, tuple[str, str]]) -> None:
    """For each rule, the design and the event with the least coverage without it."""
    means = by_design(run(config), "quantity")
    held = means.drop(columns=["reps", "failed"]).stack().dropna()
    by_rule: dict[str, pd.Series] = {}
    for rule in ["none", *rules]:
        own = held[held.index.get_level_values(1).str.startswith(f"{rule}|")]
        by_rule[rule] = own.rename(lambda name: name.partition("|")[2], level=1)
    rows = []
    for rule, words in rules.items():
        worst = by_rule[rule].idxmin()
        without, with_it = by_rule[rule][worst], by_rule["none"][worst]
        rows.append([*words, *worst, percent(without), percent(with_it)])
        page.check(without < FLOOR, f"{words[0]}: some design is under {FLOOR:.0%} without it")
    header = ["rule", "formula", "the design that needs it", "event", "without", "with"]
    page.table(title, header, rows)
    least = by_rule["none"].min()
    page.check(
        least >= FLOOR, f"{title}: with all rules none is, and the worst has {percent(least)}"
    )


def main() -> None:
    """Run or resume both studies."""
    page = Page(
        "interval_rules",
        "What each rule of the intervals is needed for",
        f"""Each rule is taken out in turn, on the same samples and resamples. It stays only if the
        coverage of some 95% interval then falls under {FLOOR:.0%}. The level is 1 - α, and
        [the manual](../docs/methods/intervals.md) defines the other symbols. A design has 400
        samples, so 85% has a standard error of 1.8 points. In units, the few samples in which a
        margin is refused are left out.

        These are the hardest of the designs on which the rules were chosen.
        [coverage.md](coverage.md) judges the result on others. The
        configs are rules_*.yaml in experiments/configs. Made by `make coverage`.""",
    )
    logging.getLogger("evsim").setLevel(logging.ERROR)  # of each interval that never missed
    add_table(page, "Levels of one return period", "rules_at_equal_periods", AT_EQUAL_PERIODS)
    add_table(page, "Levels in units", "rules_in_units", IN_UNITS)
    page.finish()


if __name__ == "__main__":
    main()
