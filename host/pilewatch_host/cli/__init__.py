"""The `pilewatch` command."""

from collections.abc import Callable
from typing import Annotated

import typer

from pilewatch.version import __version__
from pilewatch_host.cli import analyze, archive, demo, link, wave
from pilewatch_host.cli.options import with_groups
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


_COMMANDS: dict[str, dict[str, Callable[..., None]]] = {
    "Start here": {"demo": demo.demo},
    "Analysis": {"analyze": analyze.analyze, "match": analyze.match},
    "Wave equation": {
        "bearing-graph": wave.bearing_graph,
        "driveability": wave.driveability,
        "match-log": wave.match_log,
        "formula": wave.formula,
    },
    "Loggers": {"enroll": link.enroll, "collect": link.collect},
    "Archive": {
        "import": archive.import_files,
        "list": archive.list_records,
        "reanalyze": archive.reanalyze,
        "export": archive.export,
        "verify": archive.verify,
    },
}
for _group in _COMMANDS.values():
    for _name, _command in _group.items():
        app.command(_name)(with_groups(_command))


def main() -> None:
    run_command(app)
