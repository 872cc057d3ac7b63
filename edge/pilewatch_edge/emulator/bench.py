"""Puts rig, chip and board together for the sampling process."""

import time

from pilewatch.pile import Setup
from pilewatch_edge.config import Config, Emulator
from pilewatch_edge.emulator.board import Board
from pilewatch_edge.emulator.chip import Chip
from pilewatch_edge.emulator.rig import Rig
from pilewatch_edge.sources.bus import Bus
from pilewatch_edge.sources.ring import Ring

_CRYSTAL_ERROR = 20e-6


def open_emulator(config: Config, script: Emulator, setup: Setup, fast: bool, ring: Ring) -> Bus:
    """In real time, or with `fast` as quickly as the logger takes the samples."""
    adc = config.adc
    rig = Rig(setup, config.channel, adc.inputs, script)
    started = time.monotonic()

    def pace(seconds: float) -> None:
        if not fast:
            time.sleep(max(0.0, started + seconds - time.monotonic()))
        while fast and ring.is_half_full():
            time.sleep(0.005)

    chip = Chip(adc.inputs, rig, adc.clock * (1 + _CRYSTAL_ERROR))
    return Board(chip, adc.spi_speed, seed=script.seed, pace=pace).bus()
