"""The state of the plant at the end of the data, and the first sentence, which follows it."""

from collections.abc import Sequence
from datetime import datetime

from plantgraph.layout.model import Plant
from plantgraph.prose import counted, percent, time_text
from plantgraph.records.record import Time
from plantgraph.verdict.results import Fault, PlantStatus, SensorCheck
from plantgraph.verdict.statuses import TOO_FEW, TOO_WEAK

# With fewer complete samples than this in a balance, the headline says so.
_THIN = 30


def plant_status(
    faults: Sequence[Fault],
    is_open: bool,
    is_known: bool,
    sensors: Sequence[SensorCheck],
    times: Sequence[Time],
) -> PlantStatus:
    """`is_open` if a balance is off at the end, and `is_known` if a recorded fault lasts until then."""
    if any(fault.current for fault in faults):
        return "fault"
    if is_open or is_known:
        return "open" if is_open else "known"
    tested = [sensor for sensor in sensors if sensor.checked_until is not None]
    return "sound" if len(lapsed(tested, times)) < len(tested) else "unchecked"


def headline(
    plant: Plant,
    status: PlantStatus,
    faults: Sequence[Fault],
    sensors: Sequence[SensorCheck],
    times: Sequence[Time],
    samples: Sequence[int],
) -> str:
    """`samples` are the numbers of complete samples of the balances."""
    lead = f"{plant.name}, {time_text(times[0])} to {time_text(times[-1])}:"
    checked = sum(sensor.status != "not checkable" for sensor in sensors)
    if not checked and not faults and status == "unchecked":
        return f"{lead} no verdict, as no sensor could be checked."
    current = sum(fault.current for fault in faults)
    past = counted(len(faults) - current, "earlier fault") if len(faults) > current else ""
    state = {
        "fault": f"{len(faults)} faults, {current} of them current" if faults[1:] else "1 fault, current",
        "open": "a balance is still off, and no cause is named for that" + (past and f"; {past}"),
        "known": "no new fault, but a known one goes on" + (past and f"; {past}"),
        "unchecked": f"{past or 'no fault found'}, but the last weeks could not be checked",
        "sound": f"{counted(len(faults), 'fault')}, now over" if faults else "no fault found",
    }[status]
    ended = [sensor.checked_until or 0 for sensor in lapsed(sensors, times)]
    until = f", {len(ended)} of them only until {time_text(max(ended))}" if ended else ""
    coverage = f"{checked:,} of {counted(len(sensors), 'sensor')} could be checked{until}."
    return " ".join(filter(None, [f"{lead} {state}.", coverage, _thin_data(sensors, samples)]))


def _thin_data(sensors: Sequence[SensorCheck], samples: Sequence[int]) -> str | None:
    thin = [count for count in samples if count < _THIN]
    if 2 * len(thin) < max(len(samples), 1):
        return None
    which = (
        "the balances have" if len(thin) == len(samples) else f"{len(thin)} of {len(samples)} balances have"
    )
    sentence = f"Little was tested: {which} at most {counted(max(thin), 'complete sample')}"
    if blind := sum((sensor.reason or "").startswith((TOO_WEAK, TOO_FEW)) for sensor in sensors):
        return f"{sentence}, and an error of {percent(0.5)} could go unseen in {counted(blind, 'sensor')}."
    return f"{sentence}."


def lapsed(sensors: Sequence[SensorCheck], times: Sequence[Time]) -> list[SensorCheck]:
    """Those that no balance has tested in the last month, nor in three of their usual intervals."""
    span = days_between(times[0], times[-1])
    return [
        sensor
        for sensor in sensors
        if sensor.checked_until is not None
        if days_between(sensor.checked_until, times[-1]) > max(31, 3 * span / max(sensor.samples, 1))
    ]


def days_between(first: Time, last: Time) -> float:
    if isinstance(first, str) or isinstance(last, str):
        return (datetime.fromisoformat(str(last)) - datetime.fromisoformat(str(first))).days
    return last - first
