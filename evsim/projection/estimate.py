"""From data, or from any function on the simplex, to a valid copula."""

from __future__ import annotations

from typing import Any, Unpack, overload

from numpy.typing import ArrayLike

from evsim._utils.checks import Seed
from evsim._utils.parallel import one_blas_thread
from evsim.errors import InputError, warn_of
from evsim.estimators.observed import places_of
from evsim.estimators.pilot import Pilot, Weights
from evsim.estimators.registry import DEFAULT, AnyMethod
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.places import Coordinates
from evsim.projection import names
from evsim.projection.bernstein import Bernstein
from evsim.projection.choice import Automatic
from evsim.projection.fit import Fit
from evsim.projection.lattice.projector import solver_name
from evsim.projection.lattice.resolution import check_resolution
from evsim.projection.projection import Fitted
from evsim.projection.recipe import Recipe, project_pilot
from evsim.simplex.points import HasPickands
from evsim.simplex.rules import Integration, as_integration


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
    ties: str | None = None,
    rng: Seed = None,
    weights: Weights | None = None,
    clip: bool = False,
    incomplete: str | None = None,
    k: int | None = None,
    degree: int | None = None,
    coordinates: Coordinates | None = None,
) -> Fit | LogisticMixture | Bernstein | Pilot:
    r"""Estimate how the extremes of several variables depend on each other, from their block
    maxima.

    A first estimate of the dependence function A, the pilot, is projected onto the valid ones.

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
    ties : {"auto", "intervals", "average", "max", "random"}, optional
        The last three are as in `pseudo_observations`. "intervals" takes tied values as censored
        or rounded, and "auto" does so if ties are heavy. That is the default for "power" and for
        "-ml". Other estimators get average ranks, and a `TiesWarning` if ties are heavy.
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
    coordinates : array_like of shape (p, 2), DataFrame or dict, optional
        The stations' x and y; a frame may have longitude and latitude. They are matched by name if
        the data have names too. From five stations on, a "-pr" or "-sm" fit is then shrunk toward
        a curve in the distance, and its `settings` say how far.

    Returns
    -------
    Fit, LogisticMixture, Bernstein or Pilot
        For a name with "-pr", "-sm", "-bp" and no suffix. The first two are valid copulas.

    Raises
    ------
    InputError
        For NaN without `incomplete`, an infinite value, a constant column or an unknown method.

    Warns
    -----
    CoarseLatticeWarning
        If m is so small that projecting may add error.
    TiesWarning
        If heavy ties bias an estimator that takes average ranks.
    ConvergenceWarning
        If the search for free atoms stopped while still improving.

    See Also
    --------
    project : The second step alone.
    analyse : The same with confidence intervals and diagnostics.

    Notes
    -----
    With the pseudo-observations U, the pilots rest on

    .. math::

        \xi_i(w) = \min_j \frac{-\log \hat U_{ij}}{w_j},

    which for known margins is exponential with rate A(w). Pickands's estimator and that of Capéraà,
    Fougères and Genest (CFG) are

    .. math::

        \frac{1}{\hat A^P(w)} = \frac1n \sum_i \xi_i(w), \qquad
        \log \hat A^{CFG}(w) = -\frac1n \sum_i \log \xi_i(w) - \gamma,

    where gamma is Euler's constant. These are "pickands" and "cfg-raw". The others are:

    - "pd" and "cfg": the same with endpoint corrections, so that A is 1 at the vertices (Deheuvels
      1991; Gudendorf and Segers 2012).
    - "ht": Pickands's, with each column of -log U scaled to mean 1 (Hall and Tajvidi 2000).
    - "ols": CFG with the endpoint weights of least squares (Gudendorf and Segers 2011).
    - "power": evsim's own, the power mean of xi with exponent 0.2, from plotting positions that
      follow the strength of dependence. It rests on simulation, and not on a proof.
    - "madogram": the multivariate madogram (Marcon and others 2017). "hybrid" corrects it for gaps.
    - "md": the minimum distance estimator (Berghaus, Bücher and Dette 2013).
    - "tail": the empirical stable tail dependence function of the k largest values.
    - "gcm": the greatest convex minorant of "pd", for two variables.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.
    - Pickands (1981). Multivariate extreme value distributions. Bulletin of the International
      Statistical Institute 49, 859-878.
    - Capéraà, Fougères and Genest (1997). A nonparametric estimation procedure for bivariate
      extreme value copulas. Biometrika 84, 567-577.
    - Deheuvels (1991). On the limiting behavior of the Pickands estimator for bivariate
      extreme-value distributions. Statistics and Probability Letters 12, 429-439.
    - Hall and Tajvidi (2000). Distribution and dependence-function estimation for bivariate
      extreme-value distributions. Bernoulli 6, 835-844.
    - Gudendorf and Segers (2011). Nonparametric estimation of an extreme-value copula in arbitrary
      dimensions. Journal of Multivariate Analysis 102, 37-47.
    - Marcon, Padoan, Naveau, Muliere and Segers (2017). Multivariate nonparametric estimation of
      the Pickands dependence function using Bernstein polynomials. Journal of Statistical Planning
      and Inference 183, 1-17.
    - Berghaus, Bücher and Dette (2013). Minimum distance estimators of the Pickands dependence
      function and related tests of multivariate extreme-value dependence. Journal de la Société
      Française de Statistique 154, 116-137.

    Examples
    --------
    >>> import evsim
    >>> x = evsim.Logistic(0.5, 3).sample(200, rng=1)
    >>> round(evsim.estimate(x).extremal_coefficient(), 1)
    1.7
    >>> type(evsim.estimate(x, "cfg")).__name__
    'Pilot'
    """
    recipe = Recipe.of(
        method,
        m=m,
        integration=integration,
        solver=solver,
        degree=degree,
        ties=ties,
        incomplete=incomplete,
        weights=weights,
        clip=clip,
        k=k,
        places=places_of(data, coordinates),
    )
    return _with_warnings(recipe.fit(recipe.observe(data, rng)))


