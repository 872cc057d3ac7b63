"""The host: collects, archives, reanalyzes and reports. `open_archive` is its public surface."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pilewatch.io.text import PathLike
    from pilewatch_host.reader import ArchiveReader

__all__ = ["open_archive"]


def open_archive(folder: "PathLike") -> "ArchiveReader":
    """An existing archive, for reading."""
    from pilewatch_host.reader import ArchiveReader

    return ArchiveReader(folder)
