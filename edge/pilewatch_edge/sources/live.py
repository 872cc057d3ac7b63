"""The logger's end of the ring: checked samples in segments, with their times."""

import logging
import multiprocessing
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pilewatch.record import Counts, Timing
from pilewatch.trigger.segment import Block, Segment
from pilewatch_edge.clock import SampleClock, UtcOffset, system_utc, timing_of
from pilewatch_edge.config import Adc, Gauge
from pilewatch_edge.sources import ads131
from pilewatch_edge.sources.bus import AdcError, Bus
from pilewatch_edge.sources.ring import STOP, Ring
from pilewatch_edge.sources.sampler import run_sampler

log = logging.getLogger(__name__)

RING_SECONDS = 20
"""For so long the logger may stall on its disk without losing a sample."""
LONGEST_GAP = 0.25
"""Seconds. A shorter gap is marked within its segment; a longer one ends the segment."""


@dataclass(frozen=True)
class Run:
    """Sound samples with consecutive numbers."""

    first: int
    counts: Counts
    stamps: NDArray[np.int64]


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


class Segmenter:
    """Joins runs into segments, and marks the samples that are missing between them."""

    def __init__(
        self,
        runs: Iterator[Run],
        adc: Adc,
        gauges: Sequence[Gauge],
        source: str,
        utc: Callable[[], UtcOffset] = system_utc,
    ) -> None:
        self._runs, self._rate, self._source, self._utc = runs, adc.rate, source, utc
        self._channels = ads131.channels_of(gauges)
        self._next: Run | None = None

    def __iter__(self) -> Iterator[Segment]:
        self._next = next(self._runs, None)
        while self._next is not None:
            yield self._segment(self._next.first)

    def _segment(self, first: int) -> Segment:
        clock = SampleClock(self._rate)

        def timing_at(index: int) -> Timing:
            return timing_of(clock, index - ads131.FILTER_DELAY, self._utc())

        blocks = self._blocks(first, clock)
        return Segment(self._channels, self._rate, blocks, timing_at, "sinc3", self._source)

    def _blocks(self, first: int, clock: SampleClock) -> Iterator[Block]:
        while (run := self._next) is not None:
            stamped = np.flatnonzero(run.stamps)
            clock.add(run.first - first + stamped, run.stamps[stamped])
            yield Block(run.counts)
            self._next = next(self._runs, None)
            if self._next is None:
                return
            lost = self._next.first - run.first - run.stamps.size
            if not 0 <= lost <= LONGEST_GAP * self._rate:
                log.warning("sampling was interrupted; a blow at that time is cut short or missed")
                return
            if lost:
                yield Block(np.repeat(run.counts[:, -1:], lost, axis=1), lost=True)


def live_segments(
    open_bus: Callable[[Ring], Bus],
    adc: Adc,
    gauges: Sequence[Gauge],
    source: str,
    stop: threading.Event,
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
        while True:
            alive = process.is_alive()
            if stop.is_set():
                ring.control[STOP] = 1
            while news.poll():
                fatal, text = news.recv()
                (failures.append if fatal else log.warning)(text)
            found = runs_in(ring, adc, gauges)
            yield from found
            if not found and not alive:
                return
            if not ring.is_half_full():
                process.join(0.02)

    process.start()
    try:
        yield from Segmenter(runs(), adc, gauges, source)
    finally:
        process.kill()
        process.join()
    if failures or process.exitcode:
        raise AdcError(
            failures[0] if failures else "the sampling process died; start the logger again"
        )
