"""The paper's three findings and its 1/n rate, tested on a study's results."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import hypot, log

from evsim.compare.paper import in_paper
from evsim.study.results.quantity import CLEAR
from evsim.study.results.results import Results
from evsim.study.results.series import Row, grouped

#: The paper says "roughly" 1/n. A slope within this of -1 is nearer to that than to -1/2 or -3/2.
_ROUGHLY = 0.25
_PAIRS = [("PD-pr", "PD"), ("CFG-pr", "CFG"), ("CFG", "PD"), ("PD-pr", "CFG-pr")]
_SETTING = ["model", "m", "integration", "seed", "estimator"]


@dataclass(frozen=True)
class Finding:
    """A claim, and where it is contradicted or not borne out, each with its evidence."""

    claim: str
    cases: int
    contradicted: list[str]
    undecided: list[str]


def findings(results: Results) -> list[Finding]:
    """The claims that the study's cells and estimators can test."""
    pairs = [pair for pair in _PAIRS if set(pair) <= set(results.design.estimators)]
    rows = [row for row, _ in in_paper(results.paired(pairs)) if row["ratio_se"]]
    gains = [row for row in rows if row["estimator"] == row["baseline"] + "-pr"]
    pilots = [row for row in rows if row["estimator"] == "CFG"]
    projections = [row for row in rows if row["baseline"] == "CFG-pr"]
    found = [
        _judge("1. Projecting lowers the MISE", map(_lower, gains)),
        _judge("1. It gains most under weak dependence", _gain_grows(gains)),
        _judge("2. CFG beats PD", map(_lower, pilots)),
        _judge(
            "3. PD-pr beats CFG-pr for alpha >= 0.9, and loses for alpha <= 0.7",
            (_lower(row, expected=row["alpha"] >= 0.9) for row in projections),
        ),
        _rate([row for row, _ in in_paper(results.rows) if row["mise_se"]]),
    ]
    return [finding for finding in found if finding.cases]


def _judge(claim: str, cases: Iterator[tuple[str, float]]) -> Finding:
    """Each case is a description and a z-score that is positive if it favours the claim."""
    scored = list(cases)
    against = [case for case, z in scored if z <= -CLEAR]
    return Finding(claim, len(scored), against, [case for case, z in scored if abs(z) < CLEAR])


def _lower(row: Row, expected: bool = True) -> tuple[str, float]:
    case = "{model}, alpha = {alpha:g}, n = {n}: {estimator} / {baseline} = {ratio:.3f}"
    z = -row["difference"] / row["difference_se"]
    return f"{case.format_map(row)} (se {row['ratio_se']:.3f})", z if expected else -z


def _gain_grows(gains: list[Row]) -> Iterator[tuple[str, float]]:
    for strong, *_, weak in (g for g in grouped(gains, [*_SETTING, "n"]) if len(g) > 1):
        ends = " and ".join(
            "{ratio:.3f} at alpha = {alpha:g}".format_map(r) for r in (strong, weak)
        )
        z = (strong["ratio"] - weak["ratio"]) / hypot(strong["ratio_se"], weak["ratio_se"])
        yield "{model}, n = {n}: {estimator} / {baseline} = ".format_map(weak) + ends, z


def _rate(rows: list[Row]) -> Finding:
    """Cells of different n are independent, so the slope's variance is a plain sum."""
    runs = [run for run in grouped(rows, [*_SETTING, "alpha"]) if len(run) > 1]
    off = []
    for small, *_, large in runs:
        span = log(large["n"] / small["n"])
        slope = log(large["mise"] / small["mise"]) / span
        error = hypot(*(row["mise_se"] / row["mise"] for row in (small, large))) / span
        if abs(slope + 1) >= _ROUGHLY + CLEAR * error:
            case = "{model}, alpha = {alpha:g}, {estimator}".format_map(small)
            off.append(f"{case}: slope {slope:.2f} (se {error:.2f})")
    return Finding(f"The MISE falls roughly as 1/n (slopes of -1 ± {_ROUGHLY})", len(runs), off, [])
