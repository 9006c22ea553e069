"""One design as a study: its data, its method and its score."""

from typing import Any

import numpy as np
import pandas as pd

import evsim
from evsim.inference.notes import ASYMPTOTIC_INDEPENDENCE, topic
from experiments.common import WORK
from experiments.events.designs import DESIGNS, RESAMPLES, SAMPLES, YEARS
from experiments.events.processes import DAYS, PERIOD


def daily(n: int, rng: np.random.Generator, design: str) -> pd.DataFrame:
    """A record of n years, without 29 February."""
    process, fault = DESIGNS[design]
    x = process.values(n, rng)
    if fault == "dry days":
        x = np.maximum(x - np.quantile(x, 0.7), 0)
    elif fault == "rounded":
        x = x.round()
    elif fault == "gaps":
        x[(rng.random((n * DAYS // 5, x.shape[1])) < 0.04).repeat(5, axis=0)] = np.nan
    days = pd.date_range("1981", f"{1980 + n}-12-31", name="date", unit="s")
    return pd.DataFrame(x, days[(days.month != 2) | (days.day != 29)]).add_prefix("x")


def record(n: int, rng: np.random.Generator, design: str, truth: dict[str, float]) -> evsim.Draw:
    return evsim.Draw(daily(n, rng, design), truth)


def both_ways(data: pd.DataFrame, rng: np.random.Generator) -> evsim.EventAnalysis:
    """It also holds the analysis of the maxima."""
    return evsim.analyse_events(data, return_periods=[PERIOD], resamples=RESAMPLES, rng=rng)


def errors(events: Any, truth: dict[str, float]) -> dict[str, float]:
    """On the log scale. The maxima have one answer, which is held against both truths."""
    found = {
        "asymptotic independence": ASYMPTOTIC_INDEPENDENCE in map(topic, events.warnings),
        "disagreement": "disagreement" in map(topic, events.warnings),
        "other warnings": "" in map(topic, events.warnings),
    }
    for question, true in truth.items():
        # Both ways are spared an infinite error or width: nothing counts as below independence.
        least = min(float(PERIOD) ** -len(events.names), true / 10)
        answers = {"events": getattr(events, question)[PERIOD]}
        answers["maxima"] = events.maxima.exceedances[0].all
        for way, interval in answers.items():
            estimate, lower, upper = np.log(np.maximum(interval, least) / true)
            found |= {
                f"{question}|{way}|error": estimate,
                f"{question}|{way}|square": estimate**2,
                f"{question}|{way}|covered": lower <= 0 <= upper,
                f"{question}|{way}|upper holds": upper >= 0,
                f"{question}|{way}|width": upper - lower,
            }
    return {name: float(value) for name, value in found.items()}


def measured(design: str, seed: int) -> pd.Series:
    """The mean of each quantity of the score, the `truth`, and how many samples `failed`."""
    truth = {key: float(f"{x:.4g}") for key, x in DESIGNS[design].process.truth().items()}
    study = evsim.Study(
        evsim.Scenario("record", record, {"design": design, "truth": truth}),
        YEARS,
        methods=[both_ways],
        scores=[errors],
        reps=SAMPLES,
        seed=seed,
    )
    rows = study.run(WORK / "events" / design, n_jobs=-1, backend="processes").performance()
    means = rows[rows.measure == "mean"].set_index("quantity")["value"]
    return pd.concat([means, pd.Series(truth | {"failed": rows.failed.max()})])
