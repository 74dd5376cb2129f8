"""What to do about the findings."""

from plantgraph.diagnosis.results import Fault
from plantgraph.prose import counted, listed, time_text
from plantgraph.structure.naming import sensor_name
from plantgraph.verdict.check import Check
from plantgraph.verdict.wording import is_pinned, lapsed
from plantgraph.verdict.wrong_units import unit_sentence

_MOST_STEPS = 4


def first_step(check: Check, fault: Fault, *, named: bool = False) -> str:
    """`named` is for a place at which the fault's own sentence has just named the sensor."""
    if not fault.suspects:
        return "Look for a changed unit or column in the export, or a stream that the layout lacks."
    best, plant = fault.suspects[0], check.plant
    name = "it" if named and is_pinned(fault) else sensor_name(plant, best.variable)
    if fault.kind == "dead" and fault.suspects[1:]:
        name = listed((plant.tagged(one.variable) for one in fault.suspects), most=4)
    if not fault.current:
        if named:
            return f"Find out what was done to {name} then, and distrust the readings of those days."
        span = f"from {time_text(fault.start)} to {time_text(fault.end)}"
        return f"Distrust the readings of {name} {span}, and find out what was done then."
    if fault.kind == "dead":
        return f"Look at the power, the signal and the export's tag for {name}."
    if hint := unit_sentence(check._measurements, fault):
        return hint
    if plant.variables[best.variable].quantity == "concentration":
        step = f"Check {name} against a second sample, taken and analysed another way."
    else:
        step = f"Check {name} against a second meter, a pump's run time or a tank's level."
    return step + " A mistake in the layout would look the same." * (fault.kind == "standing")


def to_do(check: Check) -> list[tuple[str, int | None]]:
    """A short list, most urgent first. A step has the number of its finding, counted from 1."""
    steps: dict[str, int | None] = {}
    if check.cautions:
        steps["Settle the doubts about the data above, since the verdict rests on them."] = None
    faults = sorted(enumerate(check.faults, 1), key=lambda pair: not pair[1].current)
    for number, fault in faults[:_MOST_STEPS]:
        step = first_step(check, fault)
        if fault.kind != "dead" and not is_pinned(fault) and fault.suspects[1:]:
            others = listed((one.variable for one in fault.suspects[1:]), "or", most=2)
            step += f" It may be {others} instead."
        steps.setdefault(step, number)
    if more := faults[_MOST_STEPS:]:
        steps[f"Then turn to {counted(len(more), 'further finding')}."] = more[0][0]
    if ended := [one.variable for one in lapsed(check.sensors, check.time)]:
        steps[f"Find out why the data that checks {listed(ended, most=3)} has stopped."] = None
    unchecked = sum(one.status == "not checkable" for one in check.sensors)
    if not check.balances:
        steps['Complete a balance: "place", or the workbench, tells which further sensors would.'] = None
    elif unchecked:
        steps[f"Check by other means the {counted(unchecked, 'sensor')} that no balance covers."] = None
    return list(steps.items())
