"""The time loop of the method of characteristics, for 16 cases side by side.

The pile is cut into segments that a wave crosses in one step. Soil acts at the nodes between them:

    (Za + Zb) v = 2 (down - up) - R,    down' = up + Zb v,    up' = down - Za v

Each field of a node holds one float32 for each case. Fixed offsets and a fixed count let the
compiler turn every `for lane` loop into vector instructions; keep those loops free of calls that
are not inlined and of float64. All compiled code is in this file, because the cache notices only
changes to the file of the function that it holds. tests/twin.py is the plain twin.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from pilewatch.wave.compiler import compiled, inlined

LANES = 16
CREEP_VELOCITY = 0.01
"""Below this speed in m/s, damping is linear whatever its exponent."""
AIR_PRESSURE = 101_325.0
COMPRESSION_EXPONENT, EXPANSION_EXPONENT = 1.35, 1.25
IGNITION_DELAY, IGNITION_TIME = 0.001, 0.002

f32 = np.float32
Records: TypeAlias = NDArray[Any]
Table: TypeAlias = NDArray[Any]


def _fields(names: str, kind: type = f32) -> np.dtype[Any]:
    return np.dtype([(name, kind, LANES) for name in names.split()])


NODE = _fields(
    # Impedances, and `around` their sum with the soil's inertia. `slope` is half a step over the
    # quake, `recovery` the unloading quake over the loading one and `unloading` its inverse.
    "above below around ultimate slope unloading recovery reversal curvature damping smith exponent inertia "
    # Waves arriving now, and those that have just left.
    "down up sent returned "
    # `level` is the static resistance over the ultimate; below zero at the toe, it is a gap.
    "level velocity earlier dashpot push guess "
    # Kept only on request. Forces are those in the segment above.
    "last_sent last_returned displacement mobilized compression tension"
)
"""Row 0 is the head, which has no soil, and the last row is the toe."""

HAMMER = _fields(
    "ram_mass helmet_mass cushion rebound pad pad_rebound gravity "
    "piston_area chamber_height port_height fired_pressure "
    "ram ram_velocity helmet helmet_velocity head squeezed pad_squeezed since_impact caught "
    "energy max_energy arrived gas force",
    np.float64,
)
"""`cushion` is under the ram and `pad` on the pile; `rebound` is the stiffness in unloading."""


@inlined
def _power(x: Any, exponent: Any) -> Any:
    """x ** exponent within 0.02 %, from the bits of a float. The library's is not vectorized."""
    bits = f32(x).view(np.int32)
    m = f32(np.int32(bits & 0x7FFFFF)) * f32(2.0**-23)
    bend = f32(0.43807) + m * (f32(-0.23669) + m * f32(0.08031))
    log2 = f32(np.int32(bits - 0x3F800000)) * f32(2.0**-23) + m * (f32(1) - m) * bend
    y = exponent * log2
    m = y - np.floor(y)
    y -= m * (f32(1) - m) * (f32(0.30457) + m * (f32(0.07829)))
    return np.int32(np.int32(y * f32(2.0**23)) + 0x3F800000).view(f32)


@inlined
def _tangent(level: Any, curvature: Any) -> Any:
    """The loading stiffness at `level`, over the first: straight at 0, hyperbolic at 2."""
    first = min(curvature, f32(1))
    return (f32(1) - first * level) * (f32(1) - (curvature - first) * level)


@inlined
def _spring(node: Any, lane: int, level: Any, travel: Any) -> Any:
    """The level after moving by `travel` quakes, by the midpoint rule, before any limit."""
    sign = f32(1) if travel >= 0 else f32(-1)
    along, size, curvature = sign * level, abs(travel), node.curvature[lane]
    back = min(size, max(-along, f32(0)) * node.recovery[lane])
    along, size = along + back * node.unloading[lane], size - back
    middle = min(along + f32(0.5) * size * _tangent(along, curvature), f32(0.5) * (along + f32(1)))
    return sign * (along + size * _tangent(middle, curvature))


