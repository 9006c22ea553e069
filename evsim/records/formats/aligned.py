"""Tables of fixed widths. Spaces do not show which cell of a row is empty, but positions do."""

import re

import numpy as np

from evsim.records.formats.layout import usual_length
from evsim.records.formats.sheet import Sheet
from evsim.records.formats.text import Blocks, Text

_WORD = re.compile(r"\S+")
_SAMPLE = 2000


def with_empty_cells(text: Text, body: Sheet) -> Blocks | None:
    """The file's blocks, with "" wherever a short row is blank. None if nothing aligns."""
    width = usual_length(body.lengths)
    short, full = body.rows[body.lengths < width], body.rows[body.lengths == width]
    if not (len(short) and len(full)):
        return None
    wanted = set(full[:: 1 + len(full) // _SAMPLE].tolist())
    lines = [x for row, x in text.lines() if row in wanted]
    spans = [[word.span() for word in _WORD.finditer(line)] for line in lines]
    if any(len(row) != width for row in spans) or not any("  " in line for line in lines):
        return None
    starts, ends = np.transpose(spans, (2, 0, 1))
    by_start, by_end = (
        {edges[0, j]: j for j in range(width) if np.mean(edges[:, j] == edges[0, j]) > 0.9}
        for edges in (starts, ends)
    )
    if len({*by_start.values(), *by_end.values()}) < width:
        return None

    def filled(line: str) -> str:
        words = list(_WORD.finditer(line))
        cells = {by_end.get(word.end(), by_start.get(word.start())): word[0] for word in words}
        if None in cells or len(cells) < len(words):
            return line
        return " ".join(cells.get(j, '""') for j in range(width))

    def blocks() -> Blocks:
        for first, block in text.blocks():
            lines = block.split("\n")
            for row in short[(short >= first) & (short < first + len(lines))]:
                lines[row - first] = filled(lines[row - first])
            yield first, "\n".join(lines)

    return blocks()
