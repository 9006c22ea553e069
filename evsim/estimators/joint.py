"""A pilot as joint fits of many variables take it: with less bias, and in spite of gaps."""

import numpy as np

from evsim.checks import Array
from evsim.estimators import power
from evsim.estimators.batch import Pilots
from evsim.estimators.ranks import ranked
from evsim.models.model import Model

#: With a smaller share of complete rows, the inside of the simplex is estimated from all rows.
_FEW_COMPLETE = 2 / 3
_SIMULATED_ROWS = 2000


def joint_stdf(pilots: Pilots, z: Array) -> tuple[Array, Array, np.ndarray]:
    """l at points `z` whose largest coordinate is 1, for samples that all have the same gaps.

    Returns the estimates, the number of rows behind each point, and which points are masked.
    Few rows, or none, are complete in 30 columns. So at the points on the largest face, each row
    gives the extremes of the columns that it has. That estimates l with the row's other coordinates
    set to 0, on average over the rows, which `masked_ratio` relates to l itself.
    """
    total, sizes = z.sum(axis=1), (z > 0).sum(axis=1)
    w = z / total[:, None]
    rows, values = pilots.counts(0, w), np.empty((pilots.size, len(z)))
    is_masked = np.zeros(len(z), dtype=bool)
    if pilots.incomplete == "use" and pilots.estimator and not pilots.estimator.takes_k:
        is_masked = (sizes == sizes.max()) & (sizes > 2) & (rows < _FEW_COMPLETE * pilots.n)
    if not is_masked.all():
        values[:, ~is_masked] = total[~is_masked] * pilots.at(w[~is_masked])
    if pilots.estimator and pilots.estimator.function is power.power_mean:
        is_whole = rows == rows.max()
        values[:, is_whole] = power.debiased(
            values[:, is_whole], int(rows.max()), pilots.batch.ranks.u
        )
    if is_masked.any():
        columns = (z[is_masked] > 0).any(axis=0)
        u = pilots.batch.ranks.u[:, :, columns]
        u = u[:, ~np.isnan(u[0]).all(axis=1)]
        observed = power.of_observed(u, z[is_masked][:, columns])
        values[:, is_masked] = power.debiased(observed, u.shape[1], u)
        rows[is_masked] = np.isfinite(u[0]).sum() / columns.sum()
    return values, rows, is_masked


def masked_ratio(model: Model, gaps: np.ndarray, z: Array) -> Array:
    """What the `gaps` do to the estimate at masked points: the same draws, with over without them.

    A formula would miss that columns with different gaps rank differently, even if they are equal.
    """
    gaps = gaps[~gaps.all(axis=1)]
    count = int(np.clip(_SIMULATED_ROWS // len(gaps), 4, 40))
    draws = model.sample(count * len(gaps), rng=0).reshape(count, *gaps.shape)
    both = ranked(np.where(gaps, np.nan, draws)).u, ranked(draws).u
    masked, whole = (power.debiased(power.of_observed(u, z), len(gaps), u) for u in both)
    return masked.mean(axis=0) / whole.mean(axis=0)
