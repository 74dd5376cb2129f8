"""Sensors against time: when each was checked, when it was suspected, and what the logbook says of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from plantgraph.errors import shortened
from plantgraph.output.findings import WHEN_IT_SHOWS
from plantgraph.output.pages import rendered
from plantgraph.output.report.chart import days_of
from plantgraph.output.report.ticks import time_ticks
from plantgraph.prose import bias_words, time_text
from plantgraph.structure.naming import place_name
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import Fault, SensorCheck, Suspect
from plantgraph.verdict.wording import is_pinned, suspect_words

LEFT, RIGHT = 170, 890
_ROWS = 12
# A pause in a sensor's readings shows if it is this many times its usual one, and at least a week.
_PAUSE, _WEEK = 3, 7
# The width of a letter in the picture, and how many fit before a row.
_LETTER, _LABEL_LETTERS = 6.5, 26


@dataclass(frozen=True)
class Bar:
    """`kind` is checked, unchecked, sure, possible, known, ignore or calibrated. `finding` counts from 1."""

    kind: str
    left: float
    width: float
    hint: str = ""
    words: str = ""
    finding: int = 0


class Timeline:
    def __init__(self, result: Check) -> None:
        self.result, self.days, self.step = result, days_of(result.time), result._measurements.step
        self.first, self.last = float(self.days[0]), float(self.days[-1]) + self.step

    def pictures(self) -> tuple[Markup, Markup | None, int]:
        """That of the suspects and a few more, that of the other sensors, and how many those are."""
        result = self.result
        rows = [self._sensor_row(sensor) for sensor in result.sensors]
        rows += [
            self._layout_row(number, fault)
            for number, fault in enumerate(result.faults, 1)
            if not fault.causes[0].variables
        ]
        rows.sort(key=lambda row: row["rank"])
        count = max(sum(row["rank"] <= len(result.faults) for row in rows), _ROWS)
        count = len(rows) if len(rows) <= count + _ROWS // 2 else count
        rest = rows[count:]
        return self._picture(rows[:count]), self._picture(rest) if rest else None, len(rest)

    def _picture(self, rows: Sequence[dict[str, Any]]) -> Markup:
        dated = isinstance(self.result.time[0], str)
        ticks = [(self._x(day), text) for day, text in time_ticks(self.first, self.last, dated)]
        scale = {"left": LEFT, "right": RIGHT, "first": self.first, "last": self.last, "dated": dated}
        kinds = {bar.kind for row in rows for bar in row["bars"]}
        return rendered("report/timeline.html", rows=rows, ticks=ticks, scale=scale, kinds=kinds)

    def _layout_row(self, number: int, fault: Fault) -> dict[str, Any]:
        """For a fault whose first cause is no sensor: a stream that the layout lacks, or a wrong ratio."""
        cause, sure = fault.causes[0], is_pinned(fault)
        if cause.unit:
            label, words = f"At {place_name(self.result.plant, (cause.unit,))}", "unlisted stream"
        else:
            label, words = "A ratio of the layout", "does not hold"
        words += WHEN_IT_SHOWS.get(cause.shape, "") + ("" if sure else "?")
        first, last = days_of([fault.start, fault.end])
        hint = f"Finding {number}: {cause.text}{cause.condition}"
        bar = self._bar("sure" if sure else "possible", first, last + self.step, hint, words, number)
        return {"name": "", "label": shortened(label, _LABEL_LETTERS), "bars": [bar], "rank": number - 0.6}

    def _sensor_row(self, sensor: SensorCheck) -> dict[str, Any]:
        """Rows are ranked by their finding. Then come sensors with events, and last the unchecked ones."""
        name, result = sensor.variable, self.result
        bars = self._readings(sensor)
        for event in result.plant.events:
            if name in event.names and event.stop > self.first and event.start < self.last:
                hint = f"{event.kind}: {event.note}" if event.note else event.kind
                bars.append(self._bar(event.kind, event.start, event.stop, hint))
        rank: float = len(result.faults) + (2 if sensor.status == "not checkable" else 1)
        if any(bar.hint for bar in bars):
            rank -= 0.5
        for number, fault in reversed(list(enumerate(result.faults, 1))):
            sure = is_pinned(fault) or fault.kind == "dead"
            if is_pinned(fault) and fault.kind != "dead" and name not in fault.causes[0].variables:
                continue
            for suspect in (suspect for suspect in fault.suspects if suspect.variable == name):
                first, last = days_of([suspect.start, suspect.end])
                words = _bar_words(fault, suspect) + ("" if sure else "?")
                size = "stuck" if fault.kind == "dead" else suspect_words(suspect)
                hint = f"{name}: {size}, {time_text(suspect.start)} to {time_text(suspect.end)}"
                kind = "sure" if sure else "possible"
                bars.append(self._bar(kind, first, last + self.step, hint, words, number))
                rank = number - suspect.probability / 2
        label = shortened(result.plant.tagged(name), _LABEL_LETTERS)
        return {"name": name, "label": label, "bars": bars, "rank": rank}

    def _readings(self, sensor: SensorCheck) -> list[Bar]:
        days = self.days[np.isfinite(self.result._measurements.series(sensor.variable))]
        if not len(days):
            return []
        usual = float(np.median(np.diff(days))) if len(days) > 1 else self.step
        least = max(_PAUSE * usual, _WEEK, (self.last - self.first) / (RIGHT - LEFT))
        checked = sensor.status != "not checkable" and sensor.checked_until is not None
        until = days_of([sensor.checked_until or 0])[0] + usual if checked else self.first
        bars = []
        for part in np.split(days, np.flatnonzero(np.diff(days) > least) + 1):
            first, last = part[0], part[-1] + usual
            if first < until:
                bars.append(self._bar("checked", first, min(last, until)))
            if last > until:
                bars.append(self._bar("unchecked", max(first, until), last))
        return bars

    def _bar(
        self, kind: str, first: float, last: float, hint: str = "", words: str = "", finding: int = 0
    ) -> Bar:
        left = self._x(first)
        width = max(round(self._x(last) - left, 1), 3 if hint else 1)
        # Where the whole does not fit, the size alone may.
        options = (words, words.partition(",")[0] + ("?" if "," in words and words.endswith("?") else ""))
        fitting = next((option for option in options if _LETTER * len(option) + 6 < width), "")
        return Bar(kind, left, width, hint, fitting, finding)

    def _x(self, day: float) -> float:
        return round(float(np.interp(day, (self.first, self.last), (LEFT, RIGHT))), 1)


def _bar_words(fault: Fault, suspect: Suspect) -> str:
    cause = fault.causes[0]
    if fault.kind == "dead":
        return "stuck"
    shared = cause.kind if suspect.variable in cause.variables else "sensor"
    if shared == "swap":
        return "swap"
    origin = {"sample": ", from its sampler", "method": ", from the analysis"}.get(shared, "")
    return bias_words(suspect.bias) + origin + WHEN_IT_SHOWS.get(suspect.shape, "")
