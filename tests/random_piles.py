"""Random piles, hammers and soils, struck in the independent solver and read by imperfect gauges."""

import numpy as np

import lumped
from pilewatch import Record, Setup

BEFORE = 0.03


def record_of(blow, rate, setup, random, gain_error=0.0):
    """With noise, offsets and bending. `gain_error` is the scatter of each sensor's calibration."""
    quiet = np.zeros(round(BEFORE * rate))
    force, velocity = (np.append(quiet, blow[key]) for key in ("force", "velocity"))
    # The derivative by Fourier, so that sampling it loses nothing of the velocity.
    mirrored = np.append(velocity, velocity[::-1])
    turn = 2j * np.pi * np.fft.rfftfreq(mirrored.size, 1 / rate)
    accel = np.fft.irfft(np.fft.rfft(mirrored) * turn)[: velocity.size]
    strain, bending = force / setup.pile.axial_stiffness(), random.uniform(0, 0.1)
    signals = {}
    for number, side in ((1, 1), (2, -1)):
        for name, values in (("strain", strain * (1 + side * bending)), ("accel", accel)):
            noise = np.abs(values).max() * (1e-3 if name == "strain" else 3e-4)
            signals[f"{name}{number}"] = values * random.normal(1, gain_error) + noise * (
                random.normal(size=values.size) + random.uniform(-30, 30)
            )
    return Record.from_arrays(rate, signals, setup)


