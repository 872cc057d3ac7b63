"""The ring in shared memory between the sampling process and the logger.

One process writes and one reads, with no lock. The writer never waits: it fills a row, and counts
it only after its next system call, by when the row is visible to the other core.
"""

import ctypes
import multiprocessing
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

WRITTEN, TAKEN, STOP = range(3)
ROW_SIZE = 48
_CONTROL_SIZE = 64


def row_layout(frame_size: int) -> struct.Struct:
    """The sample's number, the time of its edge in ns or 0 if it had none, and its frame."""
    return struct.Struct(f"=qq{frame_size}s")


class Ring:
    def __init__(self, rows: int) -> None:
        self.rows = rows
        context = multiprocessing.get_context("spawn")
        self._memory = context.RawArray(ctypes.c_ubyte, _CONTROL_SIZE + rows * ROW_SIZE)

    @property
    def control(self) -> "memoryview[int]":
        """The counters `WRITTEN` and `TAKEN`, and the flag `STOP`."""
        return memoryview(self._memory).cast("B")[:_CONTROL_SIZE].cast("q")

    @property
    def data(self) -> memoryview:
        return memoryview(self._memory).cast("B")[_CONTROL_SIZE:]

    def is_half_full(self) -> bool:
        control = self.control
        return control[WRITTEN] - control[TAKEN] > self.rows // 2

    def take(self, frame_size: int, most: int) -> NDArray[Any]:
        """A copy of the next rows: `number`, `stamp`, `frame`. Overwritten ones are left out."""
        layout = np.dtype(
            {
                "names": ["number", "stamp", "frame"],
                "formats": ["=i8", "=i8", ("u1", frame_size)],
                "itemsize": ROW_SIZE,
            }
        )
        control = self.control
        written = control[WRITTEN]
        start = max(control[TAKEN], written - self.rows)
        stop = min(written, start + most)
        rows = np.frombuffer(self.data, layout).take(np.arange(start, stop), mode="wrap")
        control[TAKEN] = stop
        # The writer is up to a FIFO's worth of rows ahead of its count.
        return rows[max(0, control[WRITTEN] + 8 - self.rows - start) :]
