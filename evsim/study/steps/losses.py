"""The built-in losses of estimates against the true A."""

from collections.abc import Callable, Collection, Mapping

import numpy as np

from evsim._utils.checks import Array
from evsim._utils.compiled import kernel
from evsim.estimators.batch import Functions
from evsim.simplex.lattice import midpoints
from evsim.simplex.rules import Integration, Rule
from evsim.study.design.record import EVERYWHERE, FILES, TABLES, CellRecord, CodeRecord, ScoreRecord

#: Errors are summed as multiples of this, so that the sum is exact and the same in any order.
_QUANTUM = 2.0**-32
#: Above this dimension the simplex is so small that a MISE cannot be read, and `mse` stands for it.
READABLE_DIMENSION = 4
#: The heading of each one's mean in the summary, and its title.
LOSSES = {
    "ise": ("mise", "MISE"),
    "iae": ("miae", "Mean integrated absolute error"),
    "sup": ("sup_error", "Mean largest error"),
    "coefficient": ("coefficient_error", "Mean absolute error of the extremal coefficient"),
    "mse": ("mse", "Mean squared error over the simplex"),
    "pairs": ("pairs", "Mean squared error of the pairs' coefficients"),
    "coefficient_mse": ("coefficient_mse", "Mean squared error of the extremal coefficient"),
    "coefficient_bias": ("coefficient_bias", "Bias of the extremal coefficient"),
}
#: Every estimate stores these in one series, and two more follow from them.
STORED, DERIVED = ("ise", "iae", "sup", "coefficient"), ("mse", "coefficient_mse")
#: The one column of any other loss's series.
LOSS = "loss"


def loss_records(
    asked: Collection[str], apart: Mapping[str, tuple[str, CodeRecord | None]], dim: int
) -> list[ScoreRecord]:
    """Of the losses `asked` for, and unseen of the others that every estimate has.

    `apart` has the version and the code of those with a series of their own. `dim` is the largest.
    """
    is_replaced = dim > READABLE_DIMENSION and "mse" in asked and "mse" not in apart
    positions: dict[str, tuple[str, ...]] = dict.fromkeys(STORED, (FILES, TABLES))
    positions["ise"] = (FILES,) if is_replaced else EVERYWHERE
    records = []
    for name in dict.fromkeys([*LOSSES, *apart]):
        if name in apart:
            version, code = apart[name]
            record = ScoreRecord(name=name, version=f", loss {version}", column=LOSS, code=code)
        elif name in STORED + DERIVED:
            record = ScoreRecord(name=name, column=name)
        else:
            continue
        record.heading, record.title = (name, "{}") if record.code else LOSSES[name]
        record.shown_in = list(positions.get(name, EVERYWHERE)) if name in asked else []
        record.is_error = record.code is None
        record.signed = record.is_error and name == "coefficient_bias"
        records.append(record)
    return records


def derived(stored: Callable[[str], Array], name: str, cell: CellRecord) -> Array:
    """One of `DERIVED`."""
    if name == "mse":
        return stored("ise") / Integration(cell.integration, cell.refine).mass(cell.dim)
    return stored("coefficient") ** 2


def pairs(estimates: Functions, truth: Functions, rule: Rule) -> Array:
    """A pair's extremal coefficient is twice A at the midpoint of its edge."""
    w = midpoints(rule.points.shape[1])
    errors = np.ascontiguousarray(2 * (estimates.at(w) - truth.at(w)))
    return np.mean(errors**2, axis=1)


def coefficient_bias(estimates: Functions, truth: Functions, rule: Rule) -> Array:
    """The error of the overall coefficient, with its sign."""
    w = rule.with_centre
    return w.shape[1] * (estimates.at(w)[:, -1] - truth.at(w)[:, -1])


#: These are computed and stored only for a study that asks for them.
COMPUTED = {"pairs": pairs, "coefficient_bias": coefficient_bias}


def stored_losses(values: Array, truth: Array, weight: float, dim: int, error_sum: Array) -> Array:
    """The losses of each row of `values`, in the order of `STORED`; NaN if it is not finite.

    `values` and `truth` hold A at the rule's points and then at the centre of the simplex. The
    errors of the finite rows are added to `error_sum`, from which the bias follows.
    """
    losses, error = np.full((len(values), len(STORED)), np.nan), np.empty_like(error_sum)
    _score(
        np.ascontiguousarray(values), truth.copy(), error, error.view(np.int64), losses, error_sum
    )
    return losses * [weight, weight, 1, dim]


@kernel
def _score(
    values: Array, truth: Array, error: Array, bits: np.ndarray, losses: Array, error_sum: Array
) -> None:
    for b in range(len(values)):
        squares = absolutes = 0.0
        for g in range(len(error)):
            error[g] = abs(values[b, g] - truth[g])
            squares += error[g] ** 2
            absolutes += error[g]
        at_centre = abs(values[b, -1] - truth[-1])
        if not squares + at_centre < 1e100:
            continue
        # The bits of positive floats are ordered like integers, whose maximum vectorises.
        largest = 0
        for g in range(len(error)):
            largest = max(largest, bits[g])
            error_sum[g] += np.rint((values[b, g] - truth[g]) * (1 / _QUANTUM)) * _QUANTUM
        bits[0] = largest
        losses[b, 0], losses[b, 1] = squares, absolutes
        losses[b, 2], losses[b, 3] = max(error[0], at_centre), at_centre
