"""Sensors against time: when each was checked, when it was suspected, and what the logbook says of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from markupsafe import Markup

from plantgraph.errors import shortened
from plantgraph.output.pages import rendered
from plantgraph.output.report.chart import days_of
from plantgraph.output.report.ticks import time_ticks
from plantgraph.prose import bias_words, time_text
from plantgraph.verdict.check import Check
from plantgraph.verdict.results import SensorCheck
from plantgraph.verdict.wording import is_pinned, suspect_words

LEFT, RIGHT = 170, 890
_ROWS = 12
# A pause in a sensor's readings shows if it is this many times its usual one, and at least a week.
_PAUSE, _WEEK = 3, 7
_LETTER = 6.5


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
        rows = [self._row(one) for one in result.sensors]
        if unexplained := [(n, one) for n, one in enumerate(result.faults, 1) if not one.suspects]:
            spans = ((n, days_of([one.start, one.end])) for n, one in unexplained)
            bars = [self._bar("possible", a, b + self.step, f"Finding {n}", finding=n) for n, (a, b) in spans]
            rows.append({"name": "", "label": "No one sensor", "bars": bars, "rank": 0})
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

    def _row(self, sensor: SensorCheck) -> dict[str, Any]:
        name, result = sensor.variable, self.result
        bars = self._readings(sensor)
        for event in result.plant.events:
            if name in event.names and event.stop > self.first and event.start < self.last:
                hint = f"{event.kind}: {event.note}" if event.note else event.kind
                bars.append(self._bar(event.kind, event.start, event.stop, hint))
        rank = len(result.faults) + 1 + (sensor.status == "not checkable") - 0.5 * any(b.hint for b in bars)
        for number, fault in reversed(list(enumerate(result.faults, 1))):
            likely = fault.suspects[:1] if is_pinned(fault) and fault.kind != "dead" else fault.suspects
            for one in (own for own in likely if own.variable == name):
                first, last = days_of([one.start, one.end])
                sure = is_pinned(fault) or fault.kind == "dead"
                size = "stuck" if fault.kind == "dead" else bias_words(one.bias) + "?" * (not sure)
                told = size if fault.kind == "dead" else suspect_words(one)
                hint = f"{name}: {told}, {time_text(one.start)} to {time_text(one.end)}"
                bars.append(
                    self._bar("sure" if sure else "possible", first, last + self.step, hint, size, number)
                )
                rank = number - one.probability / 2
        return {"name": name, "label": shortened(result.plant.tagged(name), 26), "bars": bars, "rank": rank}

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
            bars += [self._bar("checked", first, min(last, until))] * bool(first < until)
            bars += [self._bar("unchecked", max(first, until), last)] * bool(last > until)
        return bars

    def _bar(
        self, kind: str, first: float, last: float, hint: str = "", words: str = "", finding: int = 0
    ) -> Bar:
        left = self._x(first)
        width = max(round(self._x(last) - left, 1), 3 if hint else 1)
        return Bar(kind, left, width, hint, words * (_LETTER * len(words) + 6 < width), finding)

    def _x(self, day: float) -> float:
        return round(float(np.interp(day, (self.first, self.last), (LEFT, RIGHT))), 1)
