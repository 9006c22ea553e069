"""A pilot as joint fits of many variables take it: with less bias, and in spite of gaps or ties."""

from typing import NamedTuple

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators import power
from evsim.estimators.batch import Pilots
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.ranks import ranked
from evsim.models.model import Model
from evsim.simplex.points import by_face

#: With a smaller share of complete rows among those that say enough, a face is masked.
_FEW_COMPLETE = 2 / 3
_SIMULATED_ROWS = 2000
#: Every row also helps to rank its columns. So rows are dropped only for a gain by this factor.
_WORTH_DROPPING = 1.25


class JointValues(NamedTuple):
    """Estimates of l with a row for each sample, and for each point its number of rows."""

    values: Array
    rows: Array
    is_masked: np.ndarray


def joint_stdf(pilots: Pilots, z: Array, least_masked: int = 3) -> JointValues:
    """l at points `z` whose largest coordinate is 1, for samples that all have the same gaps.

    Few rows, or none, are complete in 30 columns. Such a face is *masked*, if it has at least
    `least_masked` columns: each row then gives the extreme of the columns that it has. That
    estimates l with the row's other coordinates set to 0, on average over the rows, which
    `masked_ratio` relates to l itself.
    """
    if pilots.imitations:
        found = joint_stdf(pilots.as_ranked, z, least_masked)
        untied, tied = (joint_stdf(each, z, least_masked).values for each in pilots.imitations)
        return found._replace(values=found.values * pilots.correction(untied, tied))
    total, u = z.sum(axis=1), pilots.batch.ranks.u
    w = z / total[:, None]
    rows, values = pilots.counts(0, w), np.empty((pilots.size, len(z)))
    is_masked = np.zeros(len(z), dtype=bool)
    may_mask = pilots.incomplete == "use" and pilots.estimator and not pilots.estimator.takes_k
    large = np.flatnonzero(((z > 0).sum(axis=1) >= max(3, least_masked)) & bool(may_mask))
    for face, positions in by_face(z[large] > 0):
        points, telling = large[positions], _telling_rows(np.isnan(u[0][:, face]))
        if rows[points[0]] < _FEW_COMPLETE * len(telling):
            part = ranked(u[:, telling][:, :, face], pilots.batch.ties).u
            values[:, points] = _masked(part, z[points][:, face])
            rows[points], is_masked[points] = np.isfinite(part[0]).sum() / face.sum(), True
    if not is_masked.all():
        values[:, ~is_masked] = total[~is_masked] * pilots.at(w[~is_masked])
    if pilots.is_default:
        # Those from the most rows, and those inside, whose coefficients are the largest.
        for count in {rows.max(), *rows[z.all(axis=1)]}:
            points = (rows == count) & ~is_masked
            values[:, points] = power.debiased(values[:, points], int(count), u)
    return JointValues(values, rows, is_masked)


def masked_ratio(model: Model, gaps: np.ndarray, z: Array) -> Array:
    """What the `gaps` do to the estimate at masked points: the same draws, with over without them.

    A formula would miss that columns with different gaps rank differently, even if they are equal.
    """
    gaps = gaps[_telling_rows(gaps)]
    count = int(np.clip(_SIMULATED_ROWS // len(gaps), 4, 40))
    draws = model.sample(count * len(gaps), np.random.default_rng(0)).reshape(count, *gaps.shape)
    masked, whole = (_masked(ranked(x).u, z) for x in (np.where(gaps, np.nan, draws), draws))
    return masked.mean(axis=0) / whole.mean(axis=0)


def _masked(u: Array, z: Array) -> Array:
    return power.debiased(power.of_observed(u, z), u.shape[1], u)


def _telling_rows(gaps: np.ndarray) -> np.ndarray:
    """The fullest rows, as many as give a mean over them the best ratio of signal to noise.

    A row's signal is the number of pairs that it has. Eighty years of one station say nothing about
    eight stations, and would drown twenty years of all.
    """
    seen = (~gaps).sum(axis=1)
    signals = seen * (seen - 1.0)
    if not signals.any():
        return seen[:0]
    choices = [np.flatnonzero(seen >= least) for least in np.unique(seen[seen > 0])]

    def merit(rows: np.ndarray) -> tuple[int, float]:
        """First of all, each column should be among them."""
        present = np.minimum((~gaps[rows]).sum(axis=0), LEAST_ON_A_FACE).sum()
        ratio = signals[rows].sum() ** 2 / len(rows)
        if rows is choices[0]:  # all of them
            ratio *= _WORTH_DROPPING
        return int(present), ratio

    return max(choices, key=merit)
