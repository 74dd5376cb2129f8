"""A part that exceeds its whole in the same stream, such as BOD above COD."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from plantgraph.layout.analytes import parts_and_wholes, usual_basis
from plantgraph.layout.model import Plant, Variable
from plantgraph.numerics.arrays import Array, Mask
from plantgraph.plausibility.limits import exceedance, scatter_between_neighbours
from plantgraph.plausibility.results import Implausible
from plantgraph.prose import counted, percent, time_text
from plantgraph.records.record import LEAST_SAMPLES, Record, Time

# The relative scatter of part against whole: if samples are too few to tell, and its bounds. What scatters
# more than the upper bound is the process, which cannot lift a part above its whole.
_USUAL_SCATTER, _LEAST_SCATTER, _MOST_SCATTER = 0.1, 0.02, 0.2
# A single sample is far out at so many standard deviations. Typos put this share of sound samples there.
_FAR_OUT, _TYPO_RATE = 4.0, 0.005
# Samples that are far out are told if typos would give so many with less than this probability.
_SIGNIFICANCE = 0.01


def parts_above_wholes(
    record: Record, readings: Mapping[str, Array], times: Sequence[Time]
) -> Iterator[Implausible]:
    """One entry for each pair of sensors, however often the part exceeds the whole."""
    for part, whole in _pairs(record):
        steps = np.flatnonzero((readings[part.name] >= 0) & (readings[whole.name] >= 0))
        parts, wholes = readings[part.name][steps], readings[whole.name][steps]
        # Near zero this equals log(part / whole), and it stays finite where a reading is zero.
        excess = 2 * (parts - wholes) / np.maximum(parts + wholes, 1e-12)
        impossible = _beyond_scatter(excess, math.hypot(part.accuracy, whole.accuracy))
        if impossible.any():
            start, end = (times[step] for step in steps[impossible][[0, -1]])
            with np.errstate(divide="ignore"):
                factor = float(np.median(parts[impossible] / wholes[impossible]))
            text = _sentence(record.layout, part, whole, excess > 0, factor, (start, end))
            share = float((excess > 0).mean())
            yield Implausible("impossible", (part.name, whole.name), None, start, end, share, text)


def _pairs(record: Record) -> Iterator[tuple[Variable, Variable]]:
    """The sensors of a part and of its whole: two concentrations, or two loads, of one stream."""
    groups: defaultdict[tuple[str, str], list[Variable]] = defaultdict(list)
    for name, variable in record.layout.variables.items():
        if name in record.present and name not in record.storage:
            groups[variable.stream, variable.quantity].append(variable)
    for sensors in groups.values():
        included = set(parts_and_wholes({sensor.substance for sensor in sensors}))
        yield from (
            (part, whole)
            for part in sensors
            for whole in sensors
            if (part.substance, whole.substance) in included
        )


def _beyond_scatter(excess: Array, lasting_error: float) -> Mask:
    """The samples in a run that the CUSUM signals, and those far out if typos cannot explain their number.

    Where the part is nearly all of the whole, the sensors' ordinary lasting errors can lift it above. So only
    the excess beyond `lasting_error` counts.
    """
    scatter = scatter_between_neighbours(excess) if len(excess) >= LEAST_SAMPLES else _USUAL_SCATTER
    deviations = (excess - lasting_error) / min(max(scatter, _LEAST_SCATTER), _MOST_SCATTER)
    impossible = exceedance(deviations).signalled & (excess > 0)
    far_out = deviations > _FAR_OUT
    if _poisson_tail(int(far_out.sum()), _TYPO_RATE * len(excess)) < _SIGNIFICANCE:
        impossible |= far_out
    return impossible


def _poisson_tail(count: int, mean: float) -> float:
    """The probability of `count` or more."""
    return 1 - sum(math.exp(fewer * math.log(mean) - mean - math.lgamma(fewer + 1)) for fewer in range(count))


def _sentence(
    plant: Plant, part: Variable, whole: Variable, above: Mask, factor: float, period: tuple[Time, Time]
) -> str:
    start, end = map(time_text, period)
    when = f"On {start}" if start == end else f"From {start} to {end}"
    size = f"typically {factor:,.1f} times as high" if math.isfinite(factor) else "which is mostly zero then"
    share = percent(1.0 if above.all() else min(float(above.mean()), 0.99))
    basis = usual_basis(part.substance)
    advice = f", and that both are given as {basis} and the second is the total" if basis else ""
    return (
        f"{plant.tagged(part.name)} is a part of {plant.tagged(whole.name)}, yet exceeds it in "
        f"{int(above.sum()):,} of {counted(len(above), 'sample')} ({share}). "
        f"{when} it does so by more than the scatter allows, {size}. "
        f"Check their columns and units{advice}."
    )
