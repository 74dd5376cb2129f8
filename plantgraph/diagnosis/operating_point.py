"""How an equation answers if a unit's balance, or a ratio, does not hold.

An equation f is a combination of the plant's constraints g: at a state that obeys them, ∇f = Σ λ ∇g. If the
constraint g misses by the amount a, then f misses by λ a, also where g only served to eliminate an unknown.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from plantgraph.numerics.arrays import Array, Mask
from plantgraph.records.record import Record
from plantgraph.structure.formula import Formula
from plantgraph.structure.kinds import KnownRatio
from plantgraph.structure.numeric import System

# Of the usual values, in the search for a consistent state near them. It hardly bears on the result.
_SPREAD = 0.05
# A plant of up to so many variables is solved with dense matrices.
_SMALL = 250


def imbalance_name(unit: str, substance: str) -> str:
    """Of the amount by which a unit's balance misses. It cannot be the name of a sensor."""
    return f"{substance} lost at {unit}"


def ratio_name(text: str) -> str:
    return f"miss of {text}"


class OperatingPoint:
    """The plant's state near its mean readings on some time steps. It is solved only when first needed."""

    def __init__(self, record: Record, steps: Mask) -> None:
        self._record, self._steps = record, steps

    @cached_property
    def usual(self) -> dict[str, float]:
        """Each series' mean size, without its wildest values. NaN if that is zero."""
        means = {}
        for name, values in self._record.values(stored=False).items():
            sizes = np.sort(np.abs(values[self._steps & ~np.isnan(values)]))
            means[name] = float(sizes[: len(sizes) - len(sizes) // 50].sum() / max(len(sizes), 1)) or np.nan
        return means

    @cached_property
    def _system(self) -> System:
        return System(self._record.plant, dense=len(self._record.plant.variables) <= _SMALL)

    @cached_property
    def _values(self) -> Array:
        storage = dict.fromkeys(self._record.storage, 1e-9)
        given = self._system.array(self.usual | storage)
        return self._system.positive_state(given, np.maximum(_SPREAD * given, 1e-12))

    @cached_property
    def state(self) -> dict[str, np.float64]:
        return dict(zip(self._system.names, self._values, strict=True))

    @cached_property
    def _rows(self) -> dict[str, int]:
        rows = {}
        for row, rule in enumerate(self._system.rules):
            if isinstance(rule, KnownRatio):
                rows[ratio_name(rule.ratio.text)] = row
            elif rule.kind == "balance":
                rows[imbalance_name(rule.units[0], rule.substance)] = row
        return rows

    @cached_property
    def throughputs(self) -> dict[str, float]:
        """For each imbalance, the mean of the two sides of its constraint."""
        sizes = self._system.misses(self._values)[1] / 2
        return {name: float(sizes[row]) for name, row in self._rows.items()}

    def responses(self, formulas: Sequence[Formula]) -> dict[str, Array]:
        """For each imbalance, what the formulas miss by if it is as large as its throughput."""
        gradients = np.zeros((len(formulas), len(self._values)))
        for gradient, formula in zip(gradients, formulas, strict=True):
            with np.errstate(all="ignore"):
                for name, slope in formula.gradient(self.state)[1].items():
                    gradient[self._system.position[name]] = slope
        multipliers = self._system.multipliers(self._values, np.nan_to_num(gradients, posinf=0, neginf=0))
        return {name: multipliers[:, row] * self.throughputs[name] for name, row in self._rows.items()}
