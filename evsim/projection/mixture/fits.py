"""Free atoms or smooth mixtures for a batch of pilots."""

from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from evsim._utils.checks import Array
from evsim.errors import ConvergenceWarning, InputError
from evsim.estimators.batch import Pilots
from evsim.estimators.gaps import LEAST_ON_A_FACE
from evsim.estimators.joint import joint_stdf, masked_ratio
from evsim.estimators.pilot import Pilot
from evsim.models.discrete_spectral import atoms_of
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.places import Places
from evsim.projection.fit import Fit
from evsim.projection.mixture import counts, optimise
from evsim.projection.mixture.optimise import Size, Solution, Target
from evsim.projection.projection import Fitted, Projection
from evsim.projection.spatial.shrinking import LEAST_STATIONS, shrunk
from evsim.simplex.points import HasPickands, evaluate

_NOT_CONVERGED = (
    "The search for the fit was still improving when it stopped. The fit is a valid copula, but "
    "may be further from the pilot than it need be."
)
_NO_OVERLAP = f"No two columns share {LEAST_ON_A_FACE} rows in which both vary."
#: Every pair of a mixture has a coefficient of 2^alpha or more, so identical columns need this.
_NEARLY_ATOMS = 0.005
#: A function without error is fitted as closely as a pilot from so many rows.
_EXACT_ROWS = 20_000
#: The first round has the pairs alone to go by, and the second all points.
_ROUNDS_FOR_GAPS = 2


@dataclass(frozen=True)
class Smooth(Projection):
    """Onto the mixtures of logistic models."""

    suffix = "-sm"
    places: Places | None = None

    def apply(self, pilots: Pilots) -> "MixtureFits":
        return MixtureFits(pilots, True, self.places)

    def fit(self, pilot: Pilot) -> Fitted:
        return _fitted(self.apply(pilot.pilots).model(0) or _refuse(pilot))


