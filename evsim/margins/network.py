"""The margins of all columns of a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.false_alarms import EACH_CHECK
from evsim.estimators.data import LEAST_ROWS
from evsim.margins.adequacy import point_mass_at_the_top, poor_fit
from evsim.margins.estimates import Estimates
from evsim.margins.gev import GEV, METHODS, Frame
from evsim.margins.outliers import outliers, suspects
from evsim.margins.pooling import error_correlation, pooled
from evsim.margins.values import Values
from evsim.models.model import Family

#: "gev" pools the shapes from so many columns on. Fewer gain little, and are often unlike.
LEAST_POOLED = 5
KINDS = ("gev", "separate", *METHODS, "none")
#: The significance of the test for outliers, in a record that fits poorly only at its ends.
_IF_POOR = 0.05


@dataclass
class Margins:
    """By name, the `gevs` of the columns that have one, and for the others the reason."""

    gevs: dict[str, GEV] = field(default_factory=dict)
    failed_diagnostics: dict[str, str] = field(default_factory=dict)
    #: The rows of a column's outliers, and its fit without them.
    outliers: dict[str, tuple[list[int], GEV]] = field(default_factory=dict)
    #: As in `Pooled`; None if each shape is its column's own.
    shrinkage: float | None = None


def fit_margins(
    x: Array,
    names: Sequence[str],
    copula: Family | None,
    times: Array | None = None,
    frame: Frame = Frame(),  # noqa: B008
    method: str = METHODS[0],
) -> Margins:
    """Of maxima `x`, or negated minima. With a trend, the `times` count from the frame's year.

    With a `copula` the shapes are pooled, but for those of columns with an outlier.
    """
    found, clean = Margins(), dict[int, Estimates]()
    significance = EACH_CHECK / len(names) / 2  # for each end; clean data fail the fit seldom
    for j, name in enumerate(names):
        values = Values.of(x[:, j], times)
        if cause := values.shortage(LEAST_ROWS) or point_mass_at_the_top(values, frame.sign):
            found.failed_diagnostics[name] = cause
            continue
        record = Estimates(values)
        far = outliers(record, significance)
        rest = _without(record, far)
        if cause := rest.values.shortage() or poor_fit(rest, significance):
            middle = _without(record, suspects(record))
            if middle.values.shortage() or poor_fit(middle, significance):
                found.failed_diagnostics[name] = cause
                continue
            far = far or outliers(record, _IF_POOR)
            rest = _without(record, far)
        found.gevs[name] = GEV._by(method, record, frame)
        if far:
            rows = np.flatnonzero(np.isfinite(x[:, j]))[far].tolist()
            found.outliers[name] = rows, GEV._by(method, rest, frame)
        else:
            clean[j] = record
    if copula is not None and len(clean) >= LEAST_POOLED:
        correlation = error_correlation(copula, np.isfinite(x))[np.ix_(list(clean), list(clean))]
        shapes, found.shrinkage = pooled(list(clean.values()), correlation)
        for (j, record), shape in zip(clean.items(), shapes, strict=True):
            found.gevs[names[j]] = GEV._of(record.gev(record.with_shape(shape)), record, frame)
    return found


def _without(record: Estimates, positions: list[int]) -> Estimates:
    if not positions:
        return record
    values = record.values
    times = None if values.times is None else np.delete(values.times, positions)
    return Estimates(Values.of(np.delete(values.recorded, positions), times))
