"""Sensors, or a whole export, whose readings have stopped coming. Each is judged by its own rhythm."""

import statistics
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.measurements import Measurements
from plantgraph.layout.model import WATER, Plant
from plantgraph.numerics.arrays import Array
from plantgraph.watch import constants, wording
from plantgraph.watch.alerts import Kind
from plantgraph.watch.logbook import concerned
from plantgraph.watch.state import Rhythm, State, StoredAlert, StoredSuspect


def rhythms(plant: Plant, daily: Measurements, previous: State) -> tuple[Rhythm | None, dict[str, Rhythm]]:
    """Of the export, and of each sensor of the layout that has ever had one."""
    days, by_sensor = daily.days(), {}
    for name in plant.sensors:
        if rhythm := _rhythm(days, daily.series(name), previous.sensors.get(name), previous.end):
            by_sensor[name] = rhythm
    any_reading = np.where(daily.values.notna().any(axis=1), 1.0, np.nan)
    return _rhythm(days, any_reading, previous.export, previous.today), by_sensor


def _rhythm(days: Array, values: Array, previous: Rhythm | None, last_run: float) -> Rhythm | None:
    """A zero may stand for a blank, or for a day without a ticket, so the pauses are those between others.

    A delivery's delay is how far its first reading lay back at the last run, which did not have it yet.
    """
    read = days[np.isfinite(values)]
    pauses = np.diff(days[np.abs(values) > 0])
    if len(pauses) < 2:
        return replace(previous, last=float(read[-1])) if previous and len(read) else previous
    delays, delivered = (previous.delays, read[read > previous.last]) if previous else ((), read[:0])
    if len(delivered):
        delays = (*delays, max(last_run + 1 - float(delivered[0]), 0.0))[-constants.DELIVERIES :]
    pause = np.quantile(pauses, constants.PAUSE_QUANTILE, method="lower")
    return Rhythm(float(read[-1]), float(pause), delays)


def _patience(rhythm: Rhythm, least: float) -> float:
    """The days without a reading after which a series is silent."""
    return max(least, constants.PAUSES * rhythm.pause) + statistics.median_low(rhythm.delays or [0])


def _silent_sensors(plant: Plant, daily: Measurements, state: State) -> Iterator[str]:
    """No reading is due while the logbook excuses it, and no sample while its stream does not flow."""
    days = daily.days()
    excuses = [(event, concerned(plant, event)) for event in plant.events if event.kind in ("ignore", "idle")]
    for name, rhythm in state.sensors.items():
        variable, due = plant.variables[name], days > rhythm.last
        for event in (event for event, names in excuses if name in names):
            due &= (days < event.start) | (days >= event.stop)
        due &= daily.series(f"{variable.stream}.{WATER}") != 0
        least = constants.ONLINE_PATIENCE if variable.quantity == "flow" else constants.LABORATORY_PATIENCE
        if due.sum() * daily.step + max(days[0] - rhythm.last - 1, 0) > _patience(rhythm, least):
            yield name


def silence_alerts(
    alerts: Sequence[StoredAlert], plant: Plant, daily: Measurements, state: State
) -> list[StoredAlert]:
    """The open `alerts` as they stand in this morning's `state`, and the new ones, whose id is 0.

    Sensors that stopped together, as do those of one file, are one alert, even if some are missed later.
    """
    silent = set(_silent_sensors(plant, daily, state))
    updated = [_continued(alert, plant, state, silent) for alert in alerts]
    told = {name for alert in updated if alert.is_open for name in alert.sensors}
    for name in sorted(silent - told, key=lambda name: (state.sensors[name].last, name)):
        group = next((alert for alert in updated if _stopped_with(alert, name, state.sensors)), None)
        if group is None:
            updated.append(group := _raised("silent", state.sensors[name].last, state))
        updated[updated.index(group)] = _worded(group, [*group.sensors, name], plant, state)
    if _export_has_stopped(state) and not any(alert.is_open and alert.kind == "no data" for alert in updated):
        updated.append(_worded(_raised("no data", state.end, state), [], plant, state))
    return updated


def _export_has_stopped(state: State) -> bool:
    export = state.export
    return export is not None and state.today - export.last > _patience(export, constants.ONLINE_PATIENCE)


def _stopped_with(alert: StoredAlert, name: str, sensors: Mapping[str, Rhythm]) -> bool:
    """Whether there is a day after the last reading of each on which none had yet missed one."""
    if not (alert.is_open and alert.kind == "silent"):
        return False
    group = [sensors[member] for member in (*alert.sensors, name)]
    return max(rhythm.last for rhythm in group) < min(rhythm.last + rhythm.pause for rhythm in group)


def _raised(kind: Kind, last: float, state: State) -> StoredAlert:
    return StoredAlert(0, "new", kind, last + 1, state.today, (), "", "", state.end, state.end)


def _worded(alert: StoredAlert, names: Sequence[str], plant: Plant, state: State) -> StoredAlert:
    last = max((state.sensors[name].last for name in names), default=max(state.end, alert.since - 1))
    text, action = wording.silence(plant, names, last, state.dated)
    suspects = tuple(map(StoredSuspect, names))
    return replace(alert, since=last + 1, until=state.today, suspects=suspects, text=text, action=action)


def _continued(alert: StoredAlert, plant: Plant, state: State, silent: Collection[str]) -> StoredAlert:
    """A sensor is back if it has a later reading, and is no longer overdue."""
    in_layout = [name for name in alert.sensors if name in state.sensors]
    still_silent = [name for name in in_layout if name in silent or state.sensors[name].last < alert.since]
    if still_silent or (alert.kind == "no data" and (state.end < alert.since or _export_has_stopped(state))):
        return _worded(alert, still_silent, plant, state)
    is_removed = alert.sensors and not in_layout
    text = (
        wording.removed(alert) if is_removed else wording.resumed(plant, in_layout, alert.since, state.dated)
    )
    return replace(alert, status="ended", told=state.end, text=text, action="")
