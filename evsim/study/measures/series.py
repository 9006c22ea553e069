"""The stored replications of one estimator or outcome in one cell, and their means."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from evsim.checks import Array
from evsim.simplex.rules import Integration
from evsim.study.design.losses import STORED
from evsim.study.design.record import CellRecord, Design
from evsim.study.store.database import Store

Row = dict[str, Any]


@dataclass
class Series:
    """`values` has an entry for each planned replication: NaN if it failed or is not stored."""

    stored: np.ndarray
    values: dict[str, Array] = field(default_factory=dict)
    error_sum: Array | float = 0.0
    failures: dict[int, str] = field(default_factory=dict)

    @classmethod
    def read(cls, store: Store, key: str, reps: int) -> "Series":
        """The first `reps` replications under one key, as far as they are stored."""
        series = cls(np.zeros(reps, dtype=bool))
        for segment in store.segments(key, reps):
            for name, column in zip(segment.names or STORED, segment.losses.T, strict=False):
                if name not in series.values:
                    series.values[name] = np.full(reps, np.nan)
                series.values[name][segment.start : segment.stop] = column
            series.stored[segment.start : segment.stop] = True
            series.error_sum = series.error_sum + segment.error_sum
            series.failures |= segment.failures
        return series

    @classmethod
    def of_estimator(cls, store: Store, design: Design, cell: CellRecord, label: str) -> "Series":
        """With all the losses that the design asks for."""
        series = cls.read(store, design.series(cell, label), cell.reps)
        series.values["mse"] = series.loss("ise") / Integration(cell.integration, cell.refine).mass(
            cell.dim
        )
        series.values["coefficient_mse"] = series.loss("coefficient") ** 2
        for name in design.computed_losses:
            more = cls.read(store, design.series(cell, label, name), cell.reps)
            series.values[name] = more.loss("loss")
            series.failures = dict(sorted((more.failures | series.failures).items()))
        return series

    @property
    def losses(self) -> Array:
        """The four losses that every estimate stores, with a row for each replication."""
        return np.column_stack([self.loss(name) for name in STORED])

    @property
    def returned(self) -> list[str]:
        """The names of what was returned, without the truths, limits and times beside that."""
        return [name for name in self.values if "\t" not in name]

    def absent(self, name: str) -> list[int]:
        """The replications that did not fail, and yet returned no value of this name."""
        lacking = np.flatnonzero(self.stored & np.isnan(self.loss(name))).tolist()
        return [rep for rep in lacking if rep not in self.failures]

    def failures_of(self, name: str) -> dict[int, str]:
        """Why each replication that has no value of this name has none."""
        values = self.loss(name)
        failed = {rep: why for rep, why in self.failures.items() if np.isnan(values[rep])}
        return failed | dict.fromkeys(self.absent(name), f"It returned no {name}.")

    def loss(self, name: str) -> Array:
        """One value of every replication."""
        if name in self.values:
            return self.values[name]
        return np.full(len(self.stored), np.nan)


def mean_and_error(values: Array) -> tuple[float | None, float | None]:
    """The mean of what is not NaN and its standard error; None where there are too few values."""
    kept = values[~np.isnan(values)]
    mean = float(kept.mean()) if len(kept) else None
    # The squares of losses on a simplex of 100 variables would underflow.
    scale = 2.0 ** np.frexp(np.abs(kept).max(initial=0))[1]
    if len(kept) < 2:
        return mean, None
    return mean, float((kept / scale).std(ddof=1) * scale / np.sqrt(len(kept)))


def paired(losses: Array, baseline: Array) -> Row:
    """The difference and the ratio of two means, over the replications that both have."""
    losses, baseline = losses[: len(baseline)], baseline[: len(losses)]
    both = ~np.isnan(losses + baseline)
    losses, baseline = losses[both], baseline[both]
    difference, difference_se = mean_and_error(losses - baseline)
    ratio = ratio_se = None
    if baseline.sum() > 0:
        ratio = float(losses.sum() / baseline.sum())
        _, ratio_se = mean_and_error((losses - ratio * baseline) / baseline.mean())
    differences = {"difference": difference, "difference_se": difference_se}
    return {"reps": len(losses), **differences, "ratio": ratio, "ratio_se": ratio_se}
