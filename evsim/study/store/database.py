"""The store: one SQLite file with every replication's results.

Only the driver writes, about three times a second, while it holds store.lock. It uses a rollback
journal, because a write-ahead log fails on network file systems. `compat` reads earlier versions.

The table `segments` has a row for each run of consecutive replications of one *series*, which is
one score of one method in one cell. The four basic losses of an estimator share a series.

series
    The cell's key, a revision in parentheses if a later release corrected this series in such
    cells, the versions of the method, the score and the estimand, and the editions of the user's
    code unless all are the first. The key is a SHA-256 of the model (for a user's, its code too),
    n, m, the rule, the seed, how the series is observed, and the version of the sampling scheme.
start, stop
    The replications start, ..., stop - 1, counted from 0.
losses
    Little-endian doubles, a row for each replication; NaN if it failed.
names
    JSON: the names of those doubles; empty for an estimator's ise, iae, sup and coefficient. A tab
    comes before a method's seconds, between a name and a curve's point, such as k=5, and before
    truth, lower, upper, se, df or the mark pvalue. Version 1 lacks this column.
error_sum
    Doubles: estimate - truth at each point of the rule, summed over the successes. The errors are
    first rounded to multiples of 2^-32, so the sums are exact however the replications were split.
    A sum cannot be cut, so a study that shrinks computes a part again, and segments may overlap.
failures
    JSON: the reason of each failed replication. `guard` marks timeouts and crashes in it.
warnings
    JSON: by message, the replications that warned so; or empty. From version 5 on.
checksum
    The CRC-32 of series, start, stop, losses, error_sum, failures, names and warnings, with numbers
    as decimal text.

A batch is 100 replications, or fewer above n = 2,000. It is drawn from one stream, which derives
from the seed, the model's name and parameters, n and the batch's number. A user's model and a
scenario get a stream for each replication. Segments hold up to ten batches.

The table `documents` has the columns name, json and checksum, and these rows:

design
    The last run's cells, its methods with their scores, the editions in use, and its measures,
    significance and labels. Up to version 3 it lists estimators, outcomes and methods apart.
measures
    The values of the user's own measures, which each run computes afresh.
editions
    For each fingerprint of a user's code, its editions (see `editions`). One is retired once
    recomputing has given other numbers. A path is relative to the working folder if the code gave
    it so, and else to the code's own folder. From version 4 on.
manifest
    The last run's provenance.
written
    A digest of each file that the last run wrote beside the store.
unsafe
    True while a user's code runs in the driver's own process. If that ends the process, the next
    run uses a child.
"""

import json
import queue
import sqlite3
import threading
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent import futures
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from evsim.errors import StoreError
from evsim.study import compat
from evsim.study.design.record import Design
from evsim.study.store.segment import Segment, cover

