"""What the page offers for putting a finding into the logbook. Faults are those of the JSON of `check`."""

import datetime
import math
from collections.abc import Sequence
from typing import Any

from plantgraph.prose import time_text

Json = dict[str, Any]
Time = str | float


def logbook_entries(fault: Json, in_all_data: Sequence[Json] | None = None) -> Json:
    """The `events` that record the fault as known, and the `sensors` and the days for other events.

    A check of a period cannot see where a fault starts or ends outside it, and an event without an end would
    make sound readings look wrong. So if the fault is one of a period, it is looked for among the faults
    `in_all_data`. If none of these fits, it ends with the period.
    """
    remark, is_over = "", not fault["current"]
    end = _suspect(fault)["end"]
    if in_all_data is not None:
        same = next((other for other in in_all_data if _is_same_fault(fault, other)), None)
        if same is None:
            is_over = True
            remark = f"A check of all the data does not show it, so it is taken to end on {time_text(end)}."
        else:
            is_over, end = not same["current"], _suspect(same)["end"]
            fault = same if _suspect(same)["variable"] == _suspect(fault)["variable"] else fault
            remark = "Its dates are those that all the data gives, beyond the period that is set."
    events = [_as_text(event) for event in _events(fault)]
    if is_over:
        events = [event if event.keys() & {"to", "date"} else event | {"to": _day(end)} for event in events]
    suspects = fault["suspects"] if fault["kind"] == "dead" else fault["suspects"][:1]
    return {
        "events": events,
        "sensors": [suspect["variable"] for suspect in suspects],
        "from": _day(_suspect(fault)["start"]),
        "to": _day(end) if is_over else "",
        "calibrated": _day(end, later=int(is_over)),
        "remark": remark,
    }


def _events(fault: Json) -> list[Json]:
    suspect = _suspect(fault)
    event = {"from": _day(suspect["start"])} | ({} if fault["current"] else {"to": _day(suspect["end"])})
    if fault["kind"] == "dead":
        return [event | {"known": [other["variable"] for other in fault["suspects"]]}]
    bias = {"bias": f"{100 * suspect['bias']:.0f}%"} if suspect["shape"] == "gain" else {}
    return [event | {"known": suspect["variable"]} | bias]


def _suspect(fault: Json) -> Json:
    suspect: Json = fault["suspects"][0]
    return suspect


def _is_same_fault(fault: Json, other: Json) -> bool:
    """Whether the other has the fault's first suspect too, off in the same direction at the same time."""
    first = _suspect(fault)
    return any(
        suspect["variable"] == first["variable"]
        and (suspect["bias"] or 0) * (first["bias"] or 0) >= 0
        and suspect["start"] <= first["end"]
        and first["start"] <= suspect["end"]
        for suspect in other["suspects"]
    )


def _day(time: Time, later: int = 0) -> str:
    """As an event writes it: a date, or the number of a day."""
    if isinstance(time, str):
        return str(datetime.date.fromisoformat(time[:10]) + datetime.timedelta(days=later))
    return str(math.floor(time) + later)


def _as_text(value: Any) -> Any:
    """The layout's plain values are all text."""
    if isinstance(value, dict):
        return {key: _as_text(item) for key, item in value.items()}
    return [*map(_as_text, value)] if isinstance(value, list | tuple) else str(value)
