"""An alert in a sentence or two: what happened, on which instrument, and what to do first."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace

from plantgraph.diagnosis.constants import SURE
from plantgraph.layout.model import Plant
from plantgraph.prose import bias_words, listed, time_text
from plantgraph.structure.naming import sensor_name
from plantgraph.verdict.advice import first_step
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault
from plantgraph.verdict.wording import fault_sentence, suspect_lines
from plantgraph.watch.memory import Entry, day_of, time_of


def fault_text(check: Check, fault: Fault, since: float) -> str:
    """The `fault` is the last piece of an alert that began on the day `since`."""
    began = time_of(since, isinstance(fault.start, str))
    earlier = since < day_of(fault.start)
    if earlier and fault.start == check.time[0]:
        fault, earlier = (
            replace(fault, start=began, kind=fault.kind if fault.kind == "dead" else "change"),
            False,
        )
    options = "; ".join(suspect_lines(fault, most=3))
    sentence = fault_sentence(check.plant, fault, check.time) + f" {options}." * bool(options)
    return sentence + f" It first went wrong on {time_text(began)}." * earlier


def fault_action(check: Check, fault: Fault, since: float) -> str:
    step = first_step(check, fault, named=True)
    if not fault.suspects or not fault.current:
        return step
    best = fault.suspects[0]
    variable = best.variable if re.fullmatch(r"\w[\w.]*", best.variable) else json.dumps(best.variable)
    bias = "" if best.shape == "stuck" and best.bias > -1 else f", bias: {100 * best.bias:.0f}%"
    event = f"{{from: {time_of(since, isinstance(fault.start, str))}, known: {variable}{bias}}}"
    return f'{step}\nIf that confirms it and it has to wait, add to the layout\'s "events": {event}'


def _date(day: float, dated: bool) -> str:
    return time_text(time_of(day, dated))


def _sensors(plant: Plant, names: Sequence[str], joiner: str = "and") -> str:
    if len(names) == 1 and names[0] in plant.sensors:
        return sensor_name(plant, names[0])
    return listed(names, joiner, most=4)


def _matter(plant: Plant, entry: Entry) -> str:
    """`the fault of the flow meter on "feed" (8 % high)`."""
    if not entry.suspects:
        return "the imbalance"
    best = entry.suspects[0]
    if entry.kind == "dead":
        return f"the stuck reading of {_sensors(plant, entry.names)}"
    if best.probability < SURE:
        return f"the fault of {_sensors(plant, entry.names, 'or')}"
    return f"the fault of {_sensors(plant, [best.variable])} ({bias_words(best.bias)})"


def over(plant: Plant, entry: Entry, until: float, dated: bool) -> str:
    span = f"from {_date(entry.since, dated)} to {_date(until, dated)}"
    known = ' Give its "known" event that day as "to".' * (entry.status == "known")
    return f"It is over: {_matter(plant, entry)} lasted {span}.{known}"


def closed(plant: Plant, entry: Entry, until: float, dated: bool) -> str:
    return f'By the layout\'s "events", {_matter(plant, entry)} ended on {_date(until, dated)}.'


def withdrawn(plant: Plant, entry: Entry, dated: bool) -> str:
    return f"Withdrawn: the data no longer shows {_matter(plant, entry)} from {_date(entry.since, dated)}."


def removed(entry: Entry) -> str:
    return f"The layout no longer has {listed(entry.names, 'or', most=4)}."


def silence(plant: Plant, names: Sequence[str], last: float, dated: bool) -> tuple[str, str]:
    """The text and the action. Without `names`, it is about the whole export."""
    if not names:
        return (
            f"No data has come after {_date(last, dated)}, so nothing is being checked.",
            "Look at the job that exports the data, and at the files or the query that this run is given.",
        )
    return (
        f"No reading of {_sensors(plant, names)} has come after {_date(last, dated)}.",
        "Look at the export, and then at the instrument or the laboratory.\n"
        'If no readings are due, add an "ignore" or "idle" event to the layout.',
    )


def resumed(plant: Plant, names: Sequence[str], since: float, dated: bool) -> str:
    what = f"Readings of {_sensors(plant, names)} are" if names else "Data is"
    return f"{what} coming again, after the silence from {_date(since, dated)}."
