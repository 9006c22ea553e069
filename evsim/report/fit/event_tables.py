"""The answers from the events of raw series, as tables."""

from evsim._utils.files import csv_text
from evsim._utils.interval import Interval
from evsim.events.analysis import LEVELS, EventAnalysis
from evsim.inference.notes import as_printed
from evsim.report.tables import Table


def event_tables(events: EventAnalysis, minima: bool) -> dict[str, Table]:
    """The probabilities, if any were asked for, and the two coefficients."""
    interval = f"{100 * events.maxima.level:g}% confidence interval"
    rows = [
        [name, f"{each.estimate:.2f}", f"{each.lower:.2f} to {each.upper:.2f}", meaning]
        for name, each, meaning in [
            ("χ", events.chi, "share of one variable's events that all have"),
            ("η", events.eta, "1 if that share lasts into the tail"),
        ]
    ]
    title = f"Tail dependence, from {events.clusters:,} joint events in {events.years} years"
    header = ["", "estimate", interval, "meaning"]
    coefficients = Table(title, header, [rows], keys=1, note=" ".join(events.notes))
    if not events.same_year:
        return {"chi": coefficients}
    parts = [
        [
            [_levels(key), "in one year", *_probability(events.same_year[key])],
            ["", "at one time", *_probability(events.same_time[key])],
        ]
        for key in events.same_year
    ]
    verb = "fall below" if minima else "exceed"
    title = f"Probability in one year that all variables {verb} their levels, from the events"
    note = (
        f"For the probability that all {verb}, use this table: it rests on more data than the "
        "yearly extremes do, and allows for asymptotic independence."
    )
    header = ["levels", "when", "probability", interval]
    return {"same_year": Table(title, header, parts, note=note), "chi": coefficients}


def events_csv(events: EventAnalysis) -> str:
    """A row for each coefficient and probability. Levels in units have no period."""
    rows = [["chi", None, *events.chi], ["eta", None, *events.eta]]
    for name, found in [("same_year", events.same_year), ("same_time", events.same_time)]:
        rows += [[name, None if key == LEVELS else key, *each] for key, each in found.items()]
    return csv_text(["quantity", "period", "estimate", "lower", "upper"], rows)


def _levels(key: float | str) -> str:
    return "as given" if key == LEVELS else f"T = {key:g}"


def _probability(interval: Interval) -> list[str]:
    estimate, lower, upper = (f"{x:.2g}" for x in as_printed(interval))
    return [estimate, f"{lower} to {upper}"]
