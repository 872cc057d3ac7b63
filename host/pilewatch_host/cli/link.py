"""`pilewatch enroll` and `pilewatch collect`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pilewatch_host import enrollment
from pilewatch_host.archive.blows import blows
from pilewatch_host.archive.store import Archive
from pilewatch_host.cli import options
from pilewatch_host.cli.output import RunningTable, say
from pilewatch_host.collector import Collector
from pilewatch_protocol.terminal import stop_on_signal

log = logging.getLogger(__name__)


def enroll(
    folder: options.ArchivePath,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The logger's name.")],
    host: Annotated[
        str, typer.Option(metavar="tcp://HOST:PORT", help="Where the rig reaches this computer.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to copy to the rig.")],
) -> None:
    """Admit a logger, and write its settings and key."""
    enrollment.check_enrollment(name, host, out)
    with Archive(folder, create=True) as archive:
        config = enrollment.enroll(archive, name, host, out)
        enrollment.remember_endpoint(archive, host)
    say(
        f"Enrolled {name}. Copy {out} to the rig, describe its gauges in {config.name}, "
        f"add a pile.toml, and run: pilewatch-edge run {config}"
    )


def collect(
    folder: options.ArchivePath,
    bind: Annotated[
        str | None,
        typer.Option(
            metavar="ENDPOINT", help="Where to listen. Default: the port of the last enroll."
        ),
    ] = None,
    show: Annotated[bool, typer.Option("--show", help="Print a line for each record.")] = False,
    units: options.Units = options.UnitSystem.SI,
) -> None:
    """Take records from the enrolled loggers into the archive, until stopped."""
    stop = stop_on_signal()
    with (
        Archive(folder, create=True) as archive,
        Collector(archive, bind or enrollment.usual_bind(archive)) as collector,
    ):
        log.info("collecting into %s on %s", folder, collector.endpoint)
        arrivals = Arrivals(archive, RunningTable(units.system))
        while not stop.is_set():
            if collector.step(0.1) and show:
                arrivals.show()


class Arrivals:
    """Shows the records that were archived since it last looked."""

    def __init__(self, archive: Archive, table: RunningTable) -> None:
        self._archive, self._table = archive, table
        self.start = self._shown = archive.scalar("SELECT max(id) FROM records") or 0

    def show(self) -> None:
        for blow in blows(self._archive, after=self._shown):
            self._table.add(blow.id, blow.pile, blow.result)
            self._shown = max(self._shown, blow.id)
