import numpy as np
import pytest
from scipy.stats import binom

import evsim
from evsim.inference.bootstrap import Bootstrap, Options
from tests.helpers import dataset, z_limit

CENTRE = [0.5, 0.5]


def test_limits_are_nested_bounded_and_seeded():
    x, w = dataset("synthetic"), evsim.lattice(3, 6)
    band, again, narrow = (
        evsim.confidence_band(x, w, level, resamples=99, rng=3) for level in (0.95, 0.95, 0.5)
    )
    np.testing.assert_array_equal(band.lower, again.lower)
    np.testing.assert_allclose(band.estimate, evsim.estimate(x).pickands(w))
    chain = [w.max(axis=1), band.simultaneous_lower, band.lower, narrow.lower, band.estimate]
    chain += [narrow.upper, band.upper, band.simultaneous_upper, np.ones(len(w))]
    assert (np.diff(chain, axis=0) >= 0).all()


def test_the_width_matches_theorem_1():
    model, n, resamples = evsim.Logistic(0.5), 3000, 400
    band = evsim.confidence_band(model.sample(n, rng=0), CENTRE, resamples=resamples, m=40, rng=0)
    expected = 1.96 * np.sqrt(evsim.asymptotic_variance(model, CENTRE, "power") / n)
    quantile_error = np.sqrt(0.05 * 0.95 / resamples) / (2 * 0.0584) / 1.96
    assert band.upper - band.estimate == pytest.approx(expected, rel=z_limit(1) * quantile_error)


@pytest.mark.parametrize(("alpha", "method"), [(0.5, "power"), (0.9, "cfg")])
def test_coverage_is_not_below_90_percent(alpha, method):
    model, rng, samples = evsim.Logistic(alpha), np.random.default_rng(0), 200
    bands = (
        evsim.confidence_band(model.sample(60, rng), CENTRE, method=method, resamples=99, rng=rng)
        for _ in range(samples)
    )
    hits = sum(band.lower <= model.pickands(CENTRE) <= band.upper for band in bands)
    assert binom.cdf(hits, samples, 0.9) > 0.01


def test_resamples_have_the_ties_of_the_data():
    bootstrap = Bootstrap(dataset("uccle"), Options(resamples=20, rng=0))
    (resamples,) = bootstrap.run(lambda resample: resample.u)
    assert (np.sort(resamples, axis=1) == np.sort(bootstrap.u, axis=0)).all()
    assert len(np.unique(resamples, axis=0)) == 20


def test_the_size_of_the_test_on_rounded_data():
    rng, samples = np.random.default_rng(0), 200
    rounded = (
        np.round(2 * evsim.Logistic(0.6).sample(60, rng, margins="gumbel")) for _ in range(samples)
    )
    pvalues = np.array([evsim.max_stability_test(x, resamples=39, rng=rng).pvalue for x in rounded])
    for level in (0.05, 0.5):
        error = np.sqrt(level * (1 - level) / samples)
        assert abs(np.mean(pvalues <= level) - level) < z_limit(2) * error


def test_clayton_and_negative_dependence_give_warnings():
    rng = np.random.default_rng(0)
    clayton = (1 + rng.exponential(size=(200, 2)) / rng.gamma(0.5, size=(200, 1))) ** -0.5
    (warning,) = evsim.analyse(clayton, resamples=99, rng=0).warnings
    assert "rejects max-stability" in warning
    assert (
        "Negative dependence: x1 and x2"
        in evsim.analyse(clayton * [1, -1], resamples=99, rng=0).warnings[1]
    )


def test_exceedances_against_simulation_and_the_limits():
    model, n = evsim.AsymmetricLogistic.cyclic(0.4, 0.5, 0.2, 0.2), 200_000
    above = model.sample(n, rng=0) > 0.9
    seen = [above.any(axis=1).mean(), above.all(axis=1).mean()]
    for chance, share in zip(evsim.exceedance_probabilities(model, 10), seen, strict=True):
        assert abs(share - chance) < z_limit(2) * np.sqrt(chance * (1 - chance) / n)
    independent = evsim.exceedance_probabilities(evsim.Logistic(1, 3), 100)
    assert independent == pytest.approx((1 - 0.99**3, 1e-6))
    assert evsim.exceedance_probabilities(evsim.Logistic(1e-9, 3), 100) == pytest.approx(
        (0.01, 0.01)
    )


@pytest.mark.filterwarnings("ignore::evsim.CoarseLatticeWarning")
def test_the_chance_of_all_is_not_understated_in_six_dimensions():
    model, rng, samples = evsim.Logistic(0.5, 6), np.random.default_rng(0), 20
    _, truth = evsim.exceedance_probabilities(model, 100)
    found = (
        evsim.analyse(model.sample(50, rng), return_periods=[100], resamples=39, rng=rng)
        for _ in range(samples)
    )
    hits = sum(
        each.exceedances[0].all.lower <= truth <= each.exceedances[0].all.upper for each in found
    )
    assert binom.cdf(hits, samples, 0.9) > 0.01


def test_an_analysis_agrees_with_its_parts():
    x, options = dataset("synthetic"), {"resamples": 59, "rng": 1}
    found = evsim.analyse(x, return_periods=[10], **options)
    band = evsim.confidence_band(x, [[1 / 3] * 3, [0.5, 0, 0.5]], **options)
    limits = np.array([band.estimate, band.lower, band.upper]).T
    np.testing.assert_allclose(found.coefficient, 3 * limits[0])
    np.testing.assert_allclose(found.pairs["x1", "x3"], 2 * limits[1])
    assert found.test == evsim.max_stability_test(x, **options)
    (ten,) = found.exceedances
    assert (ten.any.estimate, ten.all.estimate) == pytest.approx(
        evsim.exceedance_probabilities(found.fit, 10)
    )
    assert ten.all_if_independent <= ten.all.lower < ten.all.estimate < ten.all.upper <= 0.1


@pytest.mark.filterwarnings("ignore::evsim.CoarseLatticeWarning")
def test_pairs_use_their_own_complete_rows():
    x = evsim.Logistic(0.5, 3).sample(40, rng=0)
    x[:20, 0] = x[15:, 2] = np.nan
    found = evsim.analyse_pairs(x, resamples=39, rng=0)
    assert found.rows == {("x1", "x2"): 20, ("x1", "x3"): 0, ("x2", "x3"): 15}
    assert found.pairs["x1", "x2"].estimate == pytest.approx(
        evsim.estimate(x[20:, :2]).extremal_coefficient()
    )
    assert "1 pairs have no coefficient" in found.warnings[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "level = 95"),
        ({"level": 0.999, "resamples": 100}, "at least 999"),
        ({"method": "cfg-known"}, "known margins"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(evsim.InputError, match=message):
        evsim.confidence_band(dataset("fox"), CENTRE, **options)
