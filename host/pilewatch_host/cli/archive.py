"""Commands on an archive: import, list, reanalyze, export and verify."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import pilewatch
from pilewatch.errors import InputError, MissingInputError
from pilewatch.result import Result
from pilewatch_host import reanalysis
from pilewatch_host.archive import verify as verification
from pilewatch_host.archive.blows import Analysis, Blow, blows, check_pile, history, pile_names
from pilewatch_host.archive.store import Archive
from pilewatch_host.cli import options
from pilewatch_host.cli.batch import exit_unless, for_each_blow
from pilewatch_host.cli.output import RunningTable, print_json, say
from pilewatch_host.export.table import write_csv
from pilewatch_protocol.terminal import complain
from pilewatch_protocol.wire import unpack

_MOST_FAULTS = 20


def import_files(folder: options.ArchivePath, files: options.Files, pile: options.PileFile) -> None:
    """Add record files to the archive, analyzed. What it holds already is left as it is."""
    counts: Counter[bool] = Counter()
    with Archive(folder, create=True) as archive:

        def handle(path: Path, number: int | None, record: pilewatch.Record) -> None:
            counts[archive.import_record(record, pilewatch.analyze(record))] += 1

        sound = for_each_blow(files, pile, handle)
    known = (
        f"; {counts[False]} were there already (reanalyze applies new settings)"
        if counts[False]
        else ""
    )
    say(f"Imported {counts[True]} records{known}.")
    exit_unless(sound)


def list_records(
    folder: options.ArchivePath,
    as_json: options.Json = False,
    name: options.PileName = None,
    every: Annotated[bool, typer.Option("--history", help="Also the earlier results.")] = False,
    plot: options.Plot = None,
    units: options.Units = options.UnitSystem.SI,
) -> None:
    """A line for each record, in order, with its current results."""
    table = RunningTable(units.system)
    with Archive(folder) as archive:
        check_pile(archive, name)
        for blow in blows(archive, name):
            past: Sequence[Analysis | None] = history(archive, blow) if every else []
            for analysis in past or [blow.quick]:
                result = Result.from_stored(unpack(analysis.body)) if analysis else blow.result
                if as_json:
                    made = analysis.as_dict() if analysis else {}
                    print_json(
                        blow.identity() | result.as_dict() | made | {"waveform": blow.has_waveform}
                    )
                else:
                    remark = (
                        f"({analysis.origin} {analysis.software})" if analysis and every else ""
                    )
                    table.add(
                        blow.id,
                        blow.pile,
                        result,
                        remark if blow.has_waveform else "(no waveform yet)",
                    )
        if plot is not None:
            names = [name] if name else pile_names(archive)
            if len(names) != 1:
                raise InputError(
                    f"{folder} holds {len(names)} piles; give --name with the one to plot"
                )
            draw_pile(list(blows(archive, names[0])), plot, units)


def draw_pile(records: list[Blow], path: Path, units: options.UnitSystem) -> None:
    from pilewatch_host.plots.driving import plot_driving
    from pilewatch_host.plots.style import save

    save(plot_driving(records, units.system), path)


def reanalyze(
    folder: options.ArchivePath,
    pile: Annotated[
        Path | None,
        typer.Option(metavar="P", help="New settings, for the pile that this file names."),
    ] = None,
    name: options.PileName = None,
) -> None:
    """Analyze the raw records again. Earlier results are kept."""
    setup = pilewatch.read_pile(pile) if pile else None
    with Archive(folder) as archive:
        if setup and name is None and len(pile_names(archive)) > 1:
            name = setup.name
        check_pile(archive, name)
        total = archive.scalar(
            "SELECT count(*) FROM placements WHERE pile = coalesce(?, pile)", name
        )
        try:
            with _progress(total) as advance:
                tally = reanalysis.reanalyze(archive, setup, name, advance)
        except MissingInputError as error:
            raise InputError(f"{pile}: {error}") from None
    say(f"Added {tally.added} results; {tally.current} were current.")
    _report(tally.faults)


class Format(StrEnum):
    CSV = "csv"


def export(
    folder: options.ArchivePath,
    form: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="csv: a row for each record.")
    ],
    out: Annotated[Path, typer.Option(metavar="PATH", help="The file to write.")],
    name: options.PileName = None,
    units: options.Units = options.UnitSystem.SI,
) -> None:
    """Write the current results in an open format."""
    with Archive(folder) as archive:
        check_pile(archive, name)
        count = write_csv(out, blows(archive, name), units.system)
    say(f"Wrote {count} rows to {out}.")


def verify(folder: options.ArchivePath) -> None:
    """Check every record against its digests and its place in the chain."""
    with Archive(folder) as archive:
        verdict = verification.verify(archive)
    for note in verdict.notes:
        say(note)
    _report(verdict.faults)
    say(f"All {verdict.records} records are whole and unchanged.")


def _report(faults: list[str]) -> None:
    for fault in faults[:_MOST_FAULTS]:
        complain(fault)
    if len(faults) > _MOST_FAULTS:
        complain(f"and {len(faults) - _MOST_FAULTS} more")
    exit_unless(not faults)


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("Analyzing", total=total)
        yield lambda done: bar.advance(task, done)
