"""The logger's main loop: samples to records, records to results, both into the spool."""

import logging
import threading
from collections.abc import Callable, Generator
from contextlib import closing

from pilewatch import units
from pilewatch.analysis import analyze_or_explain
from pilewatch.errors import InputError
from pilewatch.pile import Setup
from pilewatch.record import Record
from pilewatch.trigger.segment import Segment
from pilewatch_edge.config import Config
from pilewatch_edge.spool import Spool
from pilewatch_edge.uplink import Uplink
from pilewatch_protocol.keys import KeyPair
from pilewatch_protocol.sealing import seal
from pilewatch_protocol.terminal import printable
from pilewatch_protocol.wire import pack

log = logging.getLogger(__name__)

OpenSource = Callable[[], tuple[Setup, Generator[Segment]]]


def run_logger(config: Config, open_source: OpenSource, stop: threading.Event) -> None:
    """Record until the source ends, then wait until the host has everything, or until `stop`."""
    keys = KeyPair.read(config.key_file)
    spool = Spool(config.spool, config.spool_megabytes * 1e6)
    uplink = Uplink(spool, config.host, keys)
    uplink.start()
    try:
        try:
            setup, segments = open_source()
            with closing(segments):
                for segment in segments:
                    if not sum(_keep(record, spool, uplink) for record in segment.records(setup)):
                        log.warning("%s: no blow was found", printable(segment.source))
        except InputError:
            # A broken source must not hold back the records of earlier runs.
            _drain(spool, uplink, stop, patient=False)
            raise
        _drain(spool, uplink, stop, patient=True)
        if refusals := spool.refusals():
            raise InputError(
                f"the host refused {len(refusals)} records ({refusals[0][1]}); they stay in "
                f"{config.spool} and are offered again at the next start"
            )
    finally:
        uplink.stop()
        if waiting := spool.backlog():
            log.warning("%d records wait in the spool for the next start", waiting)
        spool.close()


def _keep(record: Record, spool: Spool, uplink: Uplink) -> bool:
    result = analyze_or_explain(record)
    sequence = spool.add(seal(record), pack(result.to_stored()))
    uplink.wake()
    key = "RMX" if result.kind == "impact" else "R_inertia"
    figures = ", ".join(f"{k} {units.FORCE.show(result[k])}" for k in ("FMX", key))
    log.info("record %d spooled: %s %s", sequence, figures, " ".join(result.flags))
    return True


def _drain(spool: Spool, uplink: Uplink, stop: threading.Event, *, patient: bool) -> None:
    while spool.backlog() and (patient or uplink.connected is not False) and not stop.wait(0.02):
        if not uplink.is_alive():
            raise InputError("the uplink has stopped; start the logger again")