def project(
    function: HasPickands,
    m: int | str | None = None,
    integration: str | Integration = "accurate",
    *,
    solver: str = "active-set",
) -> Fit:
    r"""The valid dependence function nearest to `function`, among those with finitely many atoms.

    Parameters
    ----------
    function : object with `dim` and `pickands(w)`
        A pilot estimate, a model, or anything else.
    m : int or "free", optional
        A number puts the atoms on the lattice of step 1/m, where the nearest function in L2 is
        found exactly. "free" lets them move, and finds a local optimum. The default is
        `default_m(dim, n)` up to four variables. It is "free" from five on, with gaps or ties that
        count as intervals, and where a lattice is too coarse for the pilot "power", or misses how
        often that has all variables jointly extreme.
    integration : {"accurate", "paper"} or Integration
        On a lattice, the rule that measures the distance.
    solver : {"active-set", "quadprog"}
        On a lattice. quadprog is the paper's route; it finds the same function, far more slowly.

    Returns
    -------
    Fit

    Raises
    ------
    SolverError
        If the solution fails the conditions of optimality.

    Warns
    -----
    CoarseLatticeWarning
        If m is so small that projecting may add error.

    See Also
    --------
    estimate : The pilot and its projection in one call.
    default_m : The default lattice.

    Notes
    -----
    This is the projection estimator of Gudendorf and Segers (2012, section 4). On the lattice V,
    the masses h solve the quadratic program

    .. math::

        \min_{h \ge 0} \int \Big(\hat A(w) - \sum_{v \in V} h_v \max_j (v_j w_j)\Big)^2 dw
        \quad \text{subject to} \quad \sum_{v \in V} h_v v_j = 1.

    References
    ----------
    - Gudendorf and Segers (2012). Nonparametric estimation of multivariate extreme-value copulas.
      arXiv:1107.2410.

    Examples
    --------
    >>> import evsim
    >>> round(evsim.project(evsim.Logistic(0.5, 3), m=21).extremal_coefficient(), 2)
    1.73
    """
    if not (hasattr(function, "dim") and hasattr(function, "pickands")):
        raise InputError(
            f"A {type(function).__name__} has no .dim and .pickands(w), so it cannot be projected. "
            "For data, call evsim.estimate."
        )
    m, automatic = check_resolution(m), Automatic(as_integration(integration), solver_name(solver))
    projection = automatic.fixed(m) if m else automatic.chosen(function.dim)
    projection.check(function.dim)
    if isinstance(function, Pilot):
        made = {"n": function.n, "ties": function.ties}
        if function.incomplete:
            made["incomplete"] = function.incomplete
        with one_blas_thread:
            return _with_warnings(project_pilot(function, projection if m else automatic, made))
    fitted = projection.nearest(function)
    columns = function.columns if isinstance(function, Fit | LogisticMixture) else None
    return _with_warnings(fitted)._labelled(columns, fitted.model.settings)


def _with_warnings(fitted: Fitted) -> Any:
    warn_of(fitted.warnings)
    return fitted.model
