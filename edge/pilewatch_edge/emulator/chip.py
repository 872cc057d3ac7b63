"""The chip at the level of registers and frames: commands, CRC, filter and two-sample FIFO."""

from binascii import crc_hqx
from collections import deque
from collections.abc import Callable
from typing import Literal

import numpy as np

from pilewatch.signals import Signal

Analog = Callable[[Signal], Signal]
"""Volts on the inputs, one row each, at the given seconds. Raises `EOFError` when it is over."""

_ID, _STATUS, _MODE, _CLOCK, _GAIN1 = range(5)
_LOCK, _UNLOCK, _RESET, _STANDBY, _WAKEUP = 0x0555, 0x0655, 0x0011, 0x0022, 0x0033
_RATIOS = (128, 256, 512, 1024, 2048, 4096, 8192, 16384)
_FINE = 16
"""Points for each sample on which the sinc3 filter is worked out."""
_SINC3 = np.convolve(np.convolve(np.ones(_FINE), np.ones(_FINE)), np.ones(_FINE)) / _FINE**3
_BATCH = 512


class Chip:
    """Times are nanoseconds since power-on, on the clock of the computer that reads it."""

    def __init__(
        self,
        inputs: int,
        analog: Analog,
        clock_hz: float = 8.192e6,
        overflow_drops: Literal["oldest", "newest"] = "oldest",
    ) -> None:
        self._inputs, self._analog, self._clock_hz = inputs, analog, clock_hz
        self._drops_oldest = overflow_drops == "oldest"
        self.stuck_bits: dict[int, int] = {}
        """Bits of a register that stay zero, as with a bad data line."""
        self._ahead: list[bytes] = []
        self.reset(0)

    def reset(self, now: float) -> None:
        self.registers = dict.fromkeys(range(0x40), 0) | {
            _ID: (0x20 + self._inputs) << 8 | 0x05,
            _MODE: 0x0510,
            _CLOCK: (2**self._inputs - 1) << 8 | 0x0E,
            0x06: 0x0600,
        }
        self.registers |= {0x0C + 5 * n: 0x8000 for n in range(self._inputs)}
        self._locked = False
        self._response: int | None = 0xFF20 + self._inputs
        self._fifo: deque[bytes] = deque()
        self._output = bytes(3 * self._inputs)
        self._restart(now)

    def halt(self) -> None:
        """Stop converting until the next reset or wake-up."""
        self.next_conversion = float("inf")

    def convert(self) -> None:
        """Finish the conversion that is due at `next_conversion`."""
        if not self._ahead:
            self._ahead = self._convert_batch()
        sample = self._ahead.pop()
        self.next_conversion += self._period
        if len(self._fifo) == 2:
            if not self._drops_oldest:
                return
            self._fifo.popleft()
        self._fifo.append(sample)

    def exchange(self, sent: bytes, now: float) -> bytes:
        """One frame. The response belongs to the command of the frame before."""
        response = self._status() if self._response is None else self._response
        if self._fifo:
            self._output = self._fifo.popleft()
        body = (response << 8).to_bytes(3, "big") + self._output
        frame = body + (crc_hqx(body, 0xFFFF) << 8).to_bytes(3, "big")
        command = sent[0] << 8 | sent[1]
        self._response = self._obey(command, sent, now) if command else None
        return frame[: len(sent)]

    def _status(self) -> int:
        ready = self.registers[_CLOCK] >> 8 if self._fifo else 0
        return self._locked << 15 | self.registers[_MODE] & 0x0F00 | ready

    def _obey(self, command: int, sent: bytes, now: float) -> int | None:
        address, extra = command >> 7 & 0x3F, command & 0x7F
        if command >> 13 == 0b101 and not extra:
            return self._status() if address == _STATUS else self.registers[address]
        if command in (_LOCK, _UNLOCK):
            self._locked = command == _LOCK
            return command
        if self._locked:
            return None
        if command >> 13 == 0b011:
            for offset in range(extra + 1):
                self._write(
                    address + offset, int.from_bytes(sent[3 + 3 * offset :][:2], "big"), now
                )
            return 0x4000 | command & 0x1FFF
        if command == _RESET and len(sent) >= 3 * (self._inputs + 2):
            self.reset(now)
            return self._response
        if command == _STANDBY:
            self.halt()
        elif command == _WAKEUP:
            self._restart(now)
        return command if command in (_RESET, _STANDBY, _WAKEUP) else None

    def _write(self, address: int, value: int, now: float) -> None:
        if _MODE <= address < 0x3E:
            self.registers[address] = value & ~self.stuck_bits.get(address, 0)
            self._ahead = []
            if address == _CLOCK:
                self._restart(now)

    def _restart(self, now: float) -> None:
        self._period = 2e9 * _RATIOS[self.registers[_CLOCK] >> 2 & 7] / self._clock_hz
        self.next_conversion = now + 3 * self._period
        self._ahead = []

    def _convert_batch(self) -> list[bytes]:
        """The next samples, last first. Each is the filtered input of the three periods before it."""
        fine = np.arange((_BATCH - 1) * _FINE + _SINC3.size) - _SINC3.size - 0.5
        volts = self._analog((self.next_conversion + fine * self._period / _FINE) * 1e-9)
        windows = np.lib.stride_tricks.sliding_window_view(volts, _SINC3.size, axis=1)
        filtered = windows[:, ::_FINE] @ _SINC3
        gains = self.registers[_GAIN1] | self.registers[_GAIN1 + 1] << 16
        for n, row in enumerate(filtered):
            row *= 2 ** (gains >> 4 * n & 7) / 1.2
            if source := self.registers[0x09 + 5 * n] & 3:
                row[:] = (0, 0, 2 / 15, -2 / 15)[source]
        codes = np.clip(np.rint(filtered.T * 2**23), -(2**23), 2**23 - 1).astype(">i4", order="C")
        data, size = codes.view(np.uint8).reshape(-1, 4)[:, 1:].tobytes(), 3 * self._inputs
        return [data[at : at + size] for at in range(len(data) - size, -1, -size)]
