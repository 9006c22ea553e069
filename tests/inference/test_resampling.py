import numpy as np
import pytest

import evsim
from evsim.inference.bootstrap import Bootstrap, recipe_for
from tests.helpers import dataset, is_covered, z_limit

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
    both_sides = [band.estimate - band.lower, band.upper - band.estimate]
    assert both_sides == pytest.approx([expected] * 2, rel=z_limit(2) * quantile_error)


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "method"), [(0.5, "power"), (0.9, "cfg")])
def test_the_band_covers_95_percent_within_three_standard_errors(alpha, method):
    model, rng, samples = evsim.Logistic(alpha), np.random.default_rng(0), 200
    bands = (
        evsim.confidence_band(model.sample(60, rng), CENTRE, method=method, resamples=99, rng=rng)
        for _ in range(samples)
    )
    hits = sum(band.lower <= model.pickands(CENTRE) <= band.upper for band in bands)
    assert is_covered(hits, samples)


def test_resamples_have_the_ties_of_the_data():
    bootstrap = Bootstrap(dataset("uccle"), recipe_for("power"), 20, rng=0)
    resamples = bootstrap.map(lambda u: u, bootstrap.source)
    assert (np.sort(resamples, axis=1) == np.sort(bootstrap.u, axis=0)).all()
    assert len(np.unique(resamples, axis=0)) == 20


@pytest.mark.slow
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
    for probability, share in zip(evsim.exceedance_probabilities(model, 10), seen, strict=True):
        assert abs(share - probability) < z_limit(2) * np.sqrt(probability * (1 - probability) / n)
    independent = evsim.exceedance_probabilities(evsim.Logistic(1, 3), 100)
    assert independent == pytest.approx((1 - 0.99**3, 1e-6))
    assert evsim.exceedance_probabilities(evsim.Logistic(1e-9, 3), 100) == pytest.approx(
        (0.01, 0.01)
    )


def test_the_result_is_the_same_on_any_number_of_cores(monkeypatch):
    x, found = evsim.Logistic(0.6, 5).sample(40, rng=0), []
    for cores in ("1", "3"):
        monkeypatch.setenv("OMP_NUM_THREADS", cores)
        each = evsim.analyse(x, return_periods=[10], resamples=120, rng=0)
        found.append((each.pairs, each.exceedances, each.test, each.together.pvalue))
    assert found[0] == found[1]


def test_nothing_changes_at_row_1001():
    x = evsim.Logistic(0.5).sample(1001, rng=0)
    before, after = (evsim.analyse(each, resamples=199, rng=0) for each in (x[:1000], x))
    assert None not in (before.test.distance_pvalue, after.test.distance_pvalue)
    # A 95% quantile of 199 errors has a relative error of 7%.
    widths = [np.ptp(each.coefficient) for each in (before, after)]
    assert widths[0] == pytest.approx(widths[1], rel=z_limit(1) * 0.07 * 2**0.5)


def test_a_shrunk_estimate_lies_well_inside_its_interval():
    found = evsim.analyse(dataset("swiss_rainfall").iloc[:, 50:], resamples=99, rng=0)
    estimate, lower, upper = np.transpose(list(found.pairs.values()))
    assert (lower < upper).all()
    places = ((estimate - lower) / (upper - lower))[upper < 2]
    assert places.min() > 0.1 and places.max() < 0.9


def test_one_long_record_does_not_widen_the_interval():
    x = evsim.Logistic(0.5, 8).sample(100, rng=0)
    x[:80, 1:] = np.nan
    used, dropped = (
        evsim.analyse(x, incomplete=rule, resamples=399, rng=0).coefficient
        for rule in ("use", "drop")
    )
    np.testing.assert_allclose(used, dropped, rtol=0.15)


@pytest.mark.slow
def test_rounded_data_are_covered_when_they_are_detrended():
    model, hits = evsim.Logistic(0.6), 0
    for seed in range(70):
        x = np.round(model.sample(50, seed, margins="gumbel") + np.linspace(0, 0.5, 50)[:, None])
        band = evsim.confidence_band(x, CENTRE, resamples=39, rng=0, detrend=True)
        hits += band.lower <= model.pickands(CENTRE) <= band.upper
    assert is_covered(hits, 70)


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
