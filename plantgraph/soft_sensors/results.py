"""What `estimate` returns. All values are in the default units, and NaN where there is none."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.model import Plant
from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted, listed, time_text
from plantgraph.results import Result, plain
from plantgraph.soft_sensors.averages import median_and_mean, spread
from plantgraph.soft_sensors.disagreement import Disagreement
from plantgraph.soft_sensors.noise_study import NoiseEffect

_MOST_SENTENCES = 3


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """One variable over time.

    value, std: the filtered estimate and its standard deviation.
    routes: each route alone, from moving averages of its inputs. weights: their mean shares in the estimate.
    sensors: what each route depends on. noise_study: empty unless it was asked for.
    """

    variable: str
    unit: str
    time: tuple[str | float, ...]
    value: Array
    std: Array
    routes: Mapping[str, Array]
    weights: Mapping[str, float]
    sensors: Mapping[str, tuple[str, ...]]
    disagreements: tuple[Disagreement, ...] = ()
    noise_study: tuple[NoiseEffect, ...] = ()

    @property
    def median(self) -> Array:
        """Of the routes that have a value at each time."""
        return median_and_mean(self._courses())[0]

    @property
    def mean(self) -> Array:
        """Of the routes that have a value at each time."""
        return median_and_mean(self._courses())[1]

    @property
    def spread(self) -> Array:
        """The highest route minus the lowest."""
        low, high = spread(self._courses())
        return high - low

    def _courses(self) -> list[Array]:
        return list(self.routes.values()) or [self.value]

    def __repr__(self) -> str:
        known = np.flatnonzero(np.isfinite(self.value))
        if not len(known):
            return f"{self.variable} has no estimate at any time."
        last = known[-1]
        latest = f"{rounded(self.value[last])} ± {rounded(2 * self.std[last], 2)} {self.unit}"
        text = f"{self.variable} was {latest} on {time_text(self.time[last])}"
        return (
            f"{text}, and {rounded(self.value[known].mean())} on average." if len(known) > 1 else f"{text}."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Result):
    """The soft sensors of a plant. `estimates["RAS.Q"]` picks one, and a loop goes through all.

    window: the span of the routes' moving averages, in time steps.
    notes: what was bridged, left out or assumed.
    """

    estimates: tuple[Estimate, ...]
    causal: bool
    window: int
    notes: tuple[str, ...] = ()
    _plant: Plant | None = None

    def __iter__(self) -> Iterator[Estimate]:
        return iter(self.estimates)

    def __len__(self) -> int:
        return len(self.estimates)

    def __getitem__(self, variable: str) -> Estimate:
        by_name = {estimate.variable: estimate for estimate in self}
        if variable not in by_name:
            raise PlantgraphError(f'"{variable}" was not estimated. {suggestion(str(variable), by_name)}')
        return by_name[variable]

    @property
    def disagreements(self) -> tuple[Disagreement, ...]:
        """Of all variables, the current ones first."""
        return tuple(
            sorted(
                (disagreement for estimate in self for disagreement in estimate.disagreements),
                key=lambda disagreement: not disagreement.current,
            )
        )

    def summary(self) -> str:
        if self._plant:
            return displayed(self).summary()
        if not self.estimates:
            return (
                "There is nothing to estimate: no unmeasured variable follows from the sensors. "
                '"plantgraph explain" tells what a variable would need.'
            )
        time = self.estimates[0].time
        lines = [repr(estimate) for estimate in self]
        if len(lines) > _MOST_SENTENCES:
            span = f"from {time_text(time[0])} to {time_text(time[-1])}"
            lines = [f"Estimated {counted(len(self), 'variable')} at {counted(len(time), 'time')}, {span}."]
        # One faulty sensor shows in every variable that depends on it, and once is enough to say so.
        shown: list[Disagreement] = []
        for disagreement in self.disagreements:
            if len(shown) < _MOST_SENTENCES and not any(disagreement.repeats(other) for other in shown):
                shown.append(disagreement)
        lines += [disagreement.sentence() for disagreement in shown]
        if rest := [
            disagreement.variable for disagreement in self.disagreements if disagreement not in shown
        ]:
            lines.append(
                f"Routes disagree in {counted(len(rest), 'further period')}, for "
                f"{listed(dict.fromkeys(rest), most=3)}."
            )
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        series = ("variable", "unit", "time", "value", "std", "routes", "median", "mean", "spread", "weights")
        entries = [
            {key: getattr(estimate, key) for key in (*series, "sensors")}
            | {"disagreements": [asdict(disagreement) for disagreement in estimate.disagreements]}
            | {"noise_study": [asdict(effect) for effect in estimate.noise_study]}
            for estimate in self
        ]
        content = {"estimates": entries, "causal": self.causal, "window": self.window, "notes": self.notes}
        return dict(plain(content))

    def to_frame(self) -> pd.DataFrame:
        """A row per time. Each variable has its estimate and `std`, and its routes if it has several."""
        columns: dict[str, Any] = {"time": self.estimates[0].time if self.estimates else ()}
        for estimate in self:
            columns |= {
                f"{estimate.variable} [{estimate.unit}]": estimate.value,
                f"{estimate.variable} std [{estimate.unit}]": estimate.std,
            }
            summaries = {"median": estimate.median, "mean": estimate.mean, "spread": estimate.spread}
            for name, series in (
                dict(estimate.routes) | (summaries if len(estimate.routes) > 1 else {})
            ).items():
                columns[f"{estimate.variable} {name} [{estimate.unit}]"] = series
        return pd.DataFrame(columns)


def displayed(result: Estimates, *, tags: bool = True) -> Estimates:
    """For people: in the plant's own units and, with `tags`, with its tags and labels beside the names."""
    if (plant := result._plant) is None:
        return result

    def size(name: str) -> float:
        variable = plant.variables.get(name)
        return float(plant.display.from_default(1.0, variable.quantity)) if variable else 1.0

    def tagged(names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(map(plant.tagged, names))

    def shown(estimate: Estimate) -> Estimate:
        scale = size(estimate.variable)
        return replace(
            estimate,
            variable=plant.tagged(estimate.variable, label=True) if tags else estimate.variable,
            unit=plant.display.unit(plant.variables[estimate.variable].quantity),
            value=estimate.value * scale,
            std=estimate.std * scale,
            routes={name: course * scale for name, course in estimate.routes.items()},
            sensors={route: tagged(names) for route, names in estimate.sensors.items()},
            disagreements=tuple(
                replace(
                    disagreement,
                    suspects=tagged(disagreement.suspects),
                    modelled=tagged(disagreement.modelled),
                )
                for disagreement in estimate.disagreements
            ),
            noise_study=tuple(
                replace(
                    effect,
                    input=plant.tagged(effect.input),
                    input_std=effect.input_std * size(effect.input),
                    std=effect.std * scale,
                )
                for effect in estimate.noise_study
            ),
        )

    return replace(result, estimates=tuple(map(shown, result)), _plant=None)


def rounded(value: float, digits: int = 3) -> str:
    """To significant digits, without an exponent: 20,600 or 0.0412."""
    if not np.isfinite(value):
        return "-"
    places = digits - 1 - int(np.floor(np.log10(abs(value)))) if abs(value) > 1e-6 else 0
    return f"{round(value, places):z,.{max(places, 0)}f}"
