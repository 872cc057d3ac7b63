"""Analyzes archived records again. It only adds results."""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice

from pilewatch.analysis import analyze, analyze_or_explain
from pilewatch.errors import InputError
from pilewatch.pile import Setup
from pilewatch.version import __version__
from pilewatch_host.archive.blows import Blow, blows, load_record
from pilewatch_host.archive.store import QUICK, Archive
from pilewatch_protocol.wire import pack

_BATCH = 64


@dataclass
class Tally:
    added: int = 0
    current: int = 0
    faults: list[str] = field(default_factory=list)


def reanalyze(
    archive: Archive,
    setup: Setup | None = None,
    pile: str | None = None,
    progress: Callable[[int], None] = lambda done: None,
) -> Tally:
    """Analyze with `setup`, or else with each record's current settings."""
    tally, pending = Tally(), blows(archive, pile)
    # Settings that lack a key must not displace good results, so they are let raise.
    method = analyze if setup else analyze_or_explain
    while batch := list(islice(pending, _BATCH)):
        made = []
        for blow in batch:
            settings = pack(setup.to_stored()) if setup else blow.settings
            if _is_current(blow, settings):
                tally.current += 1
                continue
            try:
                record = load_record(archive, blow, setup or blow.setup)
            except InputError as error:
                tally.faults.append(str(error))
                continue
            made.append((blow, settings, pack(method(record).to_stored())))
        with archive.writing():
            for blow, settings, body in made:
                archive.add_result(blow.id, blow.link, QUICK, settings, body)
        tally.added += len(made)
        progress(len(batch))
    return tally


def _is_current(blow: Blow, settings: bytes) -> bool:
    last = blow.quick
    return last is not None and (last.origin, last.software, last.settings) == (
        "host",
        __version__,
        settings,
    )
