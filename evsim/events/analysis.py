"""The analysis of raw series by their events."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from evsim._utils.checks import Seed, generator, integer, number
from evsim._utils.interval import Interval
from evsim.errors import InputError
from evsim.estimators.gaps import usual_rule
from evsim.events import checks
from evsim.events.model import EventModel, Probability
from evsim.inference.analysis import Analysis, analyse
from evsim.inference.intervals.in_units import RIM, moved_rates, radius, two_sided
from evsim.inference.notes import as_html
from evsim.inference.questions import LevelProbability
from evsim.margins.distribution import rate_of_period
from evsim.records.maxima import Readable, read_source
from evsim.records.records import Records
from evsim.records.request import Request
from evsim.records.timetable import timetable_of

USUAL_SEPARATION = 3
_MOST_VARIABLES, _LEAST_YEARS, _LONGEST_SEPARATION = 10, 10, 60
#: At the highest threshold that is shown. With fewer, the resamples of eta hardly differ.
_FEWEST_CLUSTERS = 10
#: The key of the answers for levels in units.
LEVELS = "levels"


@dataclass(frozen=True)
class EventAnalysis:
    """What `analyse_events` found.

    Attributes
    ----------
    names : tuple of str
        The variables' names.
    same_year, same_time : dict
        By return period, an `Interval` for the probability that all variables exceed their levels
        in one year, and that a year has a time step at which all do. The key "levels" holds the
        same for the `levels` in units.
    chi : Interval
        The share of a variable's clusters in which all others exceed too, at the threshold.
    eta : Interval
        The coefficient of tail dependence of all variables: 1 under asymptotic dependence, and
        1 / p for p independent variables.
    thresholds : DataFrame
        `chi` and `eta` with their confidence intervals, by the number of joint `clusters` above a
        threshold. Its `rate` is the yearly number of one variable's clusters above it.
    clusters, years : int
        How many joint clusters gave `eta`, and in how many years.
    separation, step : float
        The least time between two clusters, and the length of a time step, in days.
    maxima : Analysis
        The same questions, answered from the yearly maxima.
    warnings, notes : list of str
        The assumptions that the events seem to break, and how the series were matched.

    Examples
    --------
    >>> import pandas as pd
    >>> import evsim
    >>> days = pd.date_range("1981-01-01", "2020-12-31")
    >>> rain = pd.DataFrame(evsim.Logistic(0.5, 2).sample(len(days), rng=0), days, ["east", "west"])
    >>> events = evsim.analyse_events(rain, rng=0)
    >>> events.chi.lower < 2 - 2**0.5 < events.chi.upper
    True
    """

    names: tuple[str, ...]
    same_year: dict[float | str, Interval]
    same_time: dict[float | str, Interval]
    chi: Interval
    eta: Interval
    thresholds: pd.DataFrame = field(repr=False)
    clusters: int
    years: int
    separation: float
    step: float
    maxima: Analysis = field(repr=False)
    warnings: list[str]
    notes: list[str]

    def _repr_html_(self) -> str:
        rows = {"χ": self.chi, "η": self.eta}
        for key in self.same_year:
            rows[f"all exceed {_question(key)} in one year"] = self.same_year[key]
            rows[f"all exceed {_question(key)} at one time"] = self.same_time[key]
        return as_html(rows, [*self.warnings, *self.notes])


def analyse_events(
    data: Readable,
    *,
    return_periods: Sequence[float] = (100,),
    levels: Mapping[str, float] | None = None,
    separation: float = USUAL_SEPARATION,
    resamples: int = 199,
    rng: Seed = None,
    level: float = 0.95,
    margins: str | None = None,
    **reading: object,
) -> EventAnalysis:
    r"""The probabilities that 2 to 10 daily or hourly series all exceed high levels.

    The series are declustered, and their joint tail is extrapolated with the coefficient eta of
    Ledford and Tawn (1996), which allows for asymptotic independence. The confidence intervals
    come from resampling whole years. docs/methods/events.md has the formulas and the limits.

    Parameters
    ----------
    data : path, list of paths, DataFrame, dict of Series, or DataArray
        The raw series, as `read_maxima` takes them.
    return_periods : list of float
        In years. For each, every variable has its own level of that period.
    levels : dict, optional
        Of two or more variables, by name and in their units. A GEV distribution of the yearly
        maxima turns each into a rate.
    separation : float
        In days. Exceedances that are at most so far apart belong to one event.
    resamples : int
        How often the years are resampled.
    rng : int or numpy.random.Generator, optional
        The same seed gives the same intervals. The estimates do not depend on it.
    level : float
        The confidence level.
    margins : str, optional
        How the GEV distributions for the `levels` are fitted, as in `analyse`.
    reading : keywords
        Those of `read_maxima`, such as `columns`, `year_starts`, `months` and `minima`.

    Returns
    -------
    EventAnalysis

    Raises
    ------
    InputError
        For steps longer than a day, or fewer than 10 years in which every series has a maximum.

    See Also
    --------
    analyse : The same question, and others, from the yearly maxima.

    Notes
    -----
    If chi(r) is the yearly rate of joint clusters above levels that each variable's clusters exceed
    at the rate r, divided by r, then beyond a threshold u

    .. math::

        \chi(r) = \chi(u) \, (r / u)^{1/\eta - 1}.

    eta is Hill's estimator for the structure variable, shrunk toward 1 by the non-negative garrote.
    Joint clusters come as a Poisson process, so a year has one with the probability :math:`1 -
    \exp(-r \chi(r))`.

    References
    ----------
    - Ledford and Tawn (1996). Statistics for near independence in multivariate extreme values.
      Biometrika 83, 169-187.

    Examples
    --------
    >>> import pandas as pd
    >>> import evsim
    >>> days = pd.date_range("1981-01-01", "2020-12-31")
    >>> rain = pd.DataFrame(evsim.Logistic(0.5, 2).sample(len(days), rng=0), days, ["east", "west"])
    >>> round(evsim.analyse_events(rain, return_periods=[100], rng=0).same_year[100].estimate, 3)
    0.006
    """
    request = Request.of(**reading | {"maxima": reading.get("maxima") or "year"})
    stream = generator(rng)
    found, records = read_source(data, request)
    model = event_model(records, request, found.table, separation, resamples, stream)
    maxima = analyse(
        found.table,
        return_periods=return_periods,
        levels=levels,
        margins=margins,
        level=level,
        resamples=resamples,
        rng=stream,
        minima=request.minima,
        incomplete=usual_rule(found.table.to_numpy(float), None),
    )
    if levels is not None and len(levels) < 2:
        raise InputError(
            f"levels = {levels!r} names fewer than two variables, so nothing is joint. Name two or "
            "more, or use evsim.analyse."
        )
    if levels is not None and not _all_levels(maxima):
        raise InputError(f"The levels cannot be turned into rates. {' '.join(maxima.warnings)}")
    events = events_of(model, maxima)
    events.warnings[:0] = found.warnings
    return events


def _check_size(table: pd.DataFrame) -> None:
    """Refuse a table of maxima whose raw series are too many or too short."""
    if not 2 <= table.shape[1] <= _MOST_VARIABLES:
        raise InputError(
            f"Events are for 2 to {_MOST_VARIABLES} variables, and these data have "
            f"{table.shape[1]}. Choose them with --columns."
        )
    if (years := len(table.dropna())) < _LEAST_YEARS:
        raise InputError(
            f"Events need {_LEAST_YEARS} years in which every series has a maximum, and there are "
            f"{years}. Choose other --columns, or lower --min-coverage."
        )


def event_model(
    records: Records,
    request: Request,
    table: pd.DataFrame,
    separation: float,
    resamples: int,
    rng: Seed,
) -> EventModel:
    """Of the raw series behind a `table` of maxima. Raises InputError if they have no events."""
    separation = number("separation", separation, 0, _LONGEST_SEPARATION, "[]")
    resamples = integer("resamples", resamples, 1)
    _check_size(table)
    return EventModel(timetable_of(records, request, table), separation, resamples, generator(rng))


def events_of(model: EventModel, maxima: Analysis) -> EventAnalysis:
    """The events' answers to what was asked of the `maxima`."""
    names, level, tail = maxima.names, maxima.level, model.whole
    same_year: dict[float | str, Interval] = {}
    same_time: dict[float | str, Interval] = {}
    both_ways = {}
    for each in maxima.exceedances:
        rates = np.full(len(names), rate_of_period(each.period))
        same_year[each.period] = model.interval(model.same_year(rates), level)
        same_time[each.period] = model.interval(model.same_time(rates), level)
        both_ways[_question(each.period)] = same_year[each.period], each.all
    if asked := _all_levels(maxima):
        same_year[LEVELS] = _in_units(model, model.same_year, maxima, asked.levels)
        same_time[LEVELS] = _in_units(model, model.same_time, maxima, asked.levels)
        both_ways[_question(LEVELS)] = same_year[LEVELS], asked.probability
    eta = model.years.interval(tail.eta(tail.decay), level)
    return EventAnalysis(
        names=names,
        same_year=same_year,
        same_time=same_time,
        chi=model.years.interval(tail.chi_at(tail.clusters // 4)[0], level),
        eta=eta,
        thresholds=_thresholds(model, level),
        clusters=min(tail.clusters, len(tail.peaks)),
        years=model.years.count,
        separation=model.reach * model.step,
        step=model.step,
        maxima=maxima,
        warnings=[
            *checks.asymptotic_independence(model, eta),
            *checks.disagreement(both_ways),
            *checks.long_lags(model, names),
            *checks.trends(model, names),
            *checks.ties(model, names),
            *checks.gaps(model),
        ],
        notes=model.notes,
    )


def _all_levels(maxima: Analysis) -> LevelProbability | None:
    """The answer from the maxima for all the levels in units, if there are several."""
    for each in maxima.level_probabilities:
        if each.at_least == len(each.levels) > 1 and not each.given:
            return each
    return None


def _in_units(
    model: EventModel, probability: Probability, maxima: Analysis, levels: dict[str, float]
) -> Interval:
    """Its range over the confidence disc of the margins and the dependence, as for the maxima."""
    columns, z = [*map(maxima.names.index, levels)], radius(maxima.level, len(levels))
    found = []
    for of_margins, of_dependence in RIM:
        rates = np.full((3, len(maxima.names)), np.inf)
        rates[:, columns] = moved_rates(maxima.margins, levels, of_margins * z)
        level = two_sided(of_dependence * radius(maxima.level, 1))
        fitted, low, high = (model.interval(probability(each), level) for each in rates)
        found += [fitted.estimate, low.lower, high.upper]
    return Interval(found[0], min(found), max(found))


def _thresholds(model: EventModel, level: float) -> pd.DataFrame:
    tail, rows = model.whole, {}
    most = min(2 * tail.clusters, len(tail.peaks))
    for clusters in np.unique(np.geomspace(_FEWEST_CLUSTERS, most, 12).astype(int)).tolist():
        chi, rate = tail.chi_at(clusters)
        eta = tail.eta(tail.decay_at(clusters))
        rows[clusters] = rate, *model.years.interval(chi, level), *model.years.interval(eta, level)
    columns = ["rate", "chi", "chi_lower", "chi_upper", "eta", "eta_lower", "eta_upper"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("clusters")


def _question(key: float | str) -> str:
    return "the levels in units" if key == LEVELS else f"the {key:g}-year levels"
