"""edge.toml: the logger's host, converter and gauges."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from pilewatch import units
from pilewatch.io.text import read_toml
from pilewatch.record import Channel
from pilewatch.record_names import DIMENSIONS
from pilewatch.schema import WORD, Section, number, quantity
from pilewatch_protocol.keys import KEY_PATTERN
from pilewatch_protocol.sockets import split_endpoint


def _endpoint(text: str) -> str:
    split_endpoint(text)
    return text


class Host(Section):
    endpoint: Annotated[str, AfterValidator(_endpoint)]
    key: Annotated[str, Field(pattern=KEY_PATTERN)]


class Adc(Section):
    chip: Annotated[Literal["ads131m04", "ads131m08"], WORD] = "ads131m04"
    rate: Annotated[float, quantity(units.RATE, 1000, 32_000)] = 8000.0
    clock: Annotated[float, quantity(units.RATE, 2e6, 8.4e6)] = 8.192e6
    crystal: bool = True
    """Whether an M08 runs on a crystal, as against a clock input. The M04 has only the input."""
    spi: str = "/dev/spidev0.0"
    spi_speed: Annotated[float, quantity(units.RATE, 1e6, 25e6)] = 12e6
    data_ready_pin: Annotated[int, number(0, 53)] = 25

    @property
    def inputs(self) -> int:
        return 4 if self.chip == "ads131m04" else 8

    @property
    def oversampling(self) -> int:
        return round(self.clock / 2 / self.rate)

    @model_validator(mode="after")
    def _check_rate(self) -> Self:
        # Above a ratio of 1,024 the chip adds a second filter, which the analysis does not undo.
        rates = [self.clock / 2 / ratio for ratio in (1024, 512, 256, 128)]
        if not any(abs(self.rate / rate - 1) < 1e-6 for rate in rates):
            raise ValueError(f"this clock gives the rates {', '.join(f'{r:g} Hz' for r in rates)}")
        if (self.inputs + 2) * 24 / self.spi_speed > 0.4 / self.rate:
            raise ValueError("a frame takes too long at this spi_speed; raise it or lower the rate")
        return self


class Gauge(Section):
    """One `[[channel]]`."""

    name: str
    input: Annotated[int, number(0, 7)]
    gain: Literal[1, 2, 4, 8, 16, 32, 64, 128] = 1
    sensitivity: float
    """SI units for each volt at the converter's input. Negative turns the gauge round."""

    @field_validator("name")
    @classmethod
    def _check_name(cls, name: str) -> str:
        return Channel(name, 1.0).name

    @field_validator("sensitivity", mode="before")
    @classmethod
    def _read_sensitivity(cls, given: object, info: ValidationInfo) -> object:
        if "name" not in info.data or not info.context:
            return given
        measured = DIMENSIONS[Channel(info.data["name"], 1.0).kind]
        per_volt = (f"{measured.si[0]}/V", 0)
        dimension = units.Dimension(
            f"{measured.name} per volt", f"{measured.base}/V", per_volt, per_volt
        )
        if not (value := units.parse_quantity(str(given), dimension)):
            raise ValueError("zero is impossible; copy it from the calibration sheet")
        return value


class Emulator(Section):
    """With this table the driver talks to an emulated chip on a simulated pile."""

    blows: Annotated[int, number(1, 10**7)] = 40
    blows_per_minute: Annotated[float, number(10, 200)] = 80.0
    seed: Annotated[int, number(0, 2**32)] = 0


class Config(Section):
    version: Literal[1] = 1
    name: str
    key_file: Path = Path("logger.key")
    spool: Path = Path("spool")
    spool_megabytes: Annotated[float, number(1, 1e7)] = 2000.0
    pile: Path = Path("pile.toml")
    host: Host
    adc: Adc = Field(default_factory=Adc)
    channel: tuple[Gauge, ...] = ()
    emulator: Emulator | None = None

    @model_validator(mode="after")
    def _check_channels(self) -> Self:
        for key in ("name", "input"):
            if len({getattr(gauge, key) for gauge in self.channel}) < len(self.channel):
                raise ValueError(f"two channels have the same {key}; give each its own")
        if any(gauge.input >= self.adc.inputs for gauge in self.channel):
            raise ValueError(f"channel.input: the {self.adc.chip} has 0 to {self.adc.inputs - 1}")
        return self


def read_config(path: Path) -> Config:
    """The file's settings, with its paths taken from its own folder."""
    config = Config.from_typed(read_toml(path), str(path))
    paths = {key: path.parent / getattr(config, key) for key in ("key_file", "spool", "pile")}
    return config.model_copy(update=paths)
