"""The plant as immutable values. All numbers are in coherent units (see `measures`)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Literal, TypeAlias

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.data_options import DataOptions
from plantgraph.layout.devices import Device
from plantgraph.layout.display import Display
from plantgraph.layout.expressions import Expression
from plantgraph.layout.measures import Quantity
from plantgraph.layout.signals import Regression, Signal, Uncertainty

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd

ENVIRONMENT = "environment"
WATER = "Q"

StreamType: TypeAlias = Literal["liquid", "mass", "storage"]
Line: TypeAlias = Literal["water", "sludge", "side", "return"]
EventKind: TypeAlias = Literal["idle", "volume", "calibrated", "known", "ignore"]
CauseKind: TypeAlias = Literal["sensor", "sample", "method", "swap", "stream", "ratio"]
ShapeName: TypeAlias = Literal[
    "gain", "offset", "drift", "stuck", "intermittent", "ceiling", "by_flow", "fouling", "by_hour", "seasonal"
]
# A coefficient times one variable, or times a flow and a concentration.
Term: TypeAlias = tuple[int | Fraction, tuple[str, ...]]

USUAL_FLOW_ACCURACY, USUAL_OTHER_ACCURACY = 0.02, 0.05


@dataclass(frozen=True)
class Unit:
    """A place where streams meet. Its volume is fixed, or `area` times the measured `level`.

    A volume that the plant logs is a `level` in m3, with an `area` of 1.
    """

    name: str
    label: str
    splitter: bool = False
    reacts: tuple[str, ...] = ()
    volume: float | None = None
    slow_outlet: str | None = None
    area: float | None = None
    level: Signal | None = None
    line: Line | None = None


@dataclass(frozen=True)
class Stream:
    """A flow from `source` to `target`, either of which may be `ENVIRONMENT`."""

    name: str
    label: str
    source: str
    target: str
    type: StreamType
    carries: tuple[str, ...]
    negligible: bool = False
    line: Line | None = None

    def moves(self, substance: str) -> bool:
        """Whether the stream transports `substance`, which is `WATER` or a compound."""
        return self.type == "liquid" if substance == WATER else substance in self.carries


@dataclass(frozen=True)
class Sensor:
    """Where a variable's values come from: a column, a regression on solids, or a device model.

    `error` is the scatter of one reading, and `accuracy` the standard deviation of the lasting error, as a
    fraction. A `controlled` meter is in a control loop, so its own series stays flat when it fails.
    `tag` is the plant's own name for the instrument. `sample` and `method` are as the layout has them: a
    name, False for none, or None for the default, which `sampling.py` gives.
    """

    source: Signal | Regression | Device
    error: Uncertainty | None = None
    accuracy: float | None = None
    controlled: bool = False
    tag: str | None = None
    sample: str | Literal[False] | None = None
    method: str | Literal[False] | None = None

    @property
    def signals(self) -> tuple[Signal, ...]:
        """All that it is computed from, with the concentrations of which these are shares."""
        signals = [self.source] if isinstance(self.source, Signal) else list(self.source.inputs)
        # The list grows while it is read, so the base of a base is included.
        for signal in signals:
            signals += [signal.share_of] if signal.share_of else []
        return tuple(signals)


@dataclass(frozen=True)
class Variable:
    """A flow, concentration or load of a stream, such as `feed.Q`.

    A further sensor on a variable is a variable of its own, whose `twin_of` names the first.
    """

    name: str
    stream: str
    quantity: Quantity
    substance: str
    sensor: Sensor | None = None
    twin_of: str | None = None
    typical: float | None = None
    cost: float = 1.0
    measurable: bool = True
    sample_cost: float | None = None

    @property
    def accuracy(self) -> float:
        """Of its sensor: as declared, or else the usual one for its kind."""
        if self.sensor and self.sensor.accuracy is not None:
            return self.sensor.accuracy
        return USUAL_FLOW_ACCURACY if self.quantity == "flow" else USUAL_OTHER_ACCURACY


@dataclass(frozen=True)
class Ratio:
    """Two sums of terms that are equal, to within a standard deviation of `slack` times their size.

    `left`, `factor` and `right` are of the first terms, and so all of a plain `left = factor × right`.
    """

    sides: tuple[tuple[Term, ...], tuple[Term, ...]]
    text: str
    slack: float = 0.0

    @property
    def left(self) -> tuple[str, ...]:
        return self.sides[0][0][1]

    @property
    def factor(self) -> Fraction:
        return Fraction(self.sides[1][0][0], self.sides[0][0][0])

    @property
    def right(self) -> tuple[str, ...]:
        return self.sides[1][0][1]

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(name for side in self.sides for _, names in side for name in names)


@dataclass(frozen=True)
class Event:
    """An entry of the logbook, from `start` up to but not including `stop`.

    Both are days since 1970 if `dated`, else the data's own numbers. `dated` is None if both ends are open.
    `names` are units or streams for `idle`, units for `volume`, and else sensors. `amount` is the volume, or
    the known bias as a fraction. A known fault may have a `shape`, and a `cause` other than its sensors; the
    `names` of a stream are then its units, and that of a ratio is its text.
    """

    kind: EventKind
    names: tuple[str, ...]
    start: float = -math.inf
    stop: float = math.inf
    dated: bool | None = None
    amount: float | None = None
    note: str = ""
    line: int | None = None
    shape: ShapeName | None = None
    cause: CauseKind | None = None


@dataclass(frozen=True)
class Figure:
    """A key figure, such as the sludge age, to be given in `unit`, which is `size` in coherent units."""

    name: str
    label: str
    text: str
    unit: str
    size: float
    expression: Expression
    # What it is, if the layout gives it no unit and `display` has one.
    quantity: Quantity | None = None
    # The lowest and the highest usual value, in `unit`. An open end is infinite.
    expect: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Plant:
    """A validated layout. The mappings are by name and keep the file's order."""

    name: str
    compounds: tuple[str, ...]
    units: Mapping[str, Unit]
    streams: Mapping[str, Stream]
    variables: Mapping[str, Variable]
    ratios: tuple[Ratio, ...] = ()
    data: DataOptions = field(default_factory=DataOptions)
    file: str | None = None
    warnings: tuple[str, ...] = ()
    events: tuple[Event, ...] = ()
    display: Display = field(default_factory=Display)
    figures: Mapping[str, Figure] = field(default_factory=dict)

    def __repr__(self) -> str:
        sizes = f"{len(self.units)} units, {len(self.streams)} streams, {len(self.sensors)} sensors"
        return f"<Plant {self.name!r}: {sizes}>"

    @cached_property
    def sensors(self) -> Mapping[str, Sensor]:
        """The sensor of each measured variable."""
        return {name: variable.sensor for name, variable in self.variables.items() if variable.sensor}

    @cached_property
    def streams_at(self) -> Mapping[str, Sequence[Stream]]:
        """The streams that enter or leave each unit."""
        streams: dict[str, list[Stream]] = {name: [] for name in (*self.units, ENVIRONMENT)}
        for stream in self.streams.values():
            for end in {stream.source, stream.target}:
                streams.setdefault(end, []).append(stream)
        return streams

    def variable(self, name: str) -> Variable:
        """The variable that a user names, or an error with the nearest name."""
        if name not in self.variables:
            remedy = suggestion(name, self.variables)
            if (concentration := name.removesuffix("_load")) in self.variables:
                remedy = (
                    f'The load of a liquid is a variable only where it is measured. Try "{concentration}".'
                )
            tagged = (
                variable
                for variable, sensor in self.sensors.items()
                if sensor.tag and sensor.tag.casefold() == name.casefold()
            )
            if owner := next(tagged, None):
                remedy = f'That is the tag of "{owner}". Write this name.'
            raise PlantgraphError(f'The plant has no variable "{name}". {remedy}')
        return self.variables[name]

    def columns_of(self, variable: str) -> frozenset[str]:
        """The columns that a variable's sensor is built from. Sensors that share one share its error.

        Each is named without case, followed by what picks its rows. A constant has none, nor has a variable
        without a sensor. A regression has those of its solids too.
        """
        sensor = self.variable(variable).sensor
        return frozenset(
            " ".join(
                " ".join([column, *(f"| {key}: {value}" for key, value in sorted(signal.where))])
                .casefold()
                .split()
            )
            for signal in (sensor.signals if sensor else ())
            for column in signal.columns
        )

    def tagged(self, name: str, *, label: bool = False) -> str:
        """A variable for people: `influent.Q (FIT-101)`. With `label`, its stream's label is added too.

        Any other name, such as that of a load that is no variable, comes back as it is.
        """
        if name not in self.variables:
            return name
        variable, stream = self.variables[name], self.streams[self.variables[name].stream]
        remarks = [variable.sensor.tag] if variable.sensor and variable.sensor.tag else []
        remarks += [stream.label] if label and stream.label != stream.name else []
        return f"{name} ({', '.join(remarks)})" if remarks else name

    def carried(self, stream: str, substance: str) -> tuple[str, ...]:
        """The variables whose product is the amount of `substance` that a stream moves per day."""
        if substance == WATER:
            return (f"{stream}.{WATER}",)
        load = f"{stream}.{substance}_load"
        return (load,) if load in self.variables else (f"{stream}.{WATER}", f"{stream}.{substance}")

    def graph(self) -> "nx.MultiDiGraph":
        """A new graph of the units and the node `environment`, with edges keyed by stream name."""
        import networkx as nx

        graph = nx.MultiDiGraph(name=self.name)
        for unit in self.units.values():
            graph.add_node(unit.name, label=unit.label, type="splitter" if unit.splitter else "unit")
        graph.add_node(ENVIRONMENT, label=ENVIRONMENT, type=ENVIRONMENT)
        for stream in self.streams.values():
            graph.add_edge(
                stream.source, stream.target, stream.name, type=stream.type, carries=stream.carries
            )
        return graph

    def incidence_matrix(self, *, environment: bool = False) -> "pd.DataFrame":
        """Units by streams: 1 where a stream enters, -1 where it leaves. The environment is optional."""
        import numpy as np
        import pandas as pd

        row = {name: index for index, name in enumerate([*self.units, ENVIRONMENT])}
        entries = np.zeros((len(row), len(self.streams)), dtype=int)
        for column, stream in enumerate(self.streams.values()):
            entries[row[stream.target], column] += 1
            entries[row[stream.source], column] -= 1
        matrix = pd.DataFrame(entries, index=list(row), columns=list(self.streams))
        return matrix if environment else matrix.drop(index=ENVIRONMENT)
