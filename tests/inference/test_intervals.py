"""The rule behind the intervals, and its parts, against closed forms and scipy."""

import numpy as np
import pytest
from scipy import stats

import evsim
from evsim.inference.bootstrap import Bootstrap, recipe_for
from evsim.inference.intervals.in_units import wilson
from evsim.inference.intervals.rule import RootEstimate, slope
from tests.helpers import common_shock, is_covered


def test_for_a_mean_the_rule_is_students_interval_on_the_scale_of_roots():
    x = np.random.default_rng(0).normal(100, 1, 30)
    left_out = (x.sum() - x[:, None]) / 29
    without_spread = np.full((20, 1), x.mean())
    found = RootEstimate.of(without_spread, without_spread[0], left_out, 30, 30).interval(0.9)
    expected = stats.ttest_1samp(x, 0).confidence_interval(0.9)
    np.testing.assert_allclose(np.ravel(found), expected, atol=1e-3)  # the root's curvature


def test_the_larger_standard_error_counts_and_the_bias_is_taken_out():
    n, roots = 10**12, np.array([5, 3 - 0.1, 3, 3 + 0.1])[:, None]
    found = RootEstimate.of(roots**2, np.array([4.0]), np.full((9, 1), 25.0), n, 9)
    assert (found.centre.item(), found.se.item()) == pytest.approx((5 - (3 - 2), 0.1))


def test_the_slope_is_that_of_least_squares_within_its_bounds():
    x, noise = np.random.default_rng(0).normal(size=(2, 50, 1))
    y = x * [0.6, 2, -1, 0] + 0.1 * noise
    expected = stats.linregress(x[:, 0], y[:, 0]).slope
    assert slope(y, x.repeat(4, axis=1)) == pytest.approx([expected, 1, 0.25, 0.25])
    assert slope(np.ones((9, 1)), np.ones((9, 1))) == 1


@pytest.mark.parametrize("hits", [0, 7, 20])
def test_wilsons_interval_is_scipys(hits):
    expected = stats.binomtest(hits, 20).proportion_ci(0.9, "wilsoncc")
    assert wilson(hits / 20, 20, 0.9) == pytest.approx(expected)


@pytest.mark.parametrize("detrend", [False, True])
def test_a_jackknife_sample_is_treated_as_data_of_its_own(detrend):
    rng = np.random.default_rng(0)
    x = evsim.Logistic(0.5, 3).sample(40, rng, margins="gumbel") + np.arange(40)[:, None] / 20
    x[np.arange(40), np.arange(40) % 3] = np.nan  # no row is complete
    recipe = recipe_for("power", "use", detrend=detrend)
    bootstrap = Bootstrap(x, recipe, 19, 0)
    np.testing.assert_array_equal(
        bootstrap.observed.ranks_of(np.arange(1, 40)), recipe.observe(x[1:], 0).u
    )
    sizes = bootstrap.jackknife(lambda pilots: np.full((pilots.size, 1), pilots.n))
    assert len(sizes) == 25 and (40 - sizes).sum() == 40


@pytest.mark.slow
def test_strong_dependence_is_covered_when_it_is_rounded_and_censored():
    model, hits = evsim.Logistic(0.25), 0
    for seed in range(70):
        x = np.maximum(np.round(model.sample(60, seed, margins="gumbel") / 0.8), 1)
        band = evsim.confidence_band(x, [0.5, 0.5], resamples=59, rng=seed)
        hits += band.lower <= model.pickands([0.5, 0.5]) <= band.upper
    assert is_covered(hits, 70)


@pytest.mark.slow
@pytest.mark.parametrize("model", [evsim.Logistic(0.8, 3), common_shock(3, 0.4)], ids=["a", "b"])
def test_all_of_three_agrees_with_its_weakest_pair(model):
    for seed in range(5):
        found = evsim.analyse_dependence(
            model.sample(30, seed), return_periods=[100], resamples=19, rng=seed
        )
        theta = max(pair.lower for pair in found.pairs.values())
        assert found.exceedances[0].all.upper <= 0.99**theta - 0.98 + 1e-12


@pytest.mark.slow
def test_a_higher_confidence_level_widens_every_interval():
    x = evsim.Logistic(0.6, 4).sample(50, rng=0, margins="gumbel")
    asked = {"return_periods": [50], "at_least": [2], "given": ["x1"], "resamples": 99, "rng": 0}
    limits = []
    for level in (0.8, 0.99):
        found = evsim.analyse(x, levels={"x1": 3, "x2": 2, "x3": 3}, level=level, **asked)
        probabilities = [
            each.probability for each in found.probabilities + found.level_probabilities
        ]
        limits.append(np.array([found.coefficient, found.exceedances[0].all, *probabilities]))
    narrow, wide = limits
    assert (wide[:, 1] <= narrow[:, 1]).all() and (narrow[:, 2] < wide[:, 2]).all()
