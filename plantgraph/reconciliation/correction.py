"""A record as the fit of its errors leaves it: all that the reconciliation takes from the diagnosis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.data.read import regridded
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array, Indices, Mask
from plantgraph.reconciliation.layout_faults import LayoutFaults


class Treatment(NamedTuple):
    """What was done about a fault, and the time steps that it concerns."""

    sentence: str
    steps: Mask


@dataclass(frozen=True, eq=False)
class SensorErrors:
    """Series over the time steps, for the sensors of which the fit tells them. Sizes are shares of a reading.

    doubts: the root of the expected square of a fault that may be there and was not taken out.
    scatter: the standard deviation of one reading, as the balances show it.
    bias, bias_std: the logarithm of the gain and wander that are still in the readings, and its error.
    outliers: the single readings that were left out, and NaN elsewhere.
    lower_bounds: the readings at a ceiling, which were left out too, and NaN elsewhere.
    """

    doubts: Mapping[str, Array] = field(default_factory=dict)
    scatter: Mapping[str, Array] = field(default_factory=dict)
    bias: Mapping[str, Array] = field(default_factory=dict)
    bias_std: Mapping[str, Array] = field(default_factory=dict)
    outliers: Mapping[str, Array] = field(default_factory=dict)
    lower_bounds: Mapping[str, Array] = field(default_factory=dict)

    def on(self, steps: Indices) -> "SensorErrors":
        """On other time steps, which are given as positions among its own."""
        return SensorErrors(
            *(
                {name: values[steps] for name, values in by_sensor.items()}
                for by_sensor in vars(self).values()
            )
        )


@dataclass(frozen=True, eq=False)
class Correction:
    """The `original` measurements, and the `corrected` ones on the same steps."""

    original: Measurements
    corrected: Measurements
    errors: SensorErrors = field(default_factory=SensorErrors)
    layout_faults: LayoutFaults = field(default_factory=LayoutFaults)
    treatments: tuple[Treatment, ...] = ()

    @property
    def sentences(self) -> tuple[str, ...]:
        in_order = sorted(self.treatments, key=lambda treatment: int(treatment.steps.argmax()))
        return tuple(treatment.sentence for treatment in in_order)

    def between(self, plant: Plant, start: object, end: object) -> "Correction":
        original, corrected = (
            regridded(plant, measurements, per=None, start=start, end=end)
            for measurements in (self.original, self.corrected)
        )
        steps = np.searchsorted(self.original.days(), original.days() - original.step / 2)
        treatments = (
            Treatment(sentence, during[steps]) for sentence, during in self.treatments if during[steps].any()
        )
        return Correction(
            original, corrected, self.errors.on(steps), self.layout_faults.on(steps), (*treatments,)
        )
