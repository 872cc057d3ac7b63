"""What a pile file says: pile or plate, soil, hammer and test, in SI."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from pilewatch import units
from pilewatch.errors import MissingInputError
from pilewatch.schema import WORD, Section, need, number, quantity

Kind = Literal["impact", "rapid"]
Material = Literal["steel", "concrete", "timber", "composite"]
SoilKind = Literal["gravel", "sand", "silty-sand", "sandy-silt", "silt", "silty-clay", "clay"]
HammerKind = Literal[
    "hydraulic", "drop", "cable-drop", "air", "double-acting-air", "diesel", "closed-diesel"
]
Rules = Literal["iso", "op-027"]

Name = Annotated[str, Field(max_length=200)]
Length = Annotated[float | None, quantity(units.LENGTH, 0.1, 500)]
Depth = Annotated[float | None, quantity(units.LENGTH, 0, 500)]
Diameter = Annotated[float | None, quantity(units.MOVEMENT, 0.01, 20)]
Area = Annotated[float | None, quantity(units.AREA, 1e-5, 100)]
Modulus = Annotated[float | None, quantity(units.MODULUS, 5e8, 1e12)]
Density = Annotated[float | None, quantity(units.DENSITY, 200, 25_000)]
WaveSpeed = Annotated[float | None, quantity(units.WAVE_SPEED, 300, 12_000)]
Strength = Annotated[float | None, quantity(units.STRESS, 1e6, 3e9)]
Mass = Annotated[float | None, quantity(units.MASS, 0, 2e6)]
Quake = Annotated[float | None, quantity(units.MOVEMENT, 1e-4, 0.1)]
Damping = Annotated[float | None, quantity(units.DAMPING, 0, 10)]


@dataclass(frozen=True)
class Rod:
    """The pile below the gauges as a uniform elastic rod."""

    length: float
    area: float
    modulus: float
    density: float

    @property
    def wave_speed(self) -> float:
        """c = sqrt(E / rho) (ISO 22477-4, D.5)."""
        return math.sqrt(self.modulus / self.density)

    @property
    def impedance(self) -> float:
        """Z = E A / c (ISO 22477-4, D.4)."""
        return self.modulus * self.area / self.wave_speed

    @property
    def round_trip(self) -> float:
        """2L/c, the time that a wave takes to the toe and back."""
        return 2 * self.length / self.wave_speed

    @property
    def mass(self) -> float:
        return self.density * self.area * self.length


class Pile(Section):
    """The `[pile]` table."""

    name: Name | None = None
    material: Annotated[Material | None, WORD] = None
    length: Length = None
    embedded: Depth = None
    area: Area = None
    diameter: Diameter = None
    modulus: Modulus = None
    density: Density = None
    wave_speed: WaveSpeed = None
    mass: Mass = None
    yield_strength: Strength = None
    concrete_strength: Strength = None
    timber_strength: Strength = None
    prestress: Annotated[float | None, quantity(units.STRESS, 0, 5e7)] = None
    reinforcement_area: Area = None

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        if self.modulus and self.density and self.wave_speed:
            implied = math.sqrt(self.modulus / self.density)
            if abs(self.wave_speed / implied - 1) > 0.02:
                raise ValueError(
                    f"wave_speed contradicts modulus and density, which give {implied:.0f} m/s; "
                    "keep two of the three"
                )
        if self.length and self.embedded and self.embedded > self.length * (1 + 1e-9):
            raise ValueError("embedded exceeds length, which is measured from the gauges down")
        if self.area and self.reinforcement_area and self.reinforcement_area >= self.area:
            raise ValueError("reinforcement_area is not less than area; check both")
        return self

    def elasticity(self) -> tuple[float | None, float | None]:
        """Modulus and density, either of them from the other and the wave speed."""
        modulus, density, speed = self.modulus, self.density, self.wave_speed
        if speed and density and not modulus:
            modulus = density * speed**2
        if speed and modulus and not density:
            density = modulus / speed**2
        return modulus, density

    def axial_stiffness(self) -> float:
        """E A, which turns strain into force (ISO 22477-4, D.1)."""
        return need(self.elasticity()[0], "pile.modulus") * need(self.area, "pile.area")

    def rod(self) -> Rod:
        length, area = need(self.length, "pile.length"), need(self.area, "pile.area")
        modulus, density = self.elasticity()
        if modulus is None or density is None:
            raise MissingInputError(
                "two of pile.modulus, pile.density and pile.wave_speed are needed; "
                "add them to the pile file"
            )
        return Rod(length, area, modulus, density)

    def known_rod(self) -> Rod | None:
        """The rod, where the file says enough for it."""
        try:
            return self.rod()
        except MissingInputError:
            return None


class Plate(Section):
    """The `[plate]` table: a rigid plate on the ground, in place of a pile."""

    name: Name | None = None
    diameter: Diameter = None
    mass: Mass = None


class Soil(Section):
    """The `[soil]` table."""

    kind: Annotated[SoilKind | None, WORD] = None
    jc: Annotated[float | None, number(0, 2)] = None
    eta: Annotated[float | None, number(0.1, 1.5)] = None
    shaft_share: Annotated[float | None, number(0, 1)] = None
    quake_shaft: Quake = None
    quake_toe: Quake = None
    damping_shaft: Damping = None
    damping_toe: Damping = None


class Hammer(Section):
    """The `[hammer]` table."""

    kind: Annotated[HammerKind | None, WORD] = None
    ram_mass: Annotated[float | None, quantity(units.MASS, 1, 2e6)] = None
    drop: Annotated[float | None, quantity(units.LENGTH, 0.005, 30)] = None
    efficiency: Annotated[float | None, number(0.05, 1)] = None
    cushion_stiffness: Annotated[float | None, quantity(units.STIFFNESS, 1e4, 1e13)] = None
    restitution: Annotated[float | None, number(0.1, 1)] = None
    helmet_mass: Mass = None

    @property
    def is_diesel(self) -> bool:
        return self.kind in ("diesel", "closed-diesel")


class Procedure(Section):
    """The `[test]` table."""

    kind: Annotated[Kind | None, WORD] = None
    rules: Annotated[Rules, WORD] = "iso"
    set: Annotated[float | None, quantity(units.MOVEMENT, -0.01, 2)] = None
    gear_mass: Mass = None


class Setup(Section):
    """A whole pile file: the settings that, with a record, give a result."""

    version: Literal[1] = 1
    pile: Pile = Field(default_factory=Pile)
    plate: Plate | None = None
    soil: Soil = Field(default_factory=Soil)
    hammer: Hammer = Field(default_factory=Hammer)
    test: Procedure = Field(default_factory=Procedure)

    @model_validator(mode="after")
    def _check_one_subject(self) -> Self:
        if self.plate is not None and self.pile.model_fields_set:
            raise ValueError("both [pile] and [plate] are given; keep one")
        if self.plate is not None and self.test.kind == "impact":
            raise ValueError('test.kind: a plate has no wave to analyze; use "rapid"')
        return self

    @property
    def name(self) -> str:
        return (self.plate.name if self.plate else self.pile.name) or "unnamed"

    @property
    def diameter(self) -> float | None:
        return self.plate.diameter if self.plate else self.pile.diameter

    def kind_for(self, rise_time: float) -> Kind:
        """The kind of test, for a force that takes `rise_time` to reach its first peak."""
        if self.test.kind is not None:
            return self.test.kind
        if self.plate is not None:
            return "rapid"
        rod = self.pile.known_rod()
        slow = rise_time > max(0.010, rod.round_trip if rod else 0.0)
        return "rapid" if slow and not self.hammer.is_diesel else "impact"
