"""An alert in a sentence or two: what happened, on which instrument, and what to do first."""

from collections.abc import Sequence
from dataclasses import replace

from plantgraph.diagnosis.constants import SURE
from plantgraph.layout.model import Plant
from plantgraph.layout.writing import Plain, flow
from plantgraph.prose import bias_words, listed, time_text
from plantgraph.structure.naming import place_name, sensor_name
from plantgraph.verdict.advice import first_step
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault, Kind
from plantgraph.verdict.wording import fault_sentence, suspect_lines
from plantgraph.watch.state import StoredAlert, day_of, time_of

# What follows this in an action is there to be copied, an event to a line.
EVENTS_LEAD = 'add to the layout\'s "events": '

_SHARED_CAUSES = {"sample": "fault in the sampling", "method": "fault in the analysis", "swap": "swap"}


def fault_text(check: Check, fault: Fault, since: float) -> str:
    """The `fault` is the last piece of an alert that began on the day `since`."""
    began = time_of(since, isinstance(fault.start, str))
    began_earlier = since < day_of(fault.start)
    if began_earlier and fault.start == check.time[0]:
        # Its start has left the data, and only the alert remembers it.
        causes = tuple(
            replace(cause, start=began) if cause.start == fault.start else cause for cause in fault.causes
        )
        suspects = tuple(replace(s, start=began) if s.start == fault.start else s for s in fault.suspects)
        kind: Kind = "dead" if fault.kind == "dead" else "change"
        fault, began_earlier = replace(fault, start=began, kind=kind, causes=causes, suspects=suspects), False
    sentences = [fault_sentence(check.plant, fault, check.time)]
    if options := suspect_lines(fault, most=3):
        sentences.append(f"{'; '.join(options)}.")
    if began_earlier:
        sentences.append(f"It first went wrong on {time_text(began)}.")
    return " ".join(sentences)


def fault_action(check: Check, fault: Fault, since: float) -> str:
    """What to check first, and the events that record the fault as known from the day `since`."""
    step = first_step(check, fault, named=True)
    if not fault.events:
        return step
    began = {"from": time_of(since, isinstance(fault.start, str))} if fault.current else {}
    lines = (
        flow({key: _plain(value) for key, value in {**event, **began}.items()}) for event in fault.events
    )
    condition = "If that confirms it and it has to wait" if fault.current else "To record it as known"
    return f"{step}\n{condition}, {EVENTS_LEAD}" + "\n".join(lines)


def _plain(value: object) -> Plain:
    return list(map(str, value)) if isinstance(value, list) else str(value)


def _date(day: float, dated: bool) -> str:
    return time_text(time_of(day, dated))


def _sensors(plant: Plant, names: Sequence[str], joiner: str = "and") -> str:
    if len(names) == 1 and names[0] in plant.sensors:
        return sensor_name(plant, names[0])
    return listed(names, joiner, most=4)


def _subject(plant: Plant, alert: StoredAlert) -> str:
    """`the fault of the flow meter on "feed" (8 % high)`."""
    cause = alert.causes[0] if alert.causes else None
    if cause and cause.probability >= SURE and cause.kind in _SHARED_CAUSES:
        return f"the {_SHARED_CAUSES[cause.kind]} of {listed(cause.variables, most=4)}"
    if cause and cause.unit in plant.units:
        noun = "the unlisted stream" if cause.probability >= SURE else "the imbalance"
        return f"{noun} at {place_name(plant, (str(cause.unit),))}"
    if cause and cause.kind == "ratio" and alert.ratios:
        return f'the departure from the ratio "{alert.ratios[0]}"'
    if not alert.suspects:
        return "the imbalance"
    best = alert.suspects[0]
    if alert.kind == "dead":
        return f"the stuck reading of {_sensors(plant, alert.sensors)}"
    if best.probability < SURE:
        return f"the fault of {_sensors(plant, alert.sensors, 'or')}"
    return f"the fault of {_sensors(plant, [best.variable])} ({bias_words(best.bias)})"


def over(plant: Plant, alert: StoredAlert, until: float, dated: bool) -> str:
    span = f"from {_date(alert.since, dated)} to {_date(until, dated)}"
    known = ' Give its "known" event that day as "to".' if alert.status == "known" else ""
    return f"It is over: {_subject(plant, alert)} lasted {span}.{known}"


def closed(plant: Plant, alert: StoredAlert, until: float, dated: bool) -> str:
    return f'By the layout\'s "events", {_subject(plant, alert)} ended on {_date(until, dated)}.'


def withdrawn(plant: Plant, alert: StoredAlert, dated: bool) -> str:
    return f"Withdrawn: the data no longer shows {_subject(plant, alert)} from {_date(alert.since, dated)}."


def removed(alert: StoredAlert) -> str:
    return f"The layout no longer has {listed(alert.sensors, 'or', most=4)}."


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
