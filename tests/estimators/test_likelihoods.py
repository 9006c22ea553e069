"""Parametric fits of censored, rounded and unequal records, and the limits of their parameters."""

import pickle

import numpy as np
import pytest
from scipy import stats

import evsim
from evsim.estimators.parametric.families import PARAMETRIC
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.inference.goodness_of_fit import rank_families
from tests.helpers import is_covered, z_limit

pytestmark = pytest.mark.filterwarnings("ignore::evsim.BoundaryWarning")


@pytest.mark.parametrize("name", PARAMETRIC)
def test_the_terms_of_intervals_against_the_copula(name):
    # The rows are: both tied, one tied, and neither.
    u = evsim.pseudo_observations([[0, 0], [2, 3], [2, 2], [1, 1], [3, 3], [4, 5], [5, 4]])
    likelihood = Likelihood(PARAMETRIC[name], u, as_intervals=True)
    phi = np.log(np.linspace(0.4, 0.8, len(likelihood.bounds)))
    model, found = (
        likelihood.model(phi),
        np.exp(likelihood.terms(phi[likelihood.slots], slice(1))).T,
    )
    corners = model.cdf(np.array([[4.5, 5.5], [2.5, 3.5], [4.5, 3.5], [2.5, 5.5]]) / 8)
    slopes = model.cdf_gradient(np.array([[4.5, 3], [2.5, 3]]) / 8)[:, 1]
    expected = [
        corners @ [1, 1, -1, -1] * 16,
        (slopes[0] - slopes[1]) * 4,
        model.cdf_hessian([2 / 8, 2 / 8])[0, 1],
    ]
    np.testing.assert_allclose(found[1:4, 0], expected, rtol=1e-5)


def one_short(x):
    return np.where((np.arange(len(x))[:, None] < 0.75 * len(x)) & [False, True], np.nan, x)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "n", "recorded"),
    [
        (evsim.Logistic(0.6, 3), 200, lambda x: np.maximum(x, 0.8)),
        (evsim.Logistic(0.5), 200, lambda x: np.round(-np.log(-np.log(x)))),
        (evsim.Logistic(0.15), 100, one_short),
        (evsim.Logistic(0.6, 3), 30, lambda x: x),
    ],
    ids=["censored", "rounded", "unequal", "short"],
)
def test_alpha_is_near_the_truth_and_covered(model, n, recorded):
    fits = [evsim.Logistic.fit(recorded(model.sample(n, seed))) for seed in range(100)]
    estimates, lower, upper = np.transpose([fit.intervals["alpha"] for fit in fits])
    assert is_covered(np.sum((lower <= model.alpha) & (model.alpha <= upper)), 100)
    # Ranks leave a bias of up to half a standard deviation in a short record.
    assert abs(estimates.mean() - model.alpha) < estimates.std() / 2 + 2 * stats.sem(estimates)
    errors = np.mean([fit.standard_errors["alpha"] for fit in fits])
    assert abs(np.log(errors / estimates.std())) < z_limit(4) / np.sqrt(2 * 60)


def test_a_pair_is_ranked_on_its_common_rows():
    x = evsim.Logistic(0.4).sample(100, rng=0)
    fit, common = evsim.Logistic.fit(one_short(x)), evsim.Logistic.fit(x[75:])
    assert fit.intervals["alpha"] == pytest.approx(common.intervals["alpha"], abs=1e-3)
    assert evsim.Logistic.fit(one_short(x[:, [0, 0]])).alpha == pytest.approx(0.005)


def test_limits_stay_in_range_and_exist_on_a_boundary():
    apart = evsim.Logistic.fit(np.arange(40.0)[:, None] * [1, -1])
    assert (
        apart.on_boundary
        and 0.5 < apart.intervals["alpha"].lower < apart.intervals["alpha"].upper == 1
    )
    fit = pickle.loads(pickle.dumps(evsim.ExtremalT.fit(evsim.ExtremalT(0.9, 2, 3).sample(40, 0))))
    estimate, lower, upper = fit.intervals["corr"]
    assert (np.diff([-np.ones((3, 3)), lower, estimate, upper, np.ones((3, 3))], axis=0) >= 0).all()
    np.testing.assert_allclose(estimate, fit.corr)


def test_the_limits_are_walds_in_a_large_sample():
    fit = evsim.Logistic.fit(evsim.Logistic(0.5, 3).sample(5000, rng=0))
    _, lower, upper = fit.intervals["alpha"]
    assert upper - lower == pytest.approx(2 * 1.96 * fit.standard_errors["alpha"], rel=0.02)


@pytest.mark.slow
def test_a_point_mass_of_zeros_does_not_choose_the_family():
    families = ["logistic", "husler_reiss"]
    samples = (np.maximum(evsim.HuslerReiss(1.5, 3).sample(600, seed), 0.6) for seed in range(12))
    best = [rank_families(x, families, resamples=0)[0].model.name for x in samples]
    assert stats.binomtest(best.count("husler_reiss"), 12, alternative="greater").pvalue < 0.05


@pytest.mark.slow
def test_a_ranking_stops_only_the_tests_that_cannot_reject():
    x = evsim.AsymmetricLogistic([([0, 1], [1, 0.3], 0.1), ([1], [0.7])]).sample(300, rng=0)
    (wrong,) = rank_families(x, ["logistic"], rng=0)
    assert wrong.pvalue == evsim.goodness_of_fit(x, "logistic", resamples=199, rng=0).pvalue < 0.05
    x = evsim.Logistic(0.5).sample(60, rng=0)
    (right,) = rank_families(x, ["logistic"], rng=0)
    whole = evsim.goodness_of_fit(x, "logistic", resamples=199, rng=0).pvalue
    # From 20 resamples that are as far, a p-value has the relative error sqrt((1 - p) / 20).
    assert right.pvalue != whole
    assert right.pvalue == pytest.approx(whole, rel=z_limit(1) * np.sqrt((1 - whole) / 20))
