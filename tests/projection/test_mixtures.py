"""Free atoms and the smooth projection."""

import json

import numpy as np
import pytest

import evsim
from evsim._utils.compiled import kernel
from evsim.projection.mixture import optimise
from evsim.projection.mixture.descent import descend
from evsim.projection.mixture.loss import Problem, Scratch, alpha_of, loss_and_gradient
from evsim.projection.mixture.points import fit_points
from tests.helpers import ROOT, random_points

CLUSTERS = evsim.AsymmetricLogistic([([0, 1, 2, 3, 4], [1] * 5, 0.05), ([5], [1])])
X = evsim.Logistic(0.5, 6).sample(50, rng=0)
both = pytest.mark.parametrize("method", ["power-pr", "power-sm"])


@kernel
def evaluate(problem, scratch, x, gradient):
    return loss_and_gradient(problem, scratch, x, gradient)


def pairs(function):
    return function.pairwise_extremal_coefficients()[np.triu_indices(function.dim, 1)]


def with_gaps(x, share, seed=0):
    return np.where(np.random.default_rng(seed).random(x.shape) < share, np.nan, x)


@pytest.mark.slow
@pytest.mark.parametrize("is_smooth", [False, True])
def test_the_kernel_against_the_model_and_finite_differences(is_smooth):
    points, rng = fit_points(5, 48), np.random.default_rng(0)
    target, weights = rng.uniform(1, 2, (2, len(points.z)))
    rates, by_rate = rng.random((2, 5))
    problem = Problem(*points.entries, target, weights, rates, by_rate, is_smooth, 0.5, 0.3)
    x, scratch = rng.uniform(0.2, 1, 5 * 17 + 1), Scratch.of(problem, 5, 16)
    gradient, spare = np.empty((2, len(x)))
    shares = x[:-1].reshape(5, -1).T ** 2 / (x[:-1].reshape(5, -1) ** 2).sum(axis=1)
    alpha = alpha_of(x[-1]) if is_smooth else 1e-9
    model = evsim.LogisticMixture(np.vstack([shares[:-1], np.diag(shares[-1])]), alpha)
    np.testing.assert_allclose(descend(problem, x, 5, 0, 0.0)[0], model.stdf(points.z), rtol=1e-8)

    def loss(at, out=spare):
        return evaluate(problem, scratch, at, out)

    loss(x, gradient)
    differences = [(loss(x + step) - loss(x - step)) / 2e-7 for step in 1e-7 * np.eye(len(x))]
    np.testing.assert_allclose(gradient, differences, atol=1e-4 * np.abs(gradient).max())


@pytest.mark.parametrize(
    "pilot", ["power", "pd", "cfg", "ols", "madogram", "md", "hybrid", "ht-known"]
)
def test_every_pilot_gives_an_exactly_valid_fit(pilot, tmp_path):
    fit = evsim.estimate(X, f"{pilot}-pr")
    assert isinstance(fit, evsim.Fit) and fit.settings["m"] == "free" and fit.settings["converged"]
    np.testing.assert_allclose(fit.masses @ fit.atoms, 1, atol=1e-12)
    assert np.abs(pairs(fit) - pairs(evsim.estimate(X, pilot))).mean() < 0.05
    fit.save(tmp_path / "fit.json")
    assert evsim.load(tmp_path) == fit == evsim.estimate(X, f"{pilot}-pr", m="free")
    assert json.loads(fit.to_json())["version"] == 1


@pytest.mark.slow
def test_the_default_is_a_lattice_up_to_four_variables():
    assert evsim.estimate(X[:, :4]).settings["m"] == evsim.default_m(4, 50)
    assert evsim.estimate(X, m=6).settings["m"] == 6
    assert evsim.estimate(X[:, :2], m="free").settings["m"] == "free"


def test_a_smooth_fit_is_saved_and_repeats_no_direction(tmp_path):
    fit = evsim.estimate(X[:, :3], "cfg-sm")
    fit.save(tmp_path / "fit.json")
    assert evsim.load(tmp_path) == fit and json.loads(fit.to_json())["version"] == 2
    draws = fit.sample(5000, rng=0, margins="frechet")
    assert len(np.unique(np.round(np.log(draws[:, 0] / draws[:, 1]), 10))) == 5000
    stored = evsim.load(ROOT / "tests" / "projection" / "fit_version_2.json")
    assert stored.extremal_coefficient() == pytest.approx(np.hypot(0.7, 0.4) + np.hypot(0.3, 0.6))


@both
def test_the_order_of_rows_and_columns_does_not_count(method):
    order, theta = [4, 2, 0, 5, 1, 3], evsim.estimate(X, method).pairwise_extremal_coefficients()
    turned = evsim.estimate(X[::-1, order], method).pairwise_extremal_coefficients()
    np.testing.assert_allclose(turned, theta[np.ix_(order, order)], atol=0.005)


