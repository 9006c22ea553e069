"""The events of raw series, against closed forms and invariants."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import evsim
from evsim.events.clusters import Declustered, peaks
from evsim.events.years import Years
from evsim.inference.notes import ASYMPTOTIC_INDEPENDENCE, topic

DAYS = pd.date_range("1981-01-01", "2020-12-31", name="date")
RATE = -np.log(0.99)


def daily(model, seed=0):
    x = model.sample(len(DAYS), rng=seed, margins="gumbel")
    return pd.DataFrame(x, DAYS, list("abcdefghijkl")[: model.dim])


def analysed(data, **keywords):
    return evsim.analyse_events(data, **{"resamples": 99, "rng": 0} | keywords)


def holds(interval, truth):
    return interval.lower <= truth * (1 + 1e-9) and truth <= interval.upper


def both_exceed(model, rates):
    """In one year of independent days from an extreme-value copula."""
    return -np.expm1(-np.array(rates)).sum() + np.expm1(-model.stdf(rates))


@pytest.fixture(scope="module")
def pair():
    return daily(evsim.Logistic(0.5, 2))


@pytest.fixture(scope="module")
def clean(pair):
    return analysed(pair)


def test_peaks_are_the_highest_within_reach_and_a_plateau_counts_once():
    x = np.array([0, 5, 4, 0, 0, 3, 3, 3, 0, -np.inf, -np.inf, -np.inf, -np.inf, -np.inf, 9.0])
    assert peaks(x, 2).tolist() == [14, 1, 5]


def test_rates_count_clusters_and_not_days():
    x = np.full(100, -np.inf)
    x[[10, 11, 12, 40, 41, 70]] = 9, 8, 7, 6, 5, 4
    series = Declustered.of(x, reach=3, clusters=3, years=2)
    assert series.rates[[10, 40, 70]].tolist() == [0.25, 0.75, 1.25]
    assert np.isinf(series.rates[x < 0]).all()


def test_the_jackknife_of_a_mean_is_its_usual_standard_error():
    x = np.random.default_rng(0).normal(size=30)
    years, steps = Years(np.arange(30), 9, np.random.default_rng(0)), np.arange(30)
    mean = years.total(steps, x) / years.total(steps)
    assert years.standard_error(mean) == pytest.approx(stats.sem(x))


def test_logistic_days_give_their_closed_forms(clean):
    chi = 2 - 2**0.5
    assert holds(clean.chi, chi) and clean.eta.upper > 0.95
    assert holds(clean.same_year[100], both_exceed(evsim.Logistic(0.5, 2), [RATE, RATE]))
    assert holds(clean.same_time[100], -np.expm1(-chi * RATE))
    assert clean.same_time[100].estimate <= clean.same_year[100].estimate <= 0.01
    assert clean.warnings == []
    assert "all exceed the 100-year levels at one time" in clean._repr_html_()


def test_gaussian_days_are_found_asymptotically_independent():
    level = stats.norm.isf(RATE / 365.25)

    def density(z):
        return stats.norm.pdf(z) * stats.norm.sf((level - 0.7 * z) / np.sqrt(1 - 0.7**2))

    truth = -np.expm1(-365.25 * integrate.quad(density, level, 9)[0])
    found = [analysed(daily(evsim.Gaussian(0.7, 2), seed)) for seed in range(6)]
    assert sum(ASYMPTOTIC_INDEPENDENCE in map(topic, each.warnings) for each in found) >= 3
    assert sum(holds(each.same_time[100], truth) for each in found) >= 4
    ours = np.log([each.same_time[100].estimate / truth for each in found])
    theirs = np.log([each.maxima.exceedances[0].all.estimate / truth for each in found])
    assert np.abs(ours).mean() < np.abs(theirs).mean()


@pytest.mark.parametrize("period", [2, 100])
def test_the_interval_of_independent_series_holds_the_product(period):
    events = analysed(daily(evsim.Logistic(1.0, 2)), return_periods=[period])
    assert holds(events.same_year[period], period**-2.0)
    assert events.eta.lower < 0.55


def test_independent_groups_multiply(pair):
    other = daily(evsim.Logistic(0.5, 2), seed=1).set_axis(["c", "d"], axis=1)
    events = analysed(pair.join(other)[["a", "c", "b", "d"]])
    truth = both_exceed(evsim.Logistic(0.5, 2), [RATE, RATE]) ** 2
    assert holds(events.same_year[100], truth)
    assert 0.5 < events.same_year[100].estimate / truth < 2


def test_units_order_and_seed_do_not_change_the_estimates(pair, clean):
    changed = analysed(pd.DataFrame({"b": np.exp(pair.b / 9), "a": 3 * pair.a}), rng=1)
    assert changed.same_year[100].estimate == pytest.approx(clean.same_year[100].estimate)
    assert changed.eta.estimate == pytest.approx(clean.eta.estimate)


def test_minima_mirror_maxima(pair, clean):
    assert analysed(-pair, minima=True).same_year == clean.same_year
    low = analysed(-pair, minima=True, levels={"a": -9, "b": -8}).same_time["levels"]
    assert low == pytest.approx(analysed(pair, levels={"a": 9, "b": 8}).same_time["levels"])


def test_dry_days_change_nothing(pair, clean):
    dry = analysed(pair.clip(lower=pair.quantile(0.7), axis=1))
    assert dry.same_year[100] == pytest.approx(clean.same_year[100])


def test_long_tables_and_rows_without_dates_give_the_same(pair, clean):
    long = pair.reset_index().melt("date", var_name="station")
    assert analysed(long, by="station", value="value").same_year == clean.same_year
    rows = analysed(pair.reset_index(drop=True), maxima=365)
    assert rows.same_year[100].estimate == pytest.approx(clean.same_year[100].estimate, rel=0.02)


def test_a_short_lag_keeps_the_year_and_loses_the_time(pair, clean):
    late = analysed(pair.assign(b=pair.b.shift(2)))
    assert late.same_year[100].estimate == pytest.approx(clean.same_year[100].estimate, rel=0.1)
    assert late.same_time[100].estimate < 1e-4
    assert late.warnings == []


def test_a_long_lag_is_named_and_a_longer_separation_mends_it(pair, clean):
    late = pair.assign(b=pair.b.shift(9))
    assert any("b about 9 days after a" in each for each in analysed(late).warnings)
    assert holds(analysed(late, separation=10).same_year[100], clean.same_year[100].estimate)


def test_hours_beside_days_count_by_their_daily_maxima(pair):
    short = pair[:"1992"]
    hours = pd.date_range("1981-01-01", "1992-12-31 23:00", freq="h")
    hourly = pd.Series(short.a.to_numpy().repeat(24) - abs(hours.hour - 14), hours)
    mixed = analysed({"a": hourly, "b": short.b})
    assert mixed.same_year == analysed(short).same_year
    assert mixed.notes == ["Of a, each step counts with its most extreme value."]


def test_hourly_series_meet_by_the_hour():
    hours = pd.date_range("2001-01-01", "2012-12-31 23:00", freq="h")
    x = pd.DataFrame(evsim.Logistic(0.5, 2).sample(len(hours), rng=0, margins="gumbel"), hours)
    events = analysed(x.set_axis(["a", "b"], axis=1).assign(b=lambda x: x.b.shift(5)))
    assert (events.step, events.separation) == (1 / 24, 3)
    assert holds(events.same_year[100], both_exceed(evsim.Logistic(0.5, 2), [RATE, RATE]))
    assert events.same_time[100].estimate < 1e-4


def test_months_outside_the_season_do_not_count(pair):
    spoiled = pair.copy()
    spoiled.loc[DAYS.month == 1, "a"] += 50
    assert analysed(spoiled, months="6-8").same_year == analysed(pair, months="6-8").same_year


def test_years_without_a_maximum_are_left_out(pair):
    events = analysed(pair.assign(a=pair.a.mask(DAYS.year < 1991)))
    assert events.years == 30
    assert events.same_year == analysed(pair["1991":]).same_year


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda x: x.add(np.linspace(0, 2, len(x)), axis=0), "trend in the number of events"),
        (lambda x: x.assign(a=x.a.clip(upper=6)), "largest events are tied in a"),
        (lambda x: x.mask(np.random.default_rng(0).random(x.shape) < 0.13), "Gaps leave only 77%"),
    ],
)
def test_faults_are_named(pair, spoil, words):
    assert any(words in each for each in analysed(spoil(pair)).warnings)


def test_levels_in_units_go_through_the_margins():
    model, rates = evsim.Logistic(0.5, 3), np.array([0.1, 0.02])
    levels = dict(zip("ac", np.log(365.25 / rates), strict=True))
    events = analysed(daily(model), levels=levels)
    found = events.same_year["levels"]
    singles = np.array([each.probability for each in events.maxima.level_probabilities[:2]])
    fitted, lowest, _ = (both_exceed(evsim.Logistic(0.5, 2), r) for r in -np.log1p(-singles.T))
    assert found.estimate == pytest.approx(fitted, rel=0.2)  # three standard errors of chi
    assert found.lower <= 1.2 * lowest and found.estimate <= singles[:, 0].min()
    assert events.same_time["levels"].estimate <= found.estimate


def test_a_level_that_is_always_exceeded_leaves_the_other(pair):
    events = analysed(pair, levels={"a": 2.0, "b": 9.0})
    alone = events.maxima.level_probabilities[1].probability.estimate
    assert events.same_year["levels"].estimate == pytest.approx(alone)


@pytest.mark.parametrize(
    ("change", "keywords", "words"),
    [
        (lambda x: x[["a"]], {}, "2 to 10 variables"),
        (lambda x: daily(evsim.Logistic(0.5, 11)), {}, "these data have 11"),
        (lambda x: x.assign(a=x.a[:"2004"], b=x.b["2000":]), {}, "need 10 years"),
        (lambda x: x[::7], {}, "step of 'a' is 7 days"),
        (lambda x: x, {"maxima": "month"}, "gives other blocks"),
        (lambda x: x, {"separation": -1}, "separation = -1 is out of range"),
        (lambda x: x, {"levels": {"a": 9}}, "fewer than two variables"),
        (lambda x: x, {"colums": ["a"]}, "colums"),
        (
            lambda x: x.assign(a=x.a.where(DAYS.month < 4, -9), b=x.b.where(DAYS.month == 8, -9)),
            {},
            "only 0 events",
        ),
    ],
)
def test_what_has_no_events_is_refused(pair, change, keywords, words):
    with pytest.raises(evsim.InputError, match=words):
        analysed(change(pair), **keywords)


@pytest.mark.slow
def test_the_command_prints_and_writes_the_same(cli, pair, clean, tmp_path):
    pair.to_csv("daily.csv")
    asked = ["fit", "daily.csv", "--maxima", "year", "--return-period", 100, "--resamples", 99]
    assert "from the events" in cli(*asked, "-o", "out").out
    written = (
        pd.read_csv("out/event_probabilities.csv")
        .set_index("quantity")
        .loc["same_year", "estimate":]
    )
    assert written.tolist() == pytest.approx(clean.same_year[100])
    assert "χ and η against the threshold" in (tmp_path / "out/report.html").read_text("utf-8")
    assert "Events have no trend" in cli(*asked, "--detrend").out
    assert "Events have no trend" in cli(*asked, "--detrend", "--separation", 2, status=2).err


def test_the_command_takes_its_warning_about_the_tail_from_the_events(cli):
    daily(evsim.Gaussian(0.5, 3)).to_csv("daily.csv")
    printed = cli("fit", "daily.csv", "--maxima", "year", "--resamples", 99, "--sep", ",").out
    assert "The events show asymptotic independence" in printed
    assert "Dependence fades in the tail: pairs" not in printed
