"""Write results/places.md: what coordinates gain."""

import logging

import pandas as pd

from experiments.common import Page, percent, run

_METHODS = ["without_places", "with_places"]
#: The design that gains least, and just above its measured ratio, so that it gets no worse.
_HARDEST, _GUARD = "smooth river, p = 20", 0.68


def means(name: str, columns: str) -> pd.DataFrame:
    """Of one study, with a row for each design in words."""
    rows = run(name).performance().query("measure == 'mean'")
    if rows.failed.any():
        raise SystemExit(f"Some fits of {name} failed.")
    designs = rows.kind + ", p = " + rows.dim.astype(str) if "kind" in rows else "79 Swiss stations"
    return rows.assign(design=designs).pivot_table("value", "design", columns)


def main() -> None:
    """Run or resume all four studies."""
    page = Page(
        "places",
        "What coordinates gain",
        """The mean squared error of the pairs' extremal coefficients, over that of each pair's own
        estimate (the pilot). Simulated networks have n = 50 and 80 samples, so a ratio has a
        standard error of about 0.04. Their places, parameters and rivers played no part in the
        tuning. The Swiss stations are fitted on 23 summers and held against the pilot from the
        other 24, in 40 splits. That pilot's own error is about half of what is measured between
        the two pilots, and the *net* row takes it out. Confidence intervals are at 95%, from 150
        samples, and 200 for parameters. The configs are places*.yaml in experiments/configs. Made
        by `make units`.""",
    )
    logging.getLogger("evsim").setLevel(logging.ERROR)  # of each interval that never missed
    simulated, swiss = (means(name, "method") for name in ("places", "places_swiss"))
    errors = pd.concat(
        [simulated, swiss, (swiss - swiss.pilot.item() / 2).rename("{}, net".format)]
    )
    ratios = errors[_METHODS].div(errors.pilot, axis=0)
    page.table("Errors", ["design", "without coordinates", "with coordinates"], ratios.itertuples())
    found = ratios.with_places[simulated.index]
    at_random = found.index.str.contains("at random")
    hardest, others = found[_HARDEST], found[~at_random].drop(_HARDEST)
    page.check(hardest <= _GUARD, f"the {_HARDEST} is at most {_GUARD}: {hardest:.2f}")
    worst = others.max()
    page.check(worst <= 0.65, f"the other spatial models are at most 0.65: {worst:.2f} at worst")
    worst = found[at_random].max()
    page.check(worst <= 1.05, f"places at random are at most 1.05: {worst:.2f} at worst")
    page.check(swiss.with_places.item() < swiss.without_places.item(), "the Swiss network gains")
    held = means("places_limits", "quantity")[["overall", "pairs", "band", "half", "all"]]
    header = ["design", "overall", "pairs", "band", "probability of half", "probability of all"]
    page.table("Coverage with coordinates", header, held.map(percent).itertuples())
    page.check(held.iloc[:, :3].min(axis=None) >= 0.9, "coefficients are covered at least 90%")
    page.check(held.iloc[:, 3:].min(axis=None) >= 0.85, "probabilities are covered at least 85%")
    held = means("places_parameters", "quantity")
    page.table("Coverage of `BrownResnick.fit`", ["design", *held], held.map(percent).itertuples())
    page.check(held.min(axis=None) >= 0.9, "its parameters are covered at least 90%")
    page.finish()


if __name__ == "__main__":
    main()
