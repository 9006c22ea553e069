"""From a suffix and m to a projection."""

from dataclasses import dataclass

from evsim.errors import CoarseLatticeWarning
from evsim.estimators.batch import Pilots
from evsim.estimators.events import at_least, event_rates, rates_at_least
from evsim.estimators.pilot import Pilot
from evsim.models.places import Places
from evsim.projection.bernstein import Polynomial
from evsim.projection.fit import Fit
from evsim.projection.lattice.fits import Lattice
from evsim.projection.lattice.projector import solver_name
from evsim.projection.lattice.resolution import FREE, check_resolution, default_resolution
from evsim.projection.mixture.fits import FreeAtoms, Smooth
from evsim.projection.projection import Fits, Fitted, Projection
from evsim.simplex.rules import Integration, as_integration

#: A lattice can blur a shock that is common to all variables into events of fewer. It has done so
#: if the rows show this many times its rate of events that lift all, and a rate of at least this.
_BLURRED, _NOTICEABLE = 1.35, 0.03


def projection_of(
    suffix: str,
    m: int | str | None = None,
    integration: str | Integration = "accurate",
    solver: str = "active-set",
    degree: int | None = None,
    places: Places | None = None,
) -> Projection | None:
    """None without a suffix. The settings are checked whether they apply or not."""
    m, integration, solver = check_resolution(m), as_integration(integration), solver_name(solver)
    if suffix == "-pr":
        automatic = Automatic(integration, solver, places)
        return automatic.fixed(m) if m else automatic
    if suffix == "-bp":
        return Polynomial(degree, integration)
    return Smooth(places) if suffix == "-sm" else None


@dataclass(frozen=True)
class Automatic(Projection):
    """A lattice where that will do, and else free atoms."""

    integration: Integration
    solver: str
    places: Places | None = None

    def fixed(self, m: int | str) -> Lattice | FreeAtoms:
        """The projection of a given m."""
        if m == FREE:
            return FreeAtoms(self.places)
        return Lattice(int(m), self.integration, self.solver)

    def chosen(self, dim: int, n: int | None = None, is_plain: bool = True) -> Lattice | FreeAtoms:
        """The projection of the default m."""
        return self.fixed(default_resolution(dim, n, is_plain, self.solver))

    def apply(self, pilots: Pilots) -> Fits:
        return self._for(pilots).apply(pilots)

    def fit(self, pilot: Pilot) -> Fitted:
        projection = self._for(pilot.pilots)
        fitted = projection.fit(pilot)
        may_change = isinstance(projection, Lattice) and self.solver != "quadprog"
        if not (may_change and pilot.pilots.is_default):
            return fitted
        is_coarse = any(isinstance(warning, CoarseLatticeWarning) for warning in fitted.warnings)
        if is_coarse or _is_blurred(fitted.model, pilot.pilots):
            return FreeAtoms().fit(pilot)
        return fitted

    def _for(self, pilots: Pilots) -> Lattice | FreeAtoms:
        return self.chosen(pilots.dim, pilots.n, not (pilots.incomplete or pilots.imitations))


def _is_blurred(fit: Fit, pilots: Pilots) -> bool:
    if fit.dim == 2:  # the rate is then 2 - l(1, 1), which the lattice has fitted
        return False
    seen = at_least(event_rates(pilots.batch.ranks.u[0]))[-1]
    return bool(seen > max(_BLURRED * rates_at_least(fit._loadings())[-1], _NOTICEABLE))
