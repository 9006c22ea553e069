"""One design as a study: its data, its method and its score."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import evsim
from evsim._utils.checks import Array
from evsim.inference.exceedance import probabilities_of
from experiments.common import WORK
from experiments.coverage.designs import MODELS, RESAMPLES, SAMPLES, Design
from experiments.coverage.networks import recorded

PERIODS = (10, 100)
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Record:
    """Maxima, with what an analyst would know of them."""

    x: Array
    detrend: bool


def record(n: int, rng: np.random.Generator, law: str, faults: list[str]) -> evsim.Draw:
    """`law` names the model, and is the truth. An option's name seeds the samples, so it stays."""
    x = recorded(model_of(law).sample(n, rng, margins="gumbel"), faults, rng)
    return evsim.Draw(Record(x, "trend" in faults or "no trend" in faults), law)


def analysed(data: Record, rng: np.random.Generator, probabilities: bool, subset: list[int]) -> Any:
    """The default analysis, and a second for the `subset`, if there is one."""
    settings: dict[str, Any] = {"resamples": RESAMPLES, "rng": rng, "detrend": data.detrend}
    settings |= {"incomplete": "use", "return_periods": PERIODS if probabilities else ()}
    least = range(1, data.x.shape[1] + 1) if probabilities else ()
    whole = evsim.analyse(data.x, at_least=least, **settings)
    if not subset:
        return whole, whole.probabilities
    part = evsim.analyse(data.x, subset=subset, at_least=range(1, len(subset) + 1), **settings)
    return whole, whole.probabilities + part.probabilities


def of_analysis(result: Any, model_name: str) -> dict[str, float]:
    """Whether each interval covers, and its width. Probabilities are over their true values."""
    analysis, probabilities = result
    band = analysis.band
    _, lower, upper = np.transpose([analysis.coefficient, *analysis.pairs.values()])
    is_held = holds(lower, upper, true_coefficients(model_name))
    on_band = _on_points(model_name, band.w.tobytes())
    found = {
        "overall": is_held[0],
        "overall width": upper[0] - lower[0],
        "pairs": is_held[1:].mean(),
        "pairs width": np.mean(upper[1:] - lower[1:]),
        "band": holds(band.simultaneous_lower, band.simultaneous_upper, on_band).all(),
        "band width": np.max(band.simultaneous_upper - band.simultaneous_lower),
        "rejected": analysis.test.pvalue <= 0.05,
        "warned": bool(analysis.warnings),
    }
    if probabilities:
        found |= _of_all_probabilities(analysis, probabilities)
    for each in probabilities:
        columns = tuple(analysis.names.index(name) for name in each.columns)
        truth = true_probabilities(model_name, columns)[
            PERIODS.index(each.period), each.at_least - 1
        ]
        estimate, low, high = np.array(each.probability) / truth
        event = f"{each.at_least} of {len(columns)}, T = {each.period:g}"
        found[f"probability|{event}"] = holds(low, high, 1.0)
        if truth >= 0.1 / each.period:
            found |= {f"ratio|{event}": estimate, f"lower|{event}": low, f"upper|{event}": high}
    return {name: float(value) for name, value in found.items()}


def _of_all_probabilities(analysis: Any, probabilities: list[Any]) -> dict[str, float]:
    """The widths in units of 1 / T, and whether "all" disagrees with its weakest pair."""
    widths = [
        each.period * (each.probability.upper - each.probability.lower) for each in probabilities
    ]
    rarest, theta = analysis.exceedances[-1], max(each.lower for each in analysis.pairs.values())
    allowed = 2 / rarest.period - 1 + (1 - 1 / rarest.period) ** theta
    return {
        "probabilities width": float(np.mean(widths)),
        "all width": rarest.period * (rarest.all.upper - rarest.all.lower),
        "above its pair": rarest.all.upper > allowed + _ROUNDING,
    }


def fitted(data: Record, family: str) -> Any:
    """The intervals of the family's parameters."""
    return getattr(evsim, family).fit(data.x).intervals


def of_parameters(intervals: Any, model_name: str) -> dict[str, float]:
    """For each number among the parameters, whether its interval holds it, and the width."""
    model, found = model_of(model_name), {}
    for name, interval in intervals.items():
        owner = model.blocks[0] if isinstance(model, evsim.AsymmetricLogistic) else model
        four = np.array([*interval, getattr(owner, name)])
        if four.ndim == 3:
            four = four[:, *np.triu_indices(model.dim, 1)]
        for place, (estimate, lower, upper, truth) in enumerate(four.reshape(4, -1).T):
            found[f"held|{name} {place}"] = float(holds(lower, upper, truth))
            found[f"ratio|{name} {place}"] = estimate / truth
            found[f"width|{name} {place}"] = (upper - lower) / truth
    return found


def measured(design: Design, seed: int, is_parametric: bool = False) -> pd.DataFrame:
    """A row for each quantity of the score, with its `mean`, its `median` and how many `failed`."""
    options = {"law": design.model_name, "faults": list(design.faults)}
    method = evsim.Method(
        "analysed", analysed, {"probabilities": design.probabilities, "subset": list(design.subset)}
    )
    if is_parametric:
        method = evsim.Method(
            "fitted", fitted, {"family": type(model_of(design.model_name)).__name__}
        )
    study = evsim.Study(
        evsim.Scenario("record", record, options),
        design.n,
        methods=[method],
        scores=[of_parameters if is_parametric else of_analysis],
        reps=SAMPLES,
        seed=seed,
    )
    folder = WORK / "coverage" / f"{method.name} {seed} {design.title}"
    rows = study.run(folder, n_jobs=-1, backend="processes").performance()
    table = rows.pivot(index="quantity", columns="measure", values="value")
    return table.assign(failed=rows.failed.max())


def holds(lower: Any, upper: Any, truth: Any) -> Any:
    return (lower - _ROUNDING <= truth) & (truth <= upper + _ROUNDING)


@cache
def model_of(model_name: str) -> Any:
    return MODELS[model_name]()


@cache
def true_coefficients(model_name: str) -> Array:
    model = model_of(model_name)
    pairs = model.pairwise_extremal_coefficients()[np.triu_indices(model.dim, 1)]
    return np.append(model.extremal_coefficient(), pairs)


@cache
def _on_points(model_name: str, points: bytes) -> Array:
    return model_of(model_name).pickands(
        np.frombuffer(points).reshape(-1, model_of(model_name).dim)
    )


@cache
def true_probabilities(model_name: str, columns: tuple[int, ...]) -> Array:
    least = range(1, len(columns) + 1)
    return probabilities_of(
        model_of(model_name), list(columns), least, np.array(PERIODS, dtype=float)
    )
