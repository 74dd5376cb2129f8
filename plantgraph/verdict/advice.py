"""What to do about the findings."""

import math

import numpy as np

from plantgraph.prose import counted, listed, time_text
from plantgraph.records.record import Time
from plantgraph.structure.naming import sensor_name
from plantgraph.verdict.check import Check
from plantgraph.verdict.headline import lapsed
from plantgraph.verdict.results import Fault
from plantgraph.verdict.wording import is_pinned
from plantgraph.verdict.wrong_units import unit_sentence

_MOST_STEPS = 4
# A calibration within so many days of a fault's end is taken for what ended it.
_NEAR_DAYS = 3


def first_step(check: Check, fault: Fault, *, named: bool = False) -> str:
    """`named` is for a place at which the fault's own sentence has just named the sensor."""
    best, plant = fault.causes[0], check.plant
    if best.kind != "sensor":
        return best.advice
    label = sensor_name(plant, best.variables[0])
    name = "it" if named and is_pinned(fault) else label
    if fault.kind == "dead" and fault.suspects[1:]:
        name = listed((plant.tagged(suspect.variable) for suspect in fault.suspects), most=4)
    if calibration := _calibration_after(check, fault):
        if fault.current:
            return (
                f"The logbook has {name} calibrated on {calibration}. Check again with later data, to see "
                "that it has helped."
            )
        return (
            f"The calibration of {name} on {calibration} has ended it. Record the fault as known, so that "
            f"the readings from {time_text(fault.start)} on are corrected."
        )
    if not fault.current:
        if named:
            return f"Find out what was done to {name} then, and distrust the readings of those days."
        span = f"from {time_text(fault.start)} to {time_text(fault.end)}"
        return f"Distrust the readings of {name} {span}, and find out what was done then."
    step = unit_sentence(check._measurements, fault) or best.advice.replace(label, name)
    is_unit = step != best.advice.replace(label, name)
    return (
        f"{step} A mistake in the layout would look the same."
        if fault.kind == "standing" and not is_unit
        else step
    )


def _calibration_after(check: Check, fault: Fault) -> str | None:
    """The day on which the logbook has its sensor calibrated: at its end or, if it is current, since."""
    end = _day_number(fault.end)
    latest = math.inf if fault.current else end + _NEAR_DAYS
    for event in check.plant.events:
        is_own = event.kind == "calibrated" and fault.causes[0].variables[0] in event.names
        if is_own and end - _NEAR_DAYS <= event.start <= latest:
            return time_text(str(np.datetime64(int(event.start), "D")) if event.dated else event.start)
    return None


def _day_number(time: Time) -> float:
    """As an event has it: days since 1970, or the data's own number."""
    return float(np.datetime64(time[:10], "D").astype(int)) if isinstance(time, str) else time


def _is_ignored_at_end(check: Check, name: str) -> bool:
    last = _day_number(check.time[-1])
    return any(
        event.kind == "ignore" and name in event.names and event.start <= last < event.stop
        for event in check.plant.events
    )


def to_do(check: Check) -> list[tuple[str, int | None]]:
    """A short list, most urgent first. A step has the number of its finding, counted from 1."""
    steps: dict[str, int | None] = {}
    if check.cautions:
        steps["Settle the doubts about the data above, since the verdict rests on them."] = None
    if check.status == "open":
        balance = next(balance for balance in check.balances if balance.id == check.open_gaps[0].balance)
        steps[
            f'Check the sensors of "{balance.name}", which is still off: {listed(balance.variables, most=6)}.'
        ] = None
    for number, fault in enumerate(check.faults[:_MOST_STEPS], 1):
        step, best = first_step(check, fault), fault.causes[0]
        rivals = [suspect.variable for suspect in fault.suspects if suspect.variable not in best.variables]
        if fault.kind != "dead" and not is_pinned(fault) and rivals:
            step = f"{step.removesuffix('.')}. It may be {listed(rivals, 'or', most=2)} instead."
        steps.setdefault(step, number)
    if more := check.faults[_MOST_STEPS:]:
        steps[f"Then turn to {counted(len(more), 'further finding')}."] = _MOST_STEPS + 1
    if implausible := [entry.variables for entry in check.implausible]:
        doubted = dict.fromkeys(name for names in implausible for name in names)
        steps[f"Look into what is implausible in {listed(doubted, most=4)}."] = None
    stopped = (sensor.variable for sensor in lapsed(check.sensors, check.time))
    if ended := [name for name in stopped if not _is_ignored_at_end(check, name)]:
        steps[f"Find out why the data that checks {listed(ended, most=3)} has stopped."] = None
    unchecked = sum(sensor.status == "not checkable" for sensor in check.sensors)
    if not check.balances:
        steps['Complete a balance: "place", or the workbench, tells which further sensors would.'] = None
    elif unchecked:
        steps[f"Check by other means the {counted(unchecked, 'sensor')} that no balance covers."] = None
    return list(steps.items())
