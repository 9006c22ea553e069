"""From data, or from any function on the simplex, to a valid copula."""

import warnings
from typing import Any

import numpy as np

from evsim.checks import Seed
from evsim.errors import CoarseLatticeWarning, InputError, SolverError
from evsim.estimators.pilot import Pilot, Weights
from evsim.estimators.registry import DEFAULT, find_methods
from evsim.projection.fit import Fit
from evsim.projection.projector import projector
from evsim.projection.resolution import default_m, is_too_coarse
from evsim.simplex.points import HasPickands, evaluate
from evsim.simplex.rules import Integration, as_integration

_COARSE = (
    "The lattice of step 1/{m} is coarse for dependence this strong and a sample this large, so "
    "the projection is probably less accurate than the unprojected {method}. Use a larger m, a "
    "multiple of the dimension, or fewer variables."
)


def estimate(
    data: Any,
    method: Any = DEFAULT,
    *,
    m: int | None = None,
    integration: str | Integration = "accurate",
    solver: str = "active-set",
    ties: str = "average",
    rng: Seed = None,
    weights: Weights | None = None,
    clip: bool = False,
    incomplete: str | None = None,
    k: int | None = None,
) -> Any:
    """Estimate the Pickands dependence function of block maxima.

    Parameters
    ----------
    data : array_like or DataFrame of shape (n, p)
        One row a block, on any scale: only the ranks within columns count.
    method : str or callable
        "pickands", "pd", "ht", "cfg-raw", "cfg", "ols", "madogram", "power" or "gcm", in any letter
        case; any of them plus "-pr" for its projection; or your own function of (data, w). The
        default is the projected power-mean estimator.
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

    Returns
    -------
    Fit or Pilot
        A `Fit`, which is a valid copula, if the method is a projection.
    """
    (found,) = find_methods([method])
    pilot = Pilot(
        data,
        found.pilot,
        ties=ties,
        rng=rng,
        weights=weights,
        clip=clip,
        incomplete=incomplete,
        k=k,
    )
    found.check_dimension(pilot.dim)
    if not found.suffix:
        return pilot
    return project(pilot, m, integration=integration, solver=solver)


def project(
    function: HasPickands,
    m: int | None = None,
    integration: str | Integration = "accurate",
    *,
    solver: str = "active-set",
) -> Fit:
    """The dependence function nearest to `function` in L2, among those with atoms on a lattice.

    Parameters
    ----------
    function : object with `dim` and `pickands(w)`
        A pilot estimate, a model, or anything else.
    m : int, optional
        The lattice has step 1/m. By default `default_m(dim, n)`.
    integration : {"accurate", "paper"} or Integration
    solver : {"active-set", "quadprog"}
        quadprog is the paper's route; it finds the same function, far more slowly.
    """
    if not (hasattr(function, "dim") and hasattr(function, "pickands")):
        raise InputError(
            f"A {type(function).__name__} has no .dim and .pickands(w), so it cannot be projected. "
            "For data, call evsim.estimate."
        )
    pilot = function if isinstance(function, Pilot) else None
    m = default_m(function.dim, pilot.n if pilot else None) if m is None else m
    integration = as_integration(integration)
    program = projector(function.dim, m, integration, solver)
    values = evaluate(function, program.rule.points)
    (masses,) = program.masses(values[None])
    if np.isnan(masses).any():
        raise SolverError(
            f"solver={solver} did not reach a solution that meets the optimality conditions at "
            f"m = {m}. Check that the function is of the order of 1, or try a smaller m."
        )
    settings = {"m": int(m), "integration": integration.name, "refine": integration.refine}
    if pilot:
        (fitted,) = program.fitted(masses[None])
        if is_too_coarse(pilot.n, m, program.rule.points, values, fitted):
            warnings.warn(
                _COARSE.format(m=m, method=pilot.method), CoarseLatticeWarning, stacklevel=2
            )
        settings = {"method": f"{pilot.method}-pr", "n": pilot.n, "ties": pilot.ties, **settings}
    columns = getattr(function, "columns", None) if pilot or isinstance(function, Fit) else None
    return Fit(program.atoms[masses > 0], masses[masses > 0], columns, settings)