@both
def test_identical_columns_and_a_tight_cluster(method):
    assert (
        evsim.estimate(X[:, [0, 1, 2, 3, 4, 0]], method).pairwise_extremal_coefficients()[0, 5]
        < 1.01
    )
    assert evsim.estimate(X[:, [0] * 5], method).extremal_coefficient() < 1.01
    theta = np.mean(
        [pairs(evsim.estimate(CLUSTERS.sample(60, seed), method)) for seed in range(10)], axis=0
    )
    assert theta[0] == pytest.approx(2**0.05, abs=0.02) and theta[4] > 1.85


def test_a_model_is_projected_closely():
    model, w = evsim.NegativeLogistic(1.0, 5), random_points(5)
    np.testing.assert_allclose(evsim.project(model).pickands(w), model.pickands(w), rtol=0.02)


@pytest.mark.slow
def test_the_fit_beats_its_pilot_and_gains_with_n():
    study = evsim.Study(
        evsim.Logistic(0.7, 8), [40, 400], ["power", "power-pr"], 20, losses="pairs"
    )
    results = study.run()
    assert all(
        (results.compare("power-pr", "power", loss).ratio < 1).all() for loss in ("mse", "pairs")
    )
    small, large = results.summary().query("estimator == 'Power-pr'").mse
    assert large < small / 3


def test_a_search_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr(optimise.Size, "steps", 3)
    with pytest.warns(evsim.ConvergenceWarning):
        assert evsim.estimate(X).settings["converged"] is False
    assert "still improving" in evsim.Study(CLUSTERS, 20, "cfg-pr", 2).run().failures()[0]["error"]


def test_gaps_are_used_and_nothing_is_silent():
    model = evsim.Logistic(0.6, 12)
    gappy = [with_gaps(model.sample(60, seed), 0.3, seed) for seed in range(6)]
    fits = [evsim.estimate(x, incomplete="use") for x in gappy]
    alone = [evsim.estimate(x, "power", incomplete="use") for x in gappy]
    errors = [np.mean([(pairs(each) - 2**0.6) ** 2 for each in kind]) for kind in (fits, alone)]
    assert errors[0] < errors[1]
    overall = np.mean([fit.extremal_coefficient() for fit in fits])
    assert overall == pytest.approx(model.extremal_coefficient(), rel=0.2)
    for call, message in [
        (lambda: evsim.estimate(gappy[0]), "incomplete="),
        (alone[0].extremal_coefficient, "Too few rows are complete"),
        (lambda: evsim.estimate(with_gaps(X, 0.6), incomplete="drop"), "rows are complete"),
    ]:
        with pytest.raises(evsim.InputError, match=message):
            call()


def test_a_study_measures_what_users_get_in_any_dimension(tmp_path):
    study = evsim.Study(
        evsim.Logistic(0.5, 3), 30, ["cfg-pr", "cfg-sm"], 3, m=[6, "free"], losses="mse"
    )
    for row in study.run(tmp_path).rows:
        again = evsim.replay(tmp_path, row["cell"], 2)
        fit = evsim.estimate(again.sample, row["estimator"], m=row["m"])
        np.testing.assert_allclose(
            again.estimates[row["estimator"]], fit.pickands(again.w), atol=1e-4
        )
    (row,) = evsim.Study(evsim.Logistic(0.5, 100), 20, "power", 3).run().rows
    assert 1e-7 < row["mse"] < 1e-2 and row["mise_se"] > 0


@pytest.mark.parametrize("alpha", [0.3, 0.303, 0.3071])
def test_no_logistic_model_is_favoured_as_a_target(alpha):
    points = fit_points(6, 48)
    truth = evsim.Logistic(alpha, 6).stdf(points.z)
    np.testing.assert_allclose(points.nearest_logistic(truth, truth**-2), truth, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("alpha", "error"), [(0.08, 0.02), (0.6, 0.1)])
def test_gaps_leave_the_overall_coefficient_where_it_was(alpha, error):
    # `error` is the relative standard deviation that the gaps add to one estimate.
    samples = [evsim.Logistic(alpha, 10).sample(50, seed) for seed in range(10)]
    ratios = [
        evsim.estimate(with_gaps(x, 0.25, 100 + seed), incomplete="use").extremal_coefficient()
        / evsim.estimate(x).extremal_coefficient()
        for seed, x in enumerate(samples)
    ]
    assert np.mean(ratios) == pytest.approx(1, abs=3 * error / np.sqrt(10))


def test_gaps_do_not_pull_the_fit_toward_dependence():
    model = evsim.Logistic(0.75, 5)
    gappy = [with_gaps(model.sample(60, seed), 0.3, seed) for seed in range(20)]
    shifts = [
        np.mean(pairs(evsim.estimate(x, incomplete="use")) - pairs(alone))
        for x in gappy
        for alone in [evsim.estimate(x, "power", incomplete="use")]
    ]
    # A pair's own estimate has a standard error of about 0.12 here.
    assert abs(np.mean(shifts)) < 0.12 / 5


def test_the_default_leaves_a_lattice_that_is_too_coarse():
    x = evsim.Logistic(0.1, 2).sample(50, rng=0)
    with pytest.warns(evsim.CoarseLatticeWarning):
        evsim.estimate(x, m=evsim.default_m(2, 50))
    assert evsim.estimate(x) == evsim.estimate(x, m="free")
