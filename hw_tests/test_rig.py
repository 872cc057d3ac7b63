"""The limits are those of `pilewatch-edge check`; docs/rig.md lists them."""

import time

import pytest

from pilewatch import InputError
from pilewatch_edge import checks
from pilewatch_edge.config import Config
from pilewatch_edge.equipment import panel_gpio
from pilewatch_edge.panel import Panel

RATES = {"mcc128": (10_000, 20_000, 25_000), "other": (4000, 8000, 16_000, 32_000)}


def assert_passed(*findings):
    assert findings
    assert [f"{one.seen}; {one.cure}" for one in findings if not one.passed] == []


def test_the_converter_gives_every_channel(config, sample):
    assert [channel.name for channel in sample.channels] == [gauge.name for gauge in config.channel]


@pytest.mark.parametrize("topic", ["wiring", "offset", "noise"])
def test_the_gauges_at_rest(sample, topic):
    assert_passed(*(one for one in checks.check_channels(sample) if one.topic == topic))


def test_the_rate_is_true_and_no_sample_is_lost(sample):
    assert_passed(checks.check_rate(sample))


def test_the_highest_gap_free_rate_is_at_least_the_one_in_use(config, seconds, capsys):
    highest = 0
    for rate in RATES.get(config.adc.chip, RATES["other"]):
        stored = config.to_stored()
        try:
            faster = Config.from_stored(
                stored | {"adc": stored.get("adc", {}) | {"rate": float(rate)}}
            )
            if not checks.check_rate(checks.take_sample(faster, seconds)).passed:
                break
        except InputError:
            break
        highest = rate
    with capsys.disabled():
        print(f"\nhighest gap-free rate over {seconds:g} s: {highest} samples a second")
    assert highest >= config.adc.rate


def test_the_clock_is_set(config):
    if config.emulator:
        pytest.skip("the clock is this computer's, not the emulator's")
    assert_passed(checks.check_clock(config))


def test_the_disk_has_room_and_commits_in_time(config):
    if config.emulator:
        pytest.skip("the disk is this computer's, not the emulator's")
    assert_passed(checks.check_disk(config.spool))


def test_the_host_answers(config):
    assert_passed(checks.check_host(config, patience=20))


def test_the_relay_follows_an_alarm_and_the_button_is_not_stuck(config):
    """The relay closes for a moment: warn the crew."""
    pins = config.panel
    if pins.relay is None or pins.button is None:
        pytest.skip("edge.toml has no [panel] with a relay and a button")
    gpio = panel_gpio(config, emulated=config.emulator is not None)
    panel = Panel(gpio, pins, lambda: None)
    panel.judge(["test"])
    time.sleep(0.3)
    during = gpio.input(pins.relay)
    panel.close()
    assert (during, gpio.input(pins.relay)) == (not pins.relay_inverted, pins.relay_inverted)
    assert gpio.input(pins.button) == 1
