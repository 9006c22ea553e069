"""The part of an analysis that rests on ranks: the copula, and its summaries with intervals."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed
from evsim._utils.former_names import keeps_former_names
from evsim._utils.interval import Interval
from evsim.errors import TiesWarning, some
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.observed import places_of
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.estimators.ties import tie_warning
from evsim.inference.bands import Band, band
from evsim.inference.bootstrap import Bootstrap
from evsim.inference.fitting import FitSettings
from evsim.inference.goodness_of_fit import Ranked, family_names, rank_families
from evsim.inference.intervals.exceedances import ExceedanceIntervals
from evsim.inference.notes import Note, as_html
from evsim.inference.probabilities import Exceedance, Probabilities, Probability, not_pinned_down
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.places import Coordinates, Places
from evsim.projection.fit import Fit
from evsim.projection.lattice.resolution import FREE, MOST_ON_LATTICE
from evsim.simplex.lattice import midpoints

_MOST_SHOWN = 21

Pairs = Mapping[tuple[str, str], Interval]


@keeps_former_names
@dataclass(frozen=True)
class DependenceAnalysis:
    """What `analyse_dependence` found. An `Analysis` has all of this too.

    Attributes
    ----------
    fit, names, u, coefficient, pairs, band, exceedances, probabilities
        As in `Analysis`.
    pilot_pairs, rows, places, families
        As in `Analysis`.
    warnings : list of str
        Of heavy ties, of pairs that never overlap, and of a fit that is coarse or did not converge.
    notes : list of str
        Which probabilities the data cannot pin down.

    Examples
    --------
    >>> import evsim
    >>> found = evsim.analyse_dependence(evsim.Logistic(0.5, 3).sample(60, rng=0), rng=0)
    >>> found.coefficient.lower < 3**0.5 < found.coefficient.upper
    True
    """

    fit: Fit | LogisticMixture
    names: tuple[str, ...]
    u: Array = field(repr=False)
    coefficient: Interval
    pairs: dict[tuple[str, str], Interval]
    band: Band = field(repr=False)
    exceedances: list[Exceedance]
    probabilities: list[Probability]
    pilot_pairs: dict[tuple[str, str], float | None]
    rows: dict[tuple[str, str], int]
    places: Places | None
    families: list[Ranked]
    warnings: list[str]
    notes: list[Note]

    def _repr_html_(self) -> str:
        rows = dependence_rows(self.names, self.coefficient, self.pairs, self.exceedances)
        return as_html(rows, [*self.warnings, *self.notes])


def analyse_dependence(
    data: ArrayLike,
    *,
    return_periods: Sequence[float] = (),
    subset: Sequence[int | str] | None = None,
    at_least: Sequence[int] = (),
    families: Sequence[str] | str = (),
    level: float = 0.95,
    method: AnyMethod = DEFAULT,
    resamples: int = 1000,
    rng: Seed = None,
    m: int | str | None = None,
    ties: str | None = None,
    progress: bool = False,
    incomplete: str | None = None,
    detrend: bool = False,
    minima: bool = False,
    coordinates: Coordinates | None = None,
) -> DependenceAnalysis:
    r"""Fit the copula, with confidence intervals for its coefficients and for joint exceedances.

    This is one part of `analyse`, and gives the same numbers. It checks no assumption: `diagnose`
    does that.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        A row for each block.
    return_periods, subset, at_least, families
        What is asked, as in `analyse`.
    level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
        How the copula is fitted and resampled, as in `analyse`.

    Returns
    -------
    DependenceAnalysis

    See Also
    --------
    confidence_band : The formula of the intervals.
    exceedance_probabilities : The formulas of the probabilities.

    Notes
    -----
    The intervals come from a parametric bootstrap and the jackknife. That of an extremal
    coefficient is the one of `confidence_band` at the centre of its face. The probability P of a
    joint exceedance of T-block levels gets the same rule on the scale :math:`\sqrt{TP + 1/n}`, with
    model averaging of two estimates, the rule of three for events that the record cannot show, and
    Bonferroni's correction over the pairs.

    References
    ----------
    - Efron and Tibshirani (1993). An Introduction to the Bootstrap. Chapman and Hall.
    - Buckland, Burnham and Augustin (1997). Model selection: an integral part of inference.
      Biometrics 53, 603-618.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 2).sample(60, rng=0)
    >>> found = evsim.analyse_dependence(x, return_periods=[100], rng=0)
    >>> round(found.exceedances[0].all.estimate, 3)
    0.005
    """
    settings = FitSettings(
        level, method, resamples, rng, m, ties, progress, incomplete, detrend, minima, coordinates
    )
    names = settings.names(data)
    asked = Probabilities(return_periods, names, subset, at_least)
    families = family_names(families, len(names), has_places=coordinates is not None)
    intervals = ExceedanceIntervals(settings.bootstrap(data), level)
    return dependence(data, settings, intervals, asked, families)


def dependence(
    data: ArrayLike,
    settings: FitSettings,
    intervals: ExceedanceIntervals,
    asked: Probabilities,
    families: list[str],
) -> DependenceAnalysis:
    """From checked arguments, and the `intervals` of the fit that these `settings` gave."""
    bootstrap, coefficients, level = intervals.bootstrap, intervals.coefficients, intervals.level
    names, places = bootstrap.observed.names, places_of(data, settings.coordinates)
    everyone, pairs = tuple(range(len(names))), list(combinations(names, 2))
    is_seen = np.isfinite(bootstrap.u).astype(int)
    shared = (is_seen.T @ is_seen)[np.triu_indices(len(names), 1)]
    rows = dict(zip(pairs, shared.tolist(), strict=True))
    piloted = [x if np.isfinite(x) else None for x in _pilot_pairs(bootstrap)]
    exceedances, probabilities = asked.found(intervals)
    return DependenceAnalysis(
        fit=bootstrap.fit,
        names=names,
        u=bootstrap.u,
        coefficient=coefficients.of(everyone, level),
        pairs=dict(zip(pairs, coefficients.of_pairs(everyone, level), strict=True)),
        band=band(coefficients.on_grid, level),
        exceedances=exceedances,
        probabilities=probabilities,
        pilot_pairs=dict(zip(pairs, piloted, strict=True)),
        rows=rows,
        places=places,
        families=rank_families(
            settings.maxima(data),
            families,
            level=level,
            resamples=settings.resamples,
            rng=settings.rng,
            ties=settings.ties,
            incomplete=settings.incomplete,
            detrend=settings.detrend,
            progress=settings.progress,
            places=places,
        ),
        warnings=list(_warnings(bootstrap, rows, places)),
        notes=not_pinned_down(exceedances, probabilities, len(names)),
    )


def dependence_rows(
    names: Sequence[str], coefficient: Interval, pairs: Pairs, exceedances: Sequence[Exceedance]
) -> dict[str, Interval]:
    """By their headings in a notebook. Of many pairs, only the closest."""
    rows = {f"coefficient of all {len(names)}": coefficient}
    which = f" (among the {_MOST_SHOWN} closest pairs)" if len(pairs) > _MOST_SHOWN else ""
    for first, second in sorted(pairs, key=lambda pair: pairs[pair].estimate)[:_MOST_SHOWN]:
        rows[f"coefficient of {first} and {second}{which}"] = pairs[first, second]
    for each in exceedances:
        rows[f"probability of any, T = {each.period:g}"] = each.any
        rows[f"probability of all, T = {each.period:g}"] = each.all
    return rows


def _pilot_pairs(bootstrap: Bootstrap) -> list[float]:
    return (2 * bootstrap.actual.at(midpoints(bootstrap.fit.dim))[0]).tolist()


def _warnings(
    bootstrap: Bootstrap, rows: dict[tuple[str, str], int], places: Places | None
) -> Iterator[str]:
    observed = bootstrap.observed
    yield from tie_warning(observed.x, observed.names, observed.ties)
    apart = [f"{a} and {b}" for (a, b), count in rows.items() if count < LEAST_ON_A_FACE]
    if apart and observed.has_gaps:
        yield (
            f"These pairs never overlap, or in fewer than {LEAST_ON_A_FACE} rows: "
            f"{some(apart, '; ')}. Their coefficients are inferred from other columns, and could "
            "be anything from 1 to 2. Intervals for a larger set that holds such a pair may be too "
            "narrow."
        )
    if len(observed.names) > MOST_ON_LATTICE and bootstrap.fit.settings["m"] != FREE:
        yield (
            f"On a lattice with more than {MOST_ON_LATTICE} variables, the fit is coarse, and "
            "understates the probability that many are jointly extreme. Leave m out, or pass free."
        )
    yield from (
        str(warning) for warning in bootstrap.warnings if not isinstance(warning, TiesWarning)
    )
    if places and (shared := places.shared()):
        yield f"At one place are {some(shared, '; ')}. Check their coordinates."
