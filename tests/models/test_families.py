from itertools import combinations

import numpy as np
import pytest
from scipy import integrate, stats

import evsim
from evsim.models.elliptical import orthant
from tests.helpers import random_points, reference

BUILDERS = {
    "logistic": lambda alpha: evsim.Logistic(alpha, 3),
    "asymmetric_logistic": evsim.AsymmetricLogistic.cyclic,
    "negative_logistic": evsim.NegativeLogistic,
    "husler_reiss": evsim.HuslerReiss,
    "dirichlet": lambda alpha1, alpha2: evsim.Dirichlet([alpha1, alpha2]),
}


def test_against_evd():
    for row in reference("models"):
        parameters = {k: float(v) for k, v in (p.split("=") for p in row["parameters"].split())}
        value = BUILDERS[row["model"]](**parameters).pickands(row["w"])
        assert value == pytest.approx(float(row["A"]), abs=1e-10), row


def test_logistic_does_not_underflow():
    assert evsim.Logistic(1 / 3000).cdf([0.5, 0.5]) == pytest.approx(0.49992, abs=5e-6)


@pytest.mark.parametrize("theta", [0.01, 0.3, 2, 25])
def test_negative_logistic_against_inclusion_exclusion(theta):
    w = np.random.default_rng(0).dirichlet(np.ones(4), 30)
    subsets = [list(s) for size in range(1, 5) for s in combinations(range(4), size)]
    closed = -sum((-1) ** len(s) * (w[:, s] ** -theta).sum(axis=1) ** (-1 / theta) for s in subsets)
    np.testing.assert_allclose(evsim.NegativeLogistic(theta, 4).pickands(w), closed, atol=1e-9)


@pytest.mark.parametrize("alpha", [(0.01, 0.02), (0.1, 1000), (5, 11), (1, 4.1), (2e4, 3e4)])
def test_dirichlet_against_the_incomplete_beta_function(alpha):
    (a, b), t = alpha, np.r_[np.linspace(0.001, 0.999, 41), 0.499]
    x = a * t / (a * t + b * (1 - t))
    closed = (1 - t) * stats.beta.sf(x, a + 1, b) + t * stats.beta.cdf(x, a, b + 1)
    np.testing.assert_allclose(evsim.Dirichlet(alpha).pickands(np.c_[1 - t, t]), closed, atol=1e-8)


@pytest.mark.parametrize(("dim", "tolerance"), [(3, 1e-8), (4, 1e-5), (6, 2e-4)])
def test_husler_reiss_against_one_integral(dim, tolerance):
    """With equal entries the W_j are independent, and E max is the integral of its tail."""
    for w in random_points(dim, 4)[1:4]:
        distribution = stats.lognorm(1.0, scale=w * np.exp(-0.5))
        tail = integrate.quad(
            lambda t, distribution=distribution: 1 - distribution.cdf(t).prod(),
            0,
            np.inf,
            epsabs=1e-11,
        )
        assert evsim.HuslerReiss(2, dim).pickands(w) == pytest.approx(tail[0], abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "tolerance"), [(3, 1e-8), (4, 1e-4), (6, 2e-4)])
