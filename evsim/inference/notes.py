"""Remarks on the results of an analysis, and those results as a table for a notebook."""

from collections.abc import Mapping, Sequence
from html import escape

from evsim._utils.interval import Interval

#: A lower limit below this share of the upper one tells a reader no more than 0 does.
_NEGLIGIBLE = 1e-3
#: What two warnings are about. With a raw series, that of the events replaces that of the maxima.
ASYMPTOTIC_INDEPENDENCE = "asymptotic independence"


class Note(str):
    """A remark. `about` names the field of the analysis that it belongs beside, or its topic."""

    about: str

    def __new__(cls, text: str, about: str = "") -> "Note":
        note = super().__new__(cls, text)
        note.about = about
        return note


def topic(remark: str) -> str:
    """What a note or a warning is about, if it says so."""
    return remark.about if isinstance(remark, Note) else ""


def as_printed(interval: Interval) -> Interval:
    """With 0 for a positive lower limit that says nothing."""
    if 0 < interval.lower < _NEGLIGIBLE * interval.upper:
        return interval._replace(lower=0.0)
    return interval


def as_html(rows: Mapping[str, Interval], notes: Sequence[str]) -> str:
    """A row for each interval, and a paragraph for each note."""
    lines = ["<tr><th></th><th>estimate</th><th>lower</th><th>upper</th></tr>"]
    for name, interval in rows.items():
        cells = "".join(f"<td>{x:.3g}</td>" for x in as_printed(interval))
        lines.append(f"<tr><th>{escape(name)}</th>{cells}</tr>")
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<table>{''.join(lines)}</table>{paragraphs}"
