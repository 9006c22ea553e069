"""Writing files so that a reader sees the old one or the new one, never half of one."""

import codecs
import csv
import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from evsim.errors import EvsimError


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Replace the files only after all of them are written in full beside their places."""
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.part") for path in contents}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path].write_bytes(content.encode() if isinstance(content, str) else content)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise EvsimError(
            f"Cannot write {path}: {error.strerror}. Free some space or choose another output."
        ) from None
    finally:
        for draft in drafts.values():
            if os.path.isfile(draft):
                draft.unlink()


def any_text(raw: bytes) -> str:
    """A file's text, in any encoding that an editor may have saved it in."""
    is_wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return raw.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def csv_text(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """A CSV table with floats at full precision and None as an empty cell."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return text.getvalue()


def records_csv(records: Sequence[Mapping[str, object]]) -> str:
    """A CSV table of dictionaries that all have the same keys."""
    return csv_text(list(records[0]), (record.values() for record in records))


def _inert(cell: object) -> object:
    """A spreadsheet runs text that starts like a formula, unless a quote comes first."""
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + cell
    return cell
