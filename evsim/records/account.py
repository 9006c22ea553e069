"""How one source is read: its options as far as they are known, and what there is to say."""

from dataclasses import dataclass, field, replace
from typing import Any

from evsim.records.request import Request


@dataclass
class Account:
    """`source` is for messages. One of several sources has a `station`, to name its one series."""

    request: Request
    source: str = "the data"
    station: str = ""
    #: How the source was read, what in it looks wrong, and why each other column is no series.
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    left_out: dict[str, str] = field(default_factory=dict)
    #: If the source seems to hold several tables, the options that pick the longest.
    longest_table: dict[str, Any] = field(default_factory=dict)

    def fill(self, **options: Any) -> None:
        """Set some options."""
        self.request = replace(self.request, **options)
