import numpy as np
import pytest

from pilewatch_edge.clock import SampleClock

JITTER = {
    "symmetric": lambda random, size: random.normal(0, 20e-6, size),
    "one-sided": lambda random, size: random.exponential(20e-6, size),
}


@pytest.mark.parametrize("jitter", JITTER)
@pytest.mark.parametrize("ppm", [50, -50])
def test_times_lock_to_within_10_microseconds_and_never_step(jitter, ppm):
    random, clock = np.random.default_rng(1), SampleClock(8000)
    period, errors = 1 / (8000 * (1 + ppm * 1e-6)), []
    for start in range(0, 8000 * 40, 160):
        numbers = np.arange(start, start + 160)
        late = JITTER[jitter](random, 160) + 1e-3 * (random.random(160) < 0.002)
        before = clock.seconds_at(start - 1)
        clock.add(numbers, ((1e5 + numbers * period + late) * 1e9).astype(np.int64))
        assert before in (None, clock.seconds_at(start - 1))
        errors.append(clock.seconds_at(numbers[-1]) - 1e5 - numbers[-1] * period)
    assert np.abs(errors[250:]).max() < 10e-6
    assert np.abs(np.diff(errors)).max() < 3e-6
    assert clock.rate == pytest.approx(1 / period, rel=1e-6)
