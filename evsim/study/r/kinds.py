"""R has no classes for estimates, intervals and p-values, so their names tell them."""

from collections.abc import Mapping
from typing import Any

from evsim._utils.interval import Interval
from evsim.study.design.kinds import Estimate, PValue

_KINDS: list[tuple[Any, tuple[str, ...]]] = [
    (Estimate, ("estimate", "se")),
    (Estimate, ("estimate", "se", "df")),
    (Interval, ("estimate", "lower", "upper")),
    (PValue, ("p.value",)),
]


def as_estimates(value: Any, is_inner: bool = False) -> Any:
    """A data frame's first column is the index of the others. A test is its p-value."""
    if hasattr(value, "set_index"):
        value = dict(value.set_index(value.columns[0]).items())
        if len(value) == 1 and "p.value" not in value:
            return next(iter(value.values()))
    if not isinstance(value, Mapping):
        return value
    keys = set(value)
    if keys >= {"statistic", "p.value", "method"}:
        return PValue(value["p.value"])
    for kind, names in _KINDS:
        if keys == set(names):
            return kind(*(value[name] for name in names))
    if is_inner:
        return value
    return {
        key: PValue(x) if key == "p.value" else as_estimates(x, True) for key, x in value.items()
    }
