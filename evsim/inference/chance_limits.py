"""Limits for the chances that at least 1, ..., k of some variables exceed their levels.

Resamples from a fit cannot show events that the fit lacks. So the limits rest on an estimate from
the rows alone (`estimators/events.py`), and span that and the default fit. They are then widened
for what no resample shows: a step that the ranks have moved, events that lift whole groups, and
events too rare to be seen.
"""

import numpy as np

from evsim.checks import Array
from evsim.estimators.batch import Pilots
from evsim.estimators.events import at_least, count_laws, event_rates
from evsim.inference.bootstrap import Bootstrap, fewest_resamples, radius
from evsim.inference.exceedance import chances_of
from evsim.inference.groups import nested_rates
from evsim.inference.limits import stdf_limits
from evsim.simplex.lattice import midpoints

#: Rates take milliseconds to estimate, and these limits are too wide to gain from more resamples.
_RESAMPLES = 199
#: The sizes of events are uncertain by this power of the factor by which their rates are, but at
#: most by the second.
_SIZE_POWER, _MOST_SIZE_FACTOR = 0.7, 1.6
#: That moves a limit no further from the estimate than by this factor.
_STEP = 2.0
#: The rates of whole groups are uncertain by the factor 1 + this / sqrt(n). They raise an upper
#: limit by at most such a factor with the second, as a long record tells if events are like that.
_GROUP_ERROR, _GROUP_REACH = 4.5, 12.0
#: Among k variables, a common shock hides in 1 + this / k times as many rows as among many.
_HIDDEN = 4.0


def chance_limits(
    bootstrap: Bootstrap, centre: Array, piloted: Array, periods: Array, level: float
) -> Array:
    """Of shape (periods, r, 3): the fit's chance that at least r exceed, and its limits.

    `centre` is 1 for the variables that count and else 0, and `piloted` holds the pilots' l there.
    """
    columns = np.flatnonzero(centre).tolist()
    size, least = len(columns), range(1, len(columns) + 1)
    estimates = chances_of(bootstrap.fit, columns, least, periods)
    coefficient = stdf_limits(bootstrap, centre[None], piloted[:, None], level)
    any_of = -np.expm1(np.outer(np.log1p(-1 / periods), [coefficient.lower, coefficient.upper]))
    # r exceedances are most frequent if they always come r at a time.
    lowest, highest = periods[:, None] ** -size, np.minimum(1, size / np.outer(periods, least))
    lower, upper = np.broadcast_to(lowest, highest.shape), highest
    if size == 2:  # the chances of any and of both sum to 2 / T
        upper, lower = 2 / periods[:, None] - any_of.T[:, :, None]
    elif np.isfinite(piloted[0]):  # otherwise too few rows have them together
        source = estimates
        if bootstrap.source is not bootstrap.fit:
            source = chances_of(bootstrap.source, columns, least, periods)
        counted = _counted(bootstrap, columns, periods, level)
        lower, upper = _around(counted, source, level)
        of_groups = _of_groups(bootstrap, columns, periods, upper)
        lower, upper = _widened(lower, upper, source)
        unseen = _unseen(bootstrap.u[:, columns], level) / periods[:, None]
        upper = np.maximum(np.maximum(upper, of_groups), unseen)
    lower, upper = np.clip(lower, lowest, highest), np.clip(upper, lowest, highest)
    lower[:, 0], upper[:, 0] = any_of.T
    # No chance of r is above that of fewer.
    lower = np.minimum.accumulate(np.minimum(lower, estimates), axis=1)
    upper = np.maximum(np.minimum.accumulate(upper, axis=1), estimates)
    return np.stack([estimates, lower, upper], axis=-1)


def _counted(bootstrap: Bootstrap, columns: list[int], periods: Array, level: float) -> Array:
    """The estimates from the rows alone, of shape (1 + resamples, periods, r)."""
    times = -np.log1p(-1 / periods)

    def of_rows(pilots: Pilots) -> Array:
        laws = [count_laws(event_rates(u[:, columns]), times) for u in pilots.batch.x]
        return at_least(np.array(laws))[..., 1:].reshape(len(laws), -1)

    most = max(_RESAMPLES, 3 * fewest_resamples(level))
    (found,) = bootstrap.run(of_rows, title="Counting", most=most)
    return found.reshape(-1, len(periods), len(columns))


def _around(counted: Array, source: Array, level: float) -> tuple[Array, Array]:
    """Limits around both the `source` and the `counted` chances less their bias.

    The upper one is taken on the scale of roots, as a larger chance would have a larger error. The
    lower one is not, so that it can reach 0.
    """

    def spanned(values: Array, truth: Array) -> tuple[Array, Array]:
        mean = values[1:].mean(axis=0)
        centre, spread = values[0] - mean + truth, radius(values[1:] - mean, level)
        return np.minimum(centre, truth) - spread, np.maximum(centre, truth) + spread

    lower, roots = spanned(counted, source)[0], spanned(np.sqrt(counted), np.sqrt(source))[1]
    return np.maximum(lower, 0), roots**2


def _widened(lower: Array, upper: Array, source: Array) -> tuple[Array, Array]:
    """Each limit also takes in that of a nearby r.

    Where events have a few fixed sizes, the chance falls in steps with r, and ranks move a step.
    """
    least = np.arange(1.0, source.shape[1] + 1)
    factors = np.minimum((upper / (source + 1e-300)) ** _SIZE_POWER, _MOST_SIZE_FACTOR)
    # Beyond the last r, the lower limit goes on as a line that ends at twice that r.
    beyond, falling = np.append(least, 2 * least[-1]), np.pad(lower, [(0, 0), (0, 1)])
    of_more = [np.interp(least * f, beyond, row) for f, row in zip(factors, falling, strict=True)]
    of_fewer = [np.interp(least / f, least, row) for f, row in zip(factors, upper, strict=True)]
    lower = np.minimum(lower, np.maximum(of_more, source / _STEP))
    return lower, np.maximum(upper, np.minimum(of_fewer, source * _STEP))


def _of_groups(bootstrap: Bootstrap, columns: list[int], periods: Array, upper: Array) -> Array:
    """Upper limits in case events lift whole groups. Pairs show such a step where counts do not."""
    w = midpoints(len(columns)) @ np.eye(bootstrap.u.shape[1])[columns]
    rates = nested_rates(2 * bootstrap.actual.at(w)[0], len(columns))
    root = np.sqrt(len(bootstrap.u))
    raised = rates * (1 + _GROUP_ERROR / root) / periods[:, None]
    return np.minimum(raised, upper * (1 + _GROUP_REACH / root))


def _unseen(u: Array, level: float) -> float:
    """The rate of a common shock that these rows may hold without showing it: the rule of three."""
    rows = np.isfinite(u).sum() / u.shape[1]
    return float(-np.log1p(-level) * (1 + _HIDDEN / u.shape[1]) / rows)
