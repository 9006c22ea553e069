"""Nonparametric estimation of multivariate extreme-value copulas.

Names load at their first use, so that `import evsim` and `evsim --help` do not wait for numba.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "errors": ["EvsimError", "InputError", "SolverError", "StoreError", "CoarseLatticeWarning"],
    "simplex.lattice": ["lattice"],
    "simplex.points": ["DependenceFunction"],
    "simplex.rules": ["Integration"],
    "models.model": ["Model"],
    "models.logistic": ["Logistic"],
    "models.asymmetric_logistic": ["AsymmetricLogistic"],
    "models.negative_logistic": ["NegativeLogistic"],
    "models.husler_reiss": ["HuslerReiss"],
    "models.extremal_t": ["ExtremalT"],
    "models.dirichlet": ["Dirichlet"],
    "models.discrete_spectral": ["DiscreteSpectral"],
    "estimators.ranks": ["pseudo_observations", "empirical_copula"],
    "estimators.registry": ["Estimator"],
    "estimators.pilot": ["Pilot"],
    "projection.resolution": ["default_m"],
    "projection.fit": ["Fit", "load"],
    "projection.estimate": ["estimate", "project"],
    "projection.discretise": ["discretise"],
    "inference.bands": ["confidence_band", "Band"],
    "inference.assumptions": ["max_stability_test"],
    "inference.exceedance": ["exceedance_probabilities"],
    "inference.analysis": ["analyse", "Analysis"],
    "inference.pairs": ["analyse_pairs"],
    "inference.asymptotics": ["asymptotic_covariance", "asymptotic_variance"],
    "inference.projection_limit": ["projection_limit"],
    "inference.empirical_process": ["copula_process_integral", "stute_remainder"],
    "datafile.maxima": ["read_maxima"],
    "study.study": ["Study"],
    "study.results": ["Results", "load_results"],
    "study.replay": ["replay"],
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'evsim' has no attribute {name!r}")
    return getattr(import_module(f"evsim.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