@inlined
def _dashpot(node: Any, lane: int, level: Any, velocity: Any) -> Any:
    """Damping force over velocity."""
    share = f32(1) - node.smith[lane] * (f32(1) - abs(level))
    rate = _power(max(abs(velocity), f32(CREEP_VELOCITY)), node.exponent[lane] - f32(1))
    return node.damping[lane] * node.ultimate[lane] * share * rate


@inlined
def _predict(node: Any) -> None:
    """A first velocity on the shaft, from the spring's present stiffness and the last dashpot."""
    for lane in range(LANES):
        before, ultimate, level = node.velocity[lane], node.ultimate[lane], node.level[lane]
        node.push[lane] = f32(2) * (node.down[lane] - node.up[lane]) + node.inertia[lane] * before
        softened = _tangent(abs(level), node.curvature[lane]) if abs(level) < 1 else f32(0)
        stiff = node.slope[lane] * (softened if level * before > 0 else node.unloading[lane])
        node.guess[lane] = (node.push[lane] - ultimate * (level + stiff * before)) / (
            node.around[lane] + node.dashpot[lane] + ultimate * stiff
        )


@inlined
def _resist(node: Any) -> None:
    """The spring's answer to that velocity."""
    for lane in range(LANES):
        travel = node.slope[lane] * (node.velocity[lane] + node.guess[lane])
        level = _spring(node, lane, node.level[lane], travel)
        node.level[lane] = max(min(level, f32(1)), -node.reversal[lane])


@inlined
def _damp(node: Any) -> None:
    for lane in range(LANES):
        node.dashpot[lane] = _dashpot(node, lane, node.level[lane], node.guess[lane])


@inlined
def _scatter(over: Any, node: Any) -> None:
    """The velocity that balances the node, and the waves that leave it."""
    for lane in range(LANES):
        net = node.push[lane] - node.ultimate[lane] * node.level[lane]
        velocity = node.velocity[lane] = net / (node.around[lane] + node.dashpot[lane])
        node.sent[lane] = node.up[lane] + node.below[lane] * velocity
        node.returned[lane] = over.up[lane] = node.down[lane] - node.above[lane] * velocity
        node.down[lane] = over.sent[lane]


@inlined
def _step_toe(over: Any, node: Any) -> None:
    for lane in range(LANES):
        down, before = node.down[lane], node.velocity[lane]
        ultimate, level, slope = node.ultimate[lane], node.level[lane], node.slope[lane]
        # The soil's mass, by the second-order backward difference.
        push = f32(2) * down + node.inertia[lane] * (f32(2) * before - node.earlier[lane] / f32(2))
        both = node.around[lane]
        # The toe may be far stiffer than the pile, so its spring's secant is solved for.
        guess = (push - ultimate * max(level, f32(0))) / (both + node.dashpot[lane])
        travel = slope * (before + guess)
        travel = travel if abs(travel) > 1e-4 else f32(1e-4)
        ahead = min(_spring(node, lane, level, travel), f32(1))
        stiff = slope * (max(ahead, f32(0)) - max(level, f32(0))) / travel
        guess = (push - ultimate * (max(level, f32(0)) + stiff * before)) / (
            both + _dashpot(node, lane, max(ahead, f32(0)), guess) + ultimate * stiff
        )
        level = min(_spring(node, lane, level, slope * (before + guess)), f32(1))
        static = max(level, f32(0))
        dashpot = _dashpot(node, lane, static, guess)
        velocity = (push - ultimate * static) / (both + dashpot)
        # The soil under the toe pulls only as far as `reversal` lets it.
        free = push / both
        velocity += min(free - velocity, f32(0)) * (f32(1) - node.reversal[lane])

        node.level[lane], node.dashpot[lane] = level, dashpot
        node.earlier[lane], node.velocity[lane] = before, velocity
        node.returned[lane] = over.up[lane] = down - node.above[lane] * velocity
        node.down[lane] = over.sent[lane]


