from dataclasses import dataclass

import numpy as np

import evsim


def median_xi(data, w):
    e = -np.log(evsim.pseudo_observations(data))
    return np.median((w[:, None] / e).max(axis=2), axis=1) * np.log(2)


@dataclass
class CommonShock:
    share: float
    dim: int = 3

    def pickands(self, w):
        return 1 - self.share + self.share * w.max(axis=-1)

    def sample(self, n, rng):
        own, common = rng.random((n, self.dim)), rng.random((n, 1))
        return np.maximum(own ** (1 / (1 - self.share)), common ** (1 / self.share))


def relative_error(estimate, truth, w):
    return np.mean(np.abs(estimate / truth - 1))


def largest_together(data, model, rng):
    return float(len(set(data.argmax(axis=0))) == 1)
