"""Arguments and options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from pilewatch.units import System


class UnitSystem(StrEnum):
    SI = "si"
    US = "us"

    @property
    def system(self) -> System:
        return self.value


ArchivePath = Annotated[Path, typer.Argument(metavar="ARCHIVE", help="The archive's folder.")]
Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Record files.")]
PileFile = Annotated[Path, typer.Option("--pile", metavar="P", help="The pile file.")]
PileName = Annotated[str | None, typer.Option("--name", help="Only the pile with this name.")]
Json = Annotated[bool, typer.Option("--json", help="One JSON object a line, in plain SI.")]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="OUT.png", help="Also draw a picture.")
]
Units = Annotated[
    UnitSystem, typer.Option("--units", case_sensitive=False, help="The units that people see.")
]
