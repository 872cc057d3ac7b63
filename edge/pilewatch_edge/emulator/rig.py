"""The volts of a rig's gauges: offsets, noise, and simulated blows at a steady rate."""

from collections.abc import Sequence

import numpy as np

from pilewatch.errors import InputError
from pilewatch.pile import Setup
from pilewatch.record import Channel
from pilewatch.signals import Signal
from pilewatch_edge.config import Emulator, Gauge

FIRST_BLOW = 0.6


class Rig:
    """Call it with rising times. It strikes each blow when that blow's turn comes."""

    def __init__(
        self, setup: Setup, gauges: Sequence[Gauge], inputs: int, script: Emulator
    ) -> None:
        if any(Channel(gauge.name, 1).kind not in ("strain", "accel") for gauge in gauges):
            raise InputError(
                "[emulator] has only strain gauges and accelerometers; remove the others"
            )
        self._gauges, self._inputs, self._script = gauges, inputs, script
        self._random = np.random.default_rng(script.seed)
        self._offsets = self._random.uniform(-3e-4, 3e-4, (inputs, 1))
        self._struck = 0
        self._blow: tuple[Signal, Signal] | None = None
        if script.blows:
            # The wave solver costs 100 MB, so only the process that strikes loads it.
            from pilewatch_edge.emulator.driving import Driving

            self._driving = Driving(setup, gauges, self._random)

    def __call__(self, seconds: Signal) -> Signal:
        interval = 60 / self._script.blows_per_minute
        if (
            self._script.blows
            and seconds[0] > FIRST_BLOW + (self._script.blows - 1) * interval + 0.5
        ):
            raise EOFError
        start = FIRST_BLOW + self._struck * interval
        if self._struck < self._script.blows and seconds[-1] >= start:
            self._struck += 1
            self._blow = self._driving.strike(start)
        volts = self._offsets + self._random.normal(0, 2e-5, (self._inputs, seconds.size))
        if self._blow is not None and seconds[0] < self._blow[0][-1]:
            for gauge, row in zip(self._gauges, self._blow[1], strict=True):
                volts[gauge.input] += np.interp(seconds, self._blow[0], row, left=0, right=0)
        return volts
