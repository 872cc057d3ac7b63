"""A few figures of each record's current results, kept beside its placement for quick trends.

They are a copy: `verify` checks them against the results.
"""

import math
import struct
from collections.abc import Mapping, Sequence

import numpy as np

from pilewatch.signals import Signal

_QUICK = (
    *("FMX", "RMX", "CSX", "TSX", "EMX", "DMX", "DFN", "BTA", "BPM", "STK"),
    *("R_inertia", "R_corrected"),
)
_MATCHED = ("capacity", "capacity_low", "capacity_high", "tension")
FIGURES = (*_QUICK, *_MATCHED)
"""Their order is part of the archive's format."""
_LAYOUT = struct.Struct(f"<{len(FIGURES)}d")

Values = Mapping[str, float | None]


def pack_figures(quick: Values, matched: Values) -> bytes:
    values = (*map(quick.get, _QUICK), *map(matched.get, _MATCHED))
    return _LAYOUT.pack(*(math.nan if value is None else value for value in values))


def unpack_figures(packed: Sequence[bytes]) -> Signal:
    """A row for each figure."""
    return np.frombuffer(b"".join(packed), "<f8").reshape(-1, len(FIGURES)).T
