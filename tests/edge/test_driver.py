"""The real driver against the emulated chip. Input 0 carries a ramp, so each count tells its time."""

import sys
from binascii import crc_hqx
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from pilewatch import signals
from pilewatch_edge.clock import UtcOffset
from pilewatch_edge.config import Adc, Fault, Gauge
from pilewatch_edge.emulator.board import Board
from pilewatch_edge.emulator.chip import Chip
from pilewatch_edge.sources import ads131, bus
from pilewatch_edge.sources.bus import AdcError
from pilewatch_edge.sources.live import runs_in
from pilewatch_edge.sources.ring import STOP, Ring
from pilewatch_edge.sources.sampler import sample, sample_and_restart
from pilewatch_edge.sources.segments import Segmenter

GAUGES = [
    Gauge(name="force", input=0, sensitivity=1.0),
    Gauge(name="accel1", input=3, gain=8, sensitivity=1.0),
]
VOLTS_PER_SECOND = 0.2
PERIOD = 1 / 8000


def fault(at, kind, seconds=0.0):
    return Fault(at=at, kind=kind, seconds=seconds)


def board_for(adc, faults=(), ppm=0.0, seconds=0.5, ring=None, jitter=2e-6, **chip):
    def analog(time):
        volts = np.zeros((adc.inputs, time.size))
        volts[0], volts[3] = VOLTS_PER_SECOND * time, -0.1 * np.sin(2 * np.pi * 2000 * time + 1)
        return volts

    def pace(now):
        if ring is not None and now > seconds:
            ring.control[STOP] = 1

    converter = Chip(adc.inputs, analog, adc.clock * (1 + ppm * 1e-6), **chip)
    return converter, Board(converter, adc.spi_speed, faults, jitter, pace=pace)


def acquire(faults=(), adc=None, rows=2**16, **options):
    """Each segment's volts with NaN where lost, and the segment."""
    adc, ring, news = adc or Adc(), Ring(rows), []
    _, board = board_for(adc, faults, ring=ring, **options)
    ads131.configure(board.bus(), adc, GAUGES)
    sample_and_restart(board.bus(), adc, GAUGES, ring, news.append)
    runs = [run for _ in range(40) for run in runs_in(ring, adc, GAUGES)]
    found = []
    for segment in Segmenter(
        iter(runs), ads131.describe(adc, GAUGES, "test"), lambda _: UtcOffset(0, "ntp", 0)
    ):
        scales = np.array([[channel.scale] for channel in segment.channels])
        volts = np.hstack(
            [block.counts * scales * (np.nan if block.lost else 1) for block in segment.blocks]
        )
        found.append(SimpleNamespace(volts=volts, segment=segment, board=board, news=news))
    return found


def assert_in_place(volts, period=PERIOD):
    """Every sample that is delivered sits at its own place on the ramp."""
    places = (volts[0] - volts[0, 0]) / VOLTS_PER_SECOND / period
    assert np.nanmax(np.abs(places - np.arange(places.size))) < 0.05


def test_the_emulators_crc_has_the_published_check_value():
    chip = Chip(4, None)
    chip.exchange(bytes(18), 0)
    frame = chip.exchange(bytes(18), 0)
    assert frame[:2] == b"\x05\x00"  # STATUS after reset
    assert crc_hqx(b"\x05\x0f" + bytes(13), 0xFFFF) == 0xE0E0
    assert ads131.crc_matches(b"\x05\x0f" + bytes(13) + b"\xe0\xe0\x00")
    assert ads131.crc_matches(frame)
    assert not ads131.crc_matches(bytes(30))
    assert not ads131.crc_matches(b"\xff" * 30)


def test_registers_are_set_as_the_datasheet_lays_them_out():
    adc = Adc(chip="ads131m08", rate=16_000, crystal=False, spi_speed=25e6)
    chip, board = board_for(adc)
    ads131.configure(
        board.bus(), adc, [*GAUGES, Gauge(name="strain1", input=5, gain=128, sensitivity=1)]
    )
    assert [chip.registers[address] for address in (2, 3, 4, 5)] == [0x0110, 0xFF86, 0x3000, 0x0070]


@pytest.mark.parametrize("chip", ["ads131m04", "ads131m08"])
def test_a_quiet_bus_loses_nothing_and_the_droop_is_equalized(chip):
    (got,) = acquire(adc=Adc(chip=chip))
    assert not np.isnan(got.volts).any()
    assert_in_place(got.volts)
    amplitude = np.sqrt(2) * got.volts[1, 20:2020].std()
    assert amplitude == approx(0.073, abs=0.001)  # sinc3 passes 0.73 at a quarter of the rate
    assert np.sqrt(2) * signals.equalize_sinc3(got.volts[1])[20:2020].std() == approx(0.1, rel=0.01)


