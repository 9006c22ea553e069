"""A file's bytes as a table of cells, whatever its format."""

from dataclasses import dataclass, replace
from pathlib import Path

from evsim.datafile.agencies import read_agency
from evsim.datafile.cells import Sheet
from evsim.datafile.layout import Table, find_table
from evsim.datafile.request import Request
from evsim.datafile.text import decoded_lines, split_lines
from evsim.datafile.workbook import is_workbook, read_workbook
from evsim.errors import InputError

#: Of a table that is read cell by cell, and of a raw series in a text file.
MOST_BYTES, MOST_SERIES_BYTES = 20_000_000, 1_000_000_000
#: A raw series larger than this is read in bulk, after its head has been read cell by cell.
_HEAD_BYTES = 300_000


@dataclass(frozen=True)
class Source:
    """With `is_head`, the `table` holds the first rows alone."""

    path: Path
    sheet: Sheet
    is_head: bool
    #: The table of a format that declares its own layout.
    declared: Table | None = None

    def table(self, request: Request) -> Table:
        """The rows of data under their names."""
        return self.declared or find_table(self.sheet, request.header)


def read_source(path: Path, request: Request) -> Source:
    """Decode and split a file."""
    raw, is_head = _bytes(path, is_series=request.maxima is not None and not request.transpose)
    if is_workbook(raw):
        source = Source(path, read_workbook(raw, request.sheet), is_head=False)
    elif request.sheet is not None:
        raise InputError(
            f"--sheet {request.sheet} is for workbooks, and {path} is text. Leave it out."
        )
    else:
        sheet = Sheet([])
        lines = decoded_lines(raw, request.encoding, sheet)
        lines = lines[:-1] if is_head else lines
        declared = read_agency(lines, request.skip, sheet.notes) if request.header is None else None
        if declared and is_head and path.stat().st_size <= MOST_BYTES:
            return read_source(path, replace(request, maxima=None))
        if declared:
            sheet.separator, sheet.decimal = "\t", "."
        else:
            lines = ["" if i in request.skip else line for i, line in enumerate(lines, 1)]
            split_lines(lines, request.separator, sheet)
        source = Source(path, sheet, is_head, declared)
    source.sheet.lines = [line for line in source.sheet.lines if line.number not in request.skip]
    return source


def _bytes(path: Path, is_series: bool) -> tuple[bytes, bool]:
    try:
        with path.open("rb") as file:
            raw = file.read(_HEAD_BYTES)
            if is_series and path.is_file() and not is_workbook(raw) and file.peek(1):
                if path.stat().st_size > MOST_SERIES_BYTES:
                    raise InputError(
                        f"{path} is larger than the limit of {MOST_SERIES_BYTES:,} bytes. Split it "
                        "into a file for each station, and name them all."
                    )
                is_wide = b"\0" in raw[:400]
                return raw if is_wide else raw.rstrip(
                    bytes(range(128, 256))
                ), True  # whole characters
            raw += file.read(MOST_BYTES + 1 - len(raw))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give a table's file.") from None
    if len(raw) > MOST_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {MOST_BYTES:,} bytes for a table of maxima or a "
            "workbook. If it is a raw series, save it as CSV and pass --maxima year."
        )
    if not raw.strip():
        raise InputError(f"{path} is empty. Export the table again.")
    return raw, False
