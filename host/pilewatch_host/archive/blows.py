"""Reads an archive: its records in order, with their results."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from pilewatch.errors import InputError
from pilewatch.pile import Setup
from pilewatch.record import Record
from pilewatch.result import Result, Worksheet
from pilewatch_host.archive.store import QUICK, Archive
from pilewatch_protocol.sealing import Header, Sealed, read_header, unseal
from pilewatch_protocol.wire import ProtocolError, pack, unpack

_PAGE = 500


@dataclass(frozen=True)
class Analysis:
    """One stored result, with who made it and from what."""

    method: str
    origin: str
    software: str
    created: float
    settings: bytes
    body: bytes

    def as_dict(self) -> dict[str, Any]:
        return {
            "origin": self.origin,
            "software": self.software,
            "analyzed": iso_time(self.created),
            "settings": unpack(self.settings),
        }


@dataclass(frozen=True)
class Blow:
    """An archived record, without its counts."""

    id: int
    link: bytes
    logger: str
    sequence: int
    pile: str
    utc: float | None
    clock: str
    has_waveform: bool
    header_bytes: bytes
    quick: Analysis | None

    @cached_property
    def header(self) -> Header:
        return read_header(self.header_bytes)

    @cached_property
    def result(self) -> Result:
        if self.quick is not None:
            return Result.from_stored(unpack(self.quick.body))
        sheet = Worksheet()
        sheet.flag("analysis_failed", "The logger sent no result")
        return sheet.finish("impact", "the record has not been analyzed")

    @property
    def settings(self) -> bytes:
        """Those of the current result, so that a correction outlives the next reanalysis."""
        return self.quick.settings if self.quick else pack(self.header.setup)

    @property
    def setup(self) -> Setup:
        return Setup.from_stored(unpack(self.settings))

    def identity(self) -> dict[str, Any]:
        return {
            "record": self.id,
            "pile": self.pile,
            "logger": self.logger,
            "sequence": self.sequence,
            "time": iso_time(self.utc),
            "clock": self.clock,
            "source": self.header.source,
        }


def iso_time(seconds: float | None) -> str | None:
    if seconds is None or seconds < 0:
        return None
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="microseconds")


_ANALYSIS = "method, origin, software, created, settings.body, results.body"


def blows(archive: Archive, pile: str | None = None, after: int = 0) -> Iterator[Blow]:
    """Records past id `after`, by logger and then as they were struck. Time plays no part."""
    ids = archive.rows(
        "SELECT id FROM placements JOIN records ON id = record WHERE record > ? "
        + ("" if pile is None else "AND pile = ? ")
        + "ORDER BY stream, sequence, id",
        *((after,) if pile is None else (after, pile)),
    )
    # A page at a time: a reader that stays open would keep the write-ahead log growing.
    for start in range(0, len(ids), _PAGE):
        page = [row[0] for row in ids[start : start + _PAGE]]
        found = archive.rows(
            "SELECT records.id, link, logger, sequence, pile, utc, clock, "
            f"EXISTS (SELECT 1 FROM waveforms WHERE record = records.id), header, {_ANALYSIS} "
            "FROM records JOIN streams ON streams.id = stream "
            "JOIN placements ON placements.record = records.id "
            "LEFT JOIN results ON results.id = "
            "(SELECT max(id) FROM results WHERE record = records.id AND method = ?) "
            "LEFT JOIN settings ON settings.id = settings "
            f"WHERE records.id IN ({','.join('?' * len(page))}) ORDER BY stream, sequence, records.id",
            QUICK,
            *page,
        )
        for row in found:
            quick = Analysis(*row[9:]) if row[9] is not None else None
            yield Blow(*row[:7], bool(row[7]), row[8], quick)  # type: ignore[call-arg]


def history(archive: Archive, blow: Blow) -> list[Analysis]:
    """Every result that the record has had, oldest first."""
    found = archive.rows(
        f"SELECT {_ANALYSIS} FROM results JOIN settings ON settings.id = settings "
        "WHERE record = ? ORDER BY results.id",
        blow.id,
    )
    return [Analysis(*row) for row in found]


def pile_names(archive: Archive) -> list[str]:
    return [
        row[0]
        for row in archive.rows("SELECT pile FROM placements GROUP BY pile ORDER BY min(record)")
    ]


def check_pile(archive: Archive, name: str | None) -> None:
    if name is not None and not archive.scalar("SELECT 1 FROM placements WHERE pile = ?", name):
        known = ", ".join(pile_names(archive)[:10]) or "none"
        raise InputError(f"{archive.folder} has no pile '{name}'; give --name with one of: {known}")


def load_record(archive: Archive, blow: Blow, setup: Setup | None = None) -> Record:
    """The raw record, checked against its digest."""
    data = archive.scalar("SELECT data FROM waveforms WHERE record = ?", blow.id)
    if data is None:
        raise InputError(f"record {blow.id}: its waveform has not arrived; let the logger send it")
    try:
        return unseal(Sealed(blow.header_bytes, data), setup)
    except ProtocolError as error:
        raise InputError(f"record {blow.id}: {error}; restore the archive from a backup") from None
