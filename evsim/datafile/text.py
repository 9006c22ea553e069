"""CSV, TSV and whitespace tables, in any encoding and with any line ends."""

import codecs
import csv
import re

from evsim.datafile.cells import Line, Sheet, is_missing, is_number, tidy
from evsim.errors import InputError

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_RULE = re.compile(r"[ \t]*[-=_]{8,}[-=_ \t]*")
_WORD = re.compile(r'"([^"]*)"|([^ \t]+)')


def read_text(raw: bytes, encoding: str | None, separator: str | None) -> Sheet:
    """Split a text file into rows of cells."""
    sheet = Sheet([])
    return split_lines(decoded_lines(raw, encoding, sheet), separator, sheet)


def decoded_lines(raw: bytes, encoding: str | None, sheet: Sheet) -> list[str]:
    """The lines of a text file. The `sheet` notes its encoding."""
    text = _decode(raw, encoding, sheet).replace("\x1a", "").replace("\ufeff", "")
    if text.count("\0") > 2 + len(text) / 1000:
        raise InputError("This is not a text table or a workbook. Save it as CSV or xlsx.")
    return re.split(r"\r\n|\r|\n", text.replace("\0", "\ufffd"))


def split_lines(lines: list[str], separator: str | None, sheet: Sheet) -> Sheet:
    """Fill the `sheet` with the cells of the `lines`."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        lines[0], separator = "", separator or declared[1]
    lines = ["" if line.startswith("```") or _RULE.fullmatch(line) else line for line in lines]
    comments = {i: line.lstrip("#% ") for i, line in enumerate(lines) if _is_comment(line)}
    lines = ["" if i in comments else line for i, line in enumerate(lines)]
    separator = _SEPARATOR_NAMES.get(separator or "", separator) or _find_separator(lines)
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"--separator {separator} is unknown. Give one character, tab or space.")
    sheet.separator, sheet.lines = separator, _split(lines, separator)
    for i, line in enumerate(lines[:2000] if separator == " " else (), 1):
        sheet.phrases[i] = list(map(tidy, re.split(r"\s{2,}|\t", line.strip())))
    for i, comment in comments.items():
        parts = _split([comment.replace('"', "")], separator)
        sheet.comments += [Line(i + 1, line.cells) for line in parts]
    return sheet


def _decode(raw: bytes, encoding: str | None, sheet: Sheet) -> str:
    encoding = encoding or next(
        (name for mark, name in _MARKS.items() if raw.startswith(mark)), None
    )
    if encoding is None and raw[:400].count(0) > len(raw[:400]) / 3:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[:400:2].count(0) else "utf-16-be"
    try:
        sheet.encoding = encoding or "utf-8"
        return raw.decode(sheet.encoding)
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise InputError(
                f"The file cannot be read as {encoding} ({error}). Name its code page with "
                "--encoding, or save it again as CSV."
            ) from None
    encoding = sheet.encoding = _legacy_encoding(raw)
    sheet.notes.append(
        f"The file is not valid UTF-8 and was read as {encoding}; --encoding names another."
    )
    return raw.decode(encoding, errors="replace")


def _legacy_encoding(raw: bytes) -> str:
    """Accents come singly, and too few to tell code pages apart; other scripts come in runs."""
    as_utf8 = raw.decode(errors="replace")
    if 2 * as_utf8.count("\ufffd") <= len(re.findall("[^\0-\x7f]", as_utf8)):
        return "utf-8"  # with a stray byte
    if re.search(rb"[\x80-\xff]{3}", raw):
        from charset_normalizer import from_bytes

        foreign = b"\n".join(re.findall(rb"[^\r\n]*[\x80-\xff][^\r\n]*", raw[:100_000]))
        common = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
        if best := from_bytes(foreign, cp_isolation=common).best():
            return best.encoding
    return "cp1252"


def _is_comment(line: str) -> bool:
    first = re.split(r"[,;|\s]", line.strip(), maxsplit=1)[0]
    is_heading = line.lstrip()[:2] in ("#,", "#;", "#\t")  # a first column that is named #
    return first.startswith(("#", "%")) and not is_missing(first) and not is_heading


def _find_separator(lines: list[str]) -> str:
    """The first candidate that splits most rows, and leaves no numbers glued together.

    csv.Sniffer does not serve: it takes decimal commas for separators, and trips over titles.
    """
    sample = [line for line in lines[:2000] if re.search(r"\d", line)][-200:]
    for separator in "\t;|,":
        rows = [_fields(line, separator) for line in sample]
        clean = [row for row in rows if len(row) > 1 and not any(_glued(c, separator) for c in row)]
        if len(clean) > len(rows) / 2:
            return separator
    return " "


def _fields(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def _glued(cell: str, separator: str) -> bool:
    words = [word for word in cell.split(" ") if word]
    thousands = is_number(tidy(cell)) and (separator != "," or re.search(r"[.,]", cell))
    return len(words) > 1 and all(map(is_number, words)) and not thousands


def _split(lines: list[str], separator: str) -> list[Line]:
    if separator == " ":
        words = ([tidy(a or b) for a, b in _WORD.findall(line)] for line in lines)
        return [Line(i, list(cells)) for i, cells in enumerate(words, 1) if any(cells)]
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, start = [], 1
    try:
        for fields in reader:
            # A name may hold a line break. Rows of numbers inside quotes mean a stray quote.
            if any(re.search(rf"\n[^\n]*\d\s*{re.escape(separator)}", cell) for cell in fields):
                raise csv.Error
            if any(cells := list(map(tidy, fields))):
                rows.append(Line(start, list(cells)))
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Row {start} opens a quotation mark that it does not close, or has a huge cell. "
            "Correct that row."
        ) from None
    return rows
