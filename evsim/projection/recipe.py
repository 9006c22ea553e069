"""The one way from data to a fit: ties, gaps and trend, then a pilot, then a projection."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evsim._utils.checks import Array, Seed
from evsim._utils.parallel import one_blas_thread
from evsim.errors import InputError, TiesWarning
from evsim.estimators.batch import Functions, Pilots, built_in
from evsim.estimators.gaps import Gaps, with_gaps_of
from evsim.estimators.observed import Observed
from evsim.estimators.pilot import Pilot, Weights, check_options
from evsim.estimators.ranks import ranked
from evsim.estimators.registry import BUILT_IN, POWER, AnyMethod, Procedure, find_methods
from evsim.estimators.ties import Ties, tie_warning
from evsim.estimators.trend import Trend
from evsim.models.places import Places
from evsim.projection.choice import projection_of
from evsim.projection.lattice.resolution import FREE, check_resolution
from evsim.projection.mixture.fits import Smooth
from evsim.projection.projection import Fitted, Projection
from evsim.simplex.rules import Integration

#: The correction for ties is repeated, each time with so many simulated rows. Only the last round's
#: noise stays. Ties that four rounds do not undo leave too little in the data to go by.
_UNTYING_ROWS = (4000, 4000, 4000, 16_000)
#: Those rows make as many samples as if n were within these.
_SAMPLE_SIZES = (100, 2000)


@dataclass(frozen=True)
class Recipe:
    """How a fit is made. Each stage of the data can also make a resample look like them."""

    method: Procedure
    #: None leaves the pilot as it is.
    projection: Projection | None
    #: None leaves the choice to the estimator: see `tie_rule`.
    ties: Ties | None = None
    gaps: Gaps = field(default_factory=Gaps)
    trend: Trend = field(default_factory=Trend)
    #: Options of the pilot, as in `estimate`.
    weights: Weights | None = None
    clip: bool = False
    k: int | None = None
    places: Places | None = None

    @classmethod
    def of(
        cls,
        method: AnyMethod,
        *,
        m: int | str | None = None,
        integration: str | Integration = "accurate",
        solver: str = "active-set",
        degree: int | None = None,
        ties: str | None = None,
        incomplete: str | None = None,
        detrend: bool = False,
        places: Places | None = None,
        **options: Any,
    ) -> "Recipe":
        """From the arguments of the public functions, all of which are checked here."""
        (found,) = find_methods([method])
        if getattr(found.pilot, "sweep", None):
            raise InputError(
                f"{found.name} sweeps options, which only a study can. Give one value each."
            )
        if degree is not None and found.suffix != "-bp":
            raise InputError(
                f"degree = {degree} is for a name with -bp, not {found.name}. Leave it out."
            )
        gaps = Gaps(incomplete, found.has("takes_gaps"))
        if found.has("family") and not found.suffix:
            gaps = Gaps(incomplete or "use")
        projection = projection_of(found.suffix, m, integration, solver, degree, places)
        is_free = found.suffix == "-sm" or (
            found.suffix == "-pr" and check_resolution(m) in (None, FREE)
        )
        if places and not (is_free and solver != "quadprog") and not found.has("needs_places"):
            raise InputError(
                f"{found.name} with m = {m} cannot use coordinates: only free atoms and smooth "
                "mixtures do. Use a name with -pr or -sm and leave m out, or leave them out."
            )
        chosen = None if ties is None else Ties(ties)
        return cls(found, projection, chosen, gaps, Trend(detrend), places=places, **options)

    @property
    def tie_rule(self) -> Ties:
        """By default, evsim's own methods allow for heavy ties, and published ones rank them."""
        return self.ties or Ties("auto" if self.method.has("allows_for_ties") else "average")

    def check(self, dim: int) -> None:
        """Refuse, before any work, what cannot be done for so many variables."""
        if self.tie_rule.may_be_intervals and not self.method.ranks_maxima:
            raise InputError(
                f"ties = {self.tie_rule.rule} is for estimators from the ranks of maxima, and "
                f"{self.method.name} is none. Use average, max or random."
            )
        if self.method.has("needs_places") and not (self.places and not self.projection):
            raise InputError(
                f"{self.method.pilot.name} needs coordinates, and no suffix. Call "
                "evsim.BrownResnick.fit(data, coordinates); in a study, from a method."
            )
        self.method.check_dimension(dim)
        if self.projection:
            self.projection.check(dim)

    def is_slow(self, dim: int) -> bool:
        """Whether one fit takes many milliseconds."""
        if self.method.has("family") or (self.ties and self.ties.may_be_intervals):
            return True
        return self.projection is not None and self.projection.is_slow(dim)

    def observe(self, data: ArrayLike, rng: Seed) -> Observed:
        """The checked data, with the stages that apply to them."""
        observed = Observed.of(data, self.tie_rule, self.gaps, self.trend, rng)
        self.check(observed.x.shape[1])
        return observed

    def pilot(self, observed: Observed) -> Pilot:
        """The pilot of the ranks as they are."""
        return Pilot(observed, self.method.pilot, weights=self.weights, clip=self.clip, k=self.k)

    def fit(self, observed: Observed) -> Fitted:
        """The estimate, with its warnings."""
        with one_blas_thread:
            fitted = self._fit(observed)
        if self.ties or not self.method.ranks_maxima or observed.ties.are_intervals:
            return fitted
        biased = map(TiesWarning, tie_warning(observed.x, observed.names, observed.ties))
        return fitted._replace(warnings=(*biased, *fitted.warnings))

    def apply(self, pilots: Pilots) -> Functions:
        """The estimates from a whole batch, whose gaps and ranks are settled. Studies call this."""
        whole, ties, untied = self._projected(pilots), self.tie_rule, {}
        if not ties.may_be_intervals:
            return whole
        for row in sorted(set(range(pilots.size)) - whole.failures.keys()):
            single = pilots.single(row)
            x = single.batch.x[0]
            if (decided := ties.decided(x)).are_intervals:
                observed = Observed(x, np.arange(len(x), dtype=float), None, decided, Gaps("use"))
                untied[row] = self._projected(_untied(single, observed))
        return _Replaced(whole, untied) if untied else whole

    def _fit(self, observed: Observed) -> Fitted:
        if (family := getattr(self.method.pilot, "family", "")) and not self.projection:
            from evsim.estimators.parametric.fitting import fit_family  # scipy is slow to load

            check_options(self.method.pilot, observed, self.weights, self.k)
            return Fitted(*fit_family(family, observed, places=self.places))
        pilot = self.pilot(observed)
        if observed.ties.are_intervals:
            pilot = pilot._with(_untied(pilot.pilots, observed))
        return project_pilot(pilot, self.projection, observed.settings)

    def _projected(self, pilots: Pilots) -> Functions:
        return self.projection.apply(pilots) if self.projection else pilots


