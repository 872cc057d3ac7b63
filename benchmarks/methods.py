"""The closed-form methods beside the reading of their files, and the accuracy of multi-blow."""

import tempfile
from pathlib import Path

import numpy as np

import pilewatch
from benchmarks.measure import Figure, best_times
from closed_forms import blow, noisy, rapid_load, rod_setup, write_record
from random_piles import blow_series

SETUP = rod_setup(pile={"diameter": 0.5, "length": 10.0}, soil={"kind": "sand", "plasticity": 20})


def against_reading(name, paths, setup, method):
    def read():
        return [record for path in paths for record in pilewatch.read_blows(path, setup)]

    records = read()
    assert "no_curve" not in getattr(method(records), "flags", ()), name
    reading, answering = best_times(read, lambda: method(records), rounds=25)
    return Figure(name, answering / reading, "x reading", 1)


def figures():
    with tempfile.TemporaryDirectory() as folder:
        rapid = [write_record(Path(folder, "rapid.csv"), noisy(rapid_load()), 5000)]
        for method in ("upm", "hyperbola", "nld", "extended-nld", "sheffield"):
            yield against_reading(method, rapid, SETUP, lambda r, m=method: pilewatch.curve(r, m))
        impact = [write_record(Path(folder, "blow.csv"), noisy(blow(rate=10_000)), 10_000)]
        setup = rod_setup(pile={"diameter": 0.5}, soil={"kind": "sand"})
        yield against_reading(
            "Case, TNO and QUS", impact, setup, lambda r: pilewatch.closed_forms(r[0])
        )
        yield against_reading("conformity", impact, setup, pilewatch.conformity)
        series, paths = blow_series(0)[0], []
        for number, record in enumerate(series):
            signals = {name: row for name, row in record.arrays().items() if name != "time"}
            paths.append(write_record(Path(folder, f"{number}.csv"), signals, record.rate))
        yield against_reading(
            "multi-blow", paths, series[0].setup, lambda r: pilewatch.curve(r, "multi-blow")
        )
    for damper, target in (("viscous", 90), ("power", None)):
        ratios = np.array([
            pilewatch.curve(records, "multi-blow").values.get("capacity", np.nan) / capacity
            for records, capacity in (blow_series(seed, damper=damper) for seed in range(1000, 1100))
        ])  # fmt: skip
        within, detail = (
            100 * np.mean(abs(ratios - 1) <= 0.1),
            f"{np.nanmin(ratios):.2f} to {np.nanmax(ratios):.2f} of the truth",
        )
        yield Figure(
            f"multi-blow within 10 %, {damper} damping",
            within,
            "% of 100",
            at_least=target,
            detail=detail,
        )
