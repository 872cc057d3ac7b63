"""Commands on an archive: import, list, reanalyze, export and verify."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import pilewatch
from pilewatch_host import reanalysis
from pilewatch_host.archive import verify as verification
from pilewatch_host.archive.blows import Blow, blows, check_pile, history, only_pile, pile_names
from pilewatch_host.archive.driving import driving_of
from pilewatch_host.archive.store import Archive
from pilewatch_host.cli import options
from pilewatch_host.cli.inputs import Inputs, Item, exit_unless, naming
from pilewatch_host.cli.output import RunningTable, draw, print_json, say
from pilewatch_host.export.table import write_csv
from pilewatch_protocol.terminal import complain

_MOST_FAULTS = 20


def import_files(folder: options.ArchivePath, inputs: Inputs) -> None:
    """Add record files to the archive, analyzed. What it holds already is left as it is."""
    counts: Counter[bool] = Counter()
    with Archive(folder, create=True) as archive:

        def handle(item: Item) -> None:
            counts[archive.import_record(item.record, pilewatch.analyze(item.record))] += 1

        sound = inputs.for_each(handle)
    known = f"; {counts[False]} were there already (reanalyze applies new settings)"
    say(f"Imported {counts[True]} records{known * bool(counts[False])}.")
    exit_unless(sound)


def list_records(
    folder: options.ArchivePath,
    only: options.Filter,
    output: options.Output,
    every: Annotated[bool, typer.Option("--history", help="Also the earlier results.")] = False,
) -> None:
    """A line for each record, in order, with its current results."""
    selection = only.selection()
    with Archive(folder) as archive:
        check_pile(archive, only.name)
        table = RunningTable(output.system, matches=True)
        for blow in blows(archive, selection):
            if every:
                _print_history(archive, blow, table, output.as_json)
            elif output.as_json:
                print_json(blow.as_dict())
            else:
                table.add(blow.id, blow.pile, blow.result, blow.match, _remark(blow))
        if output.plot is not None:
            draw(output, "driving.plot_driving", driving_of(archive, only_pile(archive, only.name)))


def _remark(blow: Blow) -> str:
    if blow.excluded is not None:
        return f"(excluded: {blow.excluded})"
    return (
        "" if blow.has_waveform else "(waveform dropped)" if blow.dropped else "(no waveform yet)"
    )


def _print_history(archive: Archive, blow: Blow, table: RunningTable, as_json: bool) -> None:
    for past in history(archive, blow):
        if as_json:
            made = past.as_dict() | {"method": past.method, "waveform": blow.has_waveform}
            print_json(blow.identity() | past.result.as_dict() | made)
        else:
            table.add(blow.id, blow.pile, past.result, remark=f"({past.origin} {past.software})")


def reanalyze(
    folder: options.ArchivePath,
    only: options.Filter,
    pile: Annotated[
        Path | None, options.text("--pile", "P", "New settings, for the pile that this file names.")
    ] = None,
    match: Annotated[bool, typer.Option("--match", help="Also signal-match each record.")] = False,
    processes: Annotated[
        int | None, typer.Option("--workers", min=1, max=256, help="Processes. Default: all cores.")
    ] = None,
    scheduler: Annotated[
        str | None, options.text("--scheduler", "ADDRESS", "Use this Dask cluster instead.")
    ] = None,
) -> None:
    """Analyze the raw records again. Earlier results are kept, and current ones skipped."""
    setup, selection = pilewatch.read_pile(pile) if pile else None, only.selection()
    with Archive(folder) as archive:
        if setup and only.name is None and len(pile_names(archive)) > 1:
            selection = replace(selection, pile=setup.name)
        check_pile(archive, selection.pile)
        change = reanalysis.replacing_with(setup) if setup else None
        with naming(pile), _progress(len(selection.places(archive))) as advance:
            tally = reanalysis.reanalyze(
                archive, change, selection, advance, match=match, processes=processes,
                scheduler=scheduler,
            )  # fmt: skip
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
    only: options.Filter,
    units: options.Units = options.UnitSystem.SI,
) -> None:
    """Write the current results in an open format."""
    with Archive(folder) as archive:
        check_pile(archive, only.name)
        count = write_csv(out, blows(archive, only.selection()), units.system)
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