@pytest.mark.parametrize("drops", ["oldest", "newest"])
@settings(max_examples=25)
@given(
    stalls=st.lists(st.floats(0, 0.002), min_size=1, max_size=12),
    kinds=st.lists(
        st.sampled_from(["stall", "stall", "crc", "late-stamp", "glitch", "unplug"]),
        min_size=12,
        max_size=12,
    ),
    scale=st.sampled_from([0.1, 0.25, 1]),
)
def test_no_fault_puts_a_sample_in_the_wrong_place(drops, stalls, kinds, scale):
    faults = [
        fault(0.12 + 0.005 * n, kind, scale * s)
        for n, (s, kind) in enumerate(zip(stalls, kinds, strict=False))
    ]
    (got,) = acquire(faults, seconds=0.2, overflow_drops=drops)
    assert_in_place(got.volts)
    assert np.isnan(got.volts[0]).sum() <= sum(fault.seconds / PERIOD + 6 for fault in faults)


def test_a_stall_that_the_fifo_covers_loses_nothing():
    (got,) = acquire([fault(0.2 + 0.01 * n, "stall", (90 + 5 * n) * 1e-6) for n in range(20)])
    assert not np.isnan(got.volts).any()


def test_a_frame_with_a_bad_crc_is_one_lost_sample():
    (got,) = acquire([fault(0.2, "crc"), fault(0.3, "crc")])
    assert np.isnan(got.volts[0]).sum() == 2


@pytest.mark.parametrize(("kind", "told"), [("reset", "reset itself"), ("hang", "has stopped")])
def test_a_chip_that_resets_or_hangs_is_restarted_in_a_new_segment(kind, told):
    before, after = acquire([fault(0.2, kind)], seconds=0.9)
    assert told in after.news[0]
    for got in (before, after):
        assert_in_place(got.volts)


def test_a_reader_that_falls_behind_the_ring_gets_only_whole_rows():
    (got,) = acquire(rows=1000)
    assert 900 < got.volts.shape[1] <= 1000
    assert_in_place(got.volts)


def test_sample_times_follow_a_fast_crystal():
    (got,) = acquire(ppm=50, seconds=4.0, jitter=5e-6)
    index = got.volts.shape[1] - 500
    true = got.board.power_on_ns * 1e-9 + got.volts[0, index] / VOLTS_PER_SECOND
    assert got.segment.timing_at(index).monotonic == approx(true, abs=10e-6)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (
            lambda chip, board: chip.stuck_bits.update({4: 0x1000}),
            "GAIN1 reads back as 2000, not 3000",
        ),
        (
            lambda chip, board: board.inject(fault(0, "unplug", 9)),
            "no valid frame comes back, only ff ff",
        ),
        (lambda chip, board: setattr(chip, "convert", chip.halt), "data-ready never falls"),
    ],
)
def test_a_wiring_fault_is_named(spoil, message):
    chip, board = board_for(Adc())
    spoil(chip, board)
    with pytest.raises(AdcError, match=message):
        ads131.configure(board.bus(), Adc(), GAUGES)


def test_the_wrong_chip_and_the_wrong_crystal_are_refused():
    with pytest.raises(AdcError, match="ID is 24, not the ads131m08's 28"):
        ads131.configure(board_for(Adc())[1].bus(), Adc(chip="ads131m08"), GAUGES)
    with pytest.raises(AdcError, match="7812 times a second, not 8000"):
        ads131.configure(board_for(Adc(), ppm=-23_450)[1].bus(), Adc(), GAUGES)


def test_a_bus_too_slow_for_the_rate_is_refused():
    adc = Adc(rate=32_000, spi_speed=25e6)
    chip, _ = board_for(adc)
    board = Board(chip, 2e6)
    ads131.configure(board.bus(), adc, GAUGES)
    with pytest.raises(AdcError, match="lower the rate"):
        sample(board.bus(), adc, Ring(100), 0)


def test_hardware_is_opened_in_mode_1_with_falling_edges_on_the_monotonic_clock(monkeypatch):
    gpiod = pytest.importorskip("gpiod", reason="gpiod is for Linux only")
    seen = {}
    spi = SimpleNamespace(open=lambda *a: seen.update(device=a), close=list, fileno=lambda: 0)
    monkeypatch.setitem(sys.modules, "spidev", SimpleNamespace(SpiDev=lambda: spi))
    monkeypatch.setattr(bus, "find_header_chip", lambda: "header")
    monkeypatch.setattr(bus.os, "sched_setscheduler", lambda *a: None)
    line = SimpleNamespace(fd=0, release=lambda: seen.update(released=True))
    monkeypatch.setattr(gpiod, "request_lines", lambda chip, lines, **_: seen.update(lines) or line)
    bus.open_hardware(Adc(spi="/dev/spidev1.2")).close()
    assert (seen["device"], spi.mode, seen["released"]) == ((1, 2), 1, True)
    assert (seen[25].edge_detection, seen[25].event_clock) == (
        gpiod.line.Edge.FALLING,
        gpiod.line.Clock.MONOTONIC,
    )
