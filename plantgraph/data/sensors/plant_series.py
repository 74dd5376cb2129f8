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
    """What the data has of a plant's signals, by their names.

    series: those that were read.
    constants: those that the layout gives a fixed value.
    absent: why each other one could not be read.
    units: the unit of each that was read in the one that its file states.
    assumed: the default unit of each that states none, while other columns do.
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
    """Read all signals. The data must have the `needed` sensors, by default all of them.

    Amounts are summed over `step` days. An error of the `tolerated` kind only makes its signal absent.
    """
    collector = _SeriesCollector(plant, SignalReader(reader, step), tolerated)
    result, required = collector.result, []
    for owner, signal in all_signals(plant):
        collector.read(signal)
        if signal.name in result.absent and owner in (plant.sensors if needed is None else needed):
            required.append(signal.name)
    if required:
        raise absence(dict.fromkeys(required), result.absent)
    collector.add_devices()
    if result.series:
        check_event_times(plant, reader.dated)
        collector.add_notes()
    return result


def absence(names: Collection[str], absent: dict[str, PlantgraphError]) -> PlantgraphError:
    """One error for the signals of these names that are absent."""
    lines = list(dict.fromkeys(str(absent[name]) for name in list(names)[:_SHOWN_ABSENCES]))
    if more := list(names)[_SHOWN_ABSENCES:]:
        lines.append(f"Also not found: {listed(more, most=8)}.")
    lines.append(
        'Give each sensor its "column" in the layout. "plantgraph inspect" lists the columns of a file.'
    )
    return PlantgraphError("\n".join(lines))


class _SeriesCollector:
    """Reads each signal once into `result`, and before it any signal of which it is a share."""

    def __init__(self, plant: Plant, signals: SignalReader, tolerated: type[PlantgraphError]) -> None:
        self.plant, self.signals, self.tolerated = plant, signals, tolerated
        self.notes = signals.reader.notes
        self.result = PlantSeries()
        self.started: set[str] = set()
        # For each stream, its concentrations by their keys, such as TSS.
        self.concentrations: dict[str, dict[str, Signal]] = {}
        # For each concentration, its stream and its substance.
        self.places: dict[str, tuple[str, str]] = {}
        for owner, signal in all_signals(plant):
            if signal.quantity == "concentration":
                stream = plant.variables[owner].stream
                key = signal.name.removeprefix(f"{stream}.")
                self.concentrations.setdefault(stream, {})[key] = signal
                variable = plant.variables.get(signal.name)
                self.places[signal.name] = stream, variable.substance if variable else key

    def read(self, signal: Signal) -> None:
        if signal.name in self.started:
            return
        self.started.add(signal.name)
        try:
            value = self._value(signal)
        except self.tolerated as error:
            self.result.absent[signal.name] = error
        else:
            if isinstance(value, Series):
                self._keep(signal.name, value)
            else:
                self.result.constants[signal.name] = value

    def add_devices(self) -> None:
        """Compute the flows of weirs and pumps whose inputs were read."""
        series = self.result.series
        for name, sensor in self.plant.sensors.items():
            device = sensor.source
            if isinstance(device, Device) and all(signal.name in series for signal in device.inputs):
                inputs = {signal.name: series[signal.name] for signal in device.inputs}
                self._keep(name, self.signals.computed(inputs, partial(device_flow, device)))

    def add_notes(self) -> None:
        """The notes that need all signals: on assumed units, hours of reading and volatile solids."""
        result, units = self.result, self.signals.units
        signals = [signal for _, signal in all_signals(self.plant)]
        result.assumed = units.assumed(signals)
        result.units = {name: unit for name, unit in units.read.items() if name in units.stated}
        if self.signals.reader.dated and not self.signals.day_starts:
            rates = {
                signal.name: result.series[signal.name]
                for signal in signals
                if signal.is_rate and signal.name in result.series
            }
            self.notes.extend(reporting_hours(rates))
        self._note_volatile_above_total()

    def _note_volatile_above_total(self) -> None:
        """Volatile solids far above the total ones are probably a percentage of these."""
        units = self.signals.units
        for concentrations in self.concentrations.values():
            total = next((key for key in concentrations if is_total_solids(key)), None)
            for name in (concentrations[key].name for key in concentrations if total and is_volatile(key)):
                if self._median(name) > 1.5 * self._median(concentrations[str(total)].name):
                    share = f"% of {total}"
                    choices = (share, units.read[name]) if name in units.stated else (share,)
                    remedy = Remedy(f'If it is a share of that, give it unit: "{share}".', "unit", choices)
                    self.notes.add(Note("other_unit", f"it is far above {total}.", remedy), name)

    def _median(self, name: str) -> float:
        values = self.result.series[name].first(5000).values if name in self.result.series else ()
        return float(np.median(values)) if len(values) else np.nan

    def _keep(self, name: str, series: Series) -> None:
        """Store a series, without the periods that the layout's events say to ignore."""
        self.result.series[name] = without_ignored(
            self.plant, name, series, self.signals.reader.dated, self.notes
        )

    def _value(self, signal: Signal) -> Series | float:
        """The series or the constant of a signal. A share is multiplied by its base."""
        value: Series | float | None = signal.value
        if value is None:
            columns = self.signals.pieces(signal)
            signal = self._with_stated_share(signal, columns)
            value = self.signals.series(signal, columns)
        if signal.share_of is None:
            return value
        name = signal.share_of.name
        self.read(signal.share_of)
        if name in self.result.absent:
            raise self.result.absent[name]
        base = self.result.series.get(name, self.result.constants.get(name))
        if base is None:
            raise PlantgraphError(f'{signal.name} and {name} are shares of each other. Give one its "unit".')
        if not isinstance(base, Series):
            return Series(value.days, value.values * base) if isinstance(value, Series) else value * base
        if not isinstance(value, Series):
            return Series(base.days, base.values * value)
        return self.signals.computed(
            {"share": value, "base": base}, lambda both: both["share"] * both["base"]
        )

    def _with_stated_share(self, signal: Signal, columns: Mapping[str, Sequence[Piece]]) -> Signal:
        """A file that gives volatile solids in `% TS` means a share of the solids on that stream."""
        if signal.name not in self.places or signal.share_of or signal.unit or signal.formula:
            return signal
        stream, key = self.places[signal.name]
        others = {
            other: other_signal
            for other, other_signal in self.concentrations[stream].items()
            if other_signal.name != signal.name
        }
        pieces = [piece for parts in columns.values() for piece in parts]
        shares = {unit: share_in(unit or "", key, others) for piece in pieces for unit in stated_units(piece)}
        unit, share = next(((unit, share) for unit, share in shares.items() if share), (None, None))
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
