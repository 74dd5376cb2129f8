"""The series of all of a plant's sensors, and of the signals that these are computed from."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from plantgraph.data.columns.column_reader import Absent, Reader
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import Note, Remedy
from plantgraph.data.sensors.conversion import stated_units
from plantgraph.data.sensors.devices import device_flow
from plantgraph.data.sensors.logbook import check_event_times, without_ignored
from plantgraph.data.sensors.plant_days import reporting_hours
from plantgraph.data.sensors.signal_reader import SignalReader
from plantgraph.errors import PlantgraphError
from plantgraph.layout.devices import Device
from plantgraph.layout.model import WATER, Plant
from plantgraph.layout.shares import is_total_solids, is_volatile, share_in
from plantgraph.layout.signals import Signal
from plantgraph.prose import listed

_SHOWN_ABSENCES = 5


@dataclass
class PlantSeries:
    """By name: the series that the data has, the layout's constants, and why each other signal is absent.

    `units` are those in which the files state their columns, and `assumed` the defaults taken beside such.
    """

    series: dict[str, Series] = field(default_factory=dict)
    constants: dict[str, float] = field(default_factory=dict)
    absent: dict[str, PlantgraphError] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    assumed: dict[str, str] = field(default_factory=dict)


def all_signals(plant: Plant) -> Iterator[tuple[str, Signal]]:
    """Each signal with the sensor or level that needs it."""
    for name, sensor in plant.sensors.items():
        yield from ((name, signal) for signal in sensor.signals)
    yield from ((unit.level.name, unit.level) for unit in plant.units.values() if unit.level)


def weighting_flows(plant: Plant) -> dict[str, str]:
    """The flow that each concentration is weighted by: that of its stream."""
    return {
        signal.name: f"{plant.variables[name].stream}.{WATER}"
        for name, signal in all_signals(plant)
        if signal.quantity == "concentration"
    }


def plant_series(
    plant: Plant,
    reader: Reader,
    needed: Collection[str] | None,
    step: float | None = 1.0,
    tolerated: type[PlantgraphError] = Absent,
) -> PlantSeries:
    """What the data has and what it lacks. It must have the `needed` sensors, by default all of them."""
    collector = _Collector(plant, SignalReader(reader, step), tolerated)
    found, required = collector.found, []
    for owner, signal in all_signals(plant):
        collector.read(signal)
        if signal.name in found.absent and owner in (plant.sensors if needed is None else needed):
            required.append(signal.name)
    if required:
        raise absence(dict.fromkeys(required), found.absent)
    collector.add_devices()
    if found.series:
        check_event_times(plant, reader.dated)
        collector.add_notes()
    return found


def absence(names: Collection[str], absent: dict[str, PlantgraphError]) -> PlantgraphError:
    lines = list(dict.fromkeys(str(absent[name]) for name in list(names)[:_SHOWN_ABSENCES]))
    if more := list(names)[_SHOWN_ABSENCES:]:
        lines.append(f"Also not found: {listed(more, most=8)}.")
    lines.append(
        'Give each sensor its "column" in the layout. "plantgraph inspect" lists the columns of a file.'
    )
    return PlantgraphError("\n".join(lines))


class _Collector:
    def __init__(self, plant: Plant, source: SignalReader, tolerated: type[PlantgraphError]) -> None:
        self.plant, self.source, self.tolerated = plant, source, tolerated
        self.notes = source.reader.notes
        self.found = PlantSeries()
        self.started: set[str] = set()
        # The concentrations of each stream by their keys, and the stream and key of each.
        self.beside: dict[str, dict[str, Signal]] = {}
        self.places: dict[str, tuple[str, str]] = {}
        for owner, signal in all_signals(plant):
            if signal.quantity == "concentration":
                stream = plant.variables[owner].stream
                key = signal.name.removeprefix(f"{stream}.")
                self.beside.setdefault(stream, {})[key] = signal
                own = plant.variables.get(signal.name)
                self.places[signal.name] = stream, own.substance if own else key

    def read(self, signal: Signal) -> None:
        if signal.name in self.started:
            return
        self.started.add(signal.name)
        try:
            value = self._value(signal)
        except self.tolerated as error:
            self.found.absent[signal.name] = error
        else:
            if isinstance(value, Series):
                self._keep(signal.name, value)
            else:
                self.found.constants[signal.name] = value

    def add_devices(self) -> None:
        series = self.found.series
        for name, sensor in self.plant.sensors.items():
            device = sensor.source
            if isinstance(device, Device) and all(signal.name in series for signal in device.inputs):
                inputs = {signal.name: series[signal.name] for signal in device.inputs}
                self._keep(name, self.source.computed(inputs, partial(device_flow, device)))

    def add_notes(self) -> None:
        found, units = self.found, self.source.units
        signals = [signal for _, signal in all_signals(self.plant)]
        found.assumed = units.assumed(signals)
        found.units = {name: unit for name, unit in units.read.items() if name in units.stated}
        if self.source.reader.dated and not self.source.day_starts:
            rates = {
                one.name: found.series[one.name]
                for one in signals
                if one.is_rate and one.name in found.series
            }
            self.notes.extend(reporting_hours(rates))
        for own in self.beside.values():
            total = next((key for key in own if is_total_solids(key)), None)
            for name in (own[key].name for key in own if total and is_volatile(key)):
                if self._usual(name) > 1.5 * self._usual(own[str(total)].name):
                    share = f"% of {total}"
                    choices = (share, units.read[name]) if name in units.stated else (share,)
                    remedy = Remedy(f'If it is a share of that, give it unit: "{share}".', "unit", choices)
                    self.notes.add(Note("other_unit", f"it is far above {total}.", remedy), name)

    def _usual(self, name: str) -> float:
        values = self.found.series[name].first(5000).values if name in self.found.series else ()
        return float(np.median(values)) if len(values) else np.nan

    def _keep(self, name: str, series: Series) -> None:
        self.found.series[name] = without_ignored(
            self.plant, name, series, self.source.reader.dated, self.notes
        )

    def _value(self, signal: Signal) -> Series | float:
        own: Series | float | None = signal.value
        if own is None:
            columns = self.source.pieces(signal)
            signal = self._with_stated_share(signal, columns)
            own = self.source.series(signal, columns)
        if signal.share_of is None:
            return own
        name = signal.share_of.name
        self.read(signal.share_of)
        if name in self.found.absent:
            raise self.found.absent[name]
        base = self.found.series.get(name, self.found.constants.get(name))
        if base is None:
            raise PlantgraphError(f'{signal.name} and {name} are shares of each other. Give one its "unit".')
        if not isinstance(base, Series):
            return Series(own.days, own.values * base) if isinstance(own, Series) else own * base
        if not isinstance(own, Series):
            return Series(base.days, base.values * own)
        return self.source.computed({"share": own, "base": base}, lambda both: both["share"] * both["base"])

    def _with_stated_share(self, signal: Signal, columns: Mapping[str, Sequence[Piece]]) -> Signal:
        """A file that gives volatile solids in `% TS` means a share of the solids on that stream."""
        if signal.name not in self.places or signal.share_of or signal.unit or signal.formula:
            return signal
        stream, key = self.places[signal.name]
        others = {other: one for other, one in self.beside[stream].items() if one.name != signal.name}
        pieces = [piece for own in columns.values() for piece in own]
        shares = {unit: share_in(unit or "", key, others) for piece in pieces for unit in stated_units(piece)}
        unit, share = next(((unit, one) for unit, one in shares.items() if one), (None, None))
        if share is None:
            return signal
        if share.base not in others:
            raise pieces[0].table.error(
                f'{signal.name} is in "{unit}", a share of solids that "{stream}" lacks. Add them under its '
                f'"measured", and give {signal.name} a unit such as "% of TSS".'
            )
        if len(set(shares.values())) > 1:
            raise pieces[0].table.error(
                f'only some rows of {signal.name} are in "{unit}". Keep to one kind of them with "where".'
            )
        written = share.unit()
        text = f'read as a share of {share.base}, since the file says "{unit}".'
        advice = f'Give it unit: "{written}", so that the two are known to share an error.'
        self.notes.add(Note("share", text, Remedy(advice, "unit", (written,))), signal.name)
        return replace(signal, unit=unit, share_of=others[share.base], share_size=share.size)
