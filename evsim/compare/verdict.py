"""Whether our values agree with published ones, by z-scores that use both standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import copysign, floor, hypot, inf, sqrt

from evsim.compare.published import Entry
from evsim.study.results.series import Row

#: The probability that a correct study fails either limit of the verdict.
FALSE_ALARM = 0.001


@dataclass(frozen=True)
class Verdict:
    """`passed` is None where the limits do not apply."""

    passed: bool | None
    text: str
    #: The published columns that could not be checked.
    unchecked: Sequence[str] = ()


def scored(row: Row, entry: Entry) -> Row:
    """Our `value` and `se` in a row, against the published one.

    z is our distance from the interval of all values that would have been printed so.
    """
    ours, error = row["value"], row["se"]
    found = {"ours": ours, "ours_se": error, "published": entry.value, "line": entry.line}
    if ours is None or error is None:
        return found | {"published_se": entry.error, "z": inf}
    reps, own = row["reps"] - row["failed"], error
    if error == 0 and ours in (0, 1) and 0 < entry.value < 1:  # a share, of none or of all
        own = sqrt(entry.value * (1 - entry.value) / reps)
    theirs = own * sqrt(reps / (entry.reps or reps)) if entry.error is None else entry.error
    is_edge = entry.value in row.get("edges", ())
    rounding = 0.0 if is_edge and entry.error == 0 else entry.rounding
    gap, scale = max(0.0, abs(ours - entry.value) - rounding), hypot(own, theirs)
    if not gap:
        z = 0.0
    elif is_edge:
        z = _binomial_z(abs(ours - entry.value), error, reps, round(entry.reps or reps), rounding)
    else:
        z = gap / scale if scale else inf
    return found | {"published_se": theirs, "z": copysign(z, ours - entry.value) if z else 0.0}


def _binomial_z(share: float, error: float, ours: int, theirs: int, rounding: float) -> float:
    """For a `share` of events in our replications, where theirs had none up to `rounding`.

    Their standard error of 0 says nothing then. Fisher's exact test gives the probability that so
    few of all events fell to them, and z is the normal quantile of its mid-p value.
    """
    from scipy.special import logsumexp, ndtri_exp
    from scipy.stats import hypergeom

    # Exact for values of 0 and 1, and else the fewest events that give this mean and error.
    events = max(1, round(ours * share**2 / (share**2 + (ours - 1) * error**2)))
    hidden = floor(rounding * theirs)
    probabilities = hypergeom.logpmf(range(hidden + 1), ours + theirs, events + hidden, theirs)
    halved_last = [1.0] * hidden + [0.5]
    return max(0.0, -float(ndtri_exp(logsumexp(probabilities, b=halved_last))))


def limits(compared: list[Row], samples: int) -> tuple[float, float]:
    """For the root mean square of z and the largest |z|, from so many independent sets of draws.

    Scores from the same draws may be as good as equal, so they count as one in the first limit.
    """
    from scipy.special import chdtri, ndtri

    largest = -ndtri(FALSE_ALARM / 2 / len(compared))
    return round(sqrt(chdtri(samples, FALSE_ALARM) / samples), 2), round(float(largest), 2)


def z_figures(compared: list[Row], most_rms: float, most: float) -> str:
    """The two figures of a verdict, in a sentence."""
    rms, largest = _sizes(compared)
    return (
        f"Over {len(compared)} cells, the root mean square of z is {rms:.2f} (limit {most_rms}) "
        f"and the largest |z| is {largest:.2f} (limit {most})."
    )


def judge(
    compared: list[Row],
    most_rms: float,
    most: float,
    rows: tuple[int, int],
    unchecked: Sequence[str] = (),
) -> Verdict:
    """Whether both figures are within their limits.

    `rows` counts those compared, and all. `unchecked` names the columns that were not.
    """
    rms, largest = _sizes(compared)
    passed, (covered, total) = rms <= most_rms and largest <= most, rows
    if not passed:
        outcome = f"FAIL, the tables are not reproduced ({covered} of {total} rows compared)."
    elif covered < total:
        outcome = f"PASS for {covered} of {total} rows. The others are not checked."
    elif unchecked:
        outcome = f"PASS for some of the columns ({covered} of {total} rows)."
    else:
        outcome = f"PASS, the tables are reproduced ({covered} of {total} rows)."
    return Verdict(passed, f"{z_figures(compared, most_rms, most)} Verdict: {outcome}", unchecked)


def _sizes(compared: list[Row]) -> tuple[float, float]:
    scores = [abs(row["z"]) for row in compared]
    return hypot(*scores) / sqrt(len(scores)), max(scores)
