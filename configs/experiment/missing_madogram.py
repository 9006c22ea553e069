"""The loss of Boulin, Di Bernardino, Laloë and Toulemonde (arXiv:2112.13575)."""

import numpy as np

_STEPS = np.arange(1, 200) / 200


def madogram_mse(estimate, truth, w):
    """The mean squared error of the madogram nu, which is that of A / (1 + A).

    They average over w = 1/200, ..., 199/200 for two variables, and over the simplex for three.
    """
    if w.shape[1] == 2:
        w = np.column_stack([_STEPS, 1 - _STEPS])
        estimate, truth = estimate.pickands(w), truth.pickands(w)
    return np.mean((estimate / (1 + estimate) - truth / (1 + truth)) ** 2)
