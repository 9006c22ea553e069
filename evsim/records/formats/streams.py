"""xz and bz2 files of several streams. Python's own readers stop silently at padding or damage."""

import bz2
import io
import lzma
from collections.abc import Callable
from typing import IO, Any

_BLOCK = 2**16


class _Streams(io.RawIOBase):
    def __init__(self, file: IO[bytes], decompressor: Callable[[], Any]) -> None:
        self._file, self._new, self._decompressor = file, decompressor, decompressor()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        unpacked = b""
        while not unpacked:
            packed = b""
            if self._decompressor.eof:
                packed = self._decompressor.unused_data.lstrip(b"\0")
                while not packed and (more := self._file.read(_BLOCK)):
                    packed = more.lstrip(b"\0")
                if not packed:
                    return 0
                self._decompressor = self._new()
            elif self._decompressor.needs_input and not (packed := self._file.read(_BLOCK)):
                raise EOFError("it ends before its last stream does")
            unpacked = self._decompressor.decompress(packed, len(buffer))
        buffer[: len(unpacked)] = unpacked
        return len(unpacked)


def open_xz(file: IO[bytes]) -> IO[bytes]:
    """For reading."""
    return io.BufferedReader(_Streams(file, lzma.LZMADecompressor))


def open_bz2(file: IO[bytes]) -> IO[bytes]:
    """For reading."""
    return io.BufferedReader(_Streams(file, bz2.BZ2Decompressor))
