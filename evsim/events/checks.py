"""Checks of what the events assume, each with a warning that says the cause and what to do."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from statistics import NormalDist

import numpy as np

from evsim._utils.false_alarms import EACH_CHECK
from evsim._utils.interval import Interval
from evsim.errors import some
from evsim.events.model import EventModel
from evsim.inference.notes import ASYMPTOTIC_INDEPENDENCE, Note

#: Lags are looked for up to so many days beyond the separation.
_LONGEST_LAG = 30
_LEAST_DIFFERENT_PEAKS = 10
_LEAST_COMPLETE = 0.8


def asymptotic_independence(model: EventModel, eta: Interval) -> list[str]:
    """If the 99% confidence interval of the decay lies above 0."""
    decay = model.whole.decay
    is_clear = decay[0] > NormalDist().inv_cdf(0.995) * model.years.standard_error(decay)
    warning = Note(
        f"The events show asymptotic independence (η = {eta.estimate:.2f}, significantly below "
        "1): dependence fades in the tail. An extreme-value copula cannot follow that, so from "
        "the maxima the probability that all exceed is too high. Use that from the events.",
        about=ASYMPTOTIC_INDEPENDENCE,
    )
    return [warning] if is_clear else []


def disagreement(questions: Mapping[str, tuple[Interval, Interval]]) -> list[str]:
    """If either estimate lies outside the other's interval. Each pair is (events, maxima)."""
    found = [
        f"{events.estimate:.2g} against {maxima.estimate:.2g} for {question}"
        for question, (events, maxima) in questions.items()
        if not (_holds(events, maxima.estimate) and _holds(maxima, events.estimate))
    ]
    warning = (
        f"The events and the maxima disagree on the probability that all exceed in one year: "
        f"{some(found, '; ')}. The largest events may be of another kind than the common ones. "
        "Look at χ against the threshold, and where safety matters take the higher upper limit."
    )
    return [Note(warning, about="disagreement")] if found else []


def long_lags(model: EventModel, names: Sequence[str]) -> list[str]:
    """If a pair's peaks meet clearly more often at a lag beyond the separation than within it."""
    longest = 2 * model.reach + round(_LONGEST_LAG / model.step)
    lags, found = np.arange(-longest, longest + 1), []
    for i, j in combinations(range(len(names)), 2):
        apart = np.subtract.outer(model.series[j].peaks, model.series[i].peaks)
        at_lag = np.bincount(apart[np.abs(apart) <= longest] + longest, minlength=len(lags))
        about_lag = np.convolve(at_lag, np.ones(2 * model.reach + 1), "same")
        within, most = about_lag[longest], about_lag.max()
        if most - within > _critical(len(lags) * len(names) ** 2) * np.sqrt(most + within):
            lag = lags[at_lag.argmax()] * model.step
            order = "after" if lag > 0 else "before"
            found.append(f"{names[j]} about {abs(lag):.3g} days {order} {names[i]}")
    warning = (
        f"Peaks come with a lag beyond the separation: {some(found, '; ')}. They count as "
        "unrelated, so the probability for one year is too low. Pass a longer --separation."
    )
    return [warning] if found else []


def trends(model: EventModel, names: Sequence[str]) -> list[str]:
    """If the yearly numbers of a variable's clusters are correlated with time."""
    is_used, found = model.complete > 0, []
    for name, series in zip(names, model.series, strict=True):
        rates = model.years.each(series.peaks)[is_used] / model.complete[is_used]
        if np.ptp(rates) > 0:
            correlation = np.corrcoef(rates, np.flatnonzero(is_used))[0, 1]
            if abs(correlation) * np.sqrt(len(rates) - 1) > _critical(2 * len(names)):
                found.append(name)
    warning = (
        f"There is a trend in the number of events of {some(found)}. The events assume that the "
        "years are alike. Take the trend out of the series, or choose a shorter period."
    )
    return [warning] if found else []


def ties(model: EventModel, names: Sequence[str]) -> list[str]:
    """If the peaks take few values, or if many share the highest."""
    found = []
    for name, series in zip(names, model.series, strict=True):
        _, counts = np.unique(series.rates[series.peaks], return_counts=True)
        if len(counts) < _LEAST_DIFFERENT_PEAKS or counts[0] > _LEAST_DIFFERENT_PEAKS:
            found.append(name)
    warning = (
        f"Many of the largest events are tied in {some(found)}, as by rounding or a gauge's "
        "ceiling. That biases χ and η. Give values with more digits, or use the maxima."
    )
    return [warning] if found else []


def gaps(model: EventModel) -> list[str]:
    """If many steps are lost because some of the series lack them."""
    share = model.complete.sum() / model.observed.sum()
    warning = (
        f"Gaps leave only {share:.0%} of the steps with a value of every series, and the events "
        "use no others. If gaps come with extremes, that biases them. Choose fewer --columns."
    )
    return [warning] if share < _LEAST_COMPLETE else []


def _holds(interval: Interval, value: float) -> bool:
    return interval.lower <= value <= interval.upper


def _critical(tests: int) -> float:
    """Of so many one-sided tests, with Bonferroni's correction."""
    return -NormalDist().inv_cdf(EACH_CHECK / tests)
