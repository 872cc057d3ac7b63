"""Puts rig, converter and board together."""

import time
from collections.abc import Callable

from pilewatch.pile import Setup
from pilewatch_edge.config import Config, Emulator
from pilewatch_edge.emulator.board import Board
from pilewatch_edge.emulator.chip import Chip
from pilewatch_edge.emulator.hat import Mcc128
from pilewatch_edge.emulator.rig import Rig
from pilewatch_edge.sources.bus import Bus
from pilewatch_edge.sources.mcc128 import Hat
from pilewatch_edge.sources.ring import Ring

_CRYSTAL_ERROR = 20e-6


def open_emulator(config: Config, script: Emulator, setup: Setup, fast: bool, ring: Ring) -> Bus:
    """In real time, or with `fast` as quickly as the logger takes the samples."""
    adc, rig = config.adc, Rig(setup, config.channel, config.adc.inputs, script)

    def wait_for_logger(seconds: float) -> None:
        while ring.is_half_full():
            time.sleep(0.005)

    chip = Chip(adc.inputs, rig, adc.clock * (1 + _CRYSTAL_ERROR))
    pace = wait_for_logger if fast else _real_time()
    return Board(chip, adc.spi_speed, script.fault, seed=script.seed, pace=pace).bus()


def open_emulated_hat(config: Config, script: Emulator, setup: Setup, fast: bool) -> Hat:
    rig = Rig(setup, config.channel, config.adc.inputs, script)
    return Mcc128(rig, script.fault, (lambda seconds: None) if fast else _real_time()).hat()


def _real_time() -> Callable[[float], None]:
    started = time.monotonic()
    return lambda seconds: time.sleep(max(0.0, started + seconds - time.monotonic()))
