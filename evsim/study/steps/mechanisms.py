"""The two data-generating mechanisms: a model, which is its own truth, and a scenario."""

import dataclasses
import inspect
import json
import threading
import uuid
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from numbers import Real
from typing import Any, NoReturn, TypeVar

import numpy as np

from evsim._utils.checks import Array, floats, frozen
from evsim._utils.sweeps import checked_paths
from evsim.errors import EvsimError, InputError
from evsim.estimators.data import varies
from evsim.models.model import Family, dimension
from evsim.models.registry import FAMILIES, RESERVED
from evsim.simplex.points import evaluate
from evsim.study.code.contents import Contents
from evsim.study.code.guard import CallFailed, CallLost, Guard
from evsim.study.code.own import Code
from evsim.study.code.plugins import model_name
from evsim.study.design.cell import Cell, Drawn, Mechanism, digest
from evsim.study.design.scenario import Scenario
from evsim.study.steps.observation import Observation

#: How the stored reason begins if drawing crashed or timed out.
NO_DATA = "No data were drawn. "
_CONSTANT = "A column has no two different values in this sample."
_LONGEST_OPTION, _MOST_TRUTHS, _TRIAL_DRAWS = 200, 32, 5
_TRUTHS: dict[tuple[object, ...], Any] = {}
_TRUTHS_LOCK = threading.Lock()

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class ModelMechanism(Mechanism):
    """A built-in model or a user's."""

    model: Any
    #: New for each run of a user's model, whose A may have changed where no digest sees it.
    run: str = ""

    @classmethod
    def of(cls, model: Any) -> "ModelMechanism":
        """This calls none of a user's code."""
        if isinstance(model, Family) and type(model).__module__.startswith("evsim."):
            parameters = model.parameters()
            return cls(model.name, parameters, parameters.pop("dim"), None, True, model)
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
        repeatable = getattr(model, "repeatable", True) is not False
        code = Code(name, model, {}, repeatable, checked_paths(getattr(model, "depends_on", ())))
        bulk = getattr(model, "independent_rows", False) is True
        parameters, dim = _parameters(model), dimension(model.dim)
        return cls(name, parameters, dim, code, bulk, model, uuid.uuid4().hex)

    @property
    def settings(self) -> Mapping[str, object]:
        return self.parameters | {"dim": self.dim}

    def draw(self, cell: Cell, reps: Sequence[int], guard: Guard) -> Drawn:
        size = cell.batch_size
        if self.bulk:
            count, purpose, number = size, "samples", reps[0] // size
        else:
            count, purpose, number = 1, "sample", reps[0]
        call = partial(self.sample, count * cell.n, cell.stream(purpose, number))
        try:
            x = guard.call(self.code, f"{self.name}.sample", (cell.key, number), call)
        except CallLost as error:
            return Drawn([], [], self.model, dict.fromkeys(reps, f"{NO_DATA}{error}"))
        except CallFailed as error:
            raise InputError(str(error.__cause__)) from error.__cause__
        x = x.reshape(count, cell.n, self.dim)
        if len(reps) < count:
            x = x[[rep % size for rep in reps]]
        if cell.observation.changes:
            return self._observed(cell, reps, x)
        return Drawn(reps, x, self.model)

    def _observed(self, cell: Cell, reps: Sequence[int], x: Array) -> Drawn:
        observation, size, uniforms = cell.observation, cell.batch_size, None
        if observation.missing:
            uniforms = _gap_uniforms(cell, reps[0] // size)[[rep % size for rep in reps]]
        x = observation.maxima(observation.series(x, uniforms))
        if (usable := varies(x).all(axis=1)).all():
            return Drawn(reps, x, self.model)
        failures = dict.fromkeys(np.array(reps)[~usable].tolist(), _CONSTANT)
        return Drawn(np.array(reps)[usable].tolist(), x[usable], self.model, failures)

    def sample(self, n: int, rng: np.random.Generator) -> Array:
        """`n` draws with uniform margins."""
        try:
            x = floats("The sample", self.model.sample(n, rng=rng))
        except Exception as error:
            self._refuse("sample", error)
        if not self.code:
            return x
        if x.shape != (n, self.dim) or not _is_in_unit_interval(x):
            raise InputError(
                f"{self.name}.sample({n}, rng) returned shape {x.shape}, or values outside [0, 1]. "
                f"Return shape ({n}, {self.dim}), with uniform margins and no NaN."
            )
        return x.copy()  # the model may fill the same array again

    def true_a(self, w: Array, guard: Guard) -> Array:
        """A at the rows of `w`. It may take seconds, so that at a rule's points is kept."""

        def compute() -> Array:
            try:
                return frozen(evaluate(self.model, w.copy()))
            except Exception as error:
                self._refuse("pickands", error)

        def watched() -> Array:
            return guard.watch.call(self.code.fingerprint, compute) if self.code else compute()

        if w.flags.writeable:
            return watched()
        return self.once(id(w), lambda: (w, watched()))[1]  # holding w keeps its id unique

    def once(self, name: Hashable, compute: Callable[[], T]) -> T:
        """What follows from the model alone is the same in every replication of a run."""
        key = (self.identity, self.run, name)
        with _TRUTHS_LOCK:
            if key not in _TRUTHS:
                if len(_TRUTHS) >= _MOST_TRUTHS:
                    del _TRUTHS[next(iter(_TRUTHS))]
                _TRUTHS[key] = compute()
            found: T = _TRUTHS[key]
            return found

    def check_vertices(self, guard: Guard) -> None:
        """Refuse an A that is no dependence function."""
        at_vertices = self.true_a(np.eye(self.dim), guard)
        if not np.allclose(at_vertices, 1, rtol=0, atol=1e-6):
            raise InputError(
                f"The model {self.name} has A = {at_vertices.tolist()} at the vertices. "
                "Make pickands(w) a dependence function, which is 1 there."
            )

    def try_out(self, cell: Cell, guard: Guard, needs_a: bool) -> str | None:
        """Another stream must give another sample, and A must stay the same."""
        self.check_vertices(guard)
        plain, samples, truths = replace(cell, observation=Observation()), [], []
        w = np.array([np.ones(self.dim), np.arange(1, self.dim + 1)])
        for rep in (0, cell.batch_size, 2 * cell.batch_size):
            samples.append(self.draw(plain, [rep], guard).data)
            truths.append(self.true_a(w / w.sum(axis=1, keepdims=True), guard) if needs_a else w)
        first, other, _ = samples
        if len(first) and np.array_equal(first, other):
            raise InputError(
                f"{self.name}.sample gave the same sample from two different streams, so all "
                "replications would be one. Draw from the argument rng, and seed nothing yourself."
            )
        if not np.allclose(truths, truths[0], rtol=1e-8, atol=0):
            raise InputError(
                f"{self.name}.pickands changes from one draw to the next, but all replications of "
                "a model are held against one true A. Make it depend on w and the model's "
                "parameters alone."
            )
        return None

    def _refuse(self, method: str, error: Exception) -> NoReturn:
        if isinstance(error, EvsimError | MemoryError):
            raise error
        raise InputError(f"{self.name}.{method} raised {error!r}. Correct it.") from error


@dataclass(frozen=True, eq=False)
class ScenarioMechanism(Mechanism):
    """Its data may be anything, with a truth of their own."""

    scenario: Scenario = field(repr=False)

    @classmethod
    def of(cls, scenario: Scenario) -> "ScenarioMechanism":
        """From one that sweeps nothing."""
        parameters = {key: _brief(value) for key, value in scenario.options.items()}
        return cls(scenario.name, parameters, 0, Code.of(scenario), False, scenario)

    @property
    def settings(self) -> Mapping[str, object]:
        return self.scenario.options

    def draw(self, cell: Cell, reps: Sequence[int], guard: Guard) -> Drawn:
        (rep,) = reps
        call = partial(self.scenario.draw, cell.n, cell.stream("sample", rep))
        try:
            data, truth = guard.call(self.code, self.name, (cell.key, rep), call)
        except CallLost as error:
            return Drawn([], [], None, {rep: f"{NO_DATA}{error}"})
        except CallFailed as error:
            raise InputError(
                f"The scenario {self.name} raised {error} in replication {rep}, at n = {cell.n}. "
                "Correct it: a study cannot leave out data that it failed to draw."
            ) from error.__cause__
        if data is None:
            raise InputError(
                f"The scenario {self.name} returned no data. Return them, or "
                "evsim.Draw(data, truth)."
            )
        if cell.observation.acts_on_data:
            data = cell.observation.of_any_margins(self.name, data, cell.stream("missing", rep))
        return Drawn(reps, [data], truth)

    def try_out(self, cell: Cell, guard: Guard, needs_a: bool) -> str | None:
        """The same data from different streams are allowed, as when the methods resample them."""
        plain = replace(cell, observation=Observation())
        digests = (
            Contents(self.draw(plain, [rep], guard).data).digest for rep in range(_TRIAL_DRAWS)
        )
        first = next(digests)
        if any(each != first for each in digests):
            return None
        return (
            f"The scenario {self.name} gave the same data in its first replications. A fixed seed "
            "inside it is the usual cause: draw from its argument rng."
        )


def mechanisms_of(models: Sequence[object]) -> list[Mechanism]:
    """The different ones among some models and scenarios, as they were given."""
    found: dict[str, Mechanism] = {}
    for given in {id(model): model for model in models}.values():
        if isinstance(given, Scenario):
            variants: list[Mechanism] = list(map(ScenarioMechanism.of, given.variants()))
            remedy = "Name the scenarios apart."
        else:
            variants = [ModelMechanism.of(given)]
            remedy = "Keep each argument of the constructor as an attribute of the same name."
        for each in variants:
            earlier = found.setdefault(each.identity, each)
            if _fingerprint(earlier) != _fingerprint(each):
                raise InputError(
                    f"Two different models are both {each.name} with {each.parameters}. {remedy}"
                )
    return list(found.values())


def _is_in_unit_interval(x: Array) -> bool:
    """On a small sample, argmin takes a fifth of the time of min. It finds a NaN too."""
    return bool(x.item(x.argmin()) >= 0 and x.item(x.argmax()) <= 1)


def _fingerprint(mechanism: Mechanism) -> str | None:
    return mechanism.code.fingerprint if mechanism.code else None


def position_in_files(mechanism: Mechanism) -> tuple[Any, ...]:
    """By family, dimension and parameters."""
    values = [
        (key, 0, value, "") if isinstance(value, Real) else (key, 1, 0, json.dumps(value))
        for key, value in mechanism.parameters.items()
    ]
    return [*FAMILIES, mechanism.name].index(mechanism.name), mechanism.name, mechanism.dim, values


@lru_cache(maxsize=1)
def _gap_uniforms(cell: Cell, batch: int) -> Array:
    """They decide the gaps of a whole batch, also if its samples are drawn one by one."""
    return cell.stream("missing", batch).random((cell.batch_size, cell.n, cell.mechanism.dim))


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
    shown = (name for name in names if name != "dim" and hasattr(model, name))
    return {name: _plain(getattr(model, name)) for name in shown}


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
