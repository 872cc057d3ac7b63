"""The sampling process: frames from the converter into the ring, and nothing else.

The chip keeps two samples, counts none and reports no overrun. So the loop keeps the time at which
the last sample fell due, and trusts a frame only if it was read before a third could push it out.
Otherwise it empties the FIFO and takes up the count again from the next edge's timestamp. That
holds whichever sample the chip drops, which its datasheet leaves open.
"""

import gc
import signal
from collections.abc import Callable, Sequence
from multiprocessing.connection import Connection

from pilewatch.errors import InputError
from pilewatch_edge.config import Adc, Gauge
from pilewatch_edge.sources import ads131
from pilewatch_edge.sources.bus import EDGE_EVENT, AdcError, Bus
from pilewatch_edge.sources.ring import ROW_SIZE, STOP, WRITTEN, Ring, row_layout
from pilewatch_protocol.children import end_with_parent

_FRESH_START = 2**40
"""Added to the sample number when the chip starts afresh, on a new phase of its clock."""
_SILENCE_MS = 250
_RESYNC_TRIES = 2000
_FRUITLESS_RESTARTS = 3


def sample(bus: Bus, adc: Adc, ring: Ring, number: int) -> None:
    """Fill the ring from sample `number` on, until it says stop. Faults raise `AdcError`."""
    size, period = ads131.frame_size(adc), round(1e9 / adc.rate)
    half, overrun = period // 2, period * 7 // 4
    # Stamps are only ever late, so `due` follows the earliest, and creeps up to find a slow clock.
    step = period + period // 500
    wait_edge, read_edges, read_frame, now_ns = (
        bus.wait_edge,
        bus.read_edges,
        bus.read_frame,
        bus.now_ns,
    )
    stamp_in, put_row, last_event = (
        EDGE_EVENT.unpack_from,
        row_layout(size).pack_into,
        -EDGE_EVENT.size,
    )
    control, data, end, running = (
        ring.control,
        ring.data,
        ring.rows * ROW_SIZE,
        ads131.STATUS_RUNNING,
    )
    frame = bytearray(size)
    buffers, written = [frame], control[WRITTEN]
    row = written % ring.rows * ROW_SIZE
    due = _resynchronize(bus, size, period)
    try:
        while not control[STOP]:
            if not wait_edge(_SILENCE_MS):
                raise AdcError(f"{bus.name}: data-ready has stopped")
            control[WRITTEN] = written
            (stamp,) = stamp_in(read_edges(), last_event)
            while stamp > due + half:
                read_frame(buffers)
                due += step
                lag = now_ns() - due
                if lag > overrun or frame[0] != running or not frame[1]:
                    new = _is_worth_keeping(bus, frame)
                    if not new and lag < 0:
                        due -= step  # A false or very late edge: the next sample is still to come.
                        break
                    if not new or lag > overrun:
                        fresh = _resynchronize(bus, size, period)
                        number += max(1, round((fresh - due) / period) + 1)
                        due = fresh
                        break
                if stamp < due:
                    due = stamp
                number += 1
                # An edge that came during a read is never seen, so a sample may lack its stamp.
                put_row(data, row, number, stamp if stamp < due + half else 0, frame)
                written += 1
                row += ROW_SIZE
                if row == end:
                    row = 0
    finally:
        control[WRITTEN] = written


def _is_worth_keeping(bus: Bus, frame: bytearray) -> bool:
    """For a frame with an odd STATUS: false if it holds no new sample."""
    if not ads131.crc_matches(frame):
        return True  # It keeps its place in the count, and the reader marks it as lost.
    if frame[0] & ads131.STATUS_RESET:
        raise AdcError(f"{bus.name}: the chip has reset itself")
    return bool(frame[1])


def _resynchronize(bus: Bus, size: int, period: int) -> int:
    """Empty the FIFO within one period of an edge, and return that edge's time."""
    frame = bytearray(size)
    for _ in range(_RESYNC_TRIES):
        if not bus.wait_edge(_SILENCE_MS):
            raise AdcError(f"{bus.name}: data-ready has stopped")
        (stamp,) = EDGE_EVENT.unpack_from(bus.read_edges(), -EDGE_EVENT.size)
        for _ in range(3):
            bus.read_frame([frame])
            if not _is_worth_keeping(bus, frame):
                if bus.now_ns() - stamp < period * 7 // 8:
                    return int(stamp)
                break
    raise AdcError(f"{bus.name}: no frame can be read in time; lower the rate, or check the wiring")


def sample_and_restart(
    bus: Bus, adc: Adc, gauges: Sequence[Gauge], ring: Ring, warn: Callable[[str], None]
) -> None:
    """Sample until the ring says stop, and set the chip up afresh whenever it fails."""
    number = failures = 0
    while not ring.control[STOP]:
        number, written = number + _FRESH_START, ring.control[WRITTEN]
        try:
            sample(bus, adc, ring, number)
        except AdcError as error:
            failures = failures + 1 if ring.control[WRITTEN] == written else 0
            if failures == _FRUITLESS_RESTARTS:
                raise
            warn(f"{error}; restarting the converter")
            ads131.configure(bus, adc, gauges)


def run_sampler(
    open_bus: Callable[[Ring], Bus], adc: Adc, gauges: Sequence[Gauge], ring: Ring, news: Connection
) -> None:
    """The process's main function. It sends (fatal, text) on `news`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    end_with_parent()  # An orphan would keep the SPI device from the next logger.
    try:
        bus = open_bus(ring)
        ads131.configure(bus, adc, gauges)
        # The loop makes no cycles, and a collection would outlast the FIFO.
        gc.freeze()
        sample_and_restart(bus, adc, gauges, ring, lambda text: news.send((False, text)))
        bus.close()
    except EOFError:
        pass  # The input has come to its end.
    except (InputError, OSError) as error:
        news.send((True, str(error)))
