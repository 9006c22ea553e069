"""What holds for every extreme-value copula, extreme parameters included."""

import numpy as np
import pytest
from scipy import stats

import evsim
from evsim.models.registry import build_model
from evsim.models.smooth import SmoothFamily
from tests.helpers import random_points

LINE = np.abs(np.subtract.outer([0, 1, 2.5, 3], [0, 1, 2.5, 3]))
ORDINARY = [
    evsim.Logistic(0.5, 3),
    evsim.Logistic(0.7, 5),
    evsim.AsymmetricLogistic.cyclic(0.4, 0.6, 0.3, 0.1),
    evsim.AsymmetricLogistic([([0, 2], [0.7, 0.5], 0.3), ([0, 1, 2, 3], [0.3, 1, 0.5, 1], 0.6)]),
    evsim.NegativeLogistic(1.5, 2),
    evsim.NegativeLogistic(0.8, 4),
    evsim.HuslerReiss(4.0),
    evsim.HuslerReiss(LINE[:3, :3]),
    evsim.HuslerReiss(LINE),
    evsim.BrownResnick([[0, 0], [1, 0], [0, 2]], 1.5, 1.2, 0.1),
    evsim.ExtremalT(-0.3, 1),
    evsim.ExtremalT(np.exp(-LINE[:3, :3] / 2), 2.5),
    evsim.ExtremalT(np.exp(-LINE / 2), 4),
    evsim.LogisticMixture(
        [[0.7, 0.6, 0, 0.1], [0.3, 0.2, 0.9, 0.9], [0, 0.2, 0, 0], [0, 0, 0.1, 0]], 0.4
    ),
    evsim.Dirichlet([0.5, 3]),
    evsim.Dirichlet([0.3, 1, 40, 2]),
]
EXTREME = [
    *(evsim.Logistic(alpha, 3) for alpha in (0.001, 0.999999, 1)),
    *(evsim.AsymmetricLogistic.cyclic(alpha, 0.6, 0.3) for alpha in (0.001, 0.999999, 1)),
    *(evsim.NegativeLogistic(theta, 3) for theta in (0.01, 210)),
    *(evsim.HuslerReiss(variogram, 3) for variogram in (1e-6, 1e3)),
    evsim.HuslerReiss(LINE[:3, :3] ** 2),  # singular
    *(evsim.ExtremalT(corr, df, 3) for corr, df in [(0.999999, 1), (0.5, 0.05), (0.9, 500)]),
    *(evsim.Dirichlet(alpha) for alpha in ([0.001] * 3, [1e4] * 3, [0.01, 1, 1e3])),
    evsim.DiscreteSpectral([[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]], [1, 1, 1]),
    *(evsim.LogisticMixture([[0.7, 0.6, 0], [0.3, 0.4, 1]], a) for a in (0.001, 0.05, 0.999999, 1)),
    evsim.DiscreteSpectral([[1 / 3] * 3], [3]),
]
every_model = pytest.mark.parametrize("model", ORDINARY + EXTREME, ids=lambda m: repr(m)[:60])


def accuracy(model):
    by_sobol = isinstance(model, evsim.HuslerReiss | evsim.ExtremalT) and model.dim > 3
    return 1e-4 if by_sobol else 1e-8


@every_model
def test_bounds_and_vertices(model):
    w = random_points(model.dim)
    a = model.pickands(w)
    assert (w.max(axis=1) - 1e-12 <= a).all() and (a <= 1 + 1e-12).all()
    np.testing.assert_allclose(a[-model.dim :], 1, atol=1e-12)


@every_model
def test_convexity(model):
    w, v = random_points(model.dim, seed=1), random_points(model.dim, seed=2)[::-1]
    chord = (model.pickands(w) + model.pickands(v)) / 2
    assert (model.pickands((w + v) / 2) <= chord + accuracy(model)).all()


