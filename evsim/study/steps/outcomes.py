"""The built-in outcomes: how often intervals cover the truth, and how often the test rejects."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from evsim._utils.checks import Array, number
from evsim.estimators.registry import DEFAULT, AnyMethod, find_methods
from evsim.simplex.lattice import midpoints
from evsim.study.steps.mechanisms import ModelMechanism

#: With 199 resamples, a 5% level falls exactly on an order statistic.
_RESAMPLES = 199
_ROUNDING = 1e-9


def coverage(
    data: Array,
    model: ModelMechanism,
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
    band, pairs = found.band, np.array(list(found.pairs.values()))
    coefficient, of_pairs, on_band, probabilities = model.once(
        (band.w.tobytes(), return_period), lambda: _true_values(model.model, band.w, periods)
    )
    scores = {
        "coverage": _covers(*found.coefficient[1:], coefficient),
        "coverage_pairs": _covers(pairs[:, 1], pairs[:, 2], of_pairs).mean(),
        "coverage_band": _covers(band.simultaneous_lower, band.simultaneous_upper, on_band).all(),
        "width": found.coefficient.upper - found.coefficient.lower,
        "width_pairs": np.mean(pairs[:, 2] - pairs[:, 1]),
        "width_band": np.max(band.simultaneous_upper - band.simultaneous_lower),
        "error": found.coefficient.estimate - coefficient,
        "warned": bool(found.warnings),
        "rejected": found.test.pvalue <= 1 - level + _ROUNDING,
    }
    for exceedance, probability in zip(found.exceedances, probabilities, strict=True):
        estimate, lower, upper = exceedance.all
        scores["coverage_all"] = _covers(lower / probability, upper / probability, 1.0)
        scores["ratio_all"], scores["width_all"] = (
            estimate / probability,
            (upper - lower) / probability,
        )
    return {name: float(value) for name, value in scores.items()}


def rejection(
    data: Array,
    model: ModelMechanism,
    rng: np.random.Generator,
    level: float = 0.05,
    resamples: int = _RESAMPLES,
    method: AnyMethod = DEFAULT,
    *,
    cell: Mapping[str, Any] = {},
) -> float:
    """Whether `evsim.max_stability_test` rejects at this level."""
    from evsim.inference.diagnostics.max_stability import max_stability_test

    test = max_stability_test(data, resamples=resamples, method=method, rng=rng, **cell)
    return float(test.pvalue <= level + _ROUNDING)


BUILT_IN: dict[str, Any] = {"coverage": coverage, "rejection": rejection}
#: Part of the keys of stored results. Raise one when that outcome changes its values.
VERSIONS = {"coverage": 2, "rejection": 1}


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


def _true_values(model: Any, w: Array, periods: list[float]) -> tuple[Any, ...]:
    """The overall coefficient, those of the pairs, A at `w`, and P(all exceed)."""
    from evsim.inference.exceedance import exceedance_probabilities

    points = np.full((1, model.dim), 1 / model.dim), midpoints(model.dim), w
    at_centre, at_midpoints, at_w = (np.asarray(model.pickands(each.copy())) for each in points)
    probabilities = [exceedance_probabilities(model, period)[1] for period in periods]
    return model.dim * at_centre[0], 2 * at_midpoints, at_w, probabilities
