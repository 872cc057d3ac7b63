"""The wires and the kernel between driver and chip, on a clock of their own, with faults to inject.

Time passes only in these calls, so a run is the same on a fast machine and on a busy one.
"""

import random
import time
from collections import deque
from collections.abc import Callable, Iterable

from pilewatch_edge.config import Fault
from pilewatch_edge.emulator.chip import Chip
from pilewatch_edge.sources.bus import EDGE_EVENT, Bus

_CALL_NS = 4000
_WAKE_NS = 15_000
_PACE_NS = 10_000_000


class Board:
    def __init__(
        self,
        chip: Chip,
        spi_speed: float,
        faults: Iterable[Fault] = (),
        jitter: float = 2e-6,
        seed: int = 0,
        pace: Callable[[float], None] = lambda seconds: None,
    ) -> None:
        self._chip, self._byte_ns, self._pace = chip, 8e9 / spi_speed, pace
        self._faults = deque(sorted(faults, key=lambda fault: fault.at))
        self._random, self._jitter_ns = random.Random(seed), jitter * 1e9
        self.power_on_ns = time.monotonic_ns()
        self._now = self._paced = self._late = self._unplugged_until = 0.0
        self._flip = False
        self._edges: deque[float] = deque(maxlen=64)

    def bus(self) -> Bus:
        return Bus(
            "emulator", self._transfer, self._read_frame, self._wait_edge, self._read_edges,
            self._now_ns, lambda: None,
        )  # fmt: skip

    def _now_ns(self) -> int:
        return self.power_on_ns + int(self._now)

    def _run_until(self, then: float, *, reading: bool = False) -> None:
        chip = self._chip
        while chip.next_conversion <= then:
            # A conversion that finishes during a read gives no edge.
            if not reading:
                delay = self._late + self._jitter_ns * self._random.expovariate(1.0)
                self._edges.append(chip.next_conversion + delay)
                self._late = 0.0
            chip.convert()
        self._now = then

    def _transfer(self, sent: bytes) -> bytes:
        self._run_until(self._now + _CALL_NS)
        frame = self._chip.exchange(sent, self._now)
        self._run_until(self._now + len(sent) * self._byte_ns, reading=True)
        if self._flip:
            self._flip, bit = False, self._random.randrange(8 * (len(frame) - 1))
            return (int.from_bytes(frame, "little") ^ 1 << bit).to_bytes(len(frame), "little")
        return b"\xff" * len(frame) if self._now < self._unplugged_until else frame

    def _read_frame(self, buffers: list[bytearray]) -> int:
        (buffer,) = buffers
        buffer[:] = self._transfer(bytes(len(buffer)))
        return len(buffer)

    def _wait_edge(self, milliseconds: int) -> bool:
        while self._faults and self._faults[0].at * 1e9 <= self._now:
            self.inject(self._faults.popleft())
        if self._now > self._paced + _PACE_NS:
            self._paced = self._now
            self._pace(self._now * 1e-9)
        if not self._edges:
            self._run_until(min(self._chip.next_conversion, self._now + milliseconds * 1e6))
        if self._edges and self._edges[0] >= self._now:
            self._run_until(self._edges[0] + _WAKE_NS)
        return bool(self._edges)

    def _read_edges(self) -> bytes:
        self._run_until(self._now + _CALL_NS)
        events = b""
        while self._edges and self._edges[0] <= self._now:
            events += EDGE_EVENT.pack(self.power_on_ns + int(self._edges.popleft()))
        return events

    def inject(self, fault: Fault) -> None:
        match fault.kind:
            case "stall":
                self._run_until(self._now + fault.seconds * 1e9)
            case "crc":
                self._flip = True
            case "late-stamp":
                self._late = fault.seconds * 1e9
            case "glitch":
                self._edges.append(min(self._now + fault.seconds * 1e9, self._chip.next_conversion))
            case "reset":
                self._chip.reset(self._now)
            case "hang":
                self._chip.halt()
            case "unplug":
                self._unplugged_until = self._now + fault.seconds * 1e9
