"""Opens an archive and adds to it. Several processes may do so at once."""

import hashlib
import secrets
import time
from contextlib import AbstractContextManager, closing, suppress
from pathlib import Path
from typing import Any, Self

import apsw

from pilewatch.errors import InputError
from pilewatch.io.text import PathLike
from pilewatch.record import Record
from pilewatch.result import Result
from pilewatch.version import __version__
from pilewatch_host.archive.figures import Values, pack_figures
from pilewatch_host.archive.schema import APPLICATION, MIGRATIONS
from pilewatch_host.workers import MATCH, QUICK, Done
from pilewatch_protocol import database
from pilewatch_protocol.keys import KeyPair
from pilewatch_protocol.messages import Entry
from pilewatch_protocol.sealing import CHAIN_START, Header, chain_link, read_header, seal
from pilewatch_protocol.wire import pack, unpack

DATABASE = "archive.sqlite"
IMPORTED = "(imported)"
"""In place of a logger's name. No logger can be enrolled under it."""


def result_digest(link: bytes, settings: bytes, body: bytes) -> bytes:
    return hashlib.sha256(link + settings + body).digest()


class Archive:
    def __init__(self, folder: PathLike, *, create: bool = False) -> None:
        self.folder = Path(folder)
        if self.folder.exists() and not self.folder.is_dir():
            raise InputError(f"{folder} is a file; an archive is a folder")
        if create:
            self.folder.mkdir(parents=True, exist_ok=True)
        elif not (self.folder / DATABASE).is_file():
            raise InputError(f"{folder} holds no archive; check the path, or import into it first")
        self._db = database.open_database(self.folder / DATABASE, APPLICATION, MIGRATIONS)
        self.enrollments = 0
        """Changes to the keys through this connection, which SQLite's data version does not count."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._db.close()

    def writing(self) -> AbstractContextManager[None]:
        """All that is added inside is on the disk at the end, or none of it."""
        return database.transaction(self._db)

    def snapshot(self) -> AbstractContextManager[None]:
        """All that is read inside comes from one moment."""
        return database.transaction(self._db, "DEFERRED")

    def rows(self, query: str, *values: Any) -> list[tuple[Any, ...]]:
        return database.rows(self._db, query, *values)

    def scalar(self, query: str, *values: Any) -> Any:
        return database.scalar(self._db, query, *values)

    def host_keys(self) -> KeyPair:
        path = self.folder / "host.key"
        with self.writing():
            if not path.exists():
                if self.scalar("SELECT 1 FROM keys"):
                    raise InputError(
                        f"{path} is missing, and the loggers trust no other; restore it"
                    )
                with suppress(FileExistsError):
                    KeyPair.generate().write(path)
        return KeyPair.read(path)

    def enrolled(self) -> dict[str, str]:
        """Each admitted public key, with its logger's name."""
        return dict(self.rows("SELECT public_key, logger FROM keys WHERE revoked IS NULL"))

    def true_offset(self, logger: str, boot: str | None) -> tuple[Any, ...] | None:
        """From a boot's monotonic clock to UTC, and what that rests on."""
        found = self.rows(
            "SELECT offset, clock FROM boots WHERE logger = ? AND boot = ?", logger, boot
        )
        return found[0] if found else None

    def add_entry(
        self,
        logger: str,
        entry: Entry,
        header: Header,
        origin: str = "logger",
        quick: Values | None = None,
    ) -> int:
        """Add a record's header and quick result, unless it is there already. Returns its id.

        `quick` saves unpacking the result's values again.
        """
        link = chain_link(entry.previous, entry.spool, entry.sequence, entry.header)
        if (known := self.scalar("SELECT id FROM records WHERE link = ?", link)) is not None:
            return int(known)
        stream = self.stream_of(logger, entry.spool)
        record: int = self.scalar(
            "INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?) RETURNING id",
            *(stream, entry.sequence, entry.previous, link, time.time(), entry.header),
        )
        timing, pile = header.timing, header.pile_name
        utc, clock = timing.utc, timing.clock
        if clock == "unset" and timing.boot is not None and timing.monotonic is not None:
            self.rows(
                "INSERT INTO undated VALUES (?, ?, ?, ?)",
                record,
                logger,
                timing.boot,
                timing.monotonic,
            )
            if true := self.true_offset(logger, timing.boot):
                utc, clock = timing.monotonic + true[0], true[1]
        # A pile that is renamed while it is driven keeps getting its blows.
        followed = origin == "logger" and self.scalar(
            "SELECT pile FROM records JOIN placements ON record = id "
            "WHERE records.stream = ? AND records.sequence = ? AND named = ?",
            *(stream, entry.sequence - 1, pile),
        )
        values = unpack(entry.result)["values"] if entry.result and quick is None else quick
        self.rows(
            "INSERT INTO placements VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(record, followed or pile, pile, utc, clock, stream, entry.sequence),
            *(header.penetration, pack_figures(values or {}, {})),
        )
        if entry.result is not None:
            self.add_result(
                record, link, QUICK, pack(header.setup), entry.result, origin, entry.software
            )
        return record

    def add_waveform(self, record: int, data: bytes) -> None:
        self.rows("INSERT OR IGNORE INTO waveforms VALUES (?, ?)", record, data)
        self.rows("INSERT OR IGNORE INTO unmatched VALUES (?)", record)
        self.rows("DELETE FROM dropped WHERE record = ?", record)

    def add_done(self, finished: list[Done]) -> None:
        """Add the workers' results. A record leaves the queue once its current settings are matched."""
        with self.writing():
            for done in finished:
                for method, body in done.bodies.items():
                    self.add_result(done.record, done.link, method, done.settings, body)
                self.refresh(done.record)

    def refresh(self, record: int) -> None:
        """Bring a record's figures, and its place in the queue for matching, up to its results."""
        figures, is_matched = self.current_figures(record)
        self.rows("UPDATE placements SET figures = ? WHERE record = ?", figures, record)
        if is_matched:
            self.rows("DELETE FROM unmatched WHERE record = ?", record)
        else:
            self.rows(
                "INSERT OR IGNORE INTO unmatched SELECT record FROM waveforms WHERE record = ?",
                record,
            )

    def current_figures(self, record: int) -> tuple[bytes, bool]:
        """And whether its current settings have a match."""
        newest = "SELECT settings, body FROM results WHERE record = ? AND method = ? ORDER BY id DESC LIMIT 1"
        quick, match = (self.rows(newest, record, method) for method in (QUICK, MATCH))
        is_matched = bool(match) and (not quick or quick[0][0] == match[0][0])
        values: list[Values] = [
            unpack(found[0][1])["values"] if found else {} for found in (quick, match * is_matched)
        ]
        return pack_figures(*values), is_matched

    def add_result(
        self,
        record: int,
        link: bytes,
        method: str,
        settings: bytes,
        body: bytes,
        origin: str = "host",
        software: str = __version__,
    ) -> None:
        """Make this the record's current result by `method`. Earlier ones stay."""
        self.rows(
            "INSERT INTO results VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(record, method, origin, software, self.settings_id(settings), time.time()),
            *(result_digest(link, settings, body), body),
        )

    def settings_id(self, settings: bytes) -> int:
        known = self.scalar("SELECT id FROM settings WHERE body = ?", settings)
        return int(
            known or self.scalar("INSERT INTO settings VALUES (NULL, ?) RETURNING id", settings)
        )

    def copy_database(self, path: Path) -> None:
        """In one step, so that it is of one moment. Others may write meanwhile."""
        with (
            closing(apsw.Connection(str(path))) as copy,
            copy.backup("main", self._db, "main") as backup,
        ):
            backup.step(-1)

    def import_record(self, record: Record, result: Result) -> bool:
        """Add a record from a file. False if these samples are there already for this pile."""
        sealed = seal(record)
        header = read_header(sealed.header)
        scales = [f"{channel.name} {channel.scale:.9g}" for channel in record.channels]
        fingerprint = hashlib.sha256(
            pack([header.counts_sha256, scales, record.rate, header.pile_name])
        ).digest()
        with self.writing():
            if self.scalar("SELECT 1 FROM imports WHERE fingerprint = ?", fingerprint):
                return False
            # Its own chain, never that of an archive that was merged in.
            self.rows("INSERT OR IGNORE INTO facts VALUES ('imports', ?)", secrets.token_hex(16))
            spool = bytes.fromhex(self.scalar("SELECT value FROM facts WHERE name = 'imports'"))
            newest = self.rows(
                "SELECT sequence, link FROM records WHERE stream = ? ORDER BY sequence DESC LIMIT 1",
                self.stream_of(IMPORTED, spool),
            )
            sequence, previous = newest[0] if newest else (0, CHAIN_START)
            entry = Entry.model_construct(
                id=0, spool=spool, sequence=sequence + 1, previous=previous, header=sealed.header,
                result=pack(result.to_stored()), software=__version__,
            )  # fmt: skip
            added = self.add_entry(IMPORTED, entry, header, origin="host")
            self.add_waveform(added, sealed.waveform)
            self.rows("INSERT INTO imports VALUES (?, ?)", fingerprint, added)
        return True

    def stream_of(self, logger: str, spool: bytes) -> int:
        known = self.scalar("SELECT id FROM streams WHERE logger = ? AND spool = ?", logger, spool)
        return int(
            known
            or self.scalar("INSERT INTO streams VALUES (NULL, ?, ?) RETURNING id", logger, spool)
        )
