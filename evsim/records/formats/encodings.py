"""In which encoding a text file is written. All its bytes have to agree."""

import codecs
import re

from evsim.errors import InputError
from evsim.records.formats.source import Source

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}


def encoding_of(source: Source, given: str | None) -> tuple[str, list[str]]:
    """The encoding, and a note if it is a guess."""
    head = source.head[:400]
    encoding = given or next((name for mark, name in _MARKS.items() if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    block = b""
    try:
        "".encode(encoding or "utf-8")  # refuses what is no encoding of text
        decoder = codecs.getincrementaldecoder(encoding or "utf-8")()
        for block in source.blocks():
            decoder.decode(block)
        decoder.decode(b"", final=True)
        return encoding or "utf-8", []
    except (UnicodeError, LookupError) as error:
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
