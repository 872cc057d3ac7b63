"""The reference cases and other people's measurements, which live beside the checkout."""

import json
from pathlib import Path

import pytest

import pilewatch

SHARED = Path(__file__).resolve().parents[2] / "shared"
PILES = [f"{kind}-{n}" for kind in ("pipe", "hpile", "precast", "spun") for n in (1, 2)]


def shared(relative):
    if not (SHARED / relative).exists():
        pytest.skip(f"../shared/{relative} is absent; it is not part of this repository")
    return SHARED / relative


def case(name):
    """A simulated record, and the truth from the independent solver that made it."""
    path = shared(f"cases/{name}.csv")
    setup = pilewatch.read_pile(path.with_suffix(".toml"))
    return pilewatch.read_record(path, setup), json.loads(path.with_suffix(".json").read_text())
