"""From data, or from any function on the simplex, to a valid copula."""

import warnings
from dataclasses import replace
from typing import Any, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from evsim.checks import Seed
from evsim.errors import CoarseLatticeWarning, ConvergenceWarning, InputError, SolverError
from evsim.estimators.batch import LEAST_ON_A_FACE, Batch
from evsim.estimators.data import complete_rows
from evsim.estimators.pilot import Pilot, Weights
from evsim.estimators.registry import DEFAULT, AnyMethod, BuiltIn, find_methods
from evsim.models.logistic_mixture import LogisticMixture
from evsim.projection import names
from evsim.projection.bernstein import Bernstein
from evsim.projection.fit import Fit
from evsim.projection.lattice.fits import LatticeFits
from evsim.projection.lattice.projector import projector, solver_name
from evsim.projection.lattice.resolution import (
    FREE,
    check_resolution,
    default_resolution,
    is_too_coarse,
)
from evsim.projection.projection import Projection
from evsim.simplex.lattice import midpoints
from evsim.simplex.points import HasPickands, evaluate
from evsim.simplex.rules import Integration, as_integration

_COARSE = (
    "The lattice of step 1/{m} is coarse for dependence this strong and a sample this large, so "
    "the projection is probably less accurate than the unprojected {method}. Use a larger m, a "
    "multiple of the dimension, or m=free."
)


@overload
def estimate(
    data: ArrayLike, method: names.Projected = ..., **options: Unpack[names.Options]
) -> Fit: ...
@overload
def estimate(
    data: ArrayLike, method: names.Smoothed, **options: Unpack[names.Options]
) -> LogisticMixture: ...
@overload
def estimate(
    data: ArrayLike, method: names.Unprojected, **options: Unpack[names.Options]
) -> Pilot: ...
@overload
def estimate(
    data: ArrayLike, method: names.Polynomial, **options: Unpack[names.Options]
) -> Bernstein: ...
@overload
def estimate(data: ArrayLike, method: AnyMethod, **options: Unpack[names.Options]) -> Any: ...
def estimate(
    data: ArrayLike,
    method: AnyMethod = DEFAULT,
    *,
    m: int | str | None = None,
    integration: str | Integration = "accurate",
    solver: str = "active-set",
    ties: str = "average",
    rng: Seed = None,
    weights: Weights | None = None,
    clip: bool = False,
    incomplete: str | None = None,
    k: int | None = None,
    degree: int | None = None,
) -> Any:
    """Estimate the Pickands dependence function of block maxima.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        One row a block, on any scale: only the ranks within columns count.
    method : str or callable
        "pickands", "pd", "ht", "cfg-raw", "cfg", "ols", "madogram", "hybrid", "power", "tail", "md"
        or "gcm", in any letter case, or your own function of (data, w). A name plus "-pr" is its
        projection, plus "-sm" its smooth one, and plus "-bp" its Bernstein projection. A family
        plus "-ml", as in "logistic-ml", is that family's `fit`. The default is "power-pr".
    m, integration, solver
        Of the projection: see `project`.
    ties : {"average", "max", "random"}
    rng : int or numpy.random.Generator, optional
        For ``ties="random"``.
    weights : callable or sequence of callables, optional
        The functions lambda_j of the endpoint correction of "pd" and "cfg", by default w_j: one
        function from points (G, p) to weights (G, p), or one function for each column.
    clip : bool
        Whether to clip the pilot to [max w, 1], as R's evd does.
    incomplete : {"drop", "use"}, optional
        What to do with rows that hold NaN, which without this is an error. "use" fits from every
        observed value, and assumes that values are missing for reasons unrelated to their size.
    k : int, optional
        For "tail": the number of largest values of each column. `data` is then the whole series.
    degree : int, optional
        For "-bp": that of the polynomial.

    Returns
    -------
    Fit, LogisticMixture, Bernstein or Pilot
        For a name with "-pr", "-sm", "-bp" and no suffix. The first two are valid copulas.
    """
    (found,) = find_methods([method])
    if getattr(found.pilot, "sweep", None):
        raise InputError(
            f"{found.name} sweeps options, which only a study can. Give one value each."
        )
    if degree is not None and found.suffix != "-bp":
        raise InputError(
            f"degree = {degree} is for a name with -bp, not {found.name}. Leave it out."
        )
    if isinstance(found.pilot, BuiltIn) and found.pilot.family and not found.suffix:
        from evsim.estimators.parametric.fitting import fit_family

        return fit_family(
            found.pilot.family, complete_rows(data) if incomplete == "drop" else data, ties, rng
        )
    treatment: dict[str, Any] = {"ties": ties, "rng": rng, "incomplete": incomplete}
    pilot = Pilot(data, found.pilot, weights=weights, clip=clip, k=k, **treatment)
    found.check_dimension(pilot.dim)
    if not found.suffix:
        return pilot
    projection = replace(projection_for(pilot, m, integration, solver), degree=degree)
    return fit_pilot(pilot, found.suffix, projection)


