"""The table of results, a row for each record, as CSV."""

import csv
from collections.abc import Iterable
from pathlib import Path

from pilewatch.quantities import KEYS, QUANTITIES
from pilewatch.units import System
from pilewatch_host.archive.blows import Blow
from pilewatch_host.export.files import replacing

_IDENTITY = ("record", "pile", "logger", "sequence", "time", "clock", "source")
_KEYS = tuple(dict.fromkeys((*KEYS["impact"], *KEYS["rapid"])))


def write_csv(path: Path, blows: Iterable[Blow], system: System) -> int:
    """Returns the number of rows."""
    dimensions = [QUANTITIES[key].dimension for key in _KEYS]
    titles = [
        f"{k} [{d.unit(system)}]" if d.base else k for k, d in zip(_KEYS, dimensions, strict=True)
    ]
    scales = [dimension.scale(system) for dimension in dimensions]
    count = 0
    with replacing(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*_IDENTITY, "kind", *titles, "flags"])
        for blow in blows:
            identity, values = blow.identity(), blow.result.values
            numbers = [
                "" if (value := values.get(key)) is None else f"{value * scale:.7g}"
                for key, scale in zip(_KEYS, scales, strict=True)
            ]
            words = [as_text(identity[key]) for key in _IDENTITY]
            writer.writerow(
                [*words, blow.result.kind, *numbers, as_text(" ".join(blow.result.flags))]
            )
            count += 1
    return count


def as_text(value: object) -> object:
    """A cell that no spreadsheet will run as a formula."""
    if isinstance(value, str) and (
        value[:1] in ("\t", "\r") or value.lstrip()[:1] in ("=", "+", "-", "@")
    ):
        return f"'{value}"
    return value
