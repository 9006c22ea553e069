"""Whether two computations of one replication gave the same numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import isfinite

from evsim.study.code.guard import is_timeout
from evsim.study.steps.losses import STORED
from evsim.study.store.segment import SECONDS, Segment

#: A relative difference up to this is rounding, as between two kinds of processor.
_ROUNDING = 1e-8
#: An estimate's losses are differences from A, so a tiny one is rounded like one of this size.
_SMALLEST_LOSS = 1e-3


@dataclass(frozen=True)
class Numbers:
    """What one job gave in one replication: its finite values by name, and why any failed."""

    values: dict[str, float]
    failure: str | None = None

    @classmethod
    def of(cls, segment: Segment, rep: int) -> "Numbers":
        """From a segment that holds the replication."""
        row = zip(segment.names or STORED, segment.losses[rep - segment.start], strict=False)
        return cls(
            {name: float(x) for name, x in row if isfinite(x) and name != SECONDS},
            segment.failures.get(rep),
        )

    def difference(self, again: "Numbers", typical: Mapping[str, float] = {}) -> str | None:
        """In words, how `again` differs in the values that both have. None if it does not.

        A value near 0 may differ by the rounding of its `typical` size.
        """
        if not (self.failure or again.failure) and set(self.values) != set(again.values):
            return f"the keys {sorted(again.values)} in place of {sorted(self.values)}"
        if tuple(self.values) == STORED:
            typical = dict.fromkeys(STORED, max(_SMALLEST_LOSS, *self.values.values()))
        for name, first in self.values.items():
            second = again.values.get(name, first)
            if abs(first - second) > _ROUNDING * max(abs(first), typical.get(name, 0)):
                return f"{' '.join(name.split())} {second:.9g} in place of {first:.9g}".strip()
        return None

    def other_failure(self, again: "Numbers") -> str | None:
        """In words, if only one of the two failed to give some value.

        A timeout depends on the machine's load, so it says nothing.
        """
        has_timed_out = is_timeout(self.failure) or is_timeout(again.failure)
        if has_timed_out or set(self.values) == set(again.values):
            return None
        if again.failure:
            return f"a failure ({again.failure})"
        return f"a result in place of a failure ({self.failure})"