def project(
    function: HasPickands,
    m: int | str | None = None,
    integration: str | Integration = "accurate",
    *,
    solver: str = "active-set",
) -> Fit:
    """The valid dependence function nearest to `function`, among those with finitely many atoms.

    Parameters
    ----------
    function : object with `dim` and `pickands(w)`
        A pilot estimate, a model, or anything else.
    m : int or "free", optional
        A number puts the atoms on the lattice of step 1/m, where the nearest function in L2 is
        found exactly. "free" lets them move, and finds a local optimum. The default is
        `default_m(dim, n)` up to four variables, and "free" from five on or with gaps.
    integration : {"accurate", "paper"} or Integration
    solver : {"active-set", "quadprog"}
        Both for a lattice. quadprog is the paper's route; it finds the same function, far more
        slowly.
    """
    if not (hasattr(function, "dim") and hasattr(function, "pickands")):
        raise InputError(
            f"A {type(function).__name__} has no .dim and .pickands(w), so it cannot be projected. "
            "For data, call evsim.estimate."
        )
    projection = projection_for(function, m, integration, solver)
    if isinstance(function, Pilot):
        return fit_pilot(function, "-pr", projection)
    projection.check("-pr", function.dim)
    if projection.m == FREE:
        from evsim.projection.mixture.fits import fit_function

        fit: Any = fit_function(function)
    else:
        program = projector(
            function.dim, int(projection.m), projection.integration, projection.solver
        )
        values = evaluate(function, program.rule.with_centre.copy())[None]
        fit = LatticeFits(program, values, Batch(values)).model(0)
    fit = _finished(fit, "-pr", projection)
    fit.columns = function.columns if isinstance(function, Fit | LogisticMixture) else None
    return fit


def projection_for(
    function: HasPickands, m: int | str | None, integration: str | Integration, solver: str
) -> Projection:
    """The checked settings, with the default m of this function if none is given."""
    pilot = function if isinstance(function, Pilot) else None
    uses_gaps = bool(pilot and (pilot.pilots.incomplete or pilot.pilots.correction))
    default = default_resolution(
        function.dim, pilot.n if pilot else None, uses_gaps, solver_name(solver)
    )
    return Projection(
        check_resolution(m) or default, as_integration(integration), solver_name(solver)
    )


def fit_pilot(pilot: Pilot, suffix: str, projection: Projection) -> Any:
    """A pilot's projection of this kind, with its settings, and with the warnings that it earns."""
    projection.check(suffix, pilot.dim)
    fits, has_gaps = projection.apply(suffix, pilot.pilots), bool(pilot.pilots.incomplete)
    if (fit := fits.model(0)) is None and has_gaps and suffix != "-bp":
        raise InputError(
            f"No two columns share {LEAST_ON_A_FACE} rows in which both vary, so the data say "
            "nothing about dependence. Give records that overlap."
        )
    if fit is None:  # this names a point at which the pilot is not finite, if there is one
        pilot.pickands(
            np.vstack([projection.integration.rule(pilot.dim).points, midpoints(pilot.dim)])
        )
    fit = _finished(fit, suffix, projection)
    if projection.is_on_lattice(suffix) and not (has_gaps or pilot.pilots.correction):
        m = int(projection.m)
        w = projection.integration.rule(pilot.dim, m).with_centre
        if is_too_coarse(pilot.n, m, w[:-1], pilot.pilots.at(w)[0, :-1], fits.at(w)[0, :-1]):
            warnings.warn(
                _COARSE.format(m=m, method=pilot.method), CoarseLatticeWarning, stacklevel=3
            )
    optional = {key: getattr(pilot, key) for key in ("incomplete", "k") if getattr(pilot, key)}
    made = {"method": pilot.method + suffix, "n": pilot.n, "ties": pilot.ties}
    fit.columns, fit.settings = pilot.columns, made | optional | fit.settings
    return fit


def _finished(fit: Any, suffix: str, projection: Projection) -> Any:
    if fit is None and suffix == "-bp":
        raise SolverError("The Bernstein projection found no solution. Give a smaller degree.")
    if fit is None:
        raise SolverError(
            f"solver={projection.solver} did not reach a solution that meets the optimality "
            f"conditions at m = {projection.m}. Check that the function is finite and of the order "
            "of 1, or try a smaller m."
        )
    if projection.is_on_lattice(suffix):
        rule = projection.integration
        fit.settings = {"m": projection.m, "integration": rule.name, "refine": rule.refine}
    elif suffix == "-bp":
        fit.settings = {"degree": fit.degree}
    elif not fit.settings["converged"]:
        from evsim.projection.mixture.fits import NOT_CONVERGED

        warnings.warn(NOT_CONVERGED, ConvergenceWarning, stacklevel=4)
    return fit
