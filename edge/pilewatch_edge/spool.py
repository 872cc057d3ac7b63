"""The spool: every record on the logger's own disk, until the host has it.

One connection does all the writing, shared by the logger's threads under one lock.
"""

import logging
import os
import secrets
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import astuple, dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeVar

import apsw

from pilewatch.errors import InputError
from pilewatch.version import __version__
from pilewatch_protocol.database import open_database, rows, scalar, transaction
from pilewatch_protocol.sealing import CHAIN_START, Sealed, chain_link
from pilewatch_protocol.wire import pack, unpack

log = logging.getLogger(__name__)

T = TypeVar("T")

DATABASE = "spool.sqlite"
APPLICATION = int.from_bytes(b"PWsp", "big")
MIGRATIONS = (
    """
    CREATE TABLE chain (spool BLOB NOT NULL, sequence INTEGER NOT NULL, link BLOB NOT NULL);
    -- Salvaged records keep the spool and the number that they were first given.
    CREATE TABLE records (
        id INTEGER PRIMARY KEY AUTOINCREMENT, spool BLOB NOT NULL, sequence INTEGER NOT NULL,
        previous BLOB NOT NULL, link BLOB NOT NULL, header BLOB NOT NULL, result BLOB,
        software TEXT NOT NULL
    );
    CREATE TABLE waveforms (id INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE outbox (id INTEGER PRIMARY KEY, stage INTEGER NOT NULL, refusal TEXT, dropped TEXT);
    CREATE INDEX outbox_by_stage ON outbox (stage, id) WHERE refusal IS NULL;
    CREATE TABLE notices (id INTEGER PRIMARY KEY AUTOINCREMENT, body BLOB NOT NULL);
    CREATE TABLE state (name TEXT PRIMARY KEY, body BLOB NOT NULL);
    """,
)
DISK_FULL = "the logger's disk was full"
_RESERVE = 2**20
"""Bytes of disk that are left free. As many more are held back in a file, for when others take those."""
DAMAGE = (apsw.CorruptError, apsw.NotADBError)


class Stage(IntEnum):
    """What the host is to get next. A record that it has whole leaves the outbox."""

    ENTRY = 0
    WAVEFORM = 1
    NOTICE = 2


@dataclass(frozen=True)
class Spooled:
    id: int
    spool: bytes
    sequence: int
    previous: bytes
    link: bytes
    header: bytes
    result: bytes | None
    software: str


