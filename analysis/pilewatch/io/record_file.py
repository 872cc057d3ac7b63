"""Record files: a column of time and a column for each channel, each with its unit."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from pilewatch import units
from pilewatch.errors import InputError
from pilewatch.io.table import Column, Table, parse_table
from pilewatch.io.text import PathLike, decode, read_bytes
from pilewatch.io.timebase import fit_timebase
from pilewatch.pile import Setup
from pilewatch.record import CHANNEL_NAME, DIMENSIONS, MIN_SAMPLES, Channel, Record, quantize
from pilewatch.trigger.segment import split_recording

_EXAMPLE = "time [s],strain1 [microstrain],accel1 [g]"


def read_record(path: PathLike, setup: Setup | None = None) -> Record:
    """All the samples of a file as one record."""
    source = str(path)
    table = parse_table(decode(read_bytes(path), source), source, _is_known, _EXAMPLE)
    time_index, indices = _pick_columns(table)
    stamps, *columns = table.numbers([time_index, *indices])
    if stamps.size < MIN_SAMPLES:
        raise InputError(f"{source}: {stamps.size} rows are too few; export the whole record")
    seconds = _unit_factor(table, time_index, units.TIME)
    timebase = fit_timebase(stamps, seconds, lambda row: f"{source}, line {table.line_of(row)}")

    channels, rows = [], []
    for index, values in zip(indices, columns, strict=True):
        counts, step = quantize(values)
        channel = Channel(table.columns[index].name, step)
        scale = step * _unit_factor(table, index, DIMENSIONS[channel.kind])
        channels.append(replace(channel, scale=scale))
        rows.append(counts)
    counts, gaps = np.array(rows), []
    if (positions := timebase.positions) is not None:
        lost = np.diff(positions) - 1
        gaps = [(int(positions[i]) + 1, int(lost[i])) for i in np.flatnonzero(lost)]
        counts = np.repeat(counts, np.append(lost + 1, 1), axis=1)
    return Record(
        tuple(channels),
        counts,
        timebase.rate,
        setup or Setup(),
        gaps=tuple(gaps),
        source=Path(path).name,
    )


def read_blows(path: PathLike, setup: Setup | None = None) -> Iterator[Record]:
    """A record for each blow or load in a file. A file with just one is kept whole."""
    return split_recording(read_record(path, setup))


def _is_known(column: Column) -> bool:
    return column.name == "time" or bool(CHANNEL_NAME.fullmatch(column.name))


def _pick_columns(table: Table) -> tuple[int, list[int]]:
    """The time column, and the channels in the order of their names."""
    known: dict[str, int] = {}
    for index, column in enumerate(table.columns):
        if _is_known(column) and known.setdefault(column.name, index) != index:
            raise InputError(f"{table.source}: two columns are named {column.name}; number them")
        if not _is_known(column) and column.unit is not None:
            raise InputError(
                f"{table.source}: the column '{column.title}' is unknown; remove it or name it "
                "strain1, accel1, force, velocity or displacement"
            )
    if "time" not in known:
        raise InputError(f"{table.source}: there is no time column; add one named 'time [s]'")
    time_index = known.pop("time")
    kinds = list(DIMENSIONS)
    names = sorted(known, key=lambda name: (kinds.index(Channel(name, 1).kind), len(name), name))
    return time_index, [known[name] for name in names]


def _unit_factor(table: Table, index: int, dimension: units.Dimension) -> float:
    column = table.columns[index]
    try:
        if column.unit is None:
            raise InputError(f"it has no unit; name it like '{column.title} [{dimension.si[0]}]'")
        return units.factor(column.unit, dimension)
    except InputError as error:
        raise InputError(f"{table.source}, column '{column.title}': {error}") from None
