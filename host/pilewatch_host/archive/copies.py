"""A backup of a live archive, and the merging of one archive into another."""

import shutil
import tempfile
from pathlib import Path
from typing import Any

from pilewatch.errors import InputError
from pilewatch_host.archive.store import DATABASE, Archive
from pilewatch_host.archive.verify import verify

_PAGE = 200


def back_up(archive: Archive, target: Path) -> None:
    """The archive as of one moment, with the host's key. The folder appears only once it is whole."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not empty; give a new folder")
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent, prefix=".backup-") as scratch:
        draft = Path(scratch, "archive")
        draft.mkdir()
        archive.copy_database(draft / DATABASE)
        if (key := archive.folder / "host.key").exists():
            shutil.copy2(key, draft)
        draft.replace(target)


def absorb(archive: Archive, other: Archive) -> int:
    """Add all of `other` but its loggers' keys. Returns the number of new records.

    Doing it again adds only what is new. Where both have a record, this archive's placement stays.
    """
    if (archive.folder / DATABASE).samefile(other.folder / DATABASE):
        raise InputError("an archive cannot be merged into itself; name two")
    with other.snapshot():
        if faults := verify(other, complete=False).faults:
            raise InputError(f"{other.folder} is not sound ({faults[0]}); merge its backup instead")
        added, ids = 0, [row[0] for row in other.rows("SELECT id FROM records ORDER BY id")]
        for start in range(0, len(ids), _PAGE):
            with archive.writing():
                added += sum(_absorb_record(archive, other, n) for n in ids[start : start + _PAGE])
        with archive.writing():
            for table in ("logs", "events"):
                for row in other.rows(f"SELECT * FROM {table} ORDER BY id"):
                    _insert(archive, table, None, *row[1:])
            for row in other.rows("SELECT pile, utc, text FROM edits ORDER BY id"):
                if not archive.scalar("SELECT 1 FROM edits WHERE utc = ? AND text = ?", *row[1:]):
                    _insert(archive, "edits", None, *row)
    return added


def _absorb_record(archive: Archive, other: Archive, theirs: int) -> bool:
    def rows_of(table: str, columns: str) -> list[tuple[Any, ...]]:
        return other.rows(f"SELECT {columns} FROM {table} WHERE record = ?", theirs)

    ((logger, spool, *row),) = other.rows(
        "SELECT logger, spool, sequence, previous, link, received, header FROM records "
        "JOIN streams ON streams.id = stream WHERE records.id = ?",
        theirs,
    )
    ours = archive.scalar("SELECT id FROM records WHERE link = ?", row[2])
    if is_new := ours is None:
        stream = archive.stream_of(logger, spool)
        ours = archive.scalar(
            "INSERT INTO records VALUES (NULL, ?, ?, ?, ?, ?, ?) RETURNING id", stream, *row
        )
        (placed,) = rows_of("placements", "pile, named, utc, clock, sequence, penetration, figures")
        _insert(archive, "placements", ours, *placed[:4], stream, *placed[4:])
        for (fingerprint,) in other.rows(
            "SELECT fingerprint FROM imports WHERE record = ?", theirs
        ):
            # It must stay for its chain's sake, but must not count twice.
            if twin := archive.scalar(
                "SELECT record FROM imports WHERE fingerprint = ?", fingerprint
            ):
                _insert(archive, "exclusions", ours, f"the same samples as record {twin}")
            _insert(archive, "imports", fingerprint, ours)
        for table in ("marks", "exclusions", "dropped", "undated"):
            for found in rows_of(table, "*"):
                _insert(archive, table, ours, *found[1:])
    for (data,) in rows_of("waveforms", "data"):
        archive.add_waveform(ours, data)
    _absorb_results(archive, other, ours, theirs)
    archive.refresh(ours)
    return is_new


def _absorb_results(archive: Archive, other: Archive, ours: int, theirs: int) -> None:
    query = (
        "SELECT method, origin, software, settings.body, created, digest, results.body FROM results "
        "JOIN settings ON settings.id = settings WHERE record = ? ORDER BY results.id"
    )
    held = archive.rows(query, ours)
    fresh = [row for row in other.rows(query, theirs) if row not in held]
    # The last row is the current one, so a newer result of ours goes on top again.
    for method, newest in {row[0]: row for row in held}.items():
        if (arriving := [row[4] for row in fresh if row[0] == method]) and newest[4] > arriving[-1]:
            fresh.append(newest)
    for row in fresh:
        _insert(archive, "results", None, ours, *row[:3], archive.settings_id(row[3]), *row[4:])


def _insert(archive: Archive, table: str, *values: Any) -> None:
    archive.rows(f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(values))})", *values)
