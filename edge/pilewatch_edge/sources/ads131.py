"""TI's ADS131M04 and ADS131M08: registers, frames and codes (datasheets SBAS890D and SBAS950B)."""

from binascii import crc_hqx
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pilewatch.record import Channel, Counts
from pilewatch_edge.config import Adc, Gauge
from pilewatch_edge.sources.bus import EDGE_EVENT, AdcError, Bus
from pilewatch_edge.sources.segments import Converter

WORD = 3
FULL_SCALE = 2**23 - 1
REFERENCE_VOLTS = 1.2
FILTER_DELAY = 1.5
"""Samples by which the sinc3 filter delays the signal."""
STATUS_RUNNING = 0x01
"""The high byte of STATUS with 24-bit words, no reset and no error."""
STATUS_RESET = 0x04

_NULL, _RESET, _READ, _WRITE = 0x0000, 0x0011, 0xA000, 0x6000
_ID, _MODE, _CLOCK, _GAIN1 = 0x00, 0x02, 0x03, 0x04
_NAMES = {_MODE: "MODE", _CLOCK: "CLOCK", _GAIN1: "GAIN1", _GAIN1 + 1: "GAIN2"}
_MODE_RUNNING = 0x0110
"""24-bit words, SPI timeout on, data-ready as a level, and the reset mark cleared."""
_EDGES_TO_TIME = 800
_WIRING = "check power, clock, chip select, MISO and MOSI, and try a lower spi_speed"


def frame_size(adc: Adc) -> int:
    """Bytes: the response, a word for each input, and the CRC."""
    return WORD * (adc.inputs + 2)


def crc_matches(frame: bytes | bytearray) -> bool:
    return crc_hqx(frame[:-1], 0xFFFF) == 0


def describe(adc: Adc, gauges: Sequence[Gauge], name: str) -> Converter:
    channels = tuple(
        Channel(g.name, g.sensitivity * REFERENCE_VOLTS / g.gain / 2**23, FULL_SCALE, g.sheet())
        for g in gauges
    )
    return Converter(name, channels, adc.rate, "sinc3", FILTER_DELAY)


def decode(frames: NDArray[np.uint8], inputs: Sequence[int]) -> tuple[Counts, NDArray[np.bool_]]:
    """The counts of `inputs`, one row each, and which frames pass their CRC."""
    words = frames.reshape(len(frames), -1, WORD)[:, [1 + i for i in inputs]].astype(np.int32)
    counts = (words[..., 0] << 24 | words[..., 1] << 16 | words[..., 2] << 8) >> 8
    data, size = frames.tobytes(), frames.shape[1]
    sound = [crc_matches(data[at : at + size]) for at in range(0, len(data), size)]
    return np.ascontiguousarray(counts.T), np.array(sound, dtype=bool)


def configure(bus: Bus, adc: Adc, gauges: Sequence[Gauge]) -> None:
    """Reset the chip, check who it is, set and read back its registers, and time its rate."""
    bus.transfer(_frame(adc, _RESET))
    _next_edges(bus)
    identity = _read(bus, adc, _ID) >> 8
    if identity != 0x20 + adc.inputs:
        raise AdcError(
            f"{bus.name}: the chip's ID is {identity:02X}, not the {adc.chip}'s "
            f"{0x20 + adc.inputs:02X}; check adc.chip"
        )
    for address, wanted in _registers(adc, gauges).items():
        bus.transfer(_frame(adc, _WRITE | address << 7, wanted))
        if (found := _read(bus, adc, address)) != wanted:
            raise AdcError(
                f"{bus.name}: {_NAMES[address]} reads back as {found:04X}, not {wanted:04X}; {_WIRING}"
            )
    _check_rate(bus, adc)


def _registers(adc: Adc, gauges: Sequence[Gauge]) -> dict[int, int]:
    enabled = (1 << adc.inputs) - 1
    ratio_code = adc.oversampling.bit_length() - 8
    crystal_off = adc.inputs == 8 and not adc.crystal
    gains = sum((gauge.gain.bit_length() - 1) << 4 * gauge.input for gauge in gauges)
    high_resolution = 2
    registers = {
        _MODE: _MODE_RUNNING,
        _CLOCK: enabled << 8 | crystal_off << 7 | ratio_code << 2 | high_resolution,
    }
    return registers | {_GAIN1 + i: gains >> 16 * i & 0xFFFF for i in range(adc.inputs // 4)}


def _frame(adc: Adc, *words: int) -> bytes:
    return b"".join((word << 8).to_bytes(WORD, "big") for word in words).ljust(
        frame_size(adc), b"\0"
    )


def _read(bus: Bus, adc: Adc, address: int) -> int:
    """A register. The answer to a command comes in the frame after it."""
    for _ in range(3):
        bus.transfer(_frame(adc, _READ | address << 7))
        frame = bus.transfer(_frame(adc, _NULL))
        if crc_matches(frame):
            return int.from_bytes(frame[:2], "big")
    raise AdcError(f"{bus.name}: no valid frame comes back, only {frame[:6].hex(' ')}; {_WIRING}")


def _next_edges(bus: Bus) -> list[int]:
    if not bus.wait_edge(500):
        raise AdcError(f"{bus.name}: data-ready never falls; check power, clock and data_ready_pin")
    return [stamp for (stamp,) in EDGE_EVENT.iter_unpack(bus.read_edges())]


def _check_rate(bus: Bus, adc: Adc) -> None:
    """Time the edges. This also outlasts the unsettled samples that follow a reset."""
    start = bus.now_ns()
    stamps: list[int] = []
    while len(stamps) < _EDGES_TO_TIME:
        stamps += [stamp for stamp in _next_edges(bus) if stamp > start]
    times = np.array(stamps) - stamps[0]
    # Over a hundred edges jitter averages out, and the median passes over a missed one.
    rate = 100e9 / float(np.median(times[100:] - times[:-100]))
    if abs(rate / adc.rate - 1) > 0.0015:
        raise AdcError(
            f"{bus.name}: data-ready comes {rate:.0f} times a second, not {adc.rate:.0f}; "
            "check adc.clock, or lower the rate"
        )
