"""A plain characteristics solver: a ram strikes a uniform pile in elastic-plastic soil."""

from dataclasses import dataclass

import numpy as np

from pilewatch.pile import Rod
from pilewatch.signals import Signal
from pilewatch.units import GRAVITY


@dataclass(frozen=True)
class Ground:
    """Soil at the nodes between segments, from the top down. The last node is the toe."""

    resistance: Signal
    quake: Signal
    damping: Signal
    """Smith's J in s/m, on the ultimate resistance."""


@dataclass(frozen=True)
class Blow:
    step: float
    force: Signal
    velocity: Signal
    final_set: float


def strike(
    rod: Rod, ground: Ground, ram_mass: float, ram_velocity: float, cushion: float, duration: float
) -> Blow:
    """Force and velocity at the head. `cushion` is its stiffness; the ram is caught as it rebounds."""
    nodes, impedance = ground.resistance.size, rod.impedance
    step = rod.length / nodes / rod.wave_speed
    down, up = np.zeros(nodes), np.zeros(nodes)
    static, velocity = np.zeros(nodes), np.zeros(nodes)
    both_sides = np.append(np.full(nodes - 1, 2 * impedance), impedance)
    dashpot = both_sides + ground.damping * ground.resistance
    spring = ground.resistance / ground.quake * step / 2
    lowest = np.append(-ground.resistance[:-1], 0.0)
    squeeze = head_velocity = contact = 0.0
    caught = False
    history = np.zeros((int(duration / step), 2))
    for row in history[1:]:
        # The cushion and the head, by the trapezoidal rule.
        coasting = ram_velocity - step * (contact / 2 / ram_mass - GRAVITY)
        free = squeeze + step / 2 * (
            ram_velocity - head_velocity + coasting + 2 * up[0] / impedance
        )
        yielding = step / 2 * (step / 2 / ram_mass + 1 / impedance)
        contact = 0.0 if caught else max(0.0, cushion * free / (1 + cushion * yielding))
        squeeze = free - yielding * contact
        ram_velocity = coasting - step * contact / 2 / ram_mass
        caught = caught or (contact == 0 and ram_velocity < 0)
        head_velocity = (contact - 2 * up[0]) / impedance
        row[:] = contact, head_velocity

        # Each soil spring is solved with its node, then held to its slider's limits.
        from_below = np.append(up[1:], 0.0)
        push = 2 * (down - from_below)
        trial = static + spring * velocity
        elastic = trial + spring * (push - trial) / (dashpot + spring)
        static = np.clip(elastic, lowest, ground.resistance)
        velocity = (push - static) / dashpot
        down, up = (
            np.append(contact - up[0], (from_below + impedance * velocity)[:-1]),
            down - impedance * velocity,
        )
    force, head = history.T
    return Blow(step, force, head, float(head.sum() * step))