@pytest.mark.parametrize("df", [1, 1.5, 4.5])
def test_extremal_t_against_one_integral(dim, tolerance, df):
    def mean_maximum(w):
        def tail(t):
            return df * t ** (df - 1) * (1 - stats.norm.cdf(t / w ** (1 / df)).prod())

        return integrate.quad(tail, 0, 12, epsabs=1e-12, points=[1e-3, 0.1, 1])[0]

    for w in random_points(dim, 4)[1:3]:
        expected = mean_maximum(w) / mean_maximum(np.ones(1))
        assert evsim.ExtremalT(0, df, dim).pickands(w) == pytest.approx(expected, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("df", [1.05, 3.5, 200])
@pytest.mark.parametrize("rho", [-0.9, 0.3, 0.99])
def test_bivariate_student_against_its_conditional_distribution(rho, df):
    def joint(x, k):
        spread = np.sqrt((1 - rho**2) * (df + x**2) / (df + 1))
        return stats.t.pdf(x, df) * stats.t.cdf((k - rho * x) / spread, df + 1)

    limits = np.array([[0, 0], [1e-4, 2], [-1, 0.5], [3, 2.9], [-0.2, -4]])
    expected = [integrate.quad(joint, -np.inf, h, (k,), epsabs=1e-10)[0] for h, k in limits]
    np.testing.assert_allclose(
        orthant(limits, np.array([[1, rho], [rho, 1]]), df), expected, atol=1e-8
    )


def test_extremal_t_with_one_degree_is_schlathers_model():
    t = np.linspace(0, 1, 11)
    closed = (1 + np.sqrt(1 - 2 * (1 + 0.4) * t * (1 - t))) / 2
    np.testing.assert_allclose(evsim.ExtremalT(0.4, 1).pickands(np.c_[t, 1 - t]), closed)


def test_margins_of_samples_and_shapes_of_values():
    model = evsim.Logistic(0.5, 3)
    u = model.sample(50, rng=1)
    np.testing.assert_allclose(model.sample(50, rng=1, margins="frechet"), -1 / np.log(u))
    np.testing.assert_allclose(model.sample(50, rng=1, margins="Gumbel"), -np.log(-np.log(u)))
    assert isinstance(model.pickands([0.6, 0.3, 0.1]), float)
    assert model.pickands(np.full((4, 5, 3), 1 / 3)).shape == (4, 5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: evsim.Logistic(0), r"alpha = 0 is out of range.*\(0, 1\]"),
        (lambda: evsim.Logistic(float("nan")), "alpha = nan"),
        (lambda: evsim.Logistic("0.5"), "not a number"),
        (lambda: evsim.Logistic(0.5, 1), "dim = 1"),
        (lambda: evsim.AsymmetricLogistic.cyclic(0.5, 0.6, 0.3, 1), r"theta \+ phi \+ psi"),
        (lambda: evsim.AsymmetricLogistic([([0, 1], [0.5, 1], 0.5)]), "column 0 sum to 0.5"),
        (lambda: evsim.AsymmetricLogistic([3]), "not a block"),
        (lambda: evsim.DiscreteSpectral(np.eye(2), [1, 2]), "not uniform"),
        (lambda: evsim.DiscreteSpectral(np.eye(2), [1, -1]), "masses holds -1"),
        (lambda: evsim.HuslerReiss([[0, 1], [2, 0]]), "not symmetric"),
        (lambda: evsim.HuslerReiss([[1, 2], [2, 1]]), "diagonal"),
        (lambda: evsim.HuslerReiss(-1), "positive"),
        (lambda: evsim.HuslerReiss([[0, 1, 9], [1, 0, 1], [9, 1, 0]]), "negative definite"),
        (lambda: evsim.ExtremalT(1.2, 3), "between -1 and 1"),
        (lambda: evsim.ExtremalT(-0.9, 3, dim=3), "smallest eigenvalue is -0.8"),
        (lambda: evsim.Dirichlet([1, 2], dim=3), "does not fit"),
        (lambda: evsim.Logistic(0.5).pickands([0.5, 0.6]), "off the simplex"),
        (lambda: evsim.Logistic(0.5).pickands([1.5, -0.5]), "holds -0.5"),
        (lambda: evsim.Logistic(0.5).pickands([0.2, 0.3, 0.5]), "dimension is 2"),
        (lambda: evsim.Logistic(0.5).cdf([0.5, 1.1]), "holds 1.1"),
        (lambda: evsim.Logistic(0.5).sample(5, margins="gumble"), "Did you mean 'gumbel'"),
        (lambda: evsim.Logistic(0.5).sample(5, rng=-1), "not a seed"),
        (lambda: evsim.Logistic(0.5, 3).margin([0, 0]), "repeats"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(evsim.InputError, match=message):
        call()
