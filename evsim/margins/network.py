"""The margins of all columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evsim.checks import Array
from evsim.estimators.data import LEAST_ROWS
from evsim.false_alarms import EACH_CHECK
from evsim.margins.estimates import Estimates
from evsim.margins.gev import GEV
from evsim.margins.objections import objection
from evsim.margins.pooling import error_correlation, pooled
from evsim.margins.values import Values
from evsim.models.model import Family

#: "gev" pools the shapes from so many columns on. Fewer gain little, and are often unlike.
LEAST_POOLED = 5
KINDS = ("gev", "separate", "none")


@dataclass(frozen=True)
class Margins:
    """By name, the `laws` of the columns that have one, and for the others the reason."""

    laws: dict[str, GEV]
    objections: dict[str, str]
    #: As in `Pooled`; None if each shape is its column's own.
    shrinkage: float | None


def fit_margins(
    x: Array,
    names: Sequence[str],
    copula: Family | None,
    times: Array | None = None,
    year: float | None = None,
    minima: bool = False,
) -> Margins:
    """Of maxima `x`, or negated `minima`. With a `copula`, the shapes are pooled.

    With a trend, the `times` are counted from the `year`.
    """
    records, objections = dict[int, Estimates](), {}
    for j, name in enumerate(names):
        values = Values.of(x[:, j], times)
        cause = values.shortage(LEAST_ROWS)
        if not cause:
            record = Estimates(values)
            cause = objection(record, EACH_CHECK / len(names), -1 if minima else 1)
        if cause:
            objections[name] = cause
        else:
            records[j] = record
    found, shrinkage = [record.penalised.phi for record in records.values()], None
    if copula is not None and len(records) >= LEAST_POOLED:
        correlation = error_correlation(copula, np.isfinite(x))[
            np.ix_(list(records), list(records))
        ]
        shapes, shrinkage = pooled(list(records.values()), correlation)
        found = list(map(Estimates.with_shape, records.values(), shapes))
    laws = {
        names[j]: GEV._of(record.law(phi), record, year, minima)
        for (j, record), phi in zip(records.items(), found, strict=True)
    }
    return Margins(laws, objections, shrinkage)
