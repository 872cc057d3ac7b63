"""Runs a command over several files, so that a bad one does not stop the others."""

from collections.abc import Callable, Sequence
from pathlib import Path

import typer

from pilewatch.errors import InputError, MissingInputError
from pilewatch.io.pile_file import read_pile
from pilewatch.io.record_file import read_blows
from pilewatch.record import Record
from pilewatch_protocol.terminal import complain


def for_each_blow(
    files: Sequence[Path], pile: Path, handle: Callable[[Path, int | None, Record], None]
) -> bool:
    """Call `handle` with each record, and its number where a file holds several. True if all went well."""
    setup, sound = read_pile(pile), True
    for path in files:
        try:
            records = list(read_blows(path, setup))
            for number, record in enumerate(records, 1):
                handle(path, number if len(records) > 1 else None, record)
        except MissingInputError as error:
            raise InputError(f"{pile}: {error}") from None
        except InputError as error:
            complain(error)
            sound = False
    return sound


def title_of(path: Path, number: int | None) -> str:
    return str(path) if number is None else f"{path}, blow {number}"


def exit_unless(sound: bool) -> None:
    if not sound:
        raise typer.Exit(1)
