"""The logger's end of the ring: checked samples in segments, with their times."""

import multiprocessing
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence

import numpy as np

from pilewatch.trigger.segment import Segment
from pilewatch_edge.clock import UtcOffset
from pilewatch_edge.config import Adc, Gauge
from pilewatch_edge.sources import ads131
from pilewatch_edge.sources.bus import AdcError, Bus
from pilewatch_edge.sources.ring import STOP, Ring
from pilewatch_edge.sources.sampler import run_sampler
from pilewatch_edge.sources.segments import Run, Segmenter

RING_SECONDS = 20
"""For so long the logger may stall on its disk without losing a sample."""
_SILENCE = 5.0


def runs_in(ring: Ring, adc: Adc, gauges: Sequence[Gauge]) -> list[Run]:
    """Take what the ring holds, up to half a second, and drop the frames that fail their CRC."""
    rows = ring.take(ads131.frame_size(adc), int(adc.rate / 2))
    if not rows.size:
        return []
    counts, sound = ads131.decode(rows["frame"], [gauge.input for gauge in gauges])
    numbers, stamps, counts = rows["number"][sound], rows["stamp"][sound], counts[:, sound]
    breaks = (np.flatnonzero(np.diff(numbers) != 1) + 1).tolist()
    return [
        Run(int(numbers[start]), counts[:, start:stop], stamps[start:stop])
        for start, stop in zip([0, *breaks], [*breaks, numbers.size], strict=True)
        if stop > start
    ]


def live_segments(
    open_bus: Callable[[Ring], Bus],
    adc: Adc,
    gauges: Sequence[Gauge],
    source: str,
    utc: Callable[[float], UtcOffset],
    stop: threading.Event,
    interrupted: Callable[[str], None],
) -> Generator[Segment]:
    """Sample in a process of its own until `stop`. A failure is raised after the last samples."""
    context = multiprocessing.get_context("spawn")
    ring = Ring(int(RING_SECONDS * adc.rate))
    news, sender = context.Pipe(duplex=False)
    process = context.Process(
        target=run_sampler, args=(open_bus, adc, gauges, ring, sender), name="sampler", daemon=True
    )
    failures: list[str] = []

    def runs() -> Iterator[Run]:
        idle_since = None
        while True:
            alive = process.is_alive()
            if stop.is_set():
                ring.control[STOP] = 1
            while news.poll():
                fatal, text = news.recv()
                (failures.append if fatal else interrupted)(text)
            found = runs_in(ring, adc, gauges)
            yield from found
            if not found and not alive:
                return
            if found:
                idle_since = time.monotonic()
            elif idle_since is not None and time.monotonic() - idle_since > _SILENCE:
                failures.append("no sound sample has come for 5 s; check the converter's wiring")
                return
            if not ring.is_half_full():
                process.join(0.02)

    process.start()
    try:
        yield from Segmenter(runs(), ads131.describe(adc, gauges, source), utc)
    finally:
        process.kill()
        process.join()
    if failures or process.exitcode:
        raise AdcError(
            failures[0] if failures else "the sampling process died; start the logger again"
        )
