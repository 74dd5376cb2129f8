"""Hydraulic retention in a stirred tank (Spindler and Krampe, 2015), in a form that conserves mass."""

import math

import numpy as np

from plantgraph.numerics.arrays import Array

# Over a longer gap in the inputs, the tank's content is taken from a measurement again.
MAX_GAP_DAYS = 7


def expected_outflow(net_input: Array, flow: Array, volume: Array, measured: Array, step: float) -> Array:
    """The load that should leave by the slow outlet in each step, and NaN where that cannot be told.

    `net_input` is all inputs less the fast outputs, `flow` and `measured` are the slow outlet's flow and
    load. The tank starts at the first measured concentration. What it holds at the end of a step is carried
    into the next, so the load accumulates while nothing is drawn off. A short gap keeps the content.
    """
    expected = np.full(len(flow), np.nan)
    content, gap = math.nan, 0.0
    columns = (net_input.tolist(), flow.tolist(), volume.tolist(), measured.tolist())
    for position, (entering, leaving, tank_volume, load) in enumerate(zip(*columns, strict=True)):
        if math.isnan(entering) or not leaving >= 0 or not tank_volume > 0:
            gap += step
            continue
        if math.isnan(content) or gap > MAX_GAP_DAYS:
            content = tank_volume * load / leaving if leaving > 0 else math.nan
        gap = 0.0
        washed, passed = washout(leaving * step / tank_volume)
        expected[position] = washed * content / step + passed * entering
        content += (entering - expected[position]) * step
    return expected


def washout(turnover: float) -> tuple[float, float]:
    """The shares of the content, and of a steady input, that leave while `turnover` volumes flow through.

    For a turnover x they are 1 - exp(-x) and 1 - (1 - exp(-x)) / x.
    """
    washed = -math.expm1(-turnover)
    return washed, (1 - washed / turnover if turnover else 0.0)
