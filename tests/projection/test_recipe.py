"""One way from data to a fit, whichever function is called."""

import warnings

import numpy as np
import pytest
from scipy import stats

import evsim
from evsim.estimators.trend import _gehan
from evsim.projection.recipe import Recipe
from tests.helpers import common_shock, z_limit

WHOLE = evsim.Logistic(0.5).sample(300, rng=3)
CENSORED = np.maximum(WHOLE, 0.6)
CENTRE, QUICK = [0.5, 0.5], {"resamples": 19, "rng": 0}


def coefficients(x, **options):
    """From each entry point."""
    return [
        evsim.estimate(x, rng=0, **options).extremal_coefficient(),
        evsim.analyse(x, **options, **QUICK).coefficient.estimate,
        evsim.analyse_pairs(x, **options, **QUICK).pairs["x1", "x2"].estimate,
        2 * evsim.confidence_band(x, CENTRE, **options, **QUICK).estimate,
    ]


@pytest.mark.filterwarnings("ignore::evsim.TiesWarning")
@pytest.mark.parametrize(
    "options",
    [{}, {"ties": "random"}, {"method": "cfg-pr"}, {"method": "cfg-pr", "ties": "auto"}],
    ids=str,
)
def test_heavy_ties_are_treated_alike_everywhere(options):
    assert np.ptp(coefficients(CENSORED, **options)) < 1e-12


@pytest.mark.slow
@pytest.mark.parametrize(("method", "ties"), [("power-pr", None), ("power", None), ("cfg", "auto")])
def test_censoring_leaves_the_coefficient_where_it_was(method, ties):
    samples = [evsim.Logistic(0.5).sample(200, seed) for seed in range(12)]
    shifts = [
        evsim.estimate(np.maximum(x, 0.6), method, ties=ties).extremal_coefficient()
        - evsim.estimate(x, method).extremal_coefficient()
        for x in samples
    ]
    assert abs(np.mean(shifts)) < z_limit(3) * stats.sem(shifts) < 0.05


def test_a_published_estimator_keeps_its_ranks_and_warns():
    with warnings.catch_warnings(action="error"):
        textbook = evsim.estimate(CENSORED, "cfg-pr", ties="average")
        evsim.estimate(CENSORED), evsim.estimate(CENSORED, "tail", k=20)
    with pytest.warns(evsim.TiesWarning, match=r"x1 \(6.%\).*intervals"):
        assert evsim.estimate(CENSORED, "cfg-pr") == textbook
    with pytest.warns(evsim.TiesWarning):
        evsim.max_stability_test(CENSORED, method="cfg", **QUICK)
    for analysed in (evsim.analyse, evsim.analyse_pairs):
        assert (
            sum("biases" in each for each in analysed(CENSORED, method="cfg", **QUICK).warnings)
            == 1
        )


def test_a_users_estimator_can_take_ties_as_intervals():
    def mine(data, w):
        return evsim.estimate(data, "cfg", ties="average").pickands(w)

    own, built_in = (evsim.estimate(CENSORED, each, ties="intervals") for each in (mine, "cfg"))
    assert own.pickands(CENTRE) == pytest.approx(built_in.pickands(CENTRE))


@pytest.mark.slow
@pytest.mark.parametrize("ties", [None, "average", "auto", "intervals"])
def test_a_study_treats_ties_as_estimate_does(ties, tmp_path):
    names = ["cfg", "power", "power-pr", "logistic-ml"]
    study = evsim.Study(evsim.Logistic(0.5), 60, names, 2, m=10, censored=0.6, ties=ties)
    study.run(tmp_path)
    again = evsim.replay(tmp_path, None, 1)
    assert again.ise == again.stored_ise and not again.errors
    for name, values in again.estimates.items():
        with warnings.catch_warnings(action="ignore"):
            fit = evsim.estimate(again.sample, name, m=10, ties=ties)
        np.testing.assert_allclose(values, fit.pickands(again.w), atol=1e-4)


def test_results_with_and_without_given_ties_never_mix(tmp_path):
    def errors(ties, folder):
        study = evsim.Study(evsim.Logistic(0.5), 60, ["cfg", "power"], 2, censored=0.6, ties=ties)
        return [row["mise"] for row in study.run(folder).rows]

    by_default, average = errors(None, tmp_path), errors("average", tmp_path)
    assert average == errors("average", None)
    assert by_default[0] == average[0] and by_default[1] != average[1]


@pytest.mark.parametrize("method", ["logistic-ml", "cfg", "power-sm"])
@pytest.mark.parametrize(
    "option",
    [{"m": "nonsense"}, {"incomplete": "bogus"}, {"solver": "x"}, {"ties": "x"}, {"k": 5}],
    ids=str,
)
def test_every_option_is_checked_for_every_method(method, option):
    with pytest.raises(evsim.InputError, match=next(iter(option))):
        evsim.estimate(WHOLE, method, **option)


def test_intervals_need_ranks_of_maxima():
    with pytest.raises(evsim.InputError, match="ranks of maxima"):
        evsim.Study(evsim.Logistic(0.5), 50, "tail", k=5, ties="intervals")


def test_resamples_get_the_gaps_the_point_mass_and_the_trend():
    n, rng = 400, np.random.default_rng(0)
    x = evsim.Logistic(0.5).sample(n, rng, margins="gumbel") + np.linspace(0, 3, n)[:, None]
    x[:, 0], x[:50, 1] = np.maximum(x[:, 0], np.median(x[:, 0])), np.nan
    observed = Recipe.of("power", incomplete="use", detrend=True).observe(x, 0)
    u = observed.like_data(rng.random((200, n, 2)), rng)
    assert (np.isnan(u) == np.isnan(x)).all()
    in_point_mass = u[..., 0] == u[..., 0].min(axis=1, keepdims=True)
    early, in_data = in_point_mass[:, : n // 2].sum(axis=1), (x[: n // 2, 0] == x[:, 0].min()).sum()
    assert (in_point_mass.sum(axis=1) == n // 2).all()
    assert abs(early.mean() - in_data) < z_limit(1) * early.std() < in_data - n / 4


def test_the_slope_above_a_point_mass_is_not_flattened():
    t = np.linspace(-1, 1, 100)[:, None]
    x = np.maximum(np.random.default_rng(0).gumbel(size=(200, 100, 1)) + t, 0.8)
    slopes = _gehan(x, x == 0.8, t).ravel()
    assert abs(slopes.mean() - 1) < z_limit(1) * stats.sem(slopes)


@pytest.mark.slow
def test_a_lattice_gives_way_where_it_misses_a_common_shock():
    x = common_shock(4, 0.2).sample(100, rng=0)
    default, lattice = evsim.estimate(x), evsim.estimate(x, m=evsim.default_m(4, 100))
    assert default == evsim.project(evsim.estimate(x, "power")) == evsim.estimate(x, m="free")
    assert evsim.estimate(x, "cfg-pr").settings["m"] == lattice.settings["m"] == 20


def test_the_shrinkage_is_reported():
    alike = evsim.estimate(evsim.Logistic(0.5, 6).sample(200, rng=0)).settings["shrinkage"]
    groups = evsim.AsymmetricLogistic([([0, 1, 2], [1] * 3, 0.2), ([3, 4, 5], [1] * 3, 0.2)])
    assert 0 <= evsim.estimate(groups.sample(200, rng=0)).settings["shrinkage"] < 0.05 < alike <= 1
