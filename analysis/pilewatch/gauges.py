"""Each channel by itself: calibrated, zeroed, and judged fit or unfit for use."""

from dataclasses import dataclass, replace

import numpy as np

from pilewatch import signals
from pilewatch.pulse import Pulse, find_pulse, first_swing
from pilewatch.record import Channel, Counts, Record
from pilewatch.record_names import ChannelKind
from pilewatch.result import Worksheet
from pilewatch.signals import Signal

MIN_QUIET_SAMPLES = 4
_MIN_SIGNAL_TO_NOISE = 12
_DEAD_SHARE = 0.15
"""A gauge that reads less than this share of its partner is dead; bending leaves more."""
_SLIP_SHARE = 0.10


@dataclass(frozen=True)
class Gauge:
    """A zeroed channel in SI."""

    channel: Channel
    signal: Signal
    noise: float
    clipped: bool

    @property
    def peak(self) -> float:
        return float(np.abs(self.signal).max())


def calibrated(record: Record) -> list[Signal]:
    """Every channel in SI, bridged across lost samples and freed of the converter's droop."""
    rows = [row * c.scale for c, row in zip(record.channels, record.counts, strict=True)]
    if record.gaps:
        present = np.ones(record.samples, dtype=bool)
        for first, count in record.gaps:
            present[first : first + count] = False
        known = np.flatnonzero(present)
        if known.size:
            rows = [np.interp(np.arange(record.samples), known, row[known]) for row in rows]
    for i, channel in enumerate(record.channels):
        if channel.delay:
            rows[i] = signals.delayed(rows[i], channel.delay * record.rate)
    if record.adc_filter == "sinc3":
        rows = [signals.equalize_sinc3(row) for row in rows]
    return rows


def locate(record: Record, rows: list[Signal]) -> Pulse | None:
    """The pulse as the clearest load channel shows it, or failing that a motion channel."""
    for loads in (True, False):
        candidates = []
        for channel, row in zip(record.channels, rows, strict=True):
            if channel.measures_load != loads:
                continue
            centred = row - signals.median(row[: max(8, row.size // 100)])
            size, noise = np.abs(centred), _noise(channel, row)
            if (top := size.max()) >= _MIN_SIGNAL_TO_NOISE * noise:
                # A knock or a spark is tall but brief, so the pulse's area counts, not its height.
                candidates.append((size[size > top / 10].sum() / noise, centred, noise))
        if candidates:
            _, lead, noise = max(candidates, key=lambda candidate: candidate[0])
            return find_pulse(lead * first_swing(lead), noise)
    return None


def usable_gauges(
    record: Record, rows: list[Signal], pulse: Pulse, sheet: Worksheet
) -> dict[ChannelKind, list[Gauge]]:
    """The sound gauges of each kind, the right way round. Each fault is flagged by name."""
    by_kind: dict[ChannelKind, list[Gauge]] = {}
    for channel, counts, row in zip(record.channels, record.counts, rows, strict=True):
        signal = row - _level(row[: max(pulse.quiet_end, 1)])
        gauge = Gauge(channel, signal, _noise(channel, row), _is_clipped(channel, counts))
        by_kind.setdefault(channel.kind, []).append(gauge)
    usable = {}
    for kind, gauges in by_kind.items():
        sound = [_upright(g, pulse, sheet) for g in _alive(gauges, pulse, sheet)]
        sound = _unclipped(sound, sheet)
        if sound:
            usable[kind] = sound
    return usable


def without_slipped(gauges: list[Gauge], end: int, sheet: Worksheet) -> list[Gauge]:
    """Leave out load gauges that do not return to zero, if another does (OP-027, 13.3 e)."""
    held = []
    for gauge in gauges:
        tail = gauge.signal[end - max(1, end // 6) : end]
        share = signals.median(tail) / gauge.peak
        if abs(share) <= _SLIP_SHARE:
            held.append(gauge)
        else:
            sheet.flag("force_not_at_rest", f"{gauge.channel.name} ends at {share:.0%} of its peak")
    return held or gauges


def _level(quiet: Signal) -> float:
    """The mean of the quiet time, without what a knock adds to it."""
    distance = np.abs(quiet - signals.median(quiet))
    calm = quiet[distance <= 6 * signals.median(distance)]
    # Coarse counts can be mostly equal, which would leave out all the others.
    kept = calm if calm.size > 0.7 * quiet.size else quiet
    return float(kept.sum()) / kept.size


def _noise(channel: Channel, row: Signal) -> float:
    """The scatter at the calmer end of the record."""
    span = max(8, row.size // 20)
    calmer = min(signals.scatter(row[:span]), signals.scatter(row[-span:]))
    return max(calmer, 0.3 * abs(channel.scale))


def _is_clipped(channel: Channel, counts: Counts) -> bool:
    """Whether the counts reach the converter's limit, or stop dead at a level of their own."""
    starts = int(counts.argmin()), int(counts.argmax())
    low, high = (int(counts[start]) for start in starts)
    if channel.full_scale is not None and max(high, -low) >= channel.full_scale:
        return True
    for start, extreme in zip(starts, (low, high), strict=True):
        height = abs(extreme - int(counts[0]))
        if start < 2 or height < 0.1 * (high - low) or (counts[start : start + 2] != extreme).any():
            continue
        # A peak that is flat only for want of resolution is entered and left by small steps,
        # and a displacement may simply stay where it went.
        stop = signals.first(counts[:-1] != extreme, start)
        if stop is not None:
            shoulder = min(abs(int(counts[i]) - extreme) for i in (start - 2, stop + 1))
            if shoulder > max(8, 0.0005 * height) and stop - start >= 3:
                return True
    return False


def _alive(gauges: list[Gauge], pulse: Pulse, sheet: Worksheet) -> list[Gauge]:
    # Judged over the first rise and fall, where gauges of one kind must read alike.
    window = slice(pulse.quiet_end, pulse.peak + 4 * int(pulse.rise) + 1)
    responses = [float(np.abs(gauge.signal[window]).max()) for gauge in gauges]
    clear = [r if r >= 6 * g.noise else 0.0 for g, r in zip(gauges, responses, strict=True)]
    alive = []
    for gauge, response in zip(gauges, clear, strict=True):
        if response > _DEAD_SHARE * max(clear):
            alive.append(gauge)
        else:
            sheet.flag("dead_channel", f"{gauge.channel.name} shows no blow and is left out")
    return alive


def _upright(gauge: Gauge, pulse: Pulse, sheet: Worksheet) -> Gauge:
    """The gauge with compression and downward motion positive."""
    early = gauge.signal[pulse.quiet_end : pulse.peak + 1]
    if first_swing(np.cumsum(early) if gauge.channel.kind == "accel" else early) > 0:
        return gauge
    sheet.flag("reversed_channel", f"{gauge.channel.name} reads backwards and was turned round")
    return replace(gauge, signal=-gauge.signal)


def _unclipped(gauges: list[Gauge], sheet: Worksheet) -> list[Gauge]:
    for gauge in gauges:
        if gauge.clipped:
            sheet.flag("clipped", f"{gauge.channel.name} ran out of range and is left out")
    return [gauge for gauge in gauges if not gauge.clipped]
