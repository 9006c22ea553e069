"""Parametric fits, their test, the Bernstein projection and minimum distance."""

import warnings

import numpy as np
import pandas as pd
import pytest
from quadprog import solve_qp
from scipy import stats

import evsim
from evsim.estimators.parametric.families import PARAMETRIC
from evsim.estimators.parametric.likelihood import Likelihood
from evsim.projection import bernstein
from tests.helpers import ROOT, dataset, random_points, z_limit

FAMILIES = [
    evsim.Logistic,
    evsim.NegativeLogistic,
    evsim.HuslerReiss,
    evsim.ExtremalT,
    evsim.Dirichlet,
]
EVD = pd.read_csv(ROOT / "tests" / "reference" / "parametric.csv")
pytestmark = pytest.mark.filterwarnings("ignore::evsim.BoundaryWarning")


@pytest.mark.parametrize("row", list(EVD.itertuples()), ids=lambda row: f"{row.data} {row.family}")
def test_against_evd(row):
    fit = getattr(evsim, row.family).fit(dataset(row.data).iloc[:, :2].dropna())
    if fit.on_boundary:  # evd stops short of these, at a lower likelihood
        assert fit.log_likelihood > row.log_likelihood
        return
    assert fit.log_likelihood == pytest.approx(row.log_likelihood, abs=1e-5)
    np.testing.assert_allclose(
        fit.pickands([[0.25, 0.75], [0.5, 0.5], [0.8, 0.2]]), row[3:6], atol=1e-5
    )


@pytest.mark.parametrize("name", PARAMETRIC)
def test_densities_against_the_copulas_derivatives(name):
    u = np.random.default_rng(0).uniform(0.1, 0.9, (10, 2))
    likelihood = Likelihood(PARAMETRIC[name], u)
    phi = np.log(np.linspace(0.4, 0.8, len(likelihood.bounds)))
    model = likelihood.family.build(2, *likelihood.natural(phi))
    density = np.exp(likelihood.terms(phi[likelihood.slots], slice(None)))[0]
    np.testing.assert_allclose(density, model.cdf_hessian(u)[:, 0, 1], rtol=1e-5)


@pytest.mark.slow
def test_standard_errors_allow_for_ranks_pairs_and_gaps():
    rng, model = np.random.default_rng(0), evsim.Logistic(0.5, 3)
    samples = (
        np.where(rng.random((200, 3)) < 0.1, np.nan, model.sample(200, rng)) for _ in range(150)
    )
    fits = list(map(evsim.Logistic.fit, samples))
    ratio = np.mean([fit.standard_errors["alpha"] for fit in fits]) / np.std(
        [fit.alpha for fit in fits]
    )
    assert abs(np.log(ratio)) < z_limit(1) / np.sqrt(2 * 150)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_ends_of_dependence_are_safe_and_said(family):
    x = np.arange(40.0)[:, None]
    for data, coefficient in [(x * [1, 1], 1), (x * [1, -1], 2)]:
        with pytest.warns(evsim.BoundaryWarning) as caught:
            fit = family.fit(data)
        assert caught[0].filename == __file__
        assert fit.on_boundary and fit.extremal_coefficient() == pytest.approx(
            coefficient, abs=0.02
        )


@pytest.mark.slow
@pytest.mark.parametrize("family", [evsim.HuslerReiss, evsim.ExtremalT])
def test_a_fitted_matrix_is_valid_where_the_pairs_own_values_are_not(family):
    model = evsim.HuslerReiss(np.subtract.outer(np.arange(8), np.arange(8)) ** 2 / 3)
    fit = family.fit(model.sample(60, rng=0))
    assert "the valid matrices" in fit.on_boundary and fit.sample(5, rng=0).shape == (5, 8)
    assert (
        np.abs(fit.pairwise_extremal_coefficients() - model.pairwise_extremal_coefficients()).max()
        < 0.2
    )


def test_goodness_of_fit_has_its_size_and_power():
    samples = (evsim.Logistic(0.5).sample(50, seed) for seed in range(20))
    pvalues = [
        evsim.goodness_of_fit(x, evsim.Logistic, resamples=19, rng=1000).pvalue for x in samples
    ]
    assert abs(np.mean(pvalues) - 0.525) < z_limit(1) / np.sqrt(12 * 20)
    skewed = evsim.AsymmetricLogistic([([0, 1], [0.4, 1], 0.2), ([0], [0.6])]).sample(300, rng=0)
    assert evsim.goodness_of_fit(skewed, "logistic", resamples=39, rng=0).pvalue == 1 / 40


def test_minimum_distance_against_its_integral():
    x = evsim.Logistic(0.6, 3).sample(30, rng=0)
    w = random_points(3, 8)
    y = (np.arange(100_000) + 0.5) / 100_000
    floored = [np.maximum(evsim.empirical_copula(x, y[:, None] ** point), 30**-0.95) for point in w]
    np.testing.assert_allclose(
        evsim.estimate(x, "md").pickands(w),
        -(1.5**2) * (np.log(floored) * y**0.5).mean(axis=1),
        atol=1e-4,
    )


@pytest.mark.parametrize(("dim", "degree"), [(2, 7), (3, 5), (4, 3)])
def test_bernstein_against_quadprog(dim, degree):
    x, w = evsim.Logistic(0.4, dim).sample(40, rng=0), evsim.Integration().rule(dim).points
    is_free = evsim.lattice(dim, degree).max(axis=1) < 1
    rows, bounds = bernstein.constraints(dim, degree)
    counts = np.rint(degree * evsim.lattice(dim, degree)[is_free])
    basis = stats.multinomial.pmf(counts, degree, w[:, None])
    target = basis.T @ (evsim.estimate(x, "cfg").pickands(w) - 1)
    solution = solve_qp(basis.T @ basis, target, rows[:, is_free].T, bounds - 1e-12)[0]
    np.testing.assert_allclose(
        evsim.estimate(x, "cfg-bp", degree=degree).pickands(w), 1 + basis @ solution, atol=1e-6
    )


@pytest.mark.parametrize("dim", [2, 3])
def test_a_bernstein_fit_is_convex_and_within_the_bounds(dim):
    fit = evsim.estimate(evsim.Logistic(0.1, dim).sample(400, rng=0), "pd-bp")
    w, v = random_points(dim, 200, 1), random_points(dim, 200, 2)[::-1]
    assert (w.max(axis=1) - 1e-6 <= fit.pickands(w)).all() and (fit.pickands(w) <= 1 + 1e-6).all()
    assert (fit.pickands((w + v) / 2) <= (fit.pickands(w) + fit.pickands(v)) / 2 + 1e-6).all()


def test_the_rivals_run_in_a_study_as_in_a_single_fit(tmp_path):
    names = ["logistic-ml", "husler_reiss-ml", "cfg-bp", "md-pr"]
    rows = evsim.Study(evsim.Logistic(0.5), 30, names, 2, m=8, degree=[4, 9]).run(tmp_path).rows
    again = evsim.replay(tmp_path, None, 1)
    assert again.ise == again.stored_ise and len(rows) == 5
    for row, values in zip(rows, again.estimates.values(), strict=True):
        with warnings.catch_warnings(action="ignore", category=evsim.CoarseLatticeWarning):
            fit = evsim.estimate(again.sample, row["estimator"], m=8, degree=row["degree"])
        np.testing.assert_allclose(values, fit.pickands(again.w), atol=1e-6)
