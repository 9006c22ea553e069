"""Where bytes come from: a file, or a member of an archive. Nothing is unpacked onto the disk."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from evsim.errors import InputError
from evsim.records.formats.streams import open_bz2, open_xz

#: After unpacking: of a table of maxima or a workbook, and of a raw series.
MOST_BYTES, MOST_SERIES_BYTES = 20_000_000, 1_000_000_000
MOST_MEMBERS, _DEEPEST = 2000, 3
ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Opener = Callable[[IO[bytes]], Any]
_PACKERS: dict[bytes, _Opener] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": open_xz}
_PACKERS |= {b"BZh%d" % level: open_bz2 for level in range(1, 10)}
_ENCRYPTED = 0x1  # among the flags of a zip archive's member
_IN_WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_DAMAGE = (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_HEAD, _BLOCK = 2000, 4_000_000


@dataclass(frozen=True)
class Source:
    """Bytes that can be read more than once. `name` is for messages, and `stem` for its series."""

    name: str
    stem: str
    open: Callable[[], IO[bytes]]
    #: If it is known without reading.
    size: int | None = None
    is_member: bool = False
    is_workbook: bool = False
    #: If these are the bytes of a file on the disk.
    path: Path | None = None

    @classmethod
    def of(cls, name: str, raw: bytes) -> "Source":
        """From bytes in memory."""
        return cls(name, Path(name).stem, partial(io.BytesIO, raw), len(raw))

    def blocks(self, size: int = _BLOCK) -> Iterator[bytes]:
        """All of it, in pieces."""
        try:
            with self.open() as file:
                while block := file.read(size):
                    yield block
        except _DAMAGE as error:
            raise _unreadable(self.name, error) from None

    @cached_property
    def head(self) -> bytes:
        """Enough to tell the format."""
        return next(self.blocks(_HEAD), b"")

    @property
    def is_blank(self) -> bool:
        """Whether it is short, and has nothing but white space."""
        return len(self.head) < _HEAD and not self.head.strip()

    def read(self) -> bytes:
        """All of it."""
        return b"".join(self.blocks())


def sources_in(path: Path, is_raw: bool, stack: ExitStack) -> list[Source]:
    """The file, or what it unpacks to, within the limits. The `stack` closes the archives."""
    try:
        if path.is_file():
            whole = Source(str(path), path.stem, lambda: path.open("rb"), path.stat().st_size)
            whole = replace(whole, path=path)
        else:
            with path.open("rb") as pipe:
                whole = Source.of(str(path), pipe.read(_limit(is_raw) + 1))
    except OSError as error:
        raise _unreadable(str(path), error) from None
    found, total = [], 0
    for source in _unpacked(whole, stack, _DEEPEST):
        found.append(source)
        for size in map(len, source.blocks()) if source.size is None else [source.size]:
            total += size
            if source.is_workbook:
                check_size(str(path), size, is_raw=False)
            check_size(str(path), total, is_raw)
        if len(found) > MOST_MEMBERS:
            raise InputError(f"{path} holds over {MOST_MEMBERS:,} files. Pack fewer stations.")
    if not found:
        raise InputError(f"{path} holds no files. Pack it again.")
    return found


def _limit(is_raw: bool) -> int:
    return MOST_SERIES_BYTES if is_raw else MOST_BYTES


def check_size(name: str, size: int, is_raw: bool) -> None:
    """Refuse bytes past the limit of a raw series, or past that of anything else."""
    if size <= _limit(is_raw):
        return
    if is_raw:
        raise InputError(
            f"{name} is larger than the limit of {MOST_SERIES_BYTES:,} bytes, when unpacked. "
            "Split it into a file for each station, and name them all."
        )
    raise InputError(
        f"{name} is larger than the limit of {MOST_BYTES:,} bytes for a table of maxima or a "
        "workbook, when unpacked. If it is a raw series, pass --maxima year, with a file that "
        "is no workbook."
    )


def _unpacked(source: Source, stack: ExitStack, depth: int) -> Iterator[Source]:
    packer = next((each for mark, each in _PACKERS.items() if source.head.startswith(mark)), None)
    if (packer or source.head.startswith(ZIP)) and not depth:
        raise InputError(f"{source.name} is packed too many times over. Unpack it.")
    if packer:
        stem = Path(source.stem).stem if _has_suffix(source.stem) else source.stem
        opener = partial(_through, packer, source, stack)
        inner = replace(source, stem=stem, open=opener, size=None, path=None)
        yield from _unpacked(inner, stack, depth - 1)
    elif source.head.startswith(ZIP):
        archive = _archive(source, stack)
        if _IN_WORKBOOKS.intersection(archive.namelist()):
            yield replace(source, is_workbook=True)
            return
        for member in archive.infolist():
            name = PurePosixPath(member.filename)
            if not (member.is_dir() or name.name.startswith(".") or "__MACOSX" in name.parts):
                if member.flag_bits & _ENCRYPTED:
                    raise InputError(f"{source.name}/{name} needs a password. Unpack it yourself.")
                opener = partial(archive.open, member)
                own = Source(f"{source.name}/{name}", name.stem, opener, member.file_size, True)
                yield from _unpacked(own, stack, depth - 1)
    else:
        yield replace(source, is_workbook=source.head.startswith(_COMPOUND))


def _has_suffix(stem: str) -> bool:
    return Path(stem).suffix[1:].isalpha()


def _through(packer: _Opener, source: Source, stack: ExitStack) -> IO[bytes]:
    unpacked: IO[bytes] = packer(stack.enter_context(source.open()))
    return unpacked


def _archive(source: Source, stack: ExitStack) -> zipfile.ZipFile:
    """Its list of members is at its end, so one inside another must be small."""
    if source.size is None or (source.is_member and source.size > MOST_BYTES):
        raise InputError(f"{source.name} is an archive or a workbook inside another. Unpack it.")
    try:
        return stack.enter_context(zipfile.ZipFile(stack.enter_context(source.open())))
    except _DAMAGE as error:
        raise InputError(
            f"{source.name} is not a readable .xlsx or .ods workbook, or zip archive ({error}). "
            "Save or download it again."
        ) from None


def _unreadable(name: str, error: Exception) -> InputError:
    if cause := getattr(error, "strerror", None):
        return InputError(f"Cannot read {name}: {cause}. Give a table's file.")
    return InputError(f"Cannot unpack {name}: {error}. Download it again, or unpack it yourself.")