@inlined
def _step_hammer(hammer: Any, head: Any, step: float, parts: int) -> None:
    """Ram, cushion, helmet and pad in `parts` small steps, against the wave that is arriving."""
    h = step / parts
    for part in range(parts):
        if hammer.piston_area[0] > 0:
            for lane in range(LANES):
                height = max(hammer.helmet[lane] - hammer.ram[lane], 0.0)
                hammer.gas[lane] = _gas_force(hammer, lane, height)
        for lane in range(LANES):
            impedance = np.float64(head.below[lane])
            up = hammer.arrived[lane] + (head.up[lane] - hammer.arrived[lane]) * (part + 1) / parts
            squeeze = hammer.ram[lane] - hammer.helmet[lane]
            deepest = hammer.squeezed[lane] = max(hammer.squeezed[lane], squeeze)
            contact = hammer.cushion[lane] * deepest - hammer.rebound[lane] * (deepest - squeeze)
            contact = max(contact, 0.0) + hammer.gas[lane]
            hammer.since_impact[lane] += h if deepest > 0 else 0.0
            leaving = (contact == 0) & (hammer.ram_velocity[lane] < 0)
            hammer.caught[lane] = max(hammer.caught[lane], 1.0 if leaving else 0.0)
            free = 1 - hammer.caught[lane]
            contact *= free
            pull = hammer.gravity[lane] - contact / hammer.ram_mass[lane]
            hammer.ram_velocity[lane] += free * h * pull
            hammer.ram[lane] += free * h * hammer.ram_velocity[lane]

            # The pad may be rigid, so its force is solved for together with helmet and head.
            light = h / hammer.helmet_mass[lane]
            coasting = hammer.helmet_velocity[lane] + light * contact
            closing = hammer.helmet[lane] - hammer.head[lane] + h * (coasting + 2 * up / impedance)
            yielding = h * (light + 1 / impedance)
            pad, rebound = hammer.pad[lane], hammer.pad_rebound[lane]
            left = hammer.pad_squeezed[lane] * (1 - pad / rebound)
            force = min(closing / (1 / pad + yielding), (closing - left) / (1 / rebound + yielding))
            force = hammer.force[lane] = max(force, 0.0)
            hammer.pad_squeezed[lane] = max(hammer.pad_squeezed[lane], force / pad)
            hammer.helmet_velocity[lane] = coasting - light * force
            hammer.helmet[lane] += h * hammer.helmet_velocity[lane]
            moved = h * (force - 2 * up) / impedance
            hammer.head[lane] += moved
            hammer.energy[lane] += force * moved
            hammer.max_energy[lane] = max(hammer.max_energy[lane], hammer.energy[lane])
    for lane in range(LANES):
        hammer.arrived[lane] = head.up[lane]
        head.sent[lane] = hammer.force[lane] - head.up[lane]


@inlined
def _gas_force(hammer: Any, lane: int, height: float) -> Any:
    """A diesel's gas between ram and helmet, with the ram `height` above its impact."""
    chamber, ports = hammer.chamber_height[lane], hammer.port_height[lane]
    if height >= ports:
        return 0.0
    cold = AIR_PRESSURE * ((chamber + ports) / (chamber + height)) ** COMPRESSION_EXPONENT
    hot = hammer.fired_pressure[lane] * (chamber / (chamber + height)) ** EXPANSION_EXPONENT
    burnt = min(max((hammer.since_impact[lane] - IGNITION_DELAY) / IGNITION_TIME, 0.0), 1.0)
    return hammer.piston_area[lane] * (cold + burnt * max(hot - cold, 0.0) - AIR_PRESSURE)


@inlined
def _smear(over: Any, node: Any, share: Any) -> None:
    """The pile's own damping: `share` of each wave arrives a step late."""
    for lane in range(LANES):
        node.down[lane] += share * (over.last_sent[lane] - over.sent[lane])
        over.up[lane] += share * (node.last_returned[lane] - node.returned[lane])
        over.last_sent[lane], node.last_returned[lane] = over.sent[lane], node.returned[lane]