@every_model
def test_homogeneity_and_max_stability(model):
    u = np.random.default_rng(0).random((10, model.dim))
    for scale in (1e-200, 7, 1e200):
        np.testing.assert_allclose(model.stdf(scale * u), scale * model.stdf(u), rtol=1e-9)
    np.testing.assert_allclose(model.cdf(u ** (1 / 5)) ** 5, model.cdf(u), rtol=1e-9)
    corners = [[0.3] + [1] * (model.dim - 1), [0] + [0.5] * (model.dim - 1), [1] * model.dim]
    np.testing.assert_allclose(model.cdf(corners), [0.3, 0, 1])


@pytest.mark.slow
@every_model
def test_sampler_against_cdf(model):
    n, points = 20_000, 60
    x = model.sample(n, rng=1)
    assert ((x > 0) & (x < 1)).all()
    assert min(stats.kstest(column, "uniform").pvalue for column in x.T) > 1e-5
    u = np.random.default_rng(2).random((points, model.dim)) ** (1 / model.dim)
    counts, distribution = (x[:, None] <= u).all(axis=2).sum(axis=0), stats.binom(n, model.cdf(u))
    assert np.minimum(distribution.cdf(counts), distribution.sf(counts - 1)).min() > 1e-5 / points


@every_model
def test_margins_are_the_faces(model):
    columns = [model.dim - 1, 0]
    w = random_points(2, 12)
    on_face = model.pickands(w @ np.eye(model.dim)[columns])
    for margin in (model.margin(columns), evsim.Model._margin(model, columns)):
        np.testing.assert_allclose(margin.pickands(w), on_face, atol=accuracy(model))
        assert margin.sample(3, 0).shape == (3, 2)
    pairwise = model.pairwise_extremal_coefficients()
    assert pairwise[0, -1] == pytest.approx(margin.extremal_coefficient())
    assert (pairwise == pairwise.T).all() and (pairwise.diagonal() == 1).all()


@every_model
def test_parameters_rebuild_the_model(model):
    again = build_model(model.name, model.parameters(), {})
    assert again == model and hash(again) == hash(model)
    np.testing.assert_array_equal(again.sample(5, 3), model.sample(5, 3))


@pytest.mark.parametrize("model", [m for m in ORDINARY if accuracy(m) < 1e-6], ids=repr)
def test_derivatives_against_finite_differences(model):
    assert isinstance(model, SmoothFamily)
    u, steps = np.random.default_rng(0).uniform(0.2, 0.8, (5, model.dim)), 1e-5 * np.eye(model.dim)
    for function, derivative in [
        (model.stdf, model.stdf_gradient),
        (model.stdf_gradient, model.stdf_hessian),
        (model.cdf, model.cdf_gradient),
        (model.cdf_gradient, model.cdf_hessian),
    ]:
        differences = np.stack([function(u + h) - function(u - h) for h in steps], axis=-1) / 2e-5
        np.testing.assert_allclose(derivative(u), differences, atol=1e-6)


@pytest.mark.slow
@every_model
def test_the_spectral_loadings_give_a(model):
    """Each term is at most 1, so 65,536 draws leave a standard error under 0.004."""
    w, loadings = random_points(model.dim, 8), model._loadings()
    np.testing.assert_allclose(
        (loadings * w[:, None]).max(axis=2).sum(axis=1), model.pickands(w), atol=0.012
    )


@pytest.mark.parametrize(
    ("model", "error"),
    [
        (evsim.HuslerReiss(np.abs(np.subtract.outer(range(10), range(10))) / 2), 3e-3),
        (evsim.ExtremalT(0.6, 3, dim=10), 3e-3),
        *((evsim.NegativeLogistic(theta, 12), 1e-9) for theta in (0.05, 0.3, 40)),
        (evsim.Dirichlet(np.geomspace(0.1, 20, 12)), 1e-8),
    ],
)
def test_many_variables_against_the_gradient(model, error):
    w = random_points(model.dim, 4)[:5]
    w = np.vstack([w, np.eye(model.dim)[[2, 5]].mean(axis=0)])
    np.testing.assert_allclose(
        model.pickands(w), (w * model.stdf_gradient(w)).sum(axis=1), rtol=error
    )
