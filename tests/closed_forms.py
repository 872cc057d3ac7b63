"""Signals with exact answers. Nothing here uses the code under test to make them."""

import numpy as np

from pilewatch import Record, Setup

# A steel rod with round numbers: c = 5,000 m/s, Z = 800 kN s/m, 2L/c = 10 ms.
AREA, MODULUS, DENSITY, LENGTH = 0.02, 200e9, 8000.0, 25.0
SPEED, IMPEDANCE, ROUND_TRIP = 5000.0, 800e3, 0.010
PEAK, WIDTH = 2e6, 0.004

PILE_TOML = """\
[pile]
name = "P1"
material = "steel"
length = "25 m"
area = "200 cm2"
diameter = "500 mm"
modulus = "200 GPa"
density = "8000 kg/m3"

[soil]
kind = "sand"
jc = 0.5
"""


def rod_setup(**tables):
    pile = {"name": "P1", "material": "steel", "length": LENGTH, "area": AREA}
    pile |= {"modulus": MODULUS, "density": DENSITY} | tables.pop("pile", {})
    return Setup(pile=pile, **({"soil": {"jc": 0.5}} | tables))


def bell(time, start, width):
    """sin^2 over `width`, with its first and second derivatives."""
    inside = (time > start) & (time < start + width)
    phase, turn = 2 * np.pi * (time - start) / width, 2 * np.pi / width
    shapes = (1 - np.cos(phase), turn * np.sin(phase), turn**2 * np.cos(phase))
    return [inside * shape / 2 for shape in shapes]


def blow(echoes=((ROUND_TRIP, -0.5),), rate=20_000, onset=0.04, duration=0.3, peak=PEAK, time=None):
    """d'Alembert's solution at a head that sends one pulse down and absorbs what returns.

    Each echo is (delay, share): -1 from a free toe, +1 from a fixed one, (1 - k)/(1 + k) turned
    negative from a toe on a dashpot of k Z.
    """
    time = np.arange(round(duration * rate)) / rate if time is None else time
    down, down_rate, _ = bell(time, onset, WIDTH)
    up = sum(share * bell(time, onset + delay, WIDTH)[0] for delay, share in echoes)
    up_rate = sum(share * bell(time, onset + delay, WIDTH)[1] for delay, share in echoes)
    strain = peak * (down + up) / (MODULUS * AREA)
    accel = peak * (down_rate - up_rate) / IMPEDANCE
    return {"strain1": strain, "strain2": strain.copy(), "accel1": accel, "accel2": accel.copy()}


def noisy(signals, seed=0):
    """With the offsets and noise of real sensors, on a converter's grid."""
    random = np.random.default_rng(seed)
    noise = {"strain": 5e-7, "accel": 0.5, "force": 500.0, "displacement": 1e-5}
    result = {}
    for name, values in signals.items():
        size = noise[name.rstrip("0123456789")]
        result[name] = values + size * (random.normal(size=values.size) + random.uniform(-30, 30))
    return result


def blow_record(seed=0, setup=None, rate=20_000, **shape):
    return Record.from_arrays(rate, noisy(blow(rate=rate, **shape), seed), setup or rod_setup())


def driving(onsets, peaks, rate=8000, duration=None, seed=0):
    time = np.arange(round((duration or max(onsets) + 0.6) * rate)) / rate
    blows = [blow(onset=o, peak=p, time=time) for o, p in zip(onsets, peaks, strict=True)]
    return noisy({name: sum(one[name] for one in blows) for name in blows[0]}, seed)


def rapid_load(
    mass=4000.0,
    stiffness=2e8,
    dashpot=1e5,
    depth=0.01,
    width=0.12,
    rate=5000,
    onset=0.1,
    duration=0.7,
):
    """A rigid mass on a spring and a dashpot, moved through a bell: F = m a + c v + k u.

    At the unloading point the soil carries k times the depth.
    """
    time = np.arange(round(duration * rate)) / rate
    shape, speed, bend = bell(time, onset, width)
    # The square of the bell starts and ends with no jump in acceleration.
    u, v, a = depth * shape**2, depth * 2 * shape * speed, depth * 2 * (speed**2 + shape * bend)
    return {"force": mass * a + dashpot * v + stiffness * u, "accel1": a, "displacement": u}


def write_record(path, signals, rate):
    scales = {
        "strain": ("microstrain", 1e6),
        "accel": ("m/s2", 1),
        "force": ("kN", 1e-3),
        "displacement": ("mm", 1e3),
    }
    units = [scales[name.rstrip("0123456789")] for name in signals]
    header = ",".join(
        ["time [s]", *(f"{n} [{u}]" for n, (u, _) in zip(signals, units, strict=True))]
    )
    columns = [values * size for values, (_, size) in zip(signals.values(), units, strict=True)]
    table = np.column_stack([np.arange(columns[0].size) / rate, *columns])
    np.savetxt(path, table, ["%.6f"] + ["%.3f"] * len(columns), ",", header=header, comments="")
    return path
