"""A model or a scenario under study, and what identifies it."""

import dataclasses
import hashlib
import inspect
import json
import uuid
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from evsim.checks import Array, floats
from evsim.errors import EvsimError, InputError
from evsim.models.model import Family, dimension
from evsim.models.registry import FAMILIES, RESERVED
from evsim.simplex.points import evaluate
from evsim.study.design.scenario import Scenario
from evsim.study.own_code.fingerprint import Contents, fingerprint
from evsim.study.own_code.plugins import model_name
from evsim.sweeps import function_name

_LONGEST_OPTION = 200


def digest(*parts: object) -> str:
    """The SHA-256 of plain data, which does not depend on the order of keys."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@dataclass(frozen=True, eq=False)
class Subject:
    """A built-in model, a user's, or a `Scenario` with one value of each option."""

    model: Any
    name: str
    parameters: dict[str, Any]
    #: 0 for a scenario, whose data need have no dimension.
    dim: int
    #: The fingerprint of a user's model; None for a built-in one.
    code: str | None = None
    #: Whether many samples may be drawn as one and cut up, which needs independent rows.
    bulk: bool = True
    repeatable: bool = True
    #: New for each run of a user's model, whose truth may have changed where no digest sees it.
    run: str = ""

    @classmethod
    def of(cls, model: Any) -> "Subject":
        """Describe a built-in model, or check and describe a user's."""
        if isinstance(model, Family) and type(model).__module__.startswith("evsim."):
            parameters = model.parameters()
            return cls(model, model.name, parameters, parameters.pop("dim"))
        if isinstance(model, Scenario):
            parameters = {key: _brief(value) for key, value in model.options.items()}
            code = fingerprint(model)
            return cls(model, model.name, parameters, 0, code, False, model.repeatable)
        for needed in ("dim", "pickands", "sample"):
            if isinstance(model, type) or not hasattr(model, needed):
                raise InputError(
                    f"{model!r} is not a model: an instance with dim, pickands(w) and "
                    "sample(n, rng), such as evsim.Logistic(0.5, dim=3). For other data, give a "
                    "function of (n, rng), or an evsim.Scenario."
                )
        name = model_name(type(model))
        if name in RESERVED:
            raise InputError(f"Your model's name {name} is a built-in one. Rename its class.")
        code = fingerprint(model)
        bulk = getattr(model, "independent_rows", False) is True
        repeatable = getattr(model, "repeatable", True) is not False
        parameters, dim = _parameters(model), dimension(model.dim)
        subject = cls(model, name, parameters, dim, code, bulk, repeatable, uuid.uuid4().hex)
        at_vertices = subject.truth(np.eye(dim))
        if not np.allclose(at_vertices, 1, rtol=0, atol=1e-6):
            raise InputError(
                f"The model {name} has A = {at_vertices.tolist()} at the vertices. "
                "Make pickands(w) a dependence function, which is 1 there."
            )
        return subject

    @property
    def is_scenario(self) -> bool:
        """Whether its data may be anything, with a truth of their own."""
        return self.dim == 0

    @cached_property
    def identity(self) -> str:
        """What seeds its samples. Editing a user's class leaves the streams as they were."""
        return digest(self.name, self.parameters, self.dim)

    @property
    def place(self) -> tuple[Any, ...]:
        """Orders summaries: by family, dimension and parameters."""
        family = [*FAMILIES, self.name].index(self.name)
        values = [
            (key, 0, value, "") if isinstance(value, Real) else (key, 1, 0, json.dumps(value))
            for key, value in self.parameters.items()
        ]
        return family, self.name, self.dim, values

    def truth(self, w: Array) -> Array:
        """A at the rows of `w`."""
        return self._call("pickands", lambda: evaluate(self.model, w.copy()))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """`n` draws with uniform margins."""
        x = floats("The sample", self._call("sample", lambda: self.model.sample(n, rng=rng)))
        if not self.code:
            return x
        if x.shape != (n, self.dim) or not 0 <= x.min() <= x.max() <= 1:
            raise InputError(
                f"{self.name}.sample({n}, rng) returned shape {x.shape}, or values outside [0, 1]. "
                f"Return shape ({n}, {self.dim}), with uniform margins and no NaN."
            )
        return x.copy()  # the model may fill the same array again

    def _call(self, method: str, call: Callable[[], Array]) -> Array:
        try:
            return call()
        except (EvsimError, MemoryError):
            raise
        except Exception as error:
            raise InputError(f"{self.name}.{method} raised {error!r}. Correct it.") from error


def as_scenario(entry: Any) -> Any:
    """A bare function as a `Scenario`, and anything else as it is."""
    is_function = callable(entry) and not isinstance(entry, type) and not hasattr(entry, "sample")
    return Scenario(function_name(entry), entry) if is_function else entry


def subjects_of(models: Sequence[object]) -> list[Subject]:
    """The different ones among some models and scenarios, in the order of summaries."""
    subjects: dict[str, Subject] = {}
    for given in {id(model): model for model in models}.values():
        for subject in map(
            Subject.of, given.variants() if isinstance(given, Scenario) else [given]
        ):
            if subjects.setdefault(subject.identity, subject).code == subject.code:
                continue
            remedy = "Keep each argument of the constructor as an attribute of the same name."
            raise InputError(
                f"Two different models are both {subject.name} with {subject.parameters}. "
                + ("Name the scenarios apart." if subject.is_scenario else remedy)
            )
    return sorted(subjects.values(), key=lambda subject: subject.place)


def _brief(option: Any) -> Any:
    """A scenario's option, as a cell of a table."""
    if isinstance(option, Family):
        option = repr(option)
    elif callable(option) and getattr(option, "__name__", "").isidentifier():
        return option.__name__
    plain = _plain(option)
    if len(json.dumps(plain)) <= _LONGEST_OPTION:
        return plain
    return f"{type(option).__name__} {digest(plain)[:8]}"


def _parameters(model: object) -> dict[str, object]:
    """The attributes of a user's model that its constructor takes."""
    if dataclasses.is_dataclass(model):
        names = [field.name for field in dataclasses.fields(model) if field.init]
    else:
        names = list(inspect.signature(type(model)).parameters)
    return {name: _plain(getattr(model, name)) for name in names if _is_shown(model, name)}


def _is_shown(model: object, name: str) -> bool:
    return name != "dim" and hasattr(model, name)


def _plain(value: object) -> object:
    """`value` as JSON data, with 1 and 1.0 alike."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if value is None or isinstance(value, str | int | float):
        return value
    return f"{type(value).__name__} {Contents(value).digest[:8]}"