def project_pilot(pilot: Pilot, projection: Projection | None, made: dict[str, Any]) -> Fitted:
    """The last stage. The fit's settings say how it was `made`, and then how it was projected."""
    if projection is None:
        return Fitted(pilot)
    fitted = projection.fit(pilot)
    settings = {"method": pilot.method + projection.suffix, **made}
    if pilot.k:
        settings["k"] = pilot.k
    return fitted._replace(
        model=fitted.model._labelled(pilot.columns, settings | fitted.model.settings)
    )


def _untied(pilots: Pilots, observed: Observed) -> Pilots:
    """One sample's pilot, with its tied values taken as censored or rounded.

    A likelihood takes them so itself. Any other pilot is corrected by what the ties do to it in
    samples from a smooth fit, which is found by correcting the default pilot in the same way.
    """
    if pilots.estimator and pilots.estimator.family:
        function = partial(pilots.estimator.function, as_intervals=True)
        estimator = replace(pilots.estimator, function=function)
        return Pilots(pilots.batch, built_in(estimator), pilots.incomplete, estimator)
    n, dim = observed.x.shape
    default = Pilot(replace(observed, gaps=Gaps("use")), BUILT_IN[POWER.lower()]).pilots
    for rows in _UNTYING_ROWS:
        if (source := Smooth().apply(default).model(0)) is None:
            return pilots  # no columns overlap, which its projection or its values will say
        rng, count = np.random.default_rng(0), rows // int(np.clip(n, *_SAMPLE_SIZES))
        draws = source.sample(count * n, rng).reshape(count, n, dim)
        imitations = ranked(with_gaps_of(draws, observed.x)).u, observed.like_data(draws, rng)
        default = default.corrected(*imitations)
    return pilots.corrected(*imitations)


class _Replaced:
    """A batch of functions, some of which are replaced by batches of one."""

    def __init__(self, whole: Functions, singles: dict[int, Functions]) -> None:
        self.whole, self.singles = whole, singles
        failed = {row: why for row, each in singles.items() for why in each.failures.values()}
        self.failures = whole.failures | failed

    def at(self, w: Array) -> Array:
        values = self.whole.at(w).copy()
        for row, single in self.singles.items():
            values[row] = single.at(w)[0]
        return values
