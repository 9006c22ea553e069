"""What the columns of a published table mean, in the words of a study."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from evsim.compare.printed import split_scale

_ERROR = r"(?:mc ?)?s\.? ?e\.?|(?:std\.?|standard)[ _]?err(?:or|\.)?"


@dataclass(frozen=True)
class Heading:
    """One column.

    Its `role` is "key" if it picks rows of the study, "value", "se", "reps" or "scale"; and
    "unknown" if it means nothing to the study. A column of errors has the `name` of its values.
    """

    text: str
    role: str
    name: str = ""
    #: What all values of the column have in common, such as {"measure": "bias"}.
    selects: Mapping[str, object] = field(default_factory=dict)
    #: What its numbers are multiplied by, if the heading says.
    factor: float | None = None


@dataclass(frozen=True)
class Vocabulary:
    """A study's columns, and the names that a column of values may have, with what they select."""

    keys: Collection[str]
    values: Mapping[str, Mapping[str, object]]

    def heading(self, text: str) -> Heading:
        """The meaning of a column's name, in any letter case."""
        found = self._unscaled(text, text.lower())
        if found.role == "unknown" and (scaled := split_scale(text)):
            inner = self._unscaled(text, scaled[0].strip())
            if inner.role in ("value", "se"):
                return Heading(text, inner.role, inner.name, inner.selects, scaled[1])
        return found

    def _unscaled(self, text: str, name: str) -> Heading:
        keys = {key.lower(): key for key in self.keys}
        values = {each.lower(): selects for each, selects in self.values.items()}
        key, _, setting = (part.strip() for part in name.partition("="))
        if name in keys:
            return Heading(text, "key", text if text in self.keys else keys[name])
        if name in values:
            return Heading(text, "value", name, values[name])
        if name in ("reps", "scale"):
            return Heading(text, name, name)
        if match := re.fullmatch(rf"(?:(.+)[_ ])?(?:{_ERROR})", name):
            owner = match[1] or ""
            if not owner or self._unscaled(owner, owner).role == "value":
                return Heading(text, "se", owner)
        if key in keys and setting:
            return Heading(text, "value", name, {keys[key]: setting})
        return Heading(text, "unknown", name)
