"""The `pilewatch-edge` command."""

import logging
import threading
from collections.abc import Generator
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from pilewatch.errors import InputError
from pilewatch.io.pile_file import read_pile
from pilewatch.pile import Setup
from pilewatch.trigger.segment import Segment
from pilewatch_edge.config import Adc, Config, read_config
from pilewatch_edge.daemon import run_logger
from pilewatch_edge.sources.bus import Bus, open_hardware
from pilewatch_edge.sources.live import live_segments
from pilewatch_edge.sources.replay import replay_segments
from pilewatch_edge.sources.ring import Ring
from pilewatch_protocol.terminal import run_command, stop_on_signal

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _about() -> None:
    """The Pilewatch logger: catches every blow on the rig and sends it to the host."""


@app.command()
def run(
    config_file: Annotated[Path, typer.Argument(metavar="DIR/edge.toml")],
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE...]", hidden=True)] = None,
    replay: Annotated[
        bool,
        typer.Option(
            "--replay", help="Play the record files that follow, in place of the converter."
        ),
    ] = False,
    pile: Annotated[
        Path | None, typer.Option(help="The pile file, in place of edge.toml's.")
    ] = None,
    fast: Annotated[
        bool, typer.Option("--fast", help="Do not pace a replay or the emulator.")
    ] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only warnings and errors.")] = False,
) -> None:
    """Sample, trigger, analyze, spool and send. A replay ends once the host has everything."""
    if replay != bool(files):
        raise InputError("--replay and its files go together; write --replay FILE...")
    if quiet:
        logging.getLogger("pilewatch_edge").setLevel(logging.WARNING)
    config, stop = read_config(config_file), stop_on_signal()

    def open_source() -> tuple[Setup, Generator[Segment]]:
        if files:
            setup = read_pile(pile or config.pile)
            return setup, replay_segments(files, setup.file, fast, stop)
        if not config.channel:
            raise InputError(
                f"{config_file}: there is no [[channel]]; describe the gauges, or use --replay"
            )
        setup = read_pile(pile or config.pile)
        return setup, _converter(config, setup, fast, stop)

    run_logger(config, open_source, stop)


def _converter(
    config: Config, setup: Setup, fast: bool, stop: threading.Event
) -> Generator[Segment]:
    open_bus, source = partial(_open_hardware, config.adc), str(config.adc.chip)
    if config.emulator is not None:
        from pilewatch_edge.emulator.bench import open_emulator

        open_bus = partial(open_emulator, config, config.emulator, setup, fast)
        source = f"emulated {source}"
    return live_segments(open_bus, config.adc, config.channel, source, stop)


def _open_hardware(adc: Adc, ring: Ring) -> Bus:
    return open_hardware(adc)


def main() -> None:
    run_command(app)
