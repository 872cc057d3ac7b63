"""The Unloading Point Method for one load cycle (ISO 22477-10, A.2.2)."""

from dataclasses import dataclass

from pilewatch import signals
from pilewatch.conditioning import Motion
from pilewatch.pile import Setup
from pilewatch.pulse import load_end
from pilewatch.schema import need
from pilewatch.standards.soil import SOIL_FACTORS


@dataclass(frozen=True)
class UnloadingPoint:
    position: float
    """In samples."""
    settlement: float
    resistance: float


def unloading_point(motion: Motion, mass: float) -> UnloadingPoint | None:
    """Soil resistance at the instant the pile stops sinking (A.1); `None` if it never stops.

    Damping is zero there, so only inertia has to come off the measured force.
    """
    deepest = int(motion.displacement[: motion.end].argmax())
    # A pile that plunges stays at its deepest, so look from where it first gets that far.
    arriving = signals.first(motion.displacement >= 0.98 * motion.displacement[deepest]) or 0
    moving = signals.last(motion.velocity[: arriving + 1] > 0)
    stop = None if moving is None else signals.falling_zero(motion.velocity[: motion.end], moving)
    if stop is None:
        return None
    resistance = signals.at(motion.force - mass * motion.acceleration, stop)
    return UnloadingPoint(stop, signals.at(motion.displacement, stop), resistance)


def load_duration(motion: Motion) -> float | None:
    """Seconds from the start of the load to its end, if the record holds that."""
    end = load_end(motion.force[: motion.end], motion.force_noise)
    return None if end is None else (end - motion.pulse.onset) / motion.rate


def moving_mass(setup: Setup) -> float:
    """The mass of the pile or plate, and of the gear that moves with it (A.2.2 b)."""
    pile = setup.pile
    if setup.plate is not None:
        own = need(setup.plate.mass, "plate.mass")
    elif pile.mass is not None:
        own = pile.mass
    elif pile.section:
        own = pile.rod().mass
    else:
        volume = need(pile.length, "pile.length") * need(pile.area, "pile.area")
        own = volume * need(pile.elasticity()[1], "pile.density")
    return own + (setup.test.gear_mass or 0.0)


def soil_factor(setup: Setup) -> float | None:
    """The file's eta, else that of table A.1 for its soil kind."""
    if setup.soil.eta is not None or setup.soil.kind is None:
        return setup.soil.eta
    return SOIL_FACTORS.get(setup.soil.kind)
