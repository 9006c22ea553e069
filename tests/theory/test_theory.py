import numpy as np
import pytest
from scipy.optimize import nnls

import evsim
from tests.helpers import dataset, random_points, z_limit

MODEL = evsim.AsymmetricLogistic.cyclic(0.5, 0.6, 0.3)


@pytest.mark.parametrize("ties", ["average", "max"])
@pytest.mark.parametrize(("method", "link"), [("pickands", np.reciprocal), ("cfg-raw", np.log)])
def test_lemma_1_on_tied_data(method, link, ties):
    x, w = dataset("uccle").iloc[:, 1:], random_points(3, 12)
    gap = link(evsim.estimate(x, method, ties=ties).pickands(w)) - link(MODEL.pickands(w))
    integral = evsim.copula_process_integral(x, MODEL, w, method, ties=ties)
    np.testing.assert_allclose(integral, np.sqrt(len(x)) * gap, atol=1e-12)


def test_stutes_remainder_shrinks():
    u = np.random.default_rng(0).random((300, 3))
    small, large = (
        np.abs(evsim.stute_remainder(MODEL.sample(n, 0), MODEL, u)).mean() for n in (100, 100_000)
    )
    assert large < small / 2.8  # the stated rate over this range


def test_variance_at_independence_against_the_closed_form():
    t = np.linspace(0, 1, 11)
    for model in (evsim.Logistic(1), evsim.DiscreteSpectral(np.eye(2), [1, 1])):
        matrix = evsim.asymptotic_covariance(model, np.c_[t, 1 - t], "pickands")
        np.testing.assert_allclose(
            matrix.diagonal(), 3 * t * (1 - t) / (2 - t) / (1 + t), atol=1e-8
        )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pd", "cfg", "power"])
def test_covariance_against_simulation(method):
    w, n, reps = np.array([[1, 1, 1], [2, 1, 0], [0.3, 0.6, 2.1]]) / 3, 1500, 1000
    rng = np.random.default_rng(0)
    estimates = [evsim.estimate(MODEL.sample(n, rng), method).pickands(w) for _ in range(reps)]
    theory = evsim.asymptotic_covariance(MODEL, w, method)
    error = np.sqrt((np.outer(theory.diagonal(), theory.diagonal()) + theory**2) / reps)
    assert (np.abs(n * np.cov(np.transpose(estimates)) - theory) < z_limit(6) * error).all()


def test_covariance_is_semidefinite_and_vanishes_at_the_vertices():
    matrix = evsim.asymptotic_covariance(evsim.HuslerReiss(1.0, 3), random_points(3, 8))
    assert np.linalg.eigvalsh(matrix).min() > -1e-9
    np.testing.assert_allclose(matrix[-3:], 0, atol=1e-9)


def test_no_gaussian_limit_for_projections_or_discrete_measures():
    with pytest.raises(evsim.InputError, match="Gaussian limit"):
        evsim.asymptotic_covariance(MODEL, [1, 0, 0], "cfg-pr")
    with pytest.raises(evsim.InputError, match="Theorem 1 does not apply"):
        evsim.asymptotic_covariance(evsim.project(MODEL, 4), [1, 0, 0])


def test_the_tangent_cone_at_independence_against_nonnegative_least_squares():
    t = (np.arange(30) + 0.5) / 30
    w, atoms = np.c_[t, 1 - t], evsim.lattice(2, 8)[1:-1]
    draws = evsim.projection_limit(evsim.Logistic(1), w, "pd", m=8, size=20, rng=0)
    edges = (w[:, None] * atoms).max(axis=2) - w @ atoms.T
    expected = [edges @ nnls(edges, path)[0] for path in draws.pilot]
    np.testing.assert_allclose(draws.projected, expected, atol=1e-6)
