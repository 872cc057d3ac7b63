"""Tests for a real rig. Stop the service, keep the hammer at rest, and run:

PILEWATCH_CONFIG=/var/lib/pilewatch-edge/edge.toml pytest hw_tests
"""

import os
from pathlib import Path

import pytest

from pilewatch_edge import checks
from pilewatch_edge.config import read_config


@pytest.fixture(scope="session")
def config():
    if "PILEWATCH_CONFIG" not in os.environ:
        pytest.skip("there is no rig here; set PILEWATCH_CONFIG to its edge.toml")
    found = read_config(Path(os.environ["PILEWATCH_CONFIG"]))
    found.spool.mkdir(parents=True, exist_ok=True)
    return found


@pytest.fixture(scope="session")
def seconds():
    return float(os.environ.get("PILEWATCH_SECONDS", 60))


@pytest.fixture(scope="session")
def sample(config, seconds):
    return checks.take_sample(config, seconds)
