"""Takes a file into the archive, whether it holds records or driving logs."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from pilewatch.analysis import analyze
from pilewatch.errors import InputError
from pilewatch.io.containers import NoHeaderError
from pilewatch.io.diggs import read_logs
from pilewatch.io.record_file import read_recordings
from pilewatch.pile import Setup, renamed
from pilewatch.record import Record
from pilewatch.settings.layout import Layout
from pilewatch.sheets import DrivingLog
from pilewatch.trigger.segment import split_recording
from pilewatch_host.archive.edits import add_log
from pilewatch_host.archive.store import Archive

_SUSPECT = ("unlikely_magnitude", "no_signal", "proportionality")
"""Flags that point to a misread file, and are worth saying at once."""


@dataclass
class Imported:
    records: int = 0
    known: int = 0
    logs: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    piles: list[str] = field(default_factory=list)


def import_file(
    archive: Archive,
    path: Path,
    setup: Setup | None,
    layout: Layout,
    name: str | None,
    tally: Imported,
) -> None:
    """`name` overrules the pile file's, which overrules that in the file itself."""
    records, logs = _read(path, setup, layout)
    if logs and len({log.pile for log in logs}) > 1:
        name = setup = None
    for log in logs:
        pile = name or (setup and setup.name) or log.pile or path.stem
        what = f"{log.kind} log of {pile}: {log.blows.sum():.0f} blows in {log.depth.size} rows"
        tally.logs.append(
            what if add_log(archive, pile, log, path.name) else f"{what} (there already)"
        )
        tally.warnings += log.faults
        tally.piles.append(pile)
    if records and not records[0].setup.model_fields_set:
        raise InputError(f"{path} does not describe its pile; give --pile with a pile file")
    # All are analyzed first, so that a missing key leaves no file half imported.
    named = [r if name is None else replace(r, setup=renamed(r.setup, name)) for r in records]
    for record, result in [(record, analyze(record)) for record in named]:
        is_new = archive.import_record(record, result)
        tally.records, tally.known = tally.records + is_new, tally.known + (not is_new)
        tally.warnings += [f"{path}: {f.sentence}" for f in result.findings if f.code in _SUSPECT]
        tally.piles.append(record.setup.name)


def _read(path: Path, setup: Setup | None, layout: Layout) -> tuple[list[Record], list[DrivingLog]]:
    try:
        recordings = read_recordings(path, setup, layout)
    except InputError as as_record:
        try:
            return [], read_logs(path, layout)
        except NoHeaderError:
            raise as_record from None
    return [blow for recording in recordings for blow in split_recording(recording)], []
