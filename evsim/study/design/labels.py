"""A study's `labels`, as it keeps them."""

from collections.abc import Mapping
from typing import Any

from evsim.errors import InputError


def checked_labels(given: object) -> dict[str, str]:
    """Flat, so that {"gamma": {1: "constant"}} is {"gamma=1": "constant"}."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"labels = {given!r} names nothing. Write {{'cox': 'Cox'}}.")
    labels: dict[str, Any] = {}
    for key, label in (given or {}).items():
        pairs = label.items() if isinstance(label, Mapping) else [(None, label)]
        labels |= {str(key) if x is None else f"{key}={x}": text for x, text in pairs}
    for key, text in labels.items():
        if not (isinstance(text, str) and text.strip() and text.isprintable()):
            raise InputError(
                f"The label of {key} is {text!r}. Give one line of text. To keep a backslash, "
                "write r'...' in Python and '...' in YAML."
            )
        opened, closed = (text.count(brace) - text.count("\\" + brace) for brace in "{}")
        if "$" in text and opened != closed:
            raise InputError(f"The braces in the label of {key}, {text}, do not match. Correct it.")
    named = [text for key, text in labels.items() if "=" not in key]
    for text in (text for text in named if named.count(text) > 1):
        raise InputError(f"Two names have the label {text!r}, and would look like one. Change one.")
    return labels
