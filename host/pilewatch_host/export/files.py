"""Writes a file whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pilewatch.errors import InputError

_PROTECTED = (".sqlite", ".sqlite-wal", ".key")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft to write, which takes the place of `path` once it is complete."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file")
    if path.exists() and path.suffix in _PROTECTED:
        raise InputError(
            f"{path} may be part of an archive, and is not overwritten; give another name"
        )
    if path.exists() and not path.is_file():
        yield path  # Such as standard output.
        return
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{os.getpid()}-{path.name}")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
