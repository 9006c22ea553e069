"""How a text file is written: the options `encoding` and `separator`."""

import codecs
import re

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.cells import Line, is_number, tidy
from evsim.records.formats.source import Source
from evsim.records.formats.text import Text, fields_of, split
from evsim.records.request import Request

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def detect_dialect(source: Source, account: Account) -> None:
    """A given encoding is checked against all the bytes."""
    request = account.request
    encoding, notes = _encoding(source, request.encoding)
    account.notes += notes
    text = Text(source, encoding, request.skip)
    separator = request.separator or text.declared() or _find_separator(text.sample[-200:])
    if not request.separator and _may_be_one_column(text):
        if any(re.search(r",0\d", line) for line in text.sample):
            separator = ";"
        else:
            account.warnings.append(
                "The rows were read as two whole numbers. If each is one number with a decimal "
                "comma, pass --separator semicolon"
            )
    account.fill(encoding=encoding, separator=separator)


def _may_be_one_column(text: Text) -> bool:
    """Whether its only commas are in rows such as 4,03. No whole number is written 03."""
    rows = [line for line in text.head.values() if "," in line]
    return bool(rows) and all(re.fullmatch(r"\s*-?\d{1,3},\d+\s*", line) for line in rows)


def read_lines(source: Source) -> list[Line]:
    """All rows of a small text file, in whatever dialect."""
    detect_dialect(source, account := Account(Request()))
    text, separator = Text(source, account.request.encoding), account.request.separator or ","
    rows = (row for first, block in text.rows(separator) for row in split(block, first, separator))
    lines = (Line(number, [tidy(cell) for cell in cells]) for number, cells in rows)
    return [line for line in lines if any(line.cells)]


def _encoding(source: Source, given: str | None) -> tuple[str, list[str]]:
    """With a note if it is a guess."""
    head = source.head[:400]
    encoding = given or next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    block = b""
    try:
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        for block in source.blocks():
            decoder.decode(block)
        decoder.decode(b"", final=True)
        return encoding or "utf-8", []
    except UnicodeError as error:
        if encoding is not None:
            raise InputError(
                f"The file cannot be read as {encoding} ({error}). Name its code page with "
                "--encoding, or save it again as CSV."
            ) from None
    encoding = _legacy_encoding(block)
    note = f"The file is not valid UTF-8 and was read as {encoding}; --encoding names another."
    return encoding, [note]


def _legacy_encoding(raw: bytes) -> str:
    """Accents come singly, and too few to tell code pages apart; other scripts come in runs."""
    as_utf8 = raw.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall("[^\0-\x7f]", as_utf8)):
        return "utf-8"  # with a stray byte
    if re.search(rb"[\x80-\xff]{3}", raw):
        from charset_normalizer import from_bytes

        foreign = b"\n".join([line for line in raw.splitlines() if not line.isascii()][:1000])
        common = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
        if best := from_bytes(foreign, cp_isolation=common).best():
            return best.encoding
    return "cp1252"


def _find_separator(sample: list[str]) -> str:
    """The first candidate that splits most rows, and leaves no numbers glued together.

    csv.Sniffer does not serve: it takes decimal commas for separators, and trips over titles.
    """
    for separator in "\t;|,":
        rows = [fields_of(line, separator) for line in sample]
        clean = [row for row in rows if len(row) > 1 and not any(_glued(c, separator) for c in row)]
        if len(clean) > len(rows) / 2:
            return separator
    return " "


def _glued(cell: str, separator: str) -> bool:
    words = [word for word in cell.split(" ") if word]
    if len(words) < 2 or not all(map(is_number, words)):
        return False
    has_thousands = is_number(tidy(cell)) and (separator != "," or re.search(r"[.,]", cell))
    return not has_thousands
