"""The Monte Carlo errors are the spread of each measure over many whole studies."""

from math import inf

import numpy as np
import pytest
from scipy import stats

from evsim.study.results.quantity import MEASURES, Quantity, clearly_best, compared
from tests.helpers import z_limit

STUDIES, REPS = 1000, 400
DISTRIBUTIONS = {"normal": stats.norm(0.3), "skewed": stats.gamma(3, -2, 0.8), "t": stats.t(12)}


def two_methods(distribution, rng):
    """Estimates of a truth that varies, with correlated errors."""
    truth, errors = rng.uniform(0, 1, REPS), distribution.rvs((2, REPS), random_state=rng)
    half = rng.uniform(1, 3, REPS)
    estimates = truth + errors[0], truth + 0.8 * errors[0] + 0.5 * errors[1]
    return [Quantity(x, truth, x - half, x + half) for x in estimates]


def assert_error_is_the_spread(values, errors):
    """The standard deviation of so many nearly normal values is itself known so well."""
    ratio = np.sqrt(np.mean(np.square(errors))) / np.std(values, ddof=1)
    assert abs(ratio - 1) < z_limit(30) / np.sqrt(2 * STUDIES)


def with_standard_errors(distribution, rng):
    """The means of samples of 8, whose standard errors go with them if the data are skewed."""
    truth, x = rng.uniform(1, 2, REPS), distribution.rvs((8, REPS), random_state=rng)
    se, df = x.std(axis=0, ddof=1) / np.sqrt(8), np.full(REPS, 7.0)
    means = truth + x.mean(axis=0), truth + 0.7 * x.mean(axis=0) + 0.2 * x[0]
    return [Quantity(each, truth, se=se, df=df, level=0.9, significance=0.01) for each in means]


@pytest.mark.slow
@pytest.mark.parametrize("methods", [two_methods, with_standard_errors])
@pytest.mark.parametrize("distribution", DISTRIBUTIONS.values(), ids=DISTRIBUTIONS)
def test_errors_by_simulation(distribution, methods):
    rng = np.random.default_rng(0)
    studies = [methods(distribution, rng) for _ in range(STUDIES)]
    measures = [*studies[0][0].measures, "variance"]
    if methods is two_methods:
        measures.remove("relative_bias")  # a truth near 0 leaves it without a variance
    else:
        assert set(measures) == set(MEASURES)
    for measure in measures:
        values, errors, _ = zip(*(one.measure(measure) for one, _ in studies), strict=True)
        assert_error_is_the_spread(values, errors)
    for measure in ("mean", "rmse", "coverage", "empirical_se"):
        rows = [compared(*both, measure) for both in studies]
        for key in ("difference", "ratio") if measure != "mean" else ["difference"]:
            assert_error_is_the_spread([r[key] for r in rows], [r[f"{key}_se"] for r in rows])


def test_values_against_plain_formulas():
    one, _ = two_methods(DISTRIBUTIONS["skewed"], np.random.default_rng(1))
    x, errors = one.values, one.values - one.truth
    covered = np.mean((one.lower <= one.truth) & (one.truth <= one.upper))
    expected = [x.mean(), x.std(ddof=1), np.median(x), errors.mean(), np.mean(errors**2) ** 0.5]
    expected += [covered, np.mean(one.upper - one.lower)]
    assert [one.measure(name).value for name in MEASURES[:7]] == pytest.approx(expected)
    assert one.measure("coverage").se == pytest.approx(np.sqrt(covered * (1 - covered) / REPS))
    assert one.measure("median").se == pytest.approx(stats.mstats.mjci(x, [0.5])[0], rel=0.1)


def test_those_of_a_standard_error_against_table_6_of_morris_white_and_crowther():
    one, _ = with_standard_errors(DISTRIBUTIONS["skewed"], np.random.default_rng(1))
    errors, half = one.values - one.truth, stats.t.ppf(0.95, 7) * one.se
    model_se = np.sqrt(np.mean(one.se**2))
    expected = {
        "mse": np.mean(errors**2),
        "relative_bias": np.mean(errors / one.truth),
        "empirical_se": errors.std(ddof=1),
        "model_se": model_se,
        "model_se_error": model_se / errors.std(ddof=1) - 1,
        "coverage": np.mean(abs(errors) <= half),
        "bias_eliminated_coverage": np.mean(abs(errors - errors.mean()) <= half),
        "width": 2 * half.mean(),
        "rejection_rate": np.mean(2 * stats.t.sf(abs(one.values / one.se), 7) <= 0.01),
    }
    assert {name: one.measure(name).value for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_any_unit(unit):
    x = np.random.default_rng(0).normal(size=50)
    for name in ("mean", "sd", "median", "rmse"):
        plain, scaled = (Quantity(x * u, 0 * x).measure(name) for u in (1, unit))
        assert (scaled.value / unit, scaled.se / unit) == pytest.approx(plain[:2])


def test_the_best_is_marked_only_where_it_is_clear():
    rng, zero = np.random.default_rng(0), np.zeros(REPS)
    marks = [
        clearly_best([Quantity(x) for x in rng.normal(size=(2, REPS))], "mean", -inf)
        for _ in range(500)
    ]
    assert stats.binomtest(500 - marks.count(None), 500, 2 * stats.norm.sf(2)).pvalue > 1e-4
    x = rng.normal(size=REPS)
    close = [Quantity(x + shift + 0.01 * rng.normal(size=REPS), zero) for shift in (0.02, 0, 5)]
    assert [clearly_best(close, "mean", end) for end in (-inf, inf)] == [1, 2]
    mirrored = [Quantity(x - x.mean() + shift, zero) for shift in (-1, 1.01)]
    assert clearly_best(mirrored, "bias", 0.0) is None
