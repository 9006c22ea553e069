"""The picture of the events of raw series."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from evsim.events.analysis import EventAnalysis
from evsim.report.fit.picture import Picture
from evsim.report.style import COLOURS, WIDTH, legend, styled

_OF_THRESHOLDS = (
    "The threshold rises to the right. χ is the share of one variable's events in which all others "
    "exceed too. If it levels off and η is near 1, dependence lasts into the tail. If it falls and "
    "η stays below 1, the variables are asymptotically independent. If χ rises again at the "
    "highest thresholds, the largest events are of another kind, and the estimates are too low."
)
_TICKS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


@styled()
def event_figures(events: EventAnalysis) -> dict[str, Picture]:
    """By title: chi and eta against the threshold."""
    table, band = events.thresholds, f"{100 * events.maxima.level:g}% confidence interval"
    figure = Figure((WIDTH, 2.8), layout="constrained")
    for axes, name, letter in zip(figure.subplots(1, 2), ("chi", "eta"), "χη", strict=True):
        limits = table[f"{name}_lower"], table[f"{name}_upper"]
        axes.fill_between(table["rate"], *limits, alpha=0.25, linewidth=0, label=band)
        axes.plot(table["rate"], table[name], color=COLOURS[0], label="at each threshold")
        reported = getattr(events, name).estimate
        axes.axhline(reported, color=COLOURS[1], linestyle="--", label="in the table")
        axes.set(xscale="log", xlabel="threshold, in events a year", ylabel=letter, ylim=(0, 1.03))
        ticks = [t for t in _TICKS if table["rate"].min() <= t <= table["rate"].max()]
        axes.set_xticks(ticks, [f"{t:g}" for t in ticks])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.invert_xaxis()
    legend(figure)
    return {"The events: χ and η against the threshold": Picture(figure, _OF_THRESHOLDS)}