@inlined
def _keep_extremes(node: Any, step: Any) -> None:
    for lane in range(LANES):
        force = f32(2) * node.returned[lane] + node.above[lane] * node.velocity[lane]
        node.compression[lane] = max(node.compression[lane], force)
        node.tension[lane] = max(node.tension[lane], -force)
        node.displacement[lane] += step * node.velocity[lane]
        node.mobilized[lane] = max(node.mobilized[lane], node.level[lane])


@inlined
def _place(
    nodes: Records,
    lane: int,
    impedance: Table,
    resistance: Table,
    laws: Table,
    kinds: Table,
    step: float,
) -> None:
    """Set one lane to a pile at rest in its soil. The columns of `laws` are those of `Law`."""
    last = nodes.size - 1
    nodes[0].below[lane] = impedance[0]
    for i in range(1, last + 1):
        node, law = nodes[i], laws[kinds[i - 1]]
        node.above[lane], node.below[lane] = impedance[i - 1], impedance[i] if i < last else 0.0
        node.ultimate[lane] = resistance[i - 1]
        node.slope[lane], node.damping[lane] = step / 2 / law[0], law[1]
        node.curvature[lane], node.exponent[lane], node.smith[lane] = law[2], law[3], law[4]
        node.recovery[lane], node.unloading[lane], node.reversal[lane] = law[5], 1 / law[5], law[6]
        node.inertia[lane] = inertia = law[7] / step
        node.around[lane] = (
            node.above[lane] + node.below[lane] + (1.5 if i == last else 1) * inertia
        )
        node.level[lane] = -law[8] / law[0] / law[5]


@inlined
def _step_pile(nodes: Records, smear: float) -> None:
    last = nodes.size - 1
    # Several short passes, not one: the processor then overlaps the work of many nodes.
    for i in range(1, last):
        _predict(nodes[i])
    for i in range(1, last):
        _resist(nodes[i])
    for i in range(1, last):
        _damp(nodes[i])
    for i in range(1, last):
        _scatter(nodes[i - 1], nodes[i])
    _step_toe(nodes[last - 1], nodes[last])
    if smear > 0:
        for i in range(1, last + 1):
            _smear(nodes[i - 1], nodes[i], f32(smear))


@compiled
def run(
    nodes: Records,
    hammers: Records,
    impedance: Table,
    resistance: Table,
    laws: Table,
    kinds: Table,
    steps: Table,
    smear: float,
    given: Table,
    echo: float,
    parts: int,
    ups: Table,
    traces: Table,
) -> None:
    """Solve up to `LANES` cases in `nodes`, which must be all zeros, for as long as `ups` is.

    `ups` gets the wave that arrives at the head. With a hammer, that drives; else the head sends
    `given` plus `echo` times what arrives. If `traces` has rows, it gets the head's wave down and
    the toe's displacement and force, and the nodes keep their extremes.
    """
    for lane in range(LANES):
        case = min(lane, steps.size - 1)
        _place(nodes, lane, impedance[case], resistance[case], laws[case], kinds, steps[case])
    head, toe, step = nodes[0], nodes[nodes.size - 1], steps[0]
    for t in range(ups.shape[0]):
        for lane in range(LANES):
            ups[t, lane] = head.up[lane]
            head.sent[lane] = given[t, lane] + f32(echo) * head.up[lane]
        if hammers.size:
            _step_hammer(hammers[0], head, step, parts)
        _step_pile(nodes, smear)
        if traces.shape[0]:
            for i in range(1, nodes.size):
                _keep_extremes(nodes[i], f32(step))
            for lane in range(LANES):
                velocity = toe.velocity[lane]
                traces[t, 0, lane] = head.sent[lane]
                traces[t, 1, lane] = toe.displacement[lane] - f32(step / 2) * velocity
                traces[t, 2, lane] = f32(2) * toe.returned[lane] + toe.above[lane] * velocity
