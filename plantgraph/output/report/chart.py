"""A chart over time as plain numbers. `still.py` draws it for print, and `charts.js` for the screen."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from plantgraph.numerics.arrays import Array

# Past so many steps a page would grow by megabytes for each chart.
MOST_POINTS = 20_000
# A value is off the scale if it lies this many times the spread of the middle 98 % beyond them.
_FAR = 0.5


@dataclass(frozen=True, eq=False)
class Trace:
    """NaN is no value. A `band` reaches from `low` up to `values`; it and `steps` hold until the next day."""

    label: str
    values: Array
    colour: str
    kind: Literal["line", "points", "crosses", "steps", "band"] = "line"
    low: Array | None = None


@dataclass(frozen=True, eq=False)
class Chart:
    """`days` count from 1970 if `dated`. `spans` of days are shaded, and `rules` are horizontal lines.

    A chart against something other than time has that in `days`, and labelled `ticks` for it.
    """

    title: str
    unit: str
    days: Array
    dated: bool
    traces: Sequence[Trace]
    spans: Sequence[tuple[float, float]] = ()
    rules: Sequence[float] = ()
    ticks: Sequence[tuple[float, str]] = ()

    @cached_property
    def _values(self) -> Array:
        scaled = (trace for trace in self.traces if trace.kind != "crosses")
        values = np.concatenate(
            [part for trace in scaled for part in (trace.values, trace.low) if part is not None]
        )
        return np.asarray(values[np.isfinite(values)])

    @cached_property
    def limits(self) -> tuple[float, float]:
        """Of the scale. One typo must not flatten all else."""
        values = self._values
        if len(values):
            low, high = np.quantile(values, (0.01, 0.99), method="nearest")
            reach = _FAR * (high - low) or math.inf
            values = values[(values >= low - reach) & (values <= high + reach)]
        shown = np.append(values, self.rules)
        low, high = (shown.min(), shown.max()) if len(shown) else (0.0, 1.0)
        margin = 0.05 * max(high - low, 1e-3 * abs(high)) or 1.0
        return float(low - margin), float(high + margin)

    @property
    def off_scale(self) -> int:
        return int(((self._values < self.limits[0]) | (self._values > self.limits[1])).sum())

    @property
    def is_zoomable(self) -> bool:
        return len(self.days) <= MOST_POINTS and not self.ticks

    def to_json(self) -> str:
        """Values keep four digits of the scale's height. Even days are a first one, a step and a count."""
        places = max(3 - math.floor(math.log10(self.limits[1] - self.limits[0])), 0)

        def numbers(values: Array) -> list[Any]:
            whole = float if places else int
            return [
                whole(value) if math.isfinite(value) else None for value in np.round(values, places).tolist()
            ]

        steps = np.diff(self.days)
        even = len(steps) and np.ptp(steps) < 1e-6
        days = (
            {"first": self.days[0], "step": steps.mean(), "count": len(self.days)}
            if even
            else self.days.tolist()
        )
        traces = [
            {
                "label": trace.label,
                "colour": trace.colour,
                "kind": trace.kind,
                "values": numbers(trace.values),
            }
            | ({} if trace.low is None else {"low": numbers(trace.low)})
            for trace in self.traces
        ]
        shown = {
            "dated": self.dated,
            "days": days,
            "traces": traces,
            "limits": self.limits,
        }
        return json.dumps(shown | {"spans": self.spans, "rules": self.rules}, separators=(",", ":"))


def days_of(times: Sequence[str | float]) -> Array:
    """ISO times as days since 1970. Day numbers stay."""
    if len(times) and isinstance(times[0], str):
        return np.array(times, dtype="datetime64[s]").astype(np.int64) / 86_400
    return np.array(times, dtype=float)
