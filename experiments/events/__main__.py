"""Write results/events.md."""

import logging
from typing import Any

import numpy as np
import pandas as pd

from experiments.common import Page, percent
from experiments.events.designs import PARTS, RESAMPLES, SAMPLES, YEARS
from experiments.events.scores import measured

_PERCENT = ["covered", "maxima: covered", "upper holds", "maxima: upper holds"]
_WARNINGS = ["asymptotic independence", "disagreement", "other warnings"]


def compared(means: pd.DataFrame, question: str) -> pd.DataFrame:
    """The events beside the maxima, with a row for each design."""
    events, maxima = (
        means.filter(like=f"{question}|{way}|").rename(columns=lambda name: name.split("|")[2])
        for way in ("events", "maxima")
    )
    columns = {
        "truth": means[question],
        "error ratio": np.sqrt(events["square"] / maxima["square"]),
        "width ratio": events["width"] / maxima["width"],
        "estimate over truth": np.exp(events["error"]),
        "maxima: over truth": np.exp(maxima["error"]),
    }
    for name in ("covered", "upper holds"):
        columns |= {name: events[name], f"maxima: {name}": maxima[name]}
    return pd.DataFrame(columns)


def summary(found: pd.DataFrame) -> list[Any]:
    ratios, covered = found["error ratio"], found["covered"]
    errors = [float(np.exp(np.log(ratios).mean())), ratios.max()]
    return [*errors, percent(covered.mean()), percent(covered.min()), found["width ratio"].mean()]


def check_floors(page: Page, part: str, found: pd.DataFrame, most: float) -> None:
    mean, worst, *_, width = summary(found)
    page.check(mean <= most, f"{part}: the mean error ratio is at most {most}: {mean:.2f}")
    if part == "Main":
        page.check(worst <= 0.95, f"{part}: none is above 0.95: {worst:.2f} at worst")
    covered = found["covered"]
    claim = f"{part}: the mean coverage is at least 93%: {percent(covered.mean())}"
    page.check(covered.mean() >= 0.93, claim)
    claim = f"{part}: none is under 85%: {percent(covered.min())} ({covered.idxmin()})"
    page.check(covered.min() >= 0.85, claim)
    page.check(width <= 0.8, f"{part}: the mean width ratio is at most 0.8: {width:.2f}")


def check_safety(page: Page, main: pd.DataFrame, hard: pd.DataFrame) -> None:
    for design, row in compared(hard, "same_year").filter(like="hidden", axis=0).iterrows():
        ours, theirs = row["upper holds"], row["maxima: upper holds"]
        claim = f"{design}: the upper limit holds as often as that from the maxima"
        page.check(ours >= theirs, f"{claim}: {percent(ours)} against {percent(theirs)}")
    warned = main["asymptotic independence"]
    least, most = warned.filter(regex="^Gaussian").min(), warned.filter(regex="^logistic").max()
    claim = "Main: asymptotic independence is warned of in"
    page.check(least >= 0.6, f"{claim} at least 60% of Gaussian samples: {percent(least)} at worst")
    page.check(most <= 0.1, f"{claim} at most 10% of logistic ones: {percent(most)} at worst")


def main() -> None:
    """Run or resume all designs."""
    page = Page(
        "events",
        "Joint extremes from the events of daily series",
        f"""The probability that all p variables exceed their 100-year levels, by
        `evsim.analyse_events` and from the yearly maxima of the same samples. Each design has
        {SAMPLES} samples of {YEARS} years, with {RESAMPLES} resamples and 95% intervals. The method
        was developed on the *Main* and *Hard* processes, with other seeds. The *Unseen* ones and
        all seeds were committed afterwards. They are in experiments/events. Made by `make events`.

        The *error ratio* is the root mean squared error of the logarithm, over that from the
        maxima. The *width ratio* is the same for the intervals' mean width on the log scale. A
        lower limit from the maxima is often 0, so an estimate or limit counts as at least 100^-p
        (or a tenth of the truth, if that is less). That floor decides much of the width ratio for
        p > 2. Estimates over the truth, and means of error ratios, are geometric means. The maxima
        have no answer for `same_time`, so theirs for one year stands in.

        *Days* are independent. *Fronts* are moving maxima over three days, with a season. In
        *rare local storms* and *hidden shock*, a second, heavy-tailed kind of storm makes the
        highest values, and is less or more dependent than the common kind. *Wet years* have a
        common factor for each year. *Dry days* tie the lowest 70%, *gaps* take 4% of each series
        in runs of five days, and *rounded* is to whole numbers.""",
    )
    logging.getLogger("evsim").setLevel(logging.ERROR)  # of each interval that never missed
    means = {
        part: pd.DataFrame({design: measured(design, seed) for design in designs}).T
        for part, (designs, seed) in PARTS.items()
    }
    found = {
        (part, q): compared(means[part], q) for part in means for q in ("same_year", "same_time")
    }
    header = ["processes", "question", "mean error ratio", "worst", "mean coverage", "worst"]
    rows = [[*key, *summary(each)] for key, each in found.items()]
    page.table("Summary", [*header, "mean width ratio"], rows)
    for (part, question), each in found.items():
        shown = each.assign(**{name: each[name].map(percent) for name in _PERCENT})
        page.table(f"{part}: {question}", ["design", *shown], shown.itertuples())
    every = pd.concat(means.values())
    page.table("Warnings", ["design", *_WARNINGS], every[_WARNINGS].map(percent).itertuples())
    check_floors(page, "Unseen", found["Unseen", "same_year"], 0.75)
    check_floors(page, "Main", found["Main", "same_year"], 0.6)
    check_safety(page, means["Main"], means["Hard"])
    page.check(not every["failed"].any(), "no analysis failed")
    page.finish()


if __name__ == "__main__":
    main()
