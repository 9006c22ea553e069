"""The built-in outcomes: how often intervals cover the truth, and how often the test rejects."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from evsim.checks import Array, number
from evsim.estimators.registry import DEFAULT, AnyMethod, find_methods

#: With 199 resamples, a 5% level falls exactly on an order statistic.
_RESAMPLES = 199
_ROUNDING = 1e-9


def coverage(
    data: Array,
    model: object,
    rng: np.random.Generator,
    level: float = 0.95,
    resamples: int = _RESAMPLES,
    method: AnyMethod = DEFAULT,
    return_period: float | None = None,
    *,
    cell: Mapping[str, Any] = {},
) -> dict[str, float]:
    """Whether the intervals of `evsim.analyse` hold the truth, and how wide they are.

    `cell` holds the arguments that the study's cell decides.
    """
    from evsim.inference.analysis import analyse

    periods = [] if return_period is None else [return_period]
    found = analyse(
        data,
        level=level,
        resamples=resamples,
        method=method,
        return_periods=periods,
        rng=rng,
        **cell,
    )
    truth, band = _truth(_Held(model)), found.band
    pairs, on_band = np.array(list(found.pairs.values())), truth.on(band.w)
    scores = {
        "coverage": _covers(*found.coefficient[1:], truth.coefficient),
        "coverage_pairs": _covers(pairs[:, 1], pairs[:, 2], truth.pairs).mean(),
        "coverage_band": _covers(band.simultaneous_lower, band.simultaneous_upper, on_band).all(),
        "width": found.coefficient.upper - found.coefficient.lower,
        "width_pairs": np.mean(pairs[:, 2] - pairs[:, 1]),
        "width_band": np.max(band.simultaneous_upper - band.simultaneous_lower),
        "error": found.coefficient.estimate - truth.coefficient,
        "warned": bool(found.warnings),
        "rejected": found.test.pvalue <= 1 - level + _ROUNDING,
    }
    for exceedance in found.exceedances:
        chance, (estimate, lower, upper) = truth.chance_of_all(exceedance.period), exceedance.all
        scores["coverage_all"] = _covers(lower / chance, upper / chance, 1.0)
        scores["ratio_all"], scores["width_all"] = estimate / chance, (upper - lower) / chance
    return {name: float(value) for name, value in scores.items()}


def rejection(
    data: Array,
    model: object,
    rng: np.random.Generator,
    level: float = 0.05,
    resamples: int = _RESAMPLES,
    method: AnyMethod = DEFAULT,
    *,
    cell: Mapping[str, Any] = {},
) -> float:
    """Whether `evsim.max_stability_test` rejects at this level."""
    from evsim.inference.max_stability import max_stability_test

    test = max_stability_test(data, resamples=resamples, method=method, rng=rng, **cell)
    return float(test.pvalue <= level + _ROUNDING)


BUILT_IN = {"coverage": coverage, "rejection": rejection}


def check_options(options: Mapping[str, Any]) -> None:
    """Refuse before any work what would make every replication fail."""
    from evsim.inference.bootstrap import check_level

    level = number("level", options.get("level", 0.95), 0, 1)
    check_level(max(level, 1 - level), options.get("resamples", _RESAMPLES))
    find_methods([options.get("method", DEFAULT)])


def nominal(function: object, options: Mapping[str, Any]) -> dict[str, float]:
    """The level that each result should have, by how its name begins."""
    if function is coverage:
        level = options.get("level", 0.95)
        return {"coverage": level, "rejected": round(1 - level, 12)}
    return {"": options.get("level", 0.05)} if function is rejection else {}


def _covers(lower: Any, upper: Any, truth: Any) -> Any:
    return (lower - _ROUNDING <= truth) & (truth <= upper + _ROUNDING)


class _Held:
    """Makes any model a key, by its identity."""

    def __init__(self, model: object) -> None:
        self.model = model

    def __hash__(self) -> int:
        return id(self.model)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Held) and self.model is other.model


class _Truth:
    """A model's true values, which may take seconds and are the same in every replication."""

    def __init__(self, model: Any) -> None:
        from evsim.simplex.lattice import midpoints

        self.model, self._known = model, dict[Any, Any]()
        self.coefficient = model.dim * self.on(np.full((1, model.dim), 1 / model.dim))[0]
        self.pairs = 2 * self.on(midpoints(model.dim))

    def on(self, w: Array) -> Array:
        if (key := hash(w.tobytes())) not in self._known:
            self._known[key] = np.asarray(self.model.pickands(w.copy()))
        return self._known[key]

    def chance_of_all(self, period: float) -> float:
        from evsim.inference.exceedance import exceedance_probabilities

        if (key := ("all", period)) not in self._known:
            self._known[key] = exceedance_probabilities(self.model, period)[1]
        return self._known[key]


@lru_cache(maxsize=4)
def _truth(held: _Held) -> _Truth:
    return _Truth(held.model)


def forget_truths() -> None:
    """Between two runs, a user's model may have changed while it stayed the same object."""
    _truth.cache_clear()
