"""Copulas that are not max-stable, against scipy, their closed forms and their limits."""

import numpy as np
import pytest
from scipy import stats

import evsim

CORR = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
PROCESSES = [
    *(
        evsim.OuterPowerClayton(*each)
        for each in [(1, 2, 3), (2, 1, 2), (300, 1.5, 2), (1e-6, 3, 5)]
    ),
    *(evsim.StudentT(*each) for each in [(CORR, 3), (0.8, 0.2), (0.5, 4, 4)]),
    *(evsim.Gaussian(*each) for each in [(CORR,), (0.5, 4)]),
]


@pytest.mark.parametrize("process", PROCESSES, ids=repr)
def test_sampler_against_cdf(process):
    n, x = 20_000, process.sample(20_000, rng=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in x.T) > 1e-5
    u = np.random.default_rng(2).random((40, process.dim)) ** (1 / process.dim)
    counts, distribution = (x[:, None] <= u).all(axis=2).sum(axis=0), stats.binom(n, process.cdf(u))
    assert np.minimum(distribution.cdf(counts), distribution.sf(counts - 1)).min() > 1e-5 / len(u)
    corners = [[0.3] + [1] * (process.dim - 1), [0] + [0.5] * (process.dim - 1)]
    np.testing.assert_allclose(process.cdf(corners), [0.3, 0], atol=1e-4)
    assert type(process.margin([1, 0])) is type(process)


def test_cdfs_against_other_forms():
    u = np.array([0.3, 0.8, 0.6])
    clayton = (1 + np.sqrt(np.sum((u**-1.5 - 1) ** 2))) ** (-1 / 1.5)
    assert evsim.OuterPowerClayton(1.5, 2, 3).cdf(u) == pytest.approx(clayton)
    normal = stats.multivariate_normal(cov=CORR, seed=0).cdf(stats.norm.ppf(u))
    assert evsim.Gaussian(CORR).cdf(u) == pytest.approx(normal, abs=1e-4)
    student = stats.multivariate_t(shape=CORR, df=3).cdf(
        stats.t.ppf(u, 3), random_state=0, maxpts=10**5
    )
    assert evsim.StudentT(CORR, 3).cdf(u) == pytest.approx(student, abs=1e-4)


@pytest.mark.parametrize(
    "process",
    [evsim.OuterPowerClayton(1, 2, 3), evsim.StudentT(0.6, 2), evsim.Gaussian(0.1)],
    ids=repr,
)
def test_maxima_tend_to_the_limit(process):
    u, size = np.linspace(0.3, 0.7, process.dim), 1e5
    assert process.cdf(u ** (1 / size)) ** size == pytest.approx(process.limit.cdf(u), abs=1e-3)
    assert process.extremal_coefficient() == process.limit.extremal_coefficient()
