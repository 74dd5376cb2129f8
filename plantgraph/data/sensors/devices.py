"""Flows from device models: Poleni's weir formula, and pump curves against a system curve."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from plantgraph.data.cells.table import Floats
from plantgraph.layout.devices import Device, Pumps, Weir

GRAVITY = 9.81
_SECONDS_PER_DAY = 86_400
_HALVINGS = 16


def device_flow(device: Device, inputs: Mapping[str, Floats]) -> Floats:
    """The flow in m3/d from coherent readings by signal name. It is NaN where one of them is missing.

    It is zero where the level is below the crest, and for a pump that is off or too slow to lift the water.
    """
    readings = [np.asarray(inputs[signal.name], dtype=float) for signal in device.inputs]
    complete = np.logical_and.reduce([np.isfinite(reading) for reading in readings])
    readings = [np.where(complete, reading, 0.0) for reading in readings]
    with np.errstate(all="ignore"):
        flow = _weir_flow(device, readings[0]) if isinstance(device, Weir) else _bank_flow(device, readings)
    return np.where(complete & np.isfinite(flow), flow, np.nan)


def _weir_flow(weir: Weir, level: Floats) -> Floats:
    """Poleni's formula: Q = 2/3 · μ · b · √(2g) · h^1.5, for a crest of length b and the head h."""
    head = np.maximum(level - weir.crest, 0.0)
    return _SECONDS_PER_DAY * 2 / 3 * weir.coefficient * weir.length * math.sqrt(2 * GRAVITY) * head**1.5


def _bank_flow(pumps: Pumps, readings: Sequence[Floats]) -> Floats:
    """The sum over the pipes.

    The readings are the frequencies of the pumps, and then any level of the sump.
    """
    lift = pumps.static_head - (readings[-1] if pumps.level else np.zeros_like(readings[0]))
    speeds = [hertz / pumps.rated_frequency for hertz in readings[: len(pumps.frequencies)]]
    pipes = [speeds] if pumps.shared_pipe else [[speed] for speed in speeds]
    return np.asarray(sum(_operating_point(pumps, pipe, lift) for pipe in pipes))


def _operating_point(pumps: Pumps, speeds: Sequence[Floats], lift: Floats) -> Floats:
    """The flow at which the pumps of one pipe meet its system curve, head = lift + friction · flow².

    It is the root of what the pumps give at that head less the flow, found by 16 bisections and a last secant
    step.
    """
    heads, flows = _whole_curve(pumps.curve)

    def excess_flow(flow: Floats) -> Floats:
        head = lift + pumps.friction * flow**2
        # The affinity laws: flow goes with the speed, and head with its square.
        pumped = (
            np.where(speed > 1e-9, speed * np.interp(head / speed**2, heads, flows), 0) for speed in speeds
        )
        return np.asarray(sum(pumped) - flow)

    low = np.zeros_like(lift)
    width = excess_flow(low)
    if not pumps.friction:
        return width
    for _ in range(_HALVINGS):
        width = width / 2
        low = np.where(excess_flow(low + width) > 0, low + width, low)
    above, below = excess_flow(low), excess_flow(low + width)
    return low + width * np.where(above > below, above / (above - below), 0.0)


def _whole_curve(curve: Sequence[tuple[float, float]]) -> tuple[Floats, Floats]:
    """Heads and flows by rising head, with the outer segments extended to zero head and to zero flow."""
    flows, heads = np.array(curve[::-1]).T
    run_out = flows[0] + heads[0] * (flows[0] - flows[1]) / (heads[1] - heads[0])
    shut_off = heads[-1] + flows[-1] * (heads[-1] - heads[-2]) / (flows[-2] - flows[-1])
    return np.array([0.0, *heads[1:-1], shut_off]), np.array([run_out, *flows[1:-1], 0.0])
