"""What tables and figures call a study's axes, values, methods and quantities."""

from collections.abc import Iterable, Mapping
from contextlib import suppress

from evsim.report.formulas import with_formulas
from evsim.report.tables import text
from evsim.study.results.results import Results


class Labels:
    """A study's `labels`. Whatever has none goes by its own name."""

    def __init__(self, labels: Mapping[str, str]) -> None:
        self._labels = {_key(key): with_formulas(label) for key, label in labels.items()}

    def name(self, name: str, otherwise: str | None = None) -> str:
        """Of an axis, a method, a quantity or a measure."""
        found = self._labels.get(_key(name)) if self._labels else None
        return found or (name if otherwise is None else otherwise)

    def value(self, axis: str, value: object) -> str:
        """Of a value on an axis."""
        return self.name(f"{axis}={value}", self.name(str(value), text(value)))

    def assignments(self, row: Mapping[str, object], keys: Iterable[str]) -> str:
        """Such as "alpha = 0.5, n = 100"; factors that the row lacks are left out."""
        known = (key for key in keys if row[key] is not None)
        return ", ".join(f"{self.name(key)} = {self.value(key, row[key])}" for key in known)


def unused_labels(results: Results) -> list[str]:
    """The keys of `labels` that name nothing, as after a slip of the keyboard."""
    design, known = results.design, set[str]()
    for mean in results.measures.means if design.labels else ():
        row = design.describe(mean.cell) | mean.method.setting | mean.point
        known.update([mean.method.view, mean.method.name, mean.method.name.lower()])
        known.update([mean.name, *mean.measures, *row])
        known.update(each for key, x in row.items() for each in (str(x), f"{key}={x}"))
    keys = set(map(_key, known))
    return [key for key in design.labels if _key(key) not in keys]


def _key(name: str) -> str:
    """1 and 1.0 are one value, and so are True and true."""
    axis, equals, value = (part.strip() for part in name.rpartition("="))
    with suppress(ValueError):
        value = text(float(value))
    return f"{axis}{equals}{value.lower() if value.lower() in ('true', 'false') else value}"
