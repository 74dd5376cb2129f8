"""How a layout points at the plant's data: a column, a sum of columns, a formula or a constant."""

import math
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypeAlias, get_args

from plantgraph.layout.expressions import Expression, names_in, read_expression
from plantgraph.layout.fields import Field
from plantgraph.layout.measures import DEFAULT_UNIT, Quantity, factor, is_daily, steps_per_day, unknown_unit
from plantgraph.layout.tree import Scalar

SIGNAL_KEYS = ("column", "formula", "where", "unit", "error", "reading", "missing", "shift")
MAX_TERMS = 100
MAX_SHIFT = 366

RegressionModel: TypeAlias = Literal["auto", "proportional", "intercept", "seasonal"]
Reading: TypeAlias = Literal["rate", "counter", "amount", "on_change"]


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation: a fraction of the reading if `relative`, else a coherent amount."""

    size: float
    relative: bool


class Scale(NamedTuple):
    """A reading times `size` is coherent. For an `amount`, such as gal, that is m3 or kg and no rate."""

    size: float
    amount: bool = False


@dataclass(frozen=True)
class Signal:
    """A series in the data. `quantity` is what the column holds; `unit` and `reading` are None unless stated.

    content: the coherent reading is multiplied by it, which turns a measured volume flow into a load.
    terms, formula, value: the columns that add up, a formula over columns, or a coherent constant.
        With one of these, `column` only describes the signal.
    density: turns a weighed flow into a volume.
    share_of, share_size: a reading times `share_size` is the fraction of that other signal.
    shift: days that are added to each time.
    """

    name: str
    quantity: Quantity
    column: str
    where: tuple[tuple[str, str], ...] = ()
    unit: str | None = None
    error: Uncertainty | None = None
    content: float = 1.0
    line: int | None = None
    terms: tuple[str, ...] = ()
    formula: Expression | None = None
    value: float | None = None
    reading: Reading | None = None
    blank_is_zero: bool = False
    missing: tuple[float, ...] = ()
    density: float | None = None
    share_of: "Signal | None" = None
    share_size: float = 1.0
    shift: float = 0.0

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that are read for it, without those of `share_of`. A constant has none."""
        if self.formula is not None:
            return tuple(dict.fromkeys(name.text for name in names_in(self.formula)))
        return () if self.value is not None else self.terms or (self.column,)

    @property
    def is_rate(self) -> bool:
        return self.quantity in ("flow", "load")

    @property
    def size(self) -> float:
        """The coherent value of a day's reading of 1 in the layout's unit, or else in the default unit."""
        if self.share_of:
            return self.share_size
        scale = self.scale(self.unit or DEFAULT_UNIT[self.quantity])
        return scale.size if scale else 1.0

    def scale(self, unit: str) -> Scale | None:
        """None if the unit does not fit the signal."""
        kinds: list[tuple[Quantity, float]] = [(self.quantity, 1.0)]
        kinds += [("load", self.density)] if self.density else []
        for quantity, divisor in kinds:
            if size := factor(unit, quantity):
                return Scale(size / divisor)
            if self.is_rate and (size := factor(f"{unit}/d", quantity)):
                return Scale(size / divisor, amount=True)
        return None


@dataclass(frozen=True)
class Regression:
    """A concentration with rare `samples`, filled in from the `solids` of the same stream."""

    samples: Signal
    solids: tuple[Signal, ...]
    model: RegressionModel = "auto"

    @property
    def inputs(self) -> tuple[Signal, ...]:
        return (self.samples, *self.solids)


def read_signal(field: Field, blank: Signal) -> Signal:
    """The signal keys of a mapping, filled into a `blank` signal. The caller allows the keys."""
    signal = replace(
        _with_source(field, blank),
        where=tuple((key, value.text() or "") for key, value in field["where"].entries().items()),
        line=field.line,
        reading=_reading(field["reading"], blank),
        blank_is_zero=field["blank"].choice(("missing", "zero"), "missing") == "zero",
        missing=field["missing"].numbers(),
        density=field["density"].amount("concentration", "kg/m3"),
        shift=_shift(field["shift"]),
    )
    signal = replace(signal, unit=_unit(field, signal))
    if field["value"]:
        return _constant(field, signal)
    return replace(signal, error=read_uncertainty(field["error"], signal))


def read_input(field: Field, name: str, quantity: Quantity, column: str | None = None) -> Signal:
    """A signal that is no variable of the plant, such as a level. A bare word is its column."""
    if isinstance(field.node, Scalar):
        return Signal(name, quantity, field.text() or name, line=field.line)
    field.allow(SIGNAL_KEYS)
    return read_signal(field, Signal(name, quantity, column or name))


