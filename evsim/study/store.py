"""The store: one SQLite file with every replication's losses. docs/formats.md has the format."""

import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from evsim.errors import StoreError
from evsim.study.segment import Segment, cover

FILE = "store.sqlite"
APPLICATION_ID = int.from_bytes(b"evsm")
VERSION = 1
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE segments (
    series TEXT NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL,
    losses BLOB NOT NULL, error_sum BLOB NOT NULL, failures TEXT NOT NULL,
    checksum INTEGER NOT NULL, UNIQUE (series, start, stop)
);
COMMIT;
"""
_COLUMNS = "series, start, stop, losses, error_sum, failures, checksum"


class _ChecksumError(sqlite3.DatabaseError):
    pass


class Store:
    """An open store. A series is one estimator in one cell, named by the digest of both."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection

    @classmethod
    def in_memory(cls) -> "Store":
        """A store that lasts as long as this object."""
        connection = sqlite3.connect(":memory:", check_same_thread=False)
        connection.executescript(_SCHEMA)
        return cls(connection)

    def add(self, segments: Mapping[str, Segment]) -> None:
        """Keep all of the `segments`, by series, or none."""
        with self._db:
            for series, segment in segments.items():
                arrays = (x.astype("<f8").tobytes() for x in (segment.losses, segment.error_sum))
                row = (series, segment.start, segment.stop, *arrays, json.dumps(segment.failures))
                self._insert("segments", row)

    def spans(self, series: str) -> list[tuple[int, int]]:
        """The (start, stop) of every stored segment of a series."""
        query = "SELECT start, stop FROM segments WHERE series = ?"
        return self._db.execute(query, [series]).fetchall()

    def segments(self, series: str, reps: int) -> Iterator[Segment]:
        """The stored segments that tile the first `reps` replications, in order, gaps left out."""
        query = f"SELECT {_COLUMNS} FROM segments WHERE series = ? AND start = ? AND stop = ?"
        for start, stop, stored in cover(self.spans(series), reps):
            if stored:
                row = self._db.execute(query, [series, start, stop]).fetchone()
                *_, losses, error_sum, failures = _verified(row)
                arrays = np.frombuffer(losses, "<f8"), np.frombuffer(error_sum, "<f8")
                reasons = {int(rep): reason for rep, reason in json.loads(failures).items()}
                yield Segment(start, stop, arrays[0].reshape(stop - start, -1), arrays[1], reasons)

    def put(self, **documents: Any) -> None:
        """Keep JSON documents by name, in place of earlier ones."""
        with self._db:
            for name, document in documents.items():
                self._insert("documents", (name, json.dumps(document)))

    def get(self, name: str) -> Any:
        """A document, or None."""
        row = self._db.execute("SELECT * FROM documents WHERE name = ?", [name]).fetchone()
        return row and json.loads(_verified(row)[1])

    def verify(self) -> None:
        """Check the file's structure and every checksum."""
        (verdict,) = self._db.execute("PRAGMA integrity_check(1)").fetchone()
        if verdict != "ok":
            raise _ChecksumError(" ".join(verdict.split()))
        for query in (f"SELECT {_COLUMNS} FROM segments", "SELECT * FROM documents"):
            for row in self._db.execute(query):
                _verified(row)

    def _insert(self, table: str, row: tuple[Any, ...]) -> None:
        marks = ", ".join("?" * (len(row) + 1))
        self._db.execute(f"INSERT OR REPLACE INTO {table} VALUES ({marks})", (*row, _checksum(row)))


@contextmanager
def reading(folder: Path) -> Iterator[Store]:
    """The store of `folder`, also while a run is writing to it."""
    if not (folder / FILE).is_file():
        raise StoreError(
            f"{folder} has no {FILE}. Give the output folder of a study, or run the study first."
        )
    with _connected(folder) as connection:
        connection.execute("PRAGMA query_only = ON")
        yield Store.in_memory() if _is_blank(connection, folder) else Store(connection)


@contextmanager
def writing(folder: Path) -> Iterator[Store]:
    """The store of `folder`, made if need be, for this process alone to write to."""
    with ExitStack() as stack:
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(folder / "store.lock", timeout=0))
        except Timeout:
            raise StoreError(
                f"Another run is using {folder}. Wait for it to end, or choose another output."
            ) from None
        except OSError as error:
            raise StoreError(
                f"Cannot use {folder} for output: {error.strerror}. Choose a writable folder."
            ) from None
        connection = stack.enter_context(_connected(folder))
        if _is_blank(connection, folder):
            connection.executescript(_SCHEMA)
        store = Store(connection)
        store.verify()
        # With a write-ahead log a commit needs no sync, and still survives a killed process.
        connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
        try:
            yield store
        finally:
            with suppress(sqlite3.Error):  # back to a single file, unless a reader has it open
                connection.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")


@contextmanager
def _connected(folder: Path) -> Iterator[sqlite3.Connection]:
    """A connection whose errors, whenever they come, say what to do."""
    try:
        with closing(sqlite3.connect(folder / FILE, timeout=30)) as connection:
            yield connection
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise StoreError(
                f"Cannot write to {folder / FILE}: {error}. The disk may be full or read-only. "
                "Finished blocks are kept: make room, and run the same command again to resume."
            ) from None
        if code.startswith("SQLITE_BUSY"):
            raise StoreError(f"Another program has locked {folder / FILE}. Close it.") from None
        raise StoreError(
            f"{folder / FILE} is damaged ({error}). Nothing was overwritten. Restore it from a "
            "copy, or move it away or choose another output to compute afresh."
        ) from None


def _is_blank(connection: sqlite3.Connection, folder: Path) -> bool:
    """Whether the file is still empty. If it is not, it must be a store that we can read."""
    application, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if (
        application == version == 0
        and not connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    ):
        return True
    if application != APPLICATION_ID:
        raise StoreError(f"{folder / FILE} is not an evsim store. Choose another output.")
    if version != VERSION:
        raise StoreError(
            f"{folder / FILE} has format version {version}, and this evsim reads version "
            f"{VERSION}. Nothing was overwritten. Upgrade to the newer evsim that wrote it, or "
            "choose another output."
        )
    return False


def _checksum(row: tuple[Any, ...]) -> int:
    checksum = 0
    for value in row:
        checksum = zlib.crc32(value if isinstance(value, bytes) else str(value).encode(), checksum)
    return checksum


def _verified(row: tuple[Any, ...] | None) -> tuple[Any, ...]:
    if row is None or _checksum(row[:-1]) != row[-1]:
        raise _ChecksumError("a record does not match its checksum")
    return row[:-1]
