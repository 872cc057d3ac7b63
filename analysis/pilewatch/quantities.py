"""The one table of output quantities. Terminal, JSON and exports all read it."""

from dataclasses import dataclass

from pilewatch import units as u
from pilewatch.pile import Kind


@dataclass(frozen=True)
class Quantity:
    key: str
    meaning: str
    dimension: u.Dimension


_TABLE = (
    Quantity("FMX", "largest force at the gauges", u.FORCE),
    Quantity("VMX", "largest velocity", u.VELOCITY),
    Quantity("DMX", "largest displacement", u.MOVEMENT),
    Quantity("DFN", "final displacement", u.MOVEMENT),
    Quantity("EMX", "largest energy passed to the pile", u.ENERGY),
    Quantity("ETR", "EMX over the ram's potential energy", u.PERCENT),
    Quantity("CSX", "largest compression stress at the gauges", u.STRESS),
    Quantity("CSI", "largest compression stress at one gauge", u.STRESS),
    Quantity("CSB", "compression stress at the toe (estimate)", u.STRESS),
    Quantity("TSX", "largest tension stress in the pile (estimate)", u.STRESS),
    Quantity("CTN", "largest tension force within the first 2L/c (estimate)", u.FORCE),
    Quantity("CTX", "largest tension force in the pile (estimate)", u.FORCE),
    Quantity("CFB", "compression force at the toe (estimate)", u.FORCE),
    Quantity("RTL", "total resistance, static and dynamic", u.FORCE),
    Quantity("RSP", "Case resistance at the first peak", u.FORCE),
    Quantity("RMX", "largest Case resistance", u.FORCE),
    Quantity("RSU", "Case resistance corrected for early unloading", u.FORCE),
    Quantity("RAU", "resistance when the toe first stops", u.FORCE),
    Quantity("QUT", "energy formula 2 EMX / (DMX + DFN)", u.FORCE),
    Quantity("BTA", "integrity: impedance left at the damage", u.PERCENT),
    Quantity("LTD", "length from the gauges to the damage", u.LENGTH),
    Quantity("BPM", "blows per minute", u.PER_MINUTE),
    Quantity("STK", "stroke of an open-end diesel hammer", u.LENGTH),
    Quantity("shaft_total", "shaft resistance with its damping (estimate)", u.FORCE),
    Quantity("jc", "Case damping factor used for RMX", u.RATIO),
    Quantity("wave_speed", "wave speed as stated", u.WAVE_SPEED),
    Quantity("wave_speed_measured", "wave speed from the toe reflection", u.WAVE_SPEED),
    Quantity("compression_limit", "allowed compression stress", u.STRESS),
    Quantity("tension_limit", "allowed tension stress", u.STRESS),
    Quantity("duration", "duration of the load", u.TIME),
    Quantity("wave_number", "duration times c/L", u.RATIO),
    Quantity("mass", "moving mass: pile or plate, and stated gear", u.MASS),
    Quantity("R_inertia", "resistance at the unloading point", u.FORCE),
    Quantity("eta", "soil factor", u.RATIO),
    Quantity("R_corrected", "R_inertia times the soil factor", u.FORCE),
)
QUANTITIES = {quantity.key: quantity for quantity in _TABLE}

KEYS: dict[Kind, tuple[str, ...]] = {
    "impact": (
        *("FMX", "VMX", "DMX", "DFN", "EMX", "ETR", "CSX", "CSI", "CSB", "TSX", "CTN", "CTX"),
        *("CFB", "RTL", "RSP", "RMX", "RSU", "RAU", "QUT", "BTA", "LTD", "BPM", "STK"),
        *("shaft_total", "jc", "wave_speed", "wave_speed_measured"),
        *("compression_limit", "tension_limit"),
    ),
    "rapid": (
        *("FMX", "VMX", "DMX", "DFN", "duration", "wave_number", "mass"),
        *("R_inertia", "eta", "R_corrected", "CSX", "compression_limit"),
    ),
}
"""The keys of a result, in order, for each kind of test."""