FILE = "store.sqlite"
APPLICATION_ID = int.from_bytes(b"evsm")
VERSION = 5
_SECONDS_A_COMMIT, _MOST_WAITING = 0.3, 1000
_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {VERSION};
CREATE TABLE documents (name TEXT PRIMARY KEY, json TEXT NOT NULL, checksum INTEGER NOT NULL);
CREATE TABLE segments (
    series TEXT NOT NULL, start INTEGER NOT NULL, stop INTEGER NOT NULL,
    losses BLOB NOT NULL, error_sum BLOB NOT NULL, failures TEXT NOT NULL,
    checksum INTEGER NOT NULL, names TEXT NOT NULL DEFAULT '',
    warnings TEXT NOT NULL DEFAULT '', UNIQUE (series, start, stop)
);
COMMIT;
"""
_COLUMNS = "series, start, stop, losses, error_sum, failures, names, warnings, checksum"


class _ChecksumError(sqlite3.DatabaseError):
    pass


class Store:
    """An open store. A series is one score of one method in one cell, under `Design.key`."""

    def __init__(self, connection: sqlite3.Connection, version: int = VERSION) -> None:
        self._db, self._lock = connection, threading.Lock()
        self._columns = compat.columns_in(version, _COLUMNS)

    @classmethod
    def in_memory(cls) -> "Store":
        """A store that lasts as long as this object."""
        connection = sqlite3.connect(":memory:", check_same_thread=False)
        connection.executescript(_SCHEMA)
        return cls(connection)

    def _add(self, segments: list[tuple[str, Segment]]) -> None:
        with self._lock, self._db:
            for series, segment in segments:
                arrays = (
                    np.asarray(x, "<f8").tobytes() for x in (segment.losses, segment.error_sum)
                )
                failures = json.dumps(dict(sorted(segment.failures.items())))
                names = json.dumps(segment.names) if segment.names else ""
                warned = {text: sorted(reps) for text, reps in segment.warnings.items() if reps}
                texts = failures, names, json.dumps(warned) if warned else ""
                row = (series, segment.start, segment.stop, *arrays, *texts)
                self._insert(f"segments ({_COLUMNS})", row)

    @contextmanager
    def adding(self) -> Iterator[Callable[[Mapping[str, Segment]], None]]:
        """Yields a function that keeps segments, by series, within a fraction of a second.

        Of one call, all are kept or none. A commit waits for the disk, which takes longer than a
        quick task. So a thread gathers them.
        """
        waiting: queue.SimpleQueue[Mapping[str, Segment]] = queue.SimpleQueue()
        is_over = threading.Event()

        def write() -> None:
            while not (is_over.wait(_SECONDS_A_COMMIT) and waiting.empty()):
                tasks = [waiting.get() for _ in range(waiting.qsize())]
                self._add([entry for segments in tasks for entry in segments.items()])

        def add(segments: Mapping[str, Segment]) -> None:
            if waiting.qsize() > _MOST_WAITING:  # a slow disk must not fill the memory
                futures.wait([writer], timeout=_SECONDS_A_COMMIT)
            if writer.done():
                writer.result()
            waiting.put(segments)

        with futures.ThreadPoolExecutor(1) as thread:
            writer = thread.submit(write)
            try:
                yield add
            finally:
                is_over.set()
        writer.result()

    def remove(self, series: str, spans: Iterable[tuple[int, int]]) -> None:
        """Delete the segments of a series that have these (start, stop)."""
        query = "DELETE FROM segments WHERE series = ? AND start = ? AND stop = ?"
        with self._lock, self._db:
            self._db.executemany(query, [(series, *span) for span in spans])

    def spans(self, series: str) -> list[tuple[int, int]]:
        """The (start, stop) of every stored segment of a series."""
        query = "SELECT start, stop FROM segments WHERE series = ?"
        return self._db.execute(query, [series]).fetchall()

    def segments(self, series: str, reps: int) -> Iterator[Segment]:
        """The stored segments that tile the first `reps` replications, in order, gaps left out."""
        tiles = {(start, stop) for start, stop, stored in cover(self.spans(series), reps) if stored}
        query = f"SELECT {self._columns} FROM segments WHERE series = ? AND stop <= ?"
        for row in self._db.execute(f"{query} ORDER BY start", [series, reps]):
            segment = _segment(row)
            if (segment.start, segment.stop) in tiles:
                yield segment

    def segment(self, series: str, start: int, stop: int) -> Segment:
        """One stored segment."""
        query = f"SELECT {self._columns} FROM segments WHERE series = ? AND start = ? AND stop = ?"
        with self._lock:
            row = self._db.execute(query, [series, start, stop]).fetchone()
        return _segment(row)

    def failing(self, words: str = "") -> set[str]:
        """The series in which a replication has failed, with these `words` in its reason."""
        query = "SELECT DISTINCT series FROM segments WHERE failures != '{}' AND instr(failures, ?)"
        return {series for (series,) in self._db.execute(query, [words or ":"])}

    def design(self) -> Design | None:
        """That of the last run, if there was one."""
        document = self.get("design")
        return compat.design_of(document) if document else None

    def put(self, **documents: object) -> None:
        """Keep JSON documents by name, in place of earlier ones."""
        with self._lock, self._db:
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
        for query in (f"SELECT {self._columns} FROM segments", "SELECT * FROM documents"):
            for row in self._db.execute(query):
                _verified(row)

    def _insert(self, table: str, row: tuple[object, ...]) -> None:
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
        version = _version(connection, folder)
        yield Store(connection, version) if version else Store.in_memory()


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
        version = _version(connection, folder)
        if version:
            Store(connection, version).verify()
        # A write-ahead log does not work on a network file system, where clusters keep home
        # folders.
        connection.executescript("PRAGMA journal_mode = DELETE; PRAGMA synchronous = NORMAL")
        if version < VERSION:
            connection.executescript(migration(version) if version else _SCHEMA)
        yield Store(connection)


def migration(version: int) -> str:
    """One transaction, so that a kill leaves the earlier version whole."""
    changes = compat.additions(version)
    return f"BEGIN IMMEDIATE; {changes} PRAGMA user_version = {VERSION}; COMMIT;"


@contextmanager
def _connected(folder: Path) -> Iterator[sqlite3.Connection]:
    """A connection whose errors, whenever they come, say what to do."""
    try:
        with closing(
            sqlite3.connect(folder / FILE, timeout=30, check_same_thread=False)
        ) as connection:
            yield connection
    except sqlite3.Error as error:
        code = getattr(error, "sqlite_errorname", "")
        if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READONLY")):
            raise StoreError(
                f"Cannot write to {folder / FILE}: {error}. The disk may be full or read-only. "
                "Finished replications are kept: make room, and run the same command again to "
                "resume."
            ) from None
        if code.startswith("SQLITE_BUSY"):
            raise StoreError(f"Another program has locked {folder / FILE}. Close it.") from None
        raise StoreError(
            f"{folder / FILE} is damaged ({error}). Nothing was overwritten. Restore it from a "
            "copy, or move it away or choose another output to compute afresh."
        ) from None


def _version(connection: sqlite3.Connection, folder: Path) -> int:
    """0 if the file is still empty. If it is not, it must be a store that we can read."""
    application, version = (
        connection.execute(f"PRAGMA {name}").fetchone()[0]
        for name in ("application_id", "user_version")
    )
    if (
        application == version == 0
        and not connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    ):
        return 0
    if application != APPLICATION_ID:
        raise StoreError(f"{folder / FILE} is not an evsim store. Choose another output.")
    if not 1 <= version <= VERSION:
        raise StoreError(
            f"{folder / FILE} has format version {version}, and this evsim reads up to version "
            f"{VERSION}. Nothing was overwritten. Upgrade to the newer evsim that wrote it, or "
            "choose another output."
        )
    return int(version)


def _segment(row: tuple[Any, ...] | None) -> Segment:
    _, start, stop, losses, error_sum, failures, names, warned = _verified(row)
    values = np.frombuffer(losses, "<f8")
    return Segment(
        start,
        stop,
        losses=values.reshape(stop - start, len(values) // (stop - start)),
        error_sum=np.frombuffer(error_sum, "<f8"),
        failures={int(rep): reason for rep, reason in json.loads(failures).items()},
        names=json.loads(names) if names else [],
        warnings={text: set(reps) for text, reps in json.loads(warned or "{}").items()},
    )


def _checksum(row: tuple[object, ...]) -> int:
    checksum = 0
    for value in row:
        checksum = zlib.crc32(value if isinstance(value, bytes) else str(value).encode(), checksum)
    return checksum


def _verified(row: tuple[Any, ...] | None) -> tuple[Any, ...]:
    if row is None or _checksum(row[:-1]) != row[-1]:
        raise _ChecksumError("a record does not match its checksum")
    return row[:-1]
