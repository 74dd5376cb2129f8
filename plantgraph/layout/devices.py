"""Device models that stand in for a flow meter: a weir, or a bank of pumps."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeAlias

from plantgraph.layout.fields import Field
from plantgraph.layout.signals import Signal, read_input

WEIR_KEYS = ("level", "crest", "length", "coefficient")
PUMP_KEYS = (
    "frequencies",
    "poles",
    "rated_speed",
    "curve",
    "static_head",
    "level",
    "friction",
    "shared_pipe",
)
POINT_KEYS = ("flow", "head")
MAX_PUMPS = 50
SHARP_CREST = 0.62
MAX_SLIP = 0.08


@dataclass(frozen=True)
class Weir:
    """A rectangular weir without contraction. `crest` and `level` have the same datum."""

    level: Signal
    crest: float
    length: float
    coefficient: float = SHARP_CREST

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return (self.level,)


@dataclass(frozen=True)
class Pumps:
    """Equal variable-speed pumps. `curve` has points (flow, head) of one pump at `rated_speed` in rpm.

    The system curve is `static_head` - `level` + `friction` × flow². That flow is one pump's or, in a
    `shared_pipe`, the sum.
    """

    frequencies: tuple[Signal, ...]
    poles: int
    rated_speed: float
    curve: tuple[tuple[float, float], ...]
    static_head: float
    level: Signal | None = None
    friction: float = 0.0
    shared_pipe: bool = False

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return (*self.frequencies, *([self.level] if self.level else []))

    @property
    def rated_frequency(self) -> float:
        """The frequency in Hz at which the curve holds.

        A nameplate's speed is a little below the synchronous one, so just under 50 or 60 Hz means that
        frequency.
        """
        synchronous = self.rated_speed * self.poles / 120
        return next(
            (mains for mains in (50.0, 60.0) if 0 <= 1 - synchronous / mains <= MAX_SLIP), synchronous
        )


Device: TypeAlias = Weir | Pumps


def read_weir(field: Field, sensor: str) -> Weir:
    field.allow(WEIR_KEYS, required=("level", "length"))
    coefficient = field["coefficient"].number() or SHARP_CREST
    if coefficient > 1:
        field["coefficient"].wrong(
            f"is {coefficient:g}, but Poleni's coefficient is at most 1, and about {SHARP_CREST} for a sharp "
            "crest. If yours is the C of Q = C L h^1.5 in metres and seconds, divide it by 2.953."
        )
    return Weir(
        read_input(field["level"], f"{sensor}.level", "length"),
        field["crest"].amount("length", least=-math.inf) or 0.0,
        field["length"].amount("length") or 0.0,
        coefficient,
    )


def read_pumps(field: Field, sensor: str) -> Pumps:
    field.allow(PUMP_KEYS, required=("frequencies", "poles", "rated_speed", "curve", "static_head"))
    drives = field["frequencies"].items()
    if field["frequencies"] and not 0 < len(drives) <= MAX_PUMPS:
        field["frequencies"].wrong(f"must list 1 to {MAX_PUMPS} columns, one for each pump.")
    return Pumps(
        tuple(
            read_input(drive, f"{sensor}.frequency_{number}", "frequency")
            for number, drive in enumerate(drives, start=1)
        ),
        _poles(field["poles"]),
        _speed(field["rated_speed"]),
        _curve(field["curve"]),
        field["static_head"].amount("length", least=-math.inf) or 0.0,
        read_input(field["level"], f"{sensor}.level", "length") if field["level"] else None,
        _friction(field["friction"]),
        bool(field["shared_pipe"].flag()),
    )


def _poles(field: Field) -> int:
    poles = field.number() or 2
    if poles % 2:
        field.wrong(f"is {poles:g}, but a motor has 2, 4, 6 or more. Give the poles, not the pairs of poles.")
    return round(poles)


def _speed(field: Field) -> float:
    speed, unit = field.number_and_unit() or (1.0, "")
    if unit.casefold() not in ("", "rpm", "/min"):
        field.wrong(f'has the unit "{unit}". Give revolutions per minute, such as 1500 rpm.')
    return speed


def _point(field: Field) -> tuple[float, float] | None:
    field.allow(POINT_KEYS, required=POINT_KEYS)
    flow = field["flow"].amount("flow", exclusive=False)
    head = field["head"].amount("length", exclusive=False)
    return None if flow is None or head is None else (flow, head)


def _curve(field: Field) -> tuple[tuple[float, float], ...]:
    read = [_point(item) for item in field.items()]
    points = sorted(point for point in read if point)
    if field and len(read) < 2:
        field.wrong("needs two or more points, such as [{flow: 0, head: 4 m}, {flow: 500 L/s, head: 1 m}].")
    elif any(low[0] == high[0] or low[1] <= high[1] for low, high in pairwise(points)):
        field.wrong(
            "must have less head at each higher flow. Keep only the falling part of the pump's curve."
        )
    return tuple(points)


def _friction(field: Field) -> float:
    """The coefficient k of head loss = k × flow², from one point of the pipe's curve."""
    point = _point(field) if field else None
    if point is None:
        return 0.0
    flow, head = point
    if flow < 1e-6:
        field.wrong("needs a flow above zero, and the head that the pipe loses at that flow.")
        return 0.0
    return head / flow / flow
