"""The SPI device and the data-ready line, as the few calls that the driver makes on them."""

import os
import re
import select
import struct
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from pilewatch.errors import InputError
from pilewatch_edge.config import Adc

EDGE_EVENT = struct.Struct("=Q40x")
"""Linux's gpio_v2_line_event, of which only the time matters here."""
_QUEUED_EDGES = 64
_HEADER_CHIPS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")


class AdcError(InputError):
    """The converter or its wiring is at fault."""


@dataclass(frozen=True)
class Bus:
    """On hardware each of the four calls of the sampling loop goes straight to the kernel."""

    name: str
    transfer: Callable[[bytes], bytes]
    """One frame out and one in."""
    read_frame: Callable[[list[bytearray]], int]
    """One frame into the buffer, with zeros going out."""
    wait_edge: Callable[[int], object]
    """True once an edge is queued; false after that many milliseconds."""
    read_edges: Callable[[], bytes]
    """The queued `EDGE_EVENT`s."""
    now_ns: Callable[[], int]
    """The clock that stamps the edges."""
    close: Callable[[], object]


def bus_on(
    name: str,
    spi_fd: int,
    line_fd: int,
    transfer: Callable[[bytes], bytes],
    close: Callable[[], object],
) -> Bus:
    # The libraries' own reads build Python objects for every byte and edge, which a Pi cannot
    # afford 8,000 times a second. So they open and configure, and the loop uses their descriptors.
    poller = select.poll()
    poller.register(line_fd, select.POLLIN)
    read_edges = partial(os.read, line_fd, EDGE_EVENT.size * _QUEUED_EDGES)
    return Bus(
        name, transfer, partial(os.readv, spi_fd), poller.poll, read_edges, time.monotonic_ns, close
    )


def open_hardware(adc: Adc) -> Bus:
    try:
        import gpiod
        import spidev
        from gpiod.line import Clock, Direction, Edge
    except ImportError as error:
        raise AdcError(
            f'{error.name} is not installed; on the Pi, run pip install ".[pi]" in the checkout'
        ) from None
    device = re.fullmatch(r"/dev/spidev(\d+)\.(\d+)", adc.spi)
    if device is None:
        raise AdcError(f"adc.spi: '{adc.spi}' is no SPI device; write it like /dev/spidev0.0")
    with ExitStack() as stack:
        spi = spidev.SpiDev()
        try:
            spi.open(int(device[1]), int(device[2]))
            stack.callback(spi.close)
            spi.mode, spi.max_speed_hz = 1, int(adc.spi_speed)
        except OSError as error:
            raise AdcError(
                f"{adc.spi}: {error.strerror}; set dtparam=spi=on and join the group spi"
            ) from None
        settings = gpiod.LineSettings(
            direction=Direction.INPUT, edge_detection=Edge.FALLING, event_clock=Clock.MONOTONIC
        )
        try:
            line = gpiod.request_lines(
                find_header_chip(),
                {adc.data_ready_pin: settings},
                consumer="pilewatch",
                event_buffer_size=_QUEUED_EDGES,
            )
        except OSError as error:
            raise AdcError(
                f"GPIO {adc.data_ready_pin}: {error.strerror}; free the pin and join the group gpio"
            ) from None
        stack.callback(line.release)
        # Where the service may, sampling runs ahead of every ordinary process.
        with suppress(PermissionError):
            os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
        return bus_on(
            adc.spi,
            spi.fileno(),
            line.fd,
            lambda out: bytes(spi.xfer2(list(out))),
            stack.pop_all().close,
        )


def find_header_chip(devices: Path = Path("/dev")) -> str:
    """The GPIO chip behind the 40-pin header, by its label: its number changes between kernels."""
    import gpiod

    for path in sorted(devices.glob("gpiochip*")):
        with gpiod.Chip(str(path)) as chip:
            if chip.get_info().label in _HEADER_CHIPS:
                return str(path)
    raise AdcError("no Raspberry Pi GPIO header was found; use --replay or [emulator] off the rig")
