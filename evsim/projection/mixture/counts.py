"""Free atoms that also have as many variables jointly extreme as the rows have.

Fitted to l alone, atoms blur a shock that is common to all variables into many events of middle
size. `estimators/events.py` estimates from the rows how often one event lifts at least r
variables. Where the atoms disagree with that, they are fitted again, to l and to those rates.
"""

import numpy as np

from evsim._utils.checks import Array
from evsim.estimators.events import at_least, event_rates, rates_at_least
from evsim.estimators.gaps import with_gaps_of
from evsim.estimators.ties import in_order_of
from evsim.models.discrete_spectral import DiscreteSpectral, atoms_of
from evsim.projection.mixture.optimise import Atoms, Solution

#: n times the mean squared difference of the roots of the rates. Noise seldom gives more than this.
_NOISE = 0.35
#: A rate counts by its relative error, but as if it were larger by this.
_SMALL_RATE = 0.05
#: The weight of those errors' mean square. It does not grow with n, so in large samples they decide
#: only what l leaves open.
_WEIGHT = 20.0
#: Ranks blur a shock too, so the rates are corrected by what they are in draws from the fit. That
#: is done so often, with at least and at most so many rows each time.
_CORRECTIONS, _SIMULATED_ROWS, _MOST_ROWS = 2, 2000, 10_000


def matched(search: Atoms, solution: Solution, u: Array) -> Solution:
    """The `search` has found this `solution` for the pseudo-observations `u`."""
    seen, own = at_least(event_rates(u, solution.pairs)), rates_at_least(solution.loadings)
    # Gaps make even equal columns rank differently, which is no misfit.
    wanted = _corrected(seen, solution, u) if np.isnan(u).any() else seen
    # Counts are of values that are seen together, so with gaps they tell less than the pairs do.
    overlap = np.isfinite(u).mean() ** 2
    if overlap * len(u) * np.mean((np.sqrt(wanted) - np.sqrt(own))[1:] ** 2) < _NOISE:
        return solution
    search.add_shock(wanted[-1] - own[-1])
    weight = _WEIGHT * overlap**2
    solution = _refitted(search, wanted, weight)
    for _ in range(_CORRECTIONS):
        wanted = _corrected(seen, solution, u)
        solution = _refitted(search, wanted, weight)
    return solution if solution.converged else _refitted(search, wanted, weight)


def _corrected(seen: Array, solution: Solution, u: Array) -> Array:
    """The rates that are `seen`, less the bias that they have in draws from the fit."""
    own, drawn = rates_at_least(solution.loadings), _rates_in_draws(solution, u)
    factor = (own + _SMALL_RATE) / (drawn + _SMALL_RATE)
    return np.maximum((seen + _SMALL_RATE) * factor - _SMALL_RATE, 0)


def _refitted(search: Atoms, rates: Array, weight: float) -> Solution:
    weights = weight / len(rates) / (rates + _SMALL_RATE) ** 2
    weights[0] = 0.0  # that rate is l at the centre
    return search.solve(np.array(rates), weights)


def _rates_in_draws(solution: Solution, u: Array) -> Array:
    """Of samples from the fit that have the size, the gaps and the ties of `u`."""
    n, u = len(u), u[:: -(-len(u) // _MOST_ROWS)]
    count, model = -(-_SIMULATED_ROWS // len(u)), DiscreteSpectral(*atoms_of(solution.loadings))
    draws = model.sample(count * len(u), rng=0).reshape(count, *u.shape)
    return at_least(event_rates(in_order_of(with_gaps_of(draws, u), u), solution.pairs, n))
