"""Models by name, as configs and stores spell them. A name never imports code."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from evsim._utils.checks import choice
from evsim.errors import EvsimError, InputError, unknown
from evsim.models.asymmetric_logistic import AsymmetricLogistic, CyclicLogistic
from evsim.models.brown_resnick import BrownResnick
from evsim.models.dirichlet import Dirichlet
from evsim.models.discrete_spectral import DiscreteSpectral
from evsim.models.extremal_t import ExtremalT
from evsim.models.gaussian import Gaussian
from evsim.models.husler_reiss import HuslerReiss
from evsim.models.logistic import Logistic
from evsim.models.logistic_mixture import LogisticMixture
from evsim.models.negative_logistic import NegativeLogistic
from evsim.models.outer_power_clayton import OuterPowerClayton
from evsim.models.student_t import StudentT

FAMILIES: dict[str, type] = {
    family.name: family
    for family in (
        Logistic,
        CyclicLogistic,
        NegativeLogistic,
        HuslerReiss,
        ExtremalT,
        Dirichlet,
        DiscreteSpectral,
        LogisticMixture,
        OuterPowerClayton,
        StudentT,
        Gaussian,
        BrownResnick,
    )
}
#: A user's class may not take these names. It may take a later family's, so old programs work.
RESERVED = list(FAMILIES)[: list(FAMILIES).index(DiscreteSpectral.name) + 1]


def build_model(name: str, parameters: Mapping[str, Any], own: Mapping[str, type]) -> Any:
    """The model of a built-in family, or of one of the user's `own` classes."""
    families = {**FAMILIES, **own}
    name = choice("model", name, families)
    family: Callable[..., Any] = families[name]
    if family is CyclicLogistic and "blocks" in parameters:
        family = AsymmetricLogistic
    accepted = inspect.signature(family).parameters
    arguments = {key: value for key, value in parameters.items() if value is not None}
    implied_dim = None if "dim" in accepted else arguments.pop("dim", None)
    for key in arguments:
        if key not in accepted:
            raise unknown(f"parameter of the model {name}", key, accepted)
    for key, parameter in accepted.items():
        if key not in arguments and parameter.default is parameter.empty:
            raise InputError(f"The model {name} has no value for {key}. Set model.{key}.")
    try:
        model = family(**arguments)
    except EvsimError:
        raise
    except Exception as error:
        raise InputError(f"The model {name} refused {arguments}: {error!r}.") from error
    if implied_dim not in (None, model.dim):
        raise InputError(
            f"dim = {implied_dim}, but with these parameters the model {name} has {model.dim} "
            "variables. Leave dim out, or give parameters for that dimension."
        )
    return model
