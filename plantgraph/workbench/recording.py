"""What the page offers for putting a finding into the logbook."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

from plantgraph.output.report.chart import days_of
from plantgraph.prose import time_text
from plantgraph.verdict.results import Fault, LikelyCause

Json = dict[str, Any]


def logbook_entries(fault: Fault, in_all_data: Sequence[Fault] | None = None) -> Json:
    """The `events` that record the fault as known, and the `sensors` and the days for other events.

    A check of a period cannot see where a fault starts or ends outside it, and an event without an end would
    make sound readings look wrong. So the fault of a period is looked for among those `in_all_data`. If none
    of these has its cause, it ends with the period.
    """
    cause, events, remark = fault.causes[0], fault.events, ""
    is_over, lacks_end = not fault.current, False
    if in_all_data is not None:
        same = _same_cause(cause, in_all_data)
        if same is None:
            is_over = lacks_end = True
            remark = (
                f"All the data together does not show it, so it is taken to end on {time_text(cause.end)}."
            )
        else:
            other, cause = same
            is_over, is_first = not other.current, cause is other.causes[0]
            events, lacks_end = (other.events, False) if is_first else (events, is_over)
            remark = "Its dates are those that all the data gives, also outside the period that is set."
    end = {"to": _day(cause.end)} if lacks_end else {}
    sensors = [suspect.variable for suspect in fault.suspects] if fault.kind == "dead" else cause.variables
    return {
        "events": [_as_text({**event, **end}) for event in events],
        "sensors": sensors,
        "from": _day(cause.start),
        "to": _day(cause.end) if is_over else "",
        "calibrated": _day(cause.end, later=int(is_over)),
        "remark": remark,
    }


def _same_cause(cause: LikelyCause, faults: Sequence[Fault]) -> tuple[Fault, LikelyCause] | None:
    """Of those that concern the same sensors or unit, the one that overlaps it for longest."""

    def shared_days(other: LikelyCause) -> float:
        start, end, other_start, other_end = days_of([cause.start, cause.end, other.start, other.end])
        return float(min(end, other_end) - max(start, other_start))

    candidates = [
        (fault, other)
        for fault in faults
        for other in fault.causes
        if (other.kind, other.variables, other.unit) == (cause.kind, cause.variables, cause.unit)
        and shared_days(other) >= 0
    ]
    return max(candidates, key=lambda candidate: shared_days(candidate[1]), default=None)


def _day(time: str | float, later: int = 0) -> str:
    """As an event writes it: a date, or the number of a day."""
    if isinstance(time, str):
        return str(datetime.date.fromisoformat(time[:10]) + datetime.timedelta(days=later))
    return str(math.floor(time) + later)


def _as_text(value: Any) -> Any:
    """The layout's plain values are all text."""
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_text(item) for item in value]
    return f"{value:.10g}" if isinstance(value, float) else str(value)
