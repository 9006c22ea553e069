"""One variable's distribution: against evd, scipy, closed forms and invariants."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import evsim
from evsim import GEV
from evsim.margins.estimates import Estimates
from evsim.margins.network import fit_margins
from evsim.margins.values import Values
from tests.helpers import EXAMPLES, ROOT, is_covered

PIRIE = pd.read_csv(EXAMPLES / "portpirie.csv", index_col=0).iloc[:, 0]
FREMANTLE = pd.read_csv(ROOT / "tests/reference/fremantle.csv", index_col=0).iloc[:, 0]
METHODS = ["penalised", "ml", "lmoments"]


def three(gev):
    return np.array([gev.loc, gev.scale, gev.shape])


@pytest.mark.parametrize("name", ["portpirie", "fremantle"])
def test_maximum_likelihood_is_evds(name):
    evd = pd.read_csv(ROOT / "tests/reference/gev.csv").query("data == @name").set_index("quantity")
    gev = (
        GEV.fit(PIRIE, "ml")
        if name == "portpirie"
        else GEV.fit(FREMANTLE, "ml", detrend=True, year=1896)
    )
    for key in gev.standard_errors:
        row, unit = (evd.loc["loct"], 100) if key == "trend" else (evd.loc[key], 1)
        assert abs(unit * getattr(gev, key) - row.value) < 1e-3 * row.se
        assert unit * gev.standard_errors[key] == pytest.approx(row.se, rel=1e-3)
    assert gev.log_likelihood == pytest.approx(evd.value["loglik"], abs=1e-4)


@pytest.mark.parametrize("shape", [-0.4, -1e-13, 0, 1e-9, 0.3])
@pytest.mark.parametrize("minima", [False, True])
def test_the_distribution_is_scipys(shape, minima):
    gev, u = GEV(3, 2, shape, minima=minima), np.array([1e-9, 0.2, 0.9, 1 - 1e-9])
    standard = -stats.genextreme.isf(u, -shape) if minima else stats.genextreme.ppf(u, -shape)
    np.testing.assert_allclose(gev.ppf(u), 3 + 2 * standard, rtol=1e-6)
    np.testing.assert_allclose(gev.cdf(gev.ppf(u)), u, rtol=1e-6)
    np.testing.assert_allclose(gev.to_scipy().cdf(gev.ppf(u)), u, rtol=1e-6)
    assert gev.return_level(50) == pytest.approx(gev.ppf(0.02 if minima else 0.98))
    assert gev.return_period(gev.return_level(1e8)) == pytest.approx(1e8, rel=1e-5)
    assert stats.kstest(gev.sample(2000, rng=0), gev.cdf).pvalue > 1e-4


def test_lmoments_are_matched():
    x, gev = np.sort(PIRIE), GEV.fit(PIRIE, "lmoments")
    # The mean of the largest of k values, in the distribution and over all subsets of the data.
    for k in (1, 2, 3):
        in_gev = integrate.quad(lambda u, k=k: k * u ** (k - 1) * gev.ppf(u), 0, 1)[0]
        weights = np.array([np.prod(i - np.arange(k - 1)) for i in range(len(x))])
        assert in_gev == pytest.approx(np.average(x, weights=weights), rel=1e-7)


@given(
    unit=st.sampled_from([1e-200, 1e-6, 1, 1e9, 1e200]),
    offset=st.sampled_from([0, -50, 1e5]),
    method=st.sampled_from(METHODS),
    detrend=st.booleans(),
)
def test_any_unit_gives_the_same_distribution(unit, offset, method, detrend):
    plain, moved = (GEV.fit(x, method, detrend=detrend) for x in (PIRIE, unit * (PIRIE + offset)))
    np.testing.assert_allclose(
        three(moved) / [unit, unit, 1] - [offset, 0, 0], three(plain), atol=1e-4
    )
    limits = np.array(moved.return_interval(100)) / unit - offset
    np.testing.assert_allclose(limits, plain.return_interval(100), atol=0.02)


@pytest.mark.filterwarnings("ignore::evsim.BoundaryWarning")
@given(st.integers(0, 10_000), st.sampled_from([-0.9, -0.4, 0, 0.5, 1.5]))
def test_fifteen_values_give_a_distribution_that_holds_them(seed, shape):
    truth = GEV(0, 1, shape)
    x = truth.sample(15, seed)
    default, plain = GEV.fit(x), GEV.fit(x, "ml")
    assert np.isfinite(default.return_interval(100)).all()
    assert default.ppf(0) < x.min() and x.max() < default.ppf(1)
    assert plain.log_likelihood >= default.log_likelihood - 1e-9
    assert default.log_likelihood == pytest.approx(default.to_scipy().logpdf(x).sum())


def test_a_likelihood_without_a_peak_is_warned_of():
    with pytest.warns(evsim.BoundaryWarning, match="default method"):
        gev = GEV.fit(GEV(0, 1, -2).sample(30, 0), "ml")
    assert gev.shape == pytest.approx(-1, abs=0.01) and np.isnan(gev.standard_errors["shape"])


def test_minima_and_gaps():
    low, high = GEV.fit(-FREMANTLE, minima=True, detrend=True), GEV.fit(FREMANTLE, detrend=True)
    estimate, lower, upper = high.at(2000).return_interval(100)
    assert low.at(2000).return_interval(100) == pytest.approx((-estimate, -upper, -lower))
    assert high.year == FREMANTLE.index.max()
    with_gaps = GEV.fit(FREMANTLE.reindex(range(1897, 1990)), detrend=True, year=2000)
    assert with_gaps.return_level(100) == pytest.approx(estimate, abs=1e-5)
    dated = FREMANTLE.set_axis(pd.to_datetime(FREMANTLE.index.astype(str)))
    assert GEV.fit(dated, detrend=True).trend == pytest.approx(high.trend, rel=1e-3)


def test_intervals_have_the_likelihood_of_scipys_cdf():
    x = np.clip(np.round(GEV(10, 3, 0.1).sample(80, 0)), 9, 17)
    lower, upper = np.where(x == 9, -np.inf, x - 0.5), np.where(x == 17, np.inf, x + 0.5)

    def loss(p):
        return -np.log(np.diff(stats.genextreme.cdf([lower, upper], -p[2], *p[:2]), axis=0)).sum()

    best = optimize.minimize(loss, [10, 3, 0.1], method="Nelder-Mead", tol=1e-8)
    gev = GEV.fit(x, "ml", rounded_to=1, censored_below=9, censored_above=17)
    np.testing.assert_allclose(three(gev), best.x, atol=1e-4)
    mirrored = GEV.fit(-x, "ml", minima=True, rounded_to=1, censored_below=-17, censored_above=-9)
    assert mirrored.shape == pytest.approx(gev.shape)


@pytest.mark.parametrize("method", METHODS)
def test_point_masss_and_coarse_steps_are_found(method):
    truth = GEV(10, 3, 0.1)
    x = truth.sample(4000, 1)
    for recorded in (np.maximum(x, truth.ppf(0.5)), 4 * np.round(x / 4)):
        errors = list(GEV.fit(recorded).standard_errors.values())
        assert (
            np.abs(three(GEV.fit(recorded, method)) - three(truth)) < 4.5 * np.array(errors)
        ).all()


def test_the_posterior_is_that_of_a_grid():
    x = GEV(0, 1, 0.1).sample(20, 3)
    grid = np.linspace(-1.5, 1.5, 45), np.geomspace(0.3, 3.5, 45), np.linspace(-0.95, 1.6, 70)
    loc, scale, shape = (each.ravel() for each in np.meshgrid(*grid))
    logs = stats.genextreme.logpdf(x[:, None], -shape, loc, scale).sum(axis=0)
    weights = np.exp(logs) * stats.t.pdf(shape, 4, 0.1, 0.5)
    posterior = Estimates(Values.of(x)).posterior
    assert posterior.shape[0] == pytest.approx(np.average(shape, weights=weights), abs=0.01)
    _, lower, upper = GEV.fit(x).return_interval(100)
    levels = stats.genextreme.ppf(0.99, -shape, loc, scale)
    for beyond in (levels < lower, levels > upper):
        assert np.average(beyond, weights=weights) == pytest.approx(0.025, abs=0.007)


def test_limits_cover():
    rng, hits = np.random.default_rng(0), 0
    for shape in np.linspace(-0.3, 0.4, 200):
        truth = GEV(40, 10, shape)
        _, lower, upper = GEV.fit(truth.sample(30, rng)).return_interval(100)
        hits += lower < truth.return_level(100) < upper
    assert is_covered(hits, 200)


CLEAN = GEV(40, 10, 0.1).sample(60, 2)


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        (np.minimum(CLEAN, 50), "exactly 50"),
        (CLEAN + 150 * (np.arange(60) % 2), "two kinds of event"),
        (np.arange(60) % 3, "3 different values"),
        (np.append(CLEAN[:8], [np.nan] * 52), "8 values"),
    ],
)
def test_a_column_that_no_distribution_describes(column, cause):
    found = fit_margins(np.column_stack([CLEAN, column]), "ab", None)
    assert list(found.gevs) == ["a"] and cause in found.failed_diagnostics["b"]


def test_pooling_follows_the_spread_and_keeps_the_level():
    copula, rng = evsim.Logistic(0.7, 30), np.random.default_rng(0)

    def shapes(true, pooling):
        x = evsim.Joint(copula, [GEV(40, 10, shape) for shape in true]).sample(50, rng)
        found = [fit_margins(x.to_numpy(), list(x), each) for each in (None, pooling)]
        own, pooled = (np.array([gev.shape for gev in each.gevs.values()]) for each in found)
        # Weights from each estimate's own variance would lower the mean by about 0.06.
        assert pooled.mean() > own.mean() - 0.02
        return found[1].shrinkage

    assert shapes([0.2] * 30, copula) > 0.6
    assert shapes([-0.4, 0.5] * 15, copula) < 0.2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: GEV(0, -1, 0), "scale = -1"),
        (lambda: GEV(0, 1, 0, trend=1), "Give year"),
        (lambda: GEV.fit([1, 2, 3]), "3 values"),
        (lambda: GEV.fit([]), "0 values"),
        (lambda: GEV.fit([2.0] * 30), "1 different"),
        (lambda: GEV.fit([*PIRIE, np.inf]), "inf at position 65"),
        (lambda: GEV.fit(np.ones((30, 2))), "one variable"),
        (lambda: GEV.fit(PIRIE, "mle"), "Did you mean 'ml'"),
        (lambda: GEV.fit(PIRIE, year=2000), "detrend"),
        (lambda: GEV.fit(PIRIE.to_numpy(), detrend=True, year=2000), "has no years"),
        (lambda: GEV.fit(PIRIE, detrend=True, year=20000), "far from the record"),
        (lambda: GEV.fit(np.arange(30.0), detrend=True), "straight line"),
        (lambda: GEV(0, 1, -0.5).return_period(3), "from -inf to 2"),
        (lambda: GEV(0, 1, 0.5).return_period(-3), "passing it is 1"),
        (lambda: GEV(0, 1, 0).return_level(1), "more than 1 block"),
        (lambda: GEV(0, 1, 0).cdf(np.nan), "holds nan"),
        (lambda: GEV(0, 1, 0).return_interval(100), "no record"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(evsim.InputError, match=words):
        call()
