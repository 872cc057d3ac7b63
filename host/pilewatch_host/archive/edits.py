"""The analyst's changes: which pile a record belongs to, its depth, and whether it counts.

None touches a raw record, and each is noted for the report.
"""

import hashlib
import time
from typing import Any

import numpy as np

from pilewatch.errors import InputError
from pilewatch.sheets import DrivingLog
from pilewatch_host.archive.blows import check_pile, iso_time, pile_names
from pilewatch_host.archive.selection import Selection
from pilewatch_host.archive.store import Archive
from pilewatch_protocol.wire import pack


def rename(archive: Archive, pile: str, name: str) -> None:
    with archive.writing():
        _check_new(archive, name)
        _move(archive, pile, name)
        note(archive, name, f"Renamed from {pile}")


def merge(archive: Archive, pile: str, into: str) -> None:
    with archive.writing():
        check_pile(archive, into)
        if pile == into:
            raise InputError("a pile cannot be merged into itself; name two")
        _move(archive, pile, into)
        note(archive, into, f"The records of {pile} were merged in")


def split(archive: Archive, pile: str, blow: int, name: str) -> None:
    """From this blow on, the records are a pile of their own, and those still to come as well."""
    with archive.writing():
        _check_new(archive, name)
        if blow < 2:
            raise InputError("a split leaves at least one blow behind; to move all, use rename")
        record_of(archive, pile, blow)
        for record, _ in Selection(pile, numbers=slice(blow - 1, None)).places(archive):
            archive.rows("UPDATE placements SET pile = ? WHERE record = ?", name, record)
        note(archive, pile, f"Blows from {blow} on were split off as {name}")
        note(archive, name, f"Split off {pile} at its blow {blow}")


def mark_depth(archive: Archive, pile: str, blow: int | None, depth: float | None) -> None:
    """The toe's depth after a blow, by default the newest. `None` takes the mark away."""
    with archive.writing():
        record, number = record_of(archive, pile, blow)
        archive.rows("DELETE FROM marks WHERE record = ?", record)
        if depth is None:
            note(archive, pile, f"The depth mark at blow {number} was removed")
            return
        if not 0 <= depth <= 500:
            raise InputError(f"a depth of {depth:g} m is impossible; check it and its unit")
        for other, marked in marks_of(archive, pile, Selection(pile).places(archive)).items():
            if (other - number) * (marked - depth) < 0:
                raise InputError(
                    f"blow {other} is marked at {marked:.2f} m, so the pile would rise; "
                    "check the depth, or remove that mark"
                )
        archive.rows("INSERT INTO marks VALUES (?, ?)", record, depth)
        note(archive, pile, f"Depth {depth:.3f} m was entered at blow {number}")


def exclude(archive: Archive, pile: str, blow: int, reason: str | None) -> None:
    """Leave a blow out of statistics and curves. `None` takes it back in."""
    if reason is not None and not 0 < len(reason.strip()) <= 500:
        raise InputError("an exclusion needs its reason; give it in up to 500 characters")
    with archive.writing():
        record, _ = record_of(archive, pile, blow)
        archive.rows("DELETE FROM exclusions WHERE record = ?", record)
        if reason is not None:
            archive.rows("INSERT INTO exclusions VALUES (?, ?)", record, reason.strip())
        note(
            archive,
            pile,
            f"Blow {blow} was " + (f"excluded: {reason.strip()}" if reason else "taken back in"),
        )


def record_of(archive: Archive, pile: str, blow: int | None) -> tuple[int, int]:
    """The id and number of a pile's blow, by default its newest."""
    check_pile(archive, pile)
    numbers = slice(-1, None) if blow is None else slice(max(blow, 1) - 1, max(blow, 0))
    if not (found := Selection(pile, numbers=numbers).places(archive)):
        raise InputError(f"{pile} has no blow {blow}; see its blows with list")
    return found[0]


def marks_of(archive: Archive, pile: str, places: list[tuple[int, int]]) -> dict[int, float]:
    numbers = dict(places)
    found = archive.rows(
        "SELECT record, depth FROM marks JOIN placements USING (record) WHERE pile = ?", pile
    )
    return {numbers[record]: depth for record, depth in found if record in numbers}


def add_log(archive: Archive, pile: str, log: DrivingLog, source: str) -> bool:
    """False if the same rows are there already for this pile."""
    rows = {key: getattr(log, key) for key in ("depth", "increment", "blows")} | dict(log.columns)
    arrays = {key: np.asarray(row, "<f8").tobytes() for key, row in rows.items()}
    rounded = {key: [f"{value:.6g}" for value in row] for key, row in sorted(rows.items())}
    body = pack({"rows": arrays, "faults": list(log.faults[:100]), "kind": log.kind})
    with archive.writing():
        added = archive.rows(
            "INSERT OR IGNORE INTO logs VALUES (NULL, ?, ?, ?, ?) RETURNING id",
            *(pile, hashlib.sha256(pack(rounded)).digest(), source, body),
        )
        if added:
            note(archive, pile, f"A driving log was imported from {source}")
    return bool(added)


def note(archive: Archive, pile: str, text: str) -> None:
    archive.rows("INSERT INTO edits VALUES (NULL, ?, ?, ?)", pile, time.time(), text)


def edits_of(archive: Archive, pile: str) -> list[dict[str, Any]]:
    found = archive.rows("SELECT utc, text FROM edits WHERE pile = ? ORDER BY id", pile)
    return [{"time": iso_time(when), "text": text} for when, text in found]


def _check_new(archive: Archive, name: str) -> None:
    if not 0 < len(name.strip()) <= 200:
        raise InputError("a pile's name has 1 to 200 characters; give another")
    if name in pile_names(archive):
        raise InputError(f"there is a pile {name} already; give another name, or use merge")


def _move(archive: Archive, pile: str, name: str) -> None:
    """Records that the logger still sends under the old name follow, as `Archive.add_entry` says."""
    check_pile(archive, pile)
    for table in ("placements", "edits"):
        archive.rows(f"UPDATE {table} SET pile = ? WHERE pile = ?", name, pile)
    archive.rows("UPDATE OR REPLACE logs SET pile = ? WHERE pile = ?", name, pile)
