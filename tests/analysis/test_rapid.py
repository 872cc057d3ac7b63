"""The unloading point of a mass on a spring and a dashpot is the spring's force."""

import pytest
from pytest import approx

from closed_forms import AREA, MODULUS, noisy, rapid_load, rod_setup
from pilewatch import Record, Setup, analyze

SPRING_FORCE = 2e8 * 0.01


def result_of(signals, setup):
    return analyze(Record.from_arrays(5000, signals, setup))


@pytest.mark.parametrize("left_out", [None, "accel1", "displacement"])
def test_any_motion_sensor_gives_the_unloading_point(left_out):
    signals = {name: values for name, values in rapid_load().items() if name != left_out}
    result = result_of(signals, rod_setup(soil={"kind": "clay"}))
    assert result.kind == "rapid"
    assert (result["mass"], result["DMX"]) == approx((4000, 0.01), rel=0.005)
    assert result["R_inertia"] == approx(SPRING_FORCE, rel=0.005)
    assert result["R_corrected"] == approx(0.66 * SPRING_FORCE, rel=0.005)  # Table A.1
    assert result["wave_number"] == approx(result["duration"] * 5000 / 25)


def test_strain_gauges_stand_in_for_the_load_cell():
    signals = rapid_load()
    strain = signals.pop("force") / (MODULUS * AREA)
    signals |= {"strain1": 1.05 * strain, "strain2": 0.95 * strain}
    assert result_of(noisy(signals), rod_setup())["R_inertia"] == approx(SPRING_FORCE, rel=0.01)


def test_a_plate_moves_with_its_gear():
    setup = Setup(plate={"mass": 3000}, test={"gear_mass": 1000}, soil={"eta": 0.8})
    result = result_of(rapid_load(), setup)
    assert (result["mass"], result["wave_number"]) == (4000, None)
    assert result["R_corrected"] == approx(0.8 * SPRING_FORCE, rel=0.005)


def test_a_soil_outside_the_table_has_no_corrected_resistance():
    result = result_of(rapid_load(), rod_setup(soil={"kind": "silt"}))
    assert result["R_corrected"] is None
    assert "soil.eta" in result.reasons["R_corrected"]


def test_a_record_cut_before_the_pile_stops_has_no_capacity():
    result = result_of(rapid_load(duration=0.15), rod_setup())
    assert result["R_inertia"] is None
    assert "no_unloading_point" in result.flags


def test_a_displacement_sensor_that_disagrees_with_the_accelerometer_is_flagged():
    signals = rapid_load()
    signals["displacement"] *= 0.5
    assert "displacement_disagrees" in result_of(signals, rod_setup()).flags


def test_the_pile_file_can_overrule_the_kind():
    assert result_of(rapid_load(), rod_setup(test={"kind": "impact"})).kind == "impact"
