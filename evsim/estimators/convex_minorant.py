"""The greatest convex minorant of a clipped pilot (Deheuvels 1991), valid for p = 2 only."""

from collections.abc import Callable

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.ranks import Samples
from evsim.simplex.lattice import lattice

#: The minorant is that of the pilot's values at this many equal steps.
STEPS = 2000


def convex_minorant(pilot: Callable[[Samples, Array], Array], samples: Samples, w: Array) -> Array:
    """Clip the pilot to [max w, 1], and take the largest convex function below it."""
    from scipy.optimize import isotonic_regression

    grid = lattice(2, STEPS)
    values = np.clip(pilot(samples, grid), grid.max(axis=1), 1.0)
    # The minorant's slopes are the isotonic regression of the function's slopes.
    hulls = (np.cumsum([1.0, *isotonic_regression(np.diff(row)).x]) for row in values)
    return np.array([np.interp(w[:, 0], grid[:, 0], hull) for hull in hulls])