@dataclass(frozen=True)
class FreeAtoms(Projection):
    """Onto finitely many atoms, which may lie anywhere."""

    places: Places | None = None

    def apply(self, pilots: Pilots) -> "MixtureFits":
        return MixtureFits(pilots, False, self.places)

    def fit(self, pilot: Pilot) -> Fitted:
        return _fitted(self.apply(pilot.pilots).model(0) or _refuse(pilot))

    def nearest(self, function: HasPickands) -> Fitted:
        """The projection of a function that does not come from data."""
        size = Size(_EXACT_ROWS // function.dim, function.dim)
        z, total = size.points.z, size.points.total
        values = total * evaluate(function, z / total[:, None])
        target = Target(size, values, np.full(len(z), float(size.n)), None)
        return _fitted(_model(optimise.Atoms(target).solve(), is_smooth=False))


class MixtureFits:
    """With `is_smooth` a `LogisticMixture` for each pilot, and otherwise a `Fit`."""

    def __init__(self, pilots: Pilots, is_smooth: bool, places: Places | None) -> None:
        self.failures: dict[int, str] = {}
        self._models: dict[int, Fit | LogisticMixture] = {}
        self._size = pilots.size
        for row in range(pilots.size):
            if solution := _fit(pilots.single(row), is_smooth, places):
                self._models[row] = _model(solution, is_smooth)
                if not solution.converged:
                    self.failures[row] = _NOT_CONVERGED
            elif pilots.incomplete == "use":
                self.failures[row] = _NO_OVERLAP

    def at(self, w: Array) -> Array:
        """The fitted A at the rows of `w`; NaN for a fit that failed."""
        values = np.full((self._size, len(w)), np.nan)
        for row in self._models.keys() - self.failures.keys():
            values[row] = self._models[row]._pickands(w)
        return values

    def model(self, row: int) -> Fit | LogisticMixture | None:
        """One fit, converged or not. None if its pilot has no values."""
        return self._models.get(row)


def _fitted(model: Fit | LogisticMixture) -> Fitted:
    if model.settings["converged"]:
        return Fitted(model)
    return Fitted(model, (ConvergenceWarning(_NOT_CONVERGED),))


def _refuse(pilot: Pilot) -> NoReturn:
    """Say why a pilot has no fit."""
    if pilot.pilots.incomplete:
        raise InputError(
            f"No two columns share {LEAST_ON_A_FACE} rows in which both vary, so the data say "
            "nothing about dependence. Give records that overlap."
        )
    points = Size(pilot.n, pilot.dim).points
    pilot.pickands(points.z / points.total[:, None])  # names the point, if it is among these
    raise InputError(f"{pilot.method} is not finite everywhere for these data. Use another method.")


def _fit(pilot: Pilots, is_smooth: bool, places: Places | None) -> Solution | None:
    """In an order of rows and columns that the data decide, and with identical columns as one."""
    u = pilot.batch.ranks.u[0]
    is_gap = np.isnan(u)
    u = u[~(is_gap.all(axis=1) if pilot.uses_gaps else is_gap.any(axis=1))]
    if len(u) < 2:
        return None
    kept, originals = _canonical_columns(u)
    if len(kept) == 1:
        return Solution(np.ones((1, pilot.dim)), 0.0, True, np.empty(0))
    size, u = Size(len(u), len(kept)), u[:, kept]
    u = u[np.lexsort(u.T)]
    z = np.zeros((len(size.points.z), pilot.dim))
    z[:, kept] = size.points.z
    (values,), rows, is_masked = joint_stdf(pilot, z, least_masked=len(kept))
    is_known = np.isfinite(values)
    if not is_known.any() or not (is_known.all() or pilot.incomplete == "use"):
        return None
    # Single precision hides the rounding errors that the order of the columns leaves in a pilot.
    values = np.where(is_known, values, 1).astype(np.float32).astype(float)
    target = Target(size, values, rows * is_known, u)
    if np.isnan(u).any():
        target = _around_gaps(target, is_masked)
    spatial: dict[str, object] = {}
    if places and len(kept) >= LEAST_STATIONS and places.take(kept).distances.any():
        target, spatial = _toward_places(target, places.take(kept))
    if is_smooth and len(kept) == pilot.dim:
        solution = optimise.smooth(target)
    else:
        search = optimise.Atoms(target)
        solution = search.solve()
        if pilot.is_default and len(kept) > 2:
            solution = counts.matched(search, solution, u)
    return replace(solution, loadings=solution.loadings[:, originals], spatial=spatial)


def _canonical_columns(u: Array) -> tuple[np.ndarray, np.ndarray]:
    """The different columns in an order of their own, and where each column stands among those."""
    filled = np.nan_to_num(u)
    # A hash of each column, which depends neither on the order of the rows nor of the columns.
    row_means = np.sort(filled, axis=1).mean(axis=1, keepdims=True)
    keys = np.sort(np.cos(7 * filled + 40 * row_means), axis=0).sum(axis=0)
    order = np.argsort(keys, kind="stable")
    is_new = np.append(True, (filled[:, order[1:]] != filled[:, order[:-1]]).any(axis=0))
    return order[is_new], (is_new.cumsum() - 1)[np.argsort(order)]


def _around_gaps(target: Target, is_masked: np.ndarray) -> Target:
    """First fits set the weights, and say what a row's missing columns add at the masked points."""
    assert target.u is not None
    z, values = target.size.points.z[is_masked], target.values.copy()
    current = replace(target, rows=target.rows * ~is_masked)
    if not current.rows.any():
        return target
    for _ in range(_ROUNDS_FOR_GAPS):
        solution = optimise.smooth(current)
        if is_masked.any():
            ratio = masked_ratio(_model(solution, is_smooth=True), np.isnan(target.u), z)
            values[is_masked] = target.values[is_masked] / ratio
        current = replace(target, values=values.copy(), guide=solution.fitted)
    return current


def _toward_places(target: Target, places: Places) -> tuple[Target, dict[str, object]]:
    """With its pairs shrunk. At any other point, l - 1 changes as that of its pairs does."""
    assert target.u is not None
    z, pairs = target.size.points.z, np.triu_indices(target.size.dim, 1)
    last = slice(-len(pairs[0]), None)
    own, rows = target.values[last], target.rows[last]
    if (rows > 0).sum() < 2 * LEAST_STATIONS:
        return target, {}
    moved, settings = shrunk(own, rows, target.u, places)

    def height(coefficients: Array) -> Array:
        matrix = np.zeros((target.size.dim,) * 2)
        matrix[pairs] = np.maximum(coefficients - 1, 0.01)
        return (z @ matrix * z).sum(axis=1)

    values = 1 + (target.values - 1) * height(moved) / height(np.where(rows > 0, own, moved))
    values[last], counts = moved, target.rows.copy()
    counts[last] = np.maximum(rows, LEAST_ON_A_FACE)  # a curve also speaks for pairs without rows
    guide = None if target.guide is None else np.append(target.guide[: last.start], moved)
    structured = settings["toward_curve"] + settings["toward_tree"]
    return replace(target, values=values, rows=counts, guide=guide, structured=structured), settings


def _model(solution: Solution, is_smooth: bool) -> Fit | LogisticMixture:
    loadings = solution.loadings
    settings = {"m": "free", "converged": solution.converged, "shrinkage": solution.shrinkage}
    settings |= solution.spatial
    if is_smooth:
        return LogisticMixture(loadings, solution.alpha or _NEARLY_ATOMS, settings=settings)
    return Fit(*atoms_of(loadings), settings=settings)
