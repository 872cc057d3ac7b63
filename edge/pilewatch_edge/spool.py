"""The spool: every record on the logger's own disk, until the host has it.

One connection does all the writing, shared by the logger's threads under one lock.
"""

import secrets
import threading
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import apsw

from pilewatch.errors import InputError
from pilewatch.version import __version__
from pilewatch_protocol.database import open_database, rows, scalar, transaction
from pilewatch_protocol.sealing import CHAIN_START, Sealed, chain_link

_APPLICATION = int.from_bytes(b"PWsp", "big")
_MIGRATIONS = (
    """
    CREATE TABLE chain (spool BLOB NOT NULL, sequence INTEGER NOT NULL, link BLOB NOT NULL);
    CREATE TABLE records (
        sequence INTEGER PRIMARY KEY, previous BLOB NOT NULL, link BLOB NOT NULL,
        header BLOB NOT NULL, result BLOB, software TEXT NOT NULL
    );
    CREATE TABLE waveforms (sequence INTEGER PRIMARY KEY, data BLOB NOT NULL);
    CREATE TABLE outbox (sequence INTEGER PRIMARY KEY, stage INTEGER NOT NULL, refusal TEXT);
    CREATE INDEX outbox_by_stage ON outbox (stage, sequence) WHERE refusal IS NULL;
    """,
)


class Stage(IntEnum):
    """What the host is to get next. A record that it has whole leaves the outbox."""

    ENTRY = 0
    WAVEFORM = 1


@dataclass(frozen=True)
class Spooled:
    sequence: int
    previous: bytes
    link: bytes
    header: bytes
    result: bytes | None
    software: str


class Spool:
    def __init__(self, folder: Path, quota_bytes: float) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._claim = _claim(folder)
        self._lock, self._quota = threading.Lock(), quota_bytes
        self._db = open_database(folder / "spool.sqlite", _APPLICATION, _MIGRATIONS)
        with transaction(self._db):
            if not rows(self._db, "SELECT 1 FROM chain"):
                # Random, so that a card that is flashed again cannot repeat old numbers.
                rows(
                    self._db,
                    "INSERT INTO chain VALUES (?, 0, ?)",
                    secrets.token_bytes(16),
                    CHAIN_START,
                )
            # The host may have been upgraded since it refused them.
            rows(self._db, "UPDATE outbox SET refusal = NULL WHERE refusal IS NOT NULL")
        self.id: bytes = scalar(self._db, "SELECT spool FROM chain")

    def close(self) -> None:
        with self._lock:
            self._db.close()
            self._claim.close()

    def add(self, sealed: Sealed, result: bytes | None) -> int:
        """Store a record for good, and return its number."""
        with self._lock, transaction(self._db):
            self._make_room()
            ((last, previous),) = rows(self._db, "SELECT sequence, link FROM chain")
            sequence: int = last + 1
            link = chain_link(previous, self.id, sequence, sealed.header)
            entry = (sequence, previous, link, sealed.header, result, __version__)
            rows(self._db, "INSERT INTO records VALUES (?, ?, ?, ?, ?, ?)", *entry)
            rows(self._db, "INSERT INTO waveforms VALUES (?, ?)", sequence, sealed.waveform)
            rows(self._db, "INSERT INTO outbox VALUES (?, ?, NULL)", sequence, Stage.ENTRY)
            rows(self._db, "UPDATE chain SET sequence = ?, link = ?", sequence, link)
        return sequence

    def next_at(self, stage: Stage, after: int) -> Spooled | None:
        """The oldest record past number `after` that waits at `stage`."""
        found = self._read(
            "SELECT records.* FROM outbox JOIN records USING (sequence) "
            "WHERE stage = ? AND refusal IS NULL AND sequence > ? ORDER BY sequence LIMIT 1",
            stage,
            after,
        )
        return Spooled(*found[0]) if found else None

    def waveform(self, sequence: int) -> bytes:
        return bytes(self._read("SELECT data FROM waveforms WHERE sequence = ?", sequence)[0][0])

    def acknowledge(self, stored: list[tuple[Stage, int]]) -> None:
        """Note the entries and waveforms that the host has committed."""
        with self._lock, transaction(self._db):
            for stage, sequence in stored:
                if stage is Stage.ENTRY:
                    rows(
                        self._db,
                        "UPDATE outbox SET stage = ? WHERE sequence = ?",
                        Stage.WAVEFORM,
                        sequence,
                    )
                else:
                    rows(self._db, "DELETE FROM outbox WHERE sequence = ?", sequence)

    def set_aside(self, sequence: int, reason: str) -> None:
        """Keep a record that the host refused, and let those behind it pass."""
        with self._lock:
            rows(self._db, "UPDATE outbox SET refusal = ? WHERE sequence = ?", reason, sequence)

    def backlog(self) -> int:
        """Records that are still to be sent."""
        return int(self._read("SELECT count(*) FROM outbox WHERE refusal IS NULL")[0][0])

    def refusals(self) -> list[tuple[int, str]]:
        return [
            (n, why)
            for n, why in self._read("SELECT sequence, refusal FROM outbox WHERE refusal NOTNULL")
        ]

    def _read(self, query: str, *values: object) -> list[tuple[Any, ...]]:
        with self._lock:
            return rows(self._db, query, *values)

    def _make_room(self) -> None:
        """Past the quota, delete the oldest records that the host has. No other is ever deleted."""
        while self._used_bytes() > self._quota:
            oldest = scalar(
                self._db,
                "SELECT sequence FROM records WHERE sequence NOT IN (SELECT sequence FROM outbox) "
                "ORDER BY sequence LIMIT 1",
            )
            if oldest is None:
                return
            for table in ("records", "waveforms"):
                rows(self._db, f"DELETE FROM {table} WHERE sequence = ?", oldest)

    def _used_bytes(self) -> int:
        pages = self._db.pragma("page_count") - self._db.pragma("freelist_count")
        return int(pages * self._db.pragma("page_size"))


def _claim(folder: Path) -> apsw.Connection:
    """A lock that the system frees however the process ends."""
    claim = apsw.Connection(str(folder / "in-use"))
    try:
        claim.set_busy_timeout(2000)
        claim.pragma("journal_mode", "off")
        claim.execute("BEGIN EXCLUSIVE")
    except apsw.BusyError:
        claim.close()
        raise InputError(f"{folder} is in use by another logger; stop that one first") from None
    return claim
