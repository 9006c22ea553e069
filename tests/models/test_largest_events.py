"""The sampler of resamples, against the distribution of a max-linear model."""

import numpy as np
import pytest
from scipy import stats

import evsim
from evsim.models import largest_events
from tests.helpers import common_shock, max_linear

MODELS = [
    common_shock(12, 0.3),
    common_shock(3, 1e-9),
    max_linear([[1, 1]]),
    evsim.DiscreteSpectral([[1, 0], [0.2, 0.8], [0.5, 0.5], [0, 1]], [0.8, 1, 0, 0.2]),
]


@pytest.mark.parametrize("events", [7, 2**16])  # with few, most draws span a refill
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_weighted_maxima_are_frechet_with_the_scale_l(model, events, monkeypatch):
    monkeypatch.setattr(largest_events, "_EVENTS", events)
    rng = np.random.default_rng(0)
    x = model._resampled(3000, rng)
    for z in [np.ones(model.dim), np.eye(model.dim)[-1], rng.random(model.dim)]:
        exponentials = model.stdf(z) / (x * z).max(axis=1)
        assert stats.kstest(exponentials, "expon").pvalue > 1e-4
