"""All the quick results of one rapid load."""

from pilewatch.conditioning import Motion
from pilewatch.pile import Setup
from pilewatch.rapid.unloading_point import load_duration, moving_mass, soil_factor, unloading_point
from pilewatch.result import Worksheet

WAVE_NUMBERS = (10, 1000)
"""The range of duration times c/L for a rapid load (ISO 22477-10, 4.1)."""


def analyze_cycle(sheet: Worksheet, motion: Motion, setup: Setup) -> str:
    """Fill in `sheet`. Returns the reason for whatever is left out."""
    cycle = slice(0, motion.end)
    mass = moving_mass(setup)
    sheet.put(VMX=motion.velocity[cycle].max(), DMX=motion.displacement[cycle].max(), mass=mass)
    sheet.put_or_explain("DFN", motion.final_displacement, "the pile has not come to rest")
    if setup.test.gear_mass is None:
        sheet.assumed["test.gear_mass"] = "none"
    _note_duration(sheet, motion, setup)

    eta = soil_factor(setup)
    if eta is None:
        reason = "ISO 22477-10, table A.1 has only sand and clay: give soil.eta"
        sheet.withhold(["eta", "R_corrected"], reason)
    else:
        sheet.put(eta=eta)
        if setup.soil.eta is None:
            sheet.assumed["soil.eta"] = f"{eta}, for {setup.soil.kind} (ISO 22477-10, table A.1)"

    point = unloading_point(motion, mass)
    if point is None or point.resistance <= 0:
        sheet.flag(
            "no_unloading_point", "The record holds no instant at which the loaded pile stops"
        )
        return "the record holds no unloading point"
    sheet.put(R_inertia=point.resistance)
    if eta is not None:
        sheet.put(R_corrected=eta * point.resistance)
    return "the signals do not give it"


def _note_duration(sheet: Worksheet, motion: Motion, setup: Setup) -> None:
    duration, rod = load_duration(motion), setup.pile.known_rod()
    if duration is None:
        sheet.withhold(["duration", "wave_number"], "the load outlasts the record")
        return
    sheet.put(duration=duration)
    if rod is None:
        reason = "a plate is rigid" if setup.plate else "the pile file gives no wave speed"
        sheet.withhold(["wave_number"], reason)
        return
    number = 2 * duration / rod.round_trip
    sheet.put(wave_number=number)
    if not WAVE_NUMBERS[0] < number <= WAVE_NUMBERS[1]:
        sheet.flag(
            "not_rapid",
            f"The load lasts {number:.1f} times L/c; ISO 22477-10, 4.1 asks for 10 to 1,000",
        )
