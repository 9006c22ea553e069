"""Parametric fits as estimators of a study, such as "logistic-ml"."""

from contextlib import suppress
from weakref import WeakKeyDictionary

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import InputError
from evsim.estimators.ranks import Samples
from evsim.models.model import Family

#: The family that needs coordinates.
SPATIAL = "brown_resnick"
FAMILIES = (
    "logistic",
    "asymmetric_logistic",
    "negative_logistic",
    "husler_reiss",
    "extremal_t",
    "dirichlet",
    SPATIAL,
)
#: A batch is fitted once, however many sets of points it is evaluated at.
_FITTED: WeakKeyDictionary[Samples, dict[tuple[str, bool], dict[int, Family]]] = WeakKeyDictionary()


def maximum_likelihood(
    family: str, samples: Samples, w: Array, as_intervals: bool = False
) -> Array:
    """A of each sample's fit; NaN where no columns overlap."""
    from evsim.estimators.parametric.fitting import maximised  # scipy is slow to load

    models = _FITTED.setdefault(samples, {}).setdefault((family, as_intervals), {})
    values = np.full((len(samples.u), len(w)), np.nan)
    for row, u in enumerate(samples.u):
        with suppress(InputError):
            if row not in models:
                likelihood, phi, _ = maximised(family, u, as_intervals)
                models[row] = likelihood.model(phi)
            values[row] = models[row].pickands(w)
    return values
