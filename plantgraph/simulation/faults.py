"""The faults that can be simulated, and the text in which a user asks for one."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

from plantgraph.errors import PlantgraphError, shortened, suggestion
from plantgraph.layout.model import ENVIRONMENT, Plant
from plantgraph.layout.sampling import methods, samples
from plantgraph.prose import percent

Kind: TypeAlias = Literal["sensor", "sample", "method", "swap", "stream", "ratio"]

# Each word that a user may write for a fault, with its kind of cause.
KINDS: dict[str, Kind] = {
    **dict.fromkeys(("gain", "offset", "drift", "stuck", "near_zero", "negative", "intermittent"), "sensor"),
    **dict.fromkeys(("ceiling", "by_flow", "fouling", "by_hour"), "sensor"),
    **dict.fromkeys(("inflow", "outflow", "bypass"), "stream"),
    "sample": "sample",
    "method": "method",
    "swap": "swap",
    "ratio": "ratio",
}
_WITHOUT_SIZE = ("stuck", "near_zero", "negative", "swap")
# Sizes lie strictly between these. The others may be anything.
_SIZE_LIMITS = {
    **dict.fromkeys(("ceiling", "inflow"), (0, math.inf)),
    **dict.fromkeys(("outflow", "bypass"), (0, 1)),
    **dict.fromkeys(("by_flow", "sample", "ratio"), (-1, math.inf)),
}

_DAY = r"\d{1,9}(?:\.\d{1,9})?"
SIZE_AND_DAYS = rf"(?::(?P<size>[+-]?\d{{1,9}}(?:\.\d+)?) ?%)?(?::(?P<first>{_DAY})-(?P<last>{_DAY})?)?"
_FAULT = re.compile(
    rf"(?P<subject>.+?):(?P<shape>(?!storms$|summer$)[a-z_]+){SIZE_AND_DAYS}"
    r"(?::(?:(?P<only>storms|summer)|(?P<period>\d{1,4}) ?d|(?P<from_hour>\d\d?)-(?P<to_hour>\d\d?) ?h))?"
)


@dataclass(frozen=True)
class Injection:
    """A fault from day `first` to day `last`. Days count from 1, and day 3.5 is noon of the third.

    variable: what has the fault: a sensor, a sample, a method, a unit, or the number of a ratio.
    shape, size: the word that asks for it, and a fraction. docs/simulation.md says of what.
    other: the second sensor or sample of a swap, or the unit at which a bypass ends.
    only: limits it to storms, or to June, July and August.
    period, hours: the days between the cleanings of a probe, and the hours of a fault by the clock.
    """

    variable: str
    shape: str
    size: float
    first: float
    last: float
    other: str | None = None
    only: str | None = None
    period: int = 28
    hours: tuple[int, int] = (0, 5)

    @property
    def kind(self) -> Kind:
        return KINDS[self.shape]

    @property
    def subjects(self) -> tuple[str, ...]:
        return (self.variable,) if self.other is None else (self.variable, self.other)

    @property
    def ends(self) -> tuple[str, str]:
        """The source and the target of a stream that the layout lacks."""
        if self.shape == "inflow":
            return ENVIRONMENT, self.variable
        return self.variable, self.other or ENVIRONMENT

    def sensors(self, plant: Plant) -> tuple[str, ...]:
        """Those that it can make read wrong. With a missing stream or a wrong ratio, all are sound."""
        if self.kind in ("stream", "ratio"):
            return ()
        if self.kind == "method":
            return methods(plant)[self.variable]
        if self.kind != "sample" and self.variable in plant.sensors:
            return self.subjects
        return tuple(sensor for sample in self.subjects for sensor in samples(plant)[sample])

    def sentence(self) -> str:
        what = self.shape
        if self.shape not in _WITHOUT_SIZE:
            what += f" of {percent(self.size, signed=_SIZE_LIMITS.get(self.shape, (-1,))[0] < 0)}"
        what += f" from day {self.first:g} to day {self.last:g}"
        if self.shape == "fouling":
            what += f", cleaned every {self.period} days"
        if self.shape == "by_hour":
            what += f", from {self.hours[0]}:00 to {self.hours[1]}:00"
        if self.only:
            what += f", only in {self.only}"
        return f"{' and '.join(self.subjects)}: {what}."

    def to_dict(self, plant: Plant) -> dict[str, Any]:
        return {
            "variable": self.variable,
            "shape": self.shape,
            "size": self.size,
            "start": self.first,
            "end": self.last,
            "kind": self.kind,
            "variables": list(self.sensors(plant)),
            "other": self.other,
            "only": self.only,
        }


def read_fault(plant: Plant, text: str, days: int) -> Injection:
    """From text such as `feed.Q:gain:-15%:100-190` or `influent+settled:swap:200-`."""
    match = _FAULT.fullmatch(text.strip()) if len(text) < 500 else None
    if match and match["shape"] not in KINDS:
        raise PlantgraphError(f'"{match["shape"]}" is no fault. {suggestion(match["shape"], KINDS)}')
    if match is None or (match["size"] is None) != (match["shape"] in _WITHOUT_SIZE):
        raise PlantgraphError(
            f'The fault "{shortened(text)}" cannot be read. Write SENSOR:SHAPE:SIZE:DAYS, as in '
            "feed.Q:gain:-15%:100-190 or feed.Q:drift:20%:100-, or with no size, as in feed.Q:stuck:100-130."
        )
    shape, size = match["shape"], float(match["size"] or 0) / 100
    require_size(text, size, *_SIZE_LIMITS.get(shape, (-math.inf, math.inf)))
    subject, *other = _subjects(plant, shape, match["subject"])
    fault = Injection(subject, shape, size, *read_days(text, match, days), other[0] if other else None)
    return _with_option(fault, text, match)


def read_days(text: str, match: re.Match[str], days: int) -> tuple[float, float]:
    """The first and the last day, from a match of `SIZE_AND_DAYS`. Whole days stay whole numbers."""
    first, last = (float(day) for day in (match["first"] or 1, match["last"] or days))
    if not (1 <= first < days + 1 and last < days + 1 and (first <= last or int(first) == last)):
        raise PlantgraphError(f'The days of "{text}" must lie in order between 1 and {days}.')
    return int(first) if first.is_integer() else first, int(last) if last.is_integer() else last


def require_size(text: str, size: float, low: float, high: float) -> None:
    if not low < size < high:
        below = f" and below {percent(high)}" if high < math.inf else ""
        raise PlantgraphError(f'The size of "{text}" must be above {percent(low)}{below}.')


def _with_option(fault: Injection, text: str, match: re.Match[str]) -> Injection:
    if match["period"]:
        if fault.shape != "fouling" or int(match["period"]) < 2:
            raise PlantgraphError(f'"{text}": only fouling has a period, of 2 days or more, such as 28d.')
        return replace(fault, period=int(match["period"]))
    if match["from_hour"]:
        hours = int(match["from_hour"]), int(match["to_hour"])
        if fault.shape != "by_hour" or max(hours) > 24 or hours[0] % 24 == hours[1] % 24:
            raise PlantgraphError(f'"{text}": only by_hour has hours, two different ones, such as 22-5h.')
        return replace(fault, hours=hours)
    return replace(fault, only=match["only"])


def _subjects(plant: Plant, shape: str, text: str) -> tuple[str, ...]:
    """What has the fault: one name, or two for a swap and a bypass."""
    if shape == "swap":
        return _swapped(plant, text)
    if shape == "bypass":
        return _pair(text, plant.units, "units")
    if KINDS[shape] == "sensor":
        if not plant.variable(text).sensor:
            raise PlantgraphError(f'"{text}" has no sensor, so it cannot have a fault.')
        return (text,)
    choices: dict[Kind, tuple[str, Collection[str]]] = {
        "sample": ("sample", samples(plant)),
        "method": ("method", methods(plant)),
        "stream": ("unit", plant.units),
        "ratio": ("ratio with the number", [str(number + 1) for number in range(len(plant.ratios))]),
    }
    noun, known = choices[KINDS[shape]]
    if text not in known:
        raise PlantgraphError(f'The plant has no {noun} "{text}". {suggestion(text, known)}')
    return (text,)


def _swapped(plant: Plant, text: str) -> tuple[str, str]:
    bottles = samples(plant)
    first, second = _pair(text, {**bottles, **plant.sensors}, "samples or sensors")
    if first in plant.sensors and second in plant.sensors:
        if plant.variables[first].quantity != plant.variables[second].quantity:
            raise PlantgraphError(f'"{first}" and "{second}" measure different quantities. Swap two alike.')
    elif first in plant.sensors or second in plant.sensors:
        raise PlantgraphError(f'"{text}" has a sample and a sensor. Swap two samples, or two sensors.')
    return first, second


def _pair(text: str, known: Mapping[str, object], plural: str) -> tuple[str, str]:
    """Two names joined by a plus sign, which a name itself may hold too."""
    splits = [(text[: plus.start()].strip(), text[plus.end() :].strip()) for plus in re.finditer(r"\+", text)]
    for first, second in splits:
        if first in known and second in known and first != second:
            return first, second
    unknown = [name for split in splits for name in split if name not in known]
    remedy = suggestion(unknown[0], known) if unknown else ""
    raise PlantgraphError(f'"{text}" must be two different {plural}, joined by +. {remedy}'.strip())
