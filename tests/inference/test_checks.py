"""Probabilities of many variables, and the checks of what a fit assumes."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import evsim
from evsim._utils.false_alarms import EACH_CHECK
from evsim.estimators.ranks import ranked
from evsim.inference.diagnostics.assumptions import in_time
from evsim.inference.diagnostics.max_stability import kendall_moments
from evsim.inference.diagnostics.tails import curves
from evsim.inference.groups import groups
from evsim.projection.recipe import Recipe
from tests.helpers import is_covered, z_limit


def warned(x, word, **options):
    return any(word in each for each in evsim.analyse(x, resamples=99, rng=0, **options).warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        evsim.Logistic(0.6, 20),
        evsim.HuslerReiss(2.0, 12),
        evsim.estimate(evsim.Logistic(0.7, 9).sample(40, 0), "pd-pr", m=2),
    ],
    ids=repr,
)
def test_at_least_r_against_draws(model):
    n, counts = 100_000, (model.sample(100_000, rng=1) > 0.9).sum(axis=1)
    for least in (1, 2, model.dim // 2, model.dim):
        probability = evsim.exceedance_probabilities(model, 10, at_least=least)[1]
        # The probability itself is simulated, from about as many draws.
        assert abs((counts >= least).mean() - probability) < z_limit(12) * np.sqrt(
            3 * probability / n
        )


def test_probabilities_of_a_subset_and_at_the_extremes():
    fit = evsim.estimate(pd.DataFrame(evsim.Logistic(0.5, 6).sample(50, 0), columns=list("abcdef")))
    named = evsim.exceedance_probabilities(fit, 50, columns=["f", "b", 2])
    assert named == pytest.approx(evsim.exceedance_probabilities(fit.margin([5, 1, 2]), 50))
    independent, identical = evsim.Logistic(1, 30), evsim.DiscreteSpectral([[1 / 30] * 30], [30])
    assert evsim.exceedance_probabilities(identical, 100) == pytest.approx((0.01, 0.01))
    assert evsim.exceedance_probabilities(independent, 10)[1] == pytest.approx(1e-30)
    three = evsim.exceedance_probabilities(independent, 10, at_least=3)[1]
    assert three == pytest.approx(stats.binom.sf(2, 30, 0.1), rel=0.02)


@pytest.mark.slow
def test_intervals_and_the_test_in_a_clustered_network():
    model = evsim.AsymmetricLogistic([([0, 1, 2, 3, 4], [1] * 5, 0.05), ([5], [1])])
    outcomes = [{"name": "coverage", "options": {"resamples": 39}}]
    means = (
        evsim.Study(model, 60, [], 70, outcomes=outcomes)
        .run()
        .outcomes()
        .set_index("outcome")["mean"]
    )
    assert is_covered(70 * means["coverage"], 70)
    assert is_covered(70 * (1 - means["rejected"]), 70)
    assert sorted(map(sorted, groups(model.pairwise_extremal_coefficients()))) == [
        [0, 1, 2, 3, 4],
        [5],
    ]


@pytest.mark.slow
def test_the_test_holds_its_level_on_many_nearly_independent_variables():
    samples = (evsim.Logistic(0.93, 16).sample(30, seed) for seed in range(70))
    kept = sum(evsim.max_stability_test(x, resamples=39, rng=0).pvalue > 0.05 for x in samples)
    assert is_covered(kept, 70)


def test_one_odd_station_does_not_hide_the_groups():
    theta = np.full((21, 21), 1.55)
    theta[:10, :10] = theta[10:20, 10:20] = 1.4
    theta[20] = theta[:, 20] = 1.65
    np.fill_diagonal(theta, 1)
    assert sorted(len(set(group) - {20}) for group in groups(theta))[-2:] == [10, 10]


def test_the_band_of_chi_has_its_level():
    samples = (evsim.Logistic(0.5).sample(100, rng=seed) for seed in range(300))
    found = [curves(evsim.pseudo_observations(x), np.array([2**0.5]), 0.8).chi for x in samples]
    hits = sum(lower[15] <= fitted[15] <= upper[15] for _, lower, upper, fitted in found)
    assert stats.binomtest(int(hits), 300, 0.8).pvalue > 1e-3


def test_kendalls_moments_against_their_definition():
    rng = np.random.default_rng(0)
    x = np.round(evsim.Gaussian(0.5, 3).sample(40, rng), 1)
    x[rng.random(x.shape) < 0.1] = np.nan
    found, sizes = [], []
    for pair in combinations(range(3), 2):
        both = x[~np.isnan(x[:, pair]).any(axis=1)][:, pair]
        n, lower = len(both), (both[None] < both[:, None]).all(axis=2).sum(axis=1)
        found.append(
            -1 + 8 * lower.mean() / (n - 1) - 9 * np.mean(lower * (lower - 1)) / (n - 1) / (n - 2)
        )
        sizes.append(n)
    assert kendall_moments(ranked(x[None]).u)[0] == pytest.approx(np.average(found, weights=sizes))
    samples = evsim.HuslerReiss(1.0).sample(40_000, rng).reshape(-1, 20, 2)
    moments, _ = kendall_moments(ranked(samples).u)
    assert abs(moments.mean()) < z_limit(1) * stats.sem(moments)


def test_the_test_sees_clayton_in_many_dimensions():
    x = evsim.OuterPowerClayton(1, 1, 10).sample(60, rng=0)
    assert evsim.max_stability_test(x, resamples=99, rng=0).pvalue <= 0.01


def test_a_trend_is_named_and_can_be_taken_out():
    x = evsim.Logistic(1).sample(120, 0, margins="gumbel") + np.linspace(0, 4, 120)[:, None]
    assert warned(x, "trend") and not warned(x, "trend", detrend=True)
    found = evsim.analyse(x, resamples=99, rng=0, detrend=True).coefficient
    assert (
        found.upper == pytest.approx(2)
        and found.estimate > evsim.estimate(x).extremal_coefficient() + 0.2
    )
    shuffled = pd.DataFrame(x, pd.date_range("1900", periods=120, freq="YS")).sample(
        frac=1, random_state=0
    )
    assert warned(shuffled, "trend") and not warned(shuffled.to_numpy(), "trend")


def test_a_common_trend_is_seen_in_staggered_records():
    n, dim, found = 90, 8, {0: 0, 1.8: 0}
    starts = np.linspace(0, 45, dim).astype(int)
    is_gap = (np.arange(n)[:, None] < starts) | (np.arange(n)[:, None] >= starts + 45)
    for rise, seed in product(found, range(100)):
        x = evsim.Logistic(0.9, dim).sample(n, seed, margins="gumbel")
        x = np.where(is_gap, np.nan, x + np.linspace(0, rise, n)[:, None])
        observed = Recipe.of("power", incomplete="use").observe(x, 0)
        found[rise] += any("trend over time" in each for each in in_time(observed))
    assert stats.binomtest(found[0], 100, EACH_CHECK, alternative="greater").pvalue > 1e-3
    assert found[1.8] > 80


def test_serial_dependence_and_a_fading_tail_are_named():
    assert warned(
        evsim.block_maxima(evsim.Logistic(0.5).sample(100, 0), 4, sliding=True), "Successive"
    )
    asymptotic_independence = evsim.analyse(
        evsim.Gaussian(0.6, 3).sample(900, 0), resamples=99, rng=0, m=6
    )
    assert any("fades in the tail" in each for each in asymptotic_independence.warnings)
    assert (
        asymptotic_independence.reached[-2].pair_observed
        < asymptotic_independence.reached[-2].pair_fitted
    )


def test_chi_is_level_for_an_extreme_value_copula():
    u = evsim.pseudo_observations(evsim.Logistic(0.5).sample(5000, 0))
    observed, lower, upper, fitted = curves(u, np.array([2**0.5]), 0.9999).chi
    np.testing.assert_allclose(fitted, 2 - 2**0.5)
    assert (np.minimum(lower, upper) <= fitted).all() and (fitted <= np.maximum(lower, upper)).all()
    assert np.abs(observed[:20] - fitted[:20]).max() < 0.06


def test_a_point_mass_at_the_minimum_is_censoring_unless_ranks_are_asked_for():
    x = evsim.Logistic(0.5).sample(900, rng=3)
    tied, whole = np.maximum(x, 0.6), evsim.estimate(x).extremal_coefficient()
    found, ranked = (evsim.analyse(tied, resamples=19, rng=0, ties=t) for t in ("auto", "average"))
    assert abs(found.coefficient.estimate - whole) < 0.03 < abs(ranked.coefficient.estimate - whole)
    assert ranked.fit == evsim.estimate(tied, ties="average") and "censored" in " ".join(
        found.warnings
    )
    light = np.round(x[:100], 2)
    assert evsim.analyse(light, resamples=19, rng=0).fit == evsim.estimate(light)


def test_pandas_and_masked_arrays_work_like_plain_ones():
    x = np.rint(1000 * evsim.Logistic(0.5, 3).sample(40, rng=0))
    x[::7, 1] = np.nan
    expected = evsim.analyse(x, resamples=19, rng=0, incomplete="use").pairs.values()
    frame = pd.DataFrame(x, pd.date_range("1980", periods=40, freq="YS"))
    for data in (frame.astype("Int64"), frame.astype("Float64"), np.ma.masked_invalid(x)):
        assert list(
            evsim.analyse(data, resamples=19, rng=0, incomplete="use").pairs.values()
        ) == list(expected)
        assert evsim.estimate(data, incomplete="drop") == evsim.estimate(x, incomplete="drop")
        assert len(evsim.analyse_pairs(data, resamples=19, rng=0).pairs) == 3