class Spool:
    def __init__(self, folder: Path, quota_bytes: float) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self._claim = folder, claim(folder)
        self._lock, self._quota = threading.RLock(), quota_bytes
        self.generation = 0
        """Counts the times that a damaged file was replaced, after which all ids start afresh."""
        self._ballast = folder / "ballast"
        try:
            self._open()
        except (apsw.FullError, apsw.IOError, apsw.CantOpenError):
            self._ballast.unlink(missing_ok=True)
            self._open()
        except DAMAGE as error:
            self._set_file_aside(error)

    def _open(self) -> None:
        self._db = open_database(self.folder / DATABASE, APPLICATION, MIGRATIONS)
        try:
            # A short log, since a full disk is relieved only by pages of the file itself.
            self._db.pragma("wal_autocheckpoint", 100)
            with transaction(self._db):
                if not rows(self._db, "SELECT 1 FROM chain"):
                    # Random, so that a card that is flashed again cannot repeat old numbers.
                    fresh = secrets.token_bytes(16), CHAIN_START
                    rows(self._db, "INSERT INTO chain VALUES (?, 0, ?)", *fresh)
                # The host may have been upgraded since it refused them.
                rows(self._db, "UPDATE outbox SET refusal = NULL WHERE refusal IS NOT NULL")
            self.id: bytes = scalar(self._db, "SELECT spool FROM chain")
        except BaseException:
            self._db.close()
            raise

    def close(self) -> None:
        with self._lock:
            self._db.close()
            self._claim.close()

    def add(self, sealed: Sealed, result: bytes | None, **state: Any) -> int:
        """Store a record for good, with any `state`, and return its number."""

        def insert() -> int:
            ((last, previous),) = rows(self._db, "SELECT sequence, link FROM chain")
            link = chain_link(previous, self.id, last + 1, sealed.header)
            record = Spooled(
                0, self.id, last + 1, previous, link, sealed.header, result, __version__
            )
            self._insert(record, sealed.waveform, DISK_FULL)
            rows(self._db, "UPDATE chain SET sequence = ?, link = ?", last + 1, link)
            self._put(state)
            return int(last + 1)

        return self._write(insert, len(sealed.waveform) + len(sealed.header))

    def add_salvaged(self, record: Spooled, waveform: bytes | None) -> None:
        lost = "it was damaged on the logger's disk"
        self._write(lambda: self._insert(record, waveform, lost), len(waveform or b""))

    def add_notice(self, notice: dict[str, Any]) -> None:
        self._write(lambda: rows(self._db, "INSERT INTO notices VALUES (NULL, ?)", pack(notice)))

    def remember(self, **state: Any) -> None:
        self._write(lambda: self._put(state))

    def recall(self, name: str) -> dict[str, Any]:
        found = self._read("SELECT body FROM state WHERE name = ?", name)
        with suppress(ValueError):
            return unpack(found[0][0]) if found else {}
        return {}

    def next_at(self, stage: Stage, after: int) -> Spooled | None:
        """The oldest record past id `after` that waits at `stage`."""
        found = self._read(
            "SELECT records.* FROM outbox JOIN records USING (id) "
            "WHERE stage = ? AND refusal IS NULL AND id > ? ORDER BY id LIMIT 1",
            *(stage, after),
        )
        return Spooled(*found[0]) if found else None

    def next_notice(self, after: int) -> tuple[int, bytes] | None:
        found = self._read("SELECT id, body FROM notices WHERE id > ? ORDER BY id LIMIT 1", after)
        return (found[0][0], found[0][1]) if found else None

    def waveform(self, record: int) -> bytes | str:
        """The waveform, or why it is gone."""
        found = self._read(
            "SELECT coalesce((SELECT data FROM waveforms WHERE id = ?1), "
            "(SELECT dropped FROM outbox WHERE id = ?1))",
            record,
        )
        return found[0][0] or "it is no longer in the spool"

    def acknowledge(self, stored: list[tuple[Stage, int]], generation: int) -> None:
        """Note what the host has committed."""
        queries = {
            Stage.ENTRY: f"UPDATE outbox SET stage = {Stage.WAVEFORM:d} WHERE id = ?",
            Stage.WAVEFORM: "DELETE FROM outbox WHERE id = ?",
            Stage.NOTICE: "DELETE FROM notices WHERE id = ?",
        }

        def update() -> None:
            for stage, number in stored if generation == self.generation else ():
                rows(self._db, queries[stage], number)

        self._write(update)

    def set_aside(self, record: int, reason: str) -> None:
        """Keep a record that the host refused, and let those behind it pass."""
        self._write(
            lambda: rows(self._db, "UPDATE outbox SET refusal = ? WHERE id = ?", reason, record)
        )

    def backlog(self) -> int:
        """Records that are still to be sent."""
        return int(self._read("SELECT count(*) FROM outbox WHERE refusal IS NULL")[0][0])

    def refusals(self) -> list[tuple[Any, ...]]:
        return self._read("SELECT id, refusal FROM outbox WHERE refusal IS NOT NULL")

    def used_bytes(self) -> int:
        pages, free, size = self._read(
            "SELECT * FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
        )[0]
        return int((pages - free) * size)

    def _read(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        with self._lock:
            try:
                return rows(self._db, query, *values)
            except DAMAGE as error:
                self._db.close()
                self._set_file_aside(error)
                return rows(self._db, query, *values)

    def _write(self, change: Callable[[], T], size: int = 0) -> T:
        """One commit. A damaged file is replaced and a full disk relieved; then it is tried again."""
        with self._lock:
            try:
                return self._commit(change, size)
            except DAMAGE as error:
                self._db.close()
                self._set_file_aside(error)
            except (apsw.FullError, apsw.IOError):
                self._ballast.unlink(missing_ok=True)
                with suppress(apsw.FullError, apsw.IOError):
                    self._db.wal_checkpoint()
            return self._commit(change, size)

    def _commit(self, change: Callable[[], T], size: int) -> T:
        with transaction(self._db):
            if size:
                self._make_room(size)
            return change()

    def _insert(self, record: Spooled, waveform: bytes | None, lost: str) -> None:
        query = "INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?, ?) RETURNING id"
        number = scalar(self._db, query, *astuple(record)[1:])
        if waveform is not None and len(waveform) > self._room():
            waveform, lost = None, DISK_FULL
        if waveform is not None:
            rows(self._db, "INSERT INTO waveforms VALUES (?, ?)", number, waveform)
        rows(
            self._db,
            "INSERT INTO outbox VALUES (?, 0, NULL, ?)",
            number,
            None if waveform else lost,
        )

    def _put(self, state: dict[str, Any]) -> None:
        for name, body in state.items():
            rows(self._db, "INSERT OR REPLACE INTO state VALUES (?, ?)", name, pack(body))

    def _room(self) -> int:
        """Bytes that can still be added: free pages of the file, and the disk beyond its reserve."""
        free_pages = self._db.pragma("freelist_count") * self._db.pragma("page_size")
        return int(free_pages) + max(0, shutil.disk_usage(self.folder).free - _RESERVE)

    def _make_room(self, size: int) -> None:
        """The quota takes only records that the host has. A full disk then takes the oldest waveforms."""
        if not self._ballast.exists() and shutil.disk_usage(self.folder).free > 3 * _RESERVE:
            with suppress(OSError):
                self._ballast.write_bytes(os.urandom(_RESERVE))
        needed = size + 2**16
        while (full := self._room() < needed) or self.used_bytes() > self._quota:
            sent = (
                "SELECT id FROM records WHERE id NOT IN (SELECT id FROM outbox) ORDER BY id LIMIT 1"
            )
            if (oldest := scalar(self._db, sent)) is not None:
                rows(self._db, "DELETE FROM records WHERE id = ?", oldest)
            elif full and (oldest := scalar(self._db, "SELECT min(id) FROM waveforms")):
                rows(self._db, "UPDATE outbox SET dropped = ? WHERE id = ?", DISK_FULL, oldest)
            else:
                return
            rows(self._db, "DELETE FROM waveforms WHERE id = ?", oldest)

    def _set_file_aside(self, error: Exception) -> None:
        """Logging goes on in a new file. `salvage` later takes from the old one what it can."""
        aside = self.folder / f"damaged-{len(list(self.folder.glob('damaged-*'))) + 1}"
        log.error("the spool is damaged (%s); it is set aside in %s and salvaged", error, aside)
        aside.mkdir(exist_ok=True)
        for ending in ("-wal", ""):
            with suppress(FileNotFoundError):
                (self.folder / f"{DATABASE}{ending}").rename(aside / f"{DATABASE}{ending}")
        (self.folder / f"{DATABASE}-shm").unlink(missing_ok=True)
        self.generation += 1
        self._open()


def claim(folder: Path) -> apsw.Connection:
    """A lock that the system frees however the process ends."""
    lock = apsw.Connection(str(folder / "in-use"))
    try:
        lock.set_busy_timeout(2000)
        lock.pragma("journal_mode", "off")
        lock.execute("BEGIN EXCLUSIVE")
    except apsw.BusyError:
        lock.close()
        raise InputError(f"{folder} is in use by another logger; stop that one first") from None
    return lock
