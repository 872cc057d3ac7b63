"""The `pilewatch` command."""

from typing import Annotated

import typer

from pilewatch.version import __version__
from pilewatch_host.cli import analyze, archive, demo, link
from pilewatch_protocol.terminal import run_command

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Analyze, collect and archive dynamic and rapid load tests of piles."""


app.command()(demo.demo)
app.command()(analyze.analyze)
app.command()(link.enroll)
app.command()(link.collect)
app.command("import")(archive.import_files)
app.command("list")(archive.list_records)
app.command()(archive.reanalyze)
app.command()(archive.export)
app.command()(archive.verify)


def main() -> None:
    run_command(app)