def random_blow(
    seed, spring=None, damper=None, imperfect=False, length=None, mistake=None, hardness=1
):
    """A record and its truth.

    `imperfect` adds errors of 1.5 % (one standard deviation) to each gauge and to the wave speed.
    `hardness` multiplies the capacity; at 3 most blows no longer fail the soil.
    `mistake` is a fault that the pile file does not tell of: "length" or "section".
    """
    random = np.random.default_rng(seed)
    steel = random.random() < 0.55
    drawn = random.uniform(12, 45)
    length = length or drawn
    area = random.uniform(0.012, 0.04) if steel else random.uniform(0.08, 0.25)
    modulus, density = (207e9, 7850.0) if steel else (random.uniform(32e9, 44e9), 2450.0)
    impedance = area * np.sqrt(modulus * density)
    speed = random.uniform(3.5, 5.2) if steel else random.uniform(2.6, 3.8)
    ram_mass = impedance * random.uniform(0.004, 0.008)
    cushion = impedance / (random.uniform(3e-4, 8e-4) if steel else random.uniform(1.2e-3, 3e-3))
    capacity = impedance * speed * random.uniform(0.2, 0.65) * (1 if steel else 0.75) * hardness
    embedded, share = length * random.uniform(0.6, 0.97), random.uniform(0.15, 0.85)

    bottoms = np.append(np.sort(random.uniform(0, 1, random.integers(0, 4))), np.inf)
    strengths, growth = random.uniform(0.3, 1, bottoms.size), random.uniform(0, 3)

    def shape(x):
        depth = (x - length + embedded) / embedded
        return (depth > 0) * strengths[np.searchsorted(bottoms, depth)] * (1 + growth * depth)

    scale = share * capacity / (shape(np.linspace(0, length, 2000)).mean() * length)
    laws = random.choice(lumped.SPRINGS), random.choice(lumped.DAMPERS)
    spring, damper = spring or laws[0], damper or laws[1]
    rate = int(random.choice([8000, 10_000, 16_000, 20_000]))
    stated = {"material": "steel" if steel else "concrete", "length": length, "area": area}
    stated |= {"embedded": embedded, "modulus": modulus, "diameter": 0.5}
    stated["density"] = density * (random.normal(1, 0.03) if imperfect else 1)
    pile = [(length, area, modulus, density)]
    if mistake == "section":
        pile = [(length / 2, area, modulus, density), (length / 2, area / 2, modulus, density)]
    elif mistake == "length":
        stated |= {"length": 1.3 * length}
    blow = lumped.solve(
        pile, lambda x: scale * shape(x), (1 - share) * capacity,
        quakes=(random.uniform(0.0015, 0.0035), random.uniform(0.002, 0.007)),
        dampings=(random.uniform(0.15, 0.8), random.uniform(0.2, 0.8)),
        spring=spring, damper=damper, exponent=random.uniform(0.2, 0.7),
        ram=(ram_mass, speed, cushion, random.uniform(0.6, 0.9)),
        helmet=ram_mass * random.uniform(0.03, 0.12), rate=rate, duration=0.25, piece=0.15,
    )  # fmt: skip
    record = record_of(blow, rate, Setup(pile=stated), random, 0.015 * imperfect)
    truth = {key: blow[key] for key in ("capacity", "compression", "tension")}
    truth |= {"toe": (1 - share) * capacity, "set": blow["toe"][-rate // 20 :].mean()}
    return record, truth | {"spring": str(spring), "damper": str(damper)}


def random_rapid_load(seed, spring="plastic", damper="viscous"):
    """A rapid load of 50 to 150 ms that fails the soil, with its capacity."""
    random = np.random.default_rng(seed)
    length, steel = random.uniform(5, 45), random.random() < 0.5
    area, modulus, density = (0.02, 207e9, 7850.0) if steel else (0.25, 36e9, 2400.0)
    capacity, share = area * (1e8 if steel else 1e7) * random.uniform(0.5, 1.5), random.random()
    peak, width = capacity * random.uniform(1.25, 1.5), random.uniform(0.05, 0.15)
    blow = lumped.solve(
        [(length, area, modulus, density)], lambda x: (x > 0.5) * share * capacity / (length - 0.5),
        (1 - share) * capacity, quakes=(0.0025, random.uniform(0.003, 0.009)),
        dampings=random.uniform(0.2, 0.8, 2), spring=spring, damper=damper, exponent=0.5,
        load=lambda t: peak * np.sin(np.pi * t / width) ** 2 * (t < width),
        rate=5000, duration=0.5, piece=0.25,
    )  # fmt: skip
    stated = {"length": length, "embedded": length - 0.5, "area": area, "modulus": modulus}
    setup = Setup(pile=stated | {"density": density}, test={"kind": "rapid"})
    truth = {"capacity": blow["capacity"], "set": blow["toe"][-500:].mean()}
    return record_of(blow, 5000, setup, random), truth | {"spring": spring, "damper": damper}


def blow_series(seed, drops=(0.3, 0.9, 0.5, 1.3, 0.4, 1.1, 0.7, 1.5), damper="viscous"):
    """High and low blows on a bored pile, with an optical displacement and drifting accelerometers."""
    random = np.random.default_rng(seed)
    length, area = random.uniform(10, 25), random.uniform(0.15, 0.4)
    capacity, share = area * random.uniform(4e6, 8e6), random.uniform(0.2, 0.8)
    soil = {
        "quakes": (0.0025, random.uniform(0.002, 0.005)),
        "dampings": random.uniform(0.2, 0.8, 2),
    }
    pile = {
        "length": length,
        "embedded": length - 1,
        "area": area,
        "modulus": 35e9,
        "density": 2400.0,
    }
    setup, records = Setup(pile=pile), []
    ram_mass, cushion = 0.025 * capacity / 9.81, area * random.uniform(3e9, 8e9)
    for drop in drops:
        blow = lumped.solve(
            [(length, area, 35e9, 2400.0)], lambda x: (x > 1) * share * capacity / (length - 1),
            (1 - share) * capacity, ram=(ram_mass, np.sqrt(19.6 * drop), cushion, 0.8), **soil,
            damper=damper, exponent=0.5,
        )  # fmt: skip
        signals = record_of(blow, 10_000, setup, random).arrays()
        signals["accel1"][320:] += random.normal(0, 0.5)
        moved = np.append(np.zeros(round(BEFORE * 10_000)), blow["displacement"])
        signals["displacement"] = moved + random.normal(0, 3e-5, signals.pop("time").size)
        records.append(Record.from_arrays(10_000, signals, setup))
    return records, blow["capacity"]