def read_amount(field: Field, signal: Signal, *, least: float = 0.0, exclusive: bool = True) -> float | None:
    """A coherent value of the signal's variable. A bare number is in the signal's unit."""
    parts = field.number_and_unit(least=least, exclusive=exclusive)
    if parts is None:
        return None
    scale = signal.scale(parts[1]) if parts[1] else Scale(signal.size)
    if signal.share_of and not parts[1]:
        field.wrong("needs a unit of concentration, such as g/L, since the sensor's own is a share.")
    elif scale is None or (scale.amount and parts[1] != signal.unit):
        field.wrong(f"has a wrong unit: {unknown_unit(parts[1], signal.quantity)}")
    return None if scale is None else parts[0] * scale.size * signal.content


def read_uncertainty(field: Field, signal: Signal) -> Uncertainty | None:
    parts = field.number_and_unit()
    if parts is None:
        return None
    if parts[1] == "%":
        return Uncertainty(parts[0] / 100, relative=True)
    if parts[0] < 1 and not parts[1] and signal.unit is None and signal.is_rate:
        read = f"{parts[0]:g} {DEFAULT_UNIT[signal.quantity]}"
        advice = f"Write {100 * parts[0]:g}% for a share of the reading, or else {read}."
        field.mistakes.warn(field.line, f"{field.what} is read as {read}. {advice}")
    amount = read_amount(field, signal)
    return None if amount is None else Uncertainty(amount, relative=False)


def _with_source(field: Field, signal: Signal) -> Signal:
    """The signal with its `column`, its list of columns that add up, or its `formula`."""
    if len(given := [key for key in ("column", "formula", "value") if field[key]]) > 1:
        field.wrong(f'has both "{given[0]}" and "{given[1]}". Remove one.')
    if (formula := read_expression(field["formula"])) is not None:
        if not any(names_in(formula)):
            field["formula"].wrong('names no column. For a constant, write "value".')
        return replace(signal, column=" ".join((field["formula"].text() or "").split()), formula=formula)
    terms = [item.text() or "" for item in field["column"].items()]
    if len(terms) > MAX_TERMS:
        field["column"].wrong(f"lists more columns than the limit of {MAX_TERMS}.")
    elif len(set(terms)) < len(terms):
        field["column"].wrong(f'lists "{max(terms, key=terms.count)}" twice. Remove one.')
    elif (field["column"] and not terms) or (len(terms) > 1 and not all(terms)):
        field["column"].wrong("needs the name of a column, or a list of those that add up.")
    return replace(
        signal, column=" + ".join(terms) or signal.column, terms=tuple(terms) if len(terms) > 1 else ()
    )


def _reading(field: Field, signal: Signal) -> Reading | None:
    reading: Reading | None = field.choice(get_args(Reading), "rate") if field else None
    if reading in ("counter", "amount") and not signal.is_rate:
        field.wrong(f"is {reading}, but only a flow or a load adds up. Remove it.")
    return reading


def _shift(field: Field) -> float:
    size, unit = field.number_and_unit(least=-math.inf) or (0.0, "d")
    per_day = steps_per_day(unit)
    if per_day is None or abs(size / per_day) > MAX_SHIFT:
        field.wrong(f"must be a time of at most {MAX_SHIFT} days with its unit, such as -1 d or 7 h.")
    return size / (per_day or 1.0)


def _unit(field: Field, signal: Signal) -> str | None:
    unit = field["unit"].text()
    if unit is None or signal.share_of:
        return unit
    scale = signal.scale(unit)
    if scale is None:
        weighed = signal.quantity == "flow" and replace(signal, density=1.0).scale(unit)
        remedy = ' A weighed flow needs its "density", such as density: 1000 kg/m3.' if weighed else ""
        field["unit"].wrong(f"is wrong: {unknown_unit(unit, signal.quantity)}{remedy}")
        return None
    if signal.reading in ("counter", "amount") and not (scale.amount or is_daily(unit)):
        field["unit"].wrong(
            f"is a rate, but reading: {signal.reading} needs an amount, such as m3, gal or kg."
        )
    if signal.density and replace(signal, density=None).scale(unit):
        field["density"].wrong(f"turns a weight into a volume, but {unit} is no weight. Remove it.")
    return unit


def _constant(field: Field, signal: Signal) -> Signal:
    for key in ("where", "reading", "blank", "missing", "shift", "regress"):
        if field[key]:
            field[key].wrong('does not go with a constant "value". Remove it.')
    if signal.share_of:
        value = (field["value"].number_and_unit(exclusive=False) or (0.0, ""))[0] * signal.share_size
    else:
        value = read_amount(field["value"], signal, exclusive=False) or 0.0
    error = read_uncertainty(field["error"], signal)
    return replace(signal, column=field["value"].text() or "", value=value, error=error)
