"""How a layout points at a column of the plant's data."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from plantgraph.layout.fields import Field
from plantgraph.layout.measures import DEFAULT_UNIT, Quantity, factor, unknown_unit
from plantgraph.layout.tree import Scalar

SIGNAL_KEYS = ("column", "where", "unit", "error")

RegressionModel: TypeAlias = Literal["auto", "proportional", "intercept", "seasonal"]


@dataclass(frozen=True)
class Uncertainty:
    """One standard deviation: a fraction of the reading if `relative`, else a coherent amount."""

    size: float
    relative: bool


@dataclass(frozen=True)
class Signal:
    """A series in the data. `quantity` is what the column holds, and `unit` is None unless stated.

    The coherent reading is multiplied by `content`, which turns a measured volume flow into a load.
    """

    name: str
    quantity: Quantity
    column: str
    where: tuple[tuple[str, str], ...] = ()
    unit: str | None = None
    error: Uncertainty | None = None
    content: float = 1.0
    line: int | None = None


@dataclass(frozen=True)
class Regression:
    """A concentration with rare `samples`, filled in from the `solids` of the same stream."""

    samples: Signal
    solids: tuple[Signal, ...]
    model: RegressionModel = "auto"


def read_signal(field: Field, name: str, quantity: Quantity, content: float = 1.0) -> Signal:
    """The signal keys of a mapping. The caller decides which other keys it may have."""
    unit = field["unit"].text()
    if unit is not None and factor(unit, quantity) is None:
        field["unit"].wrong(f"is wrong: {unknown_unit(unit, quantity)}")
        unit = None
    where = tuple((key, value.text() or "") for key, value in field["where"].entries().items())
    error = read_uncertainty(field["error"], quantity, unit, content)
    return Signal(name, quantity, field["column"].text() or name, where, unit, error, content, field.line)


def read_input(field: Field, name: str, quantity: Quantity) -> Signal:
    """A signal that is no variable of the plant, such as a level. A bare word is its column."""
    if isinstance(field.node, Scalar):
        return Signal(name, quantity, field.text() or name, line=field.line)
    field.allow(SIGNAL_KEYS)
    return read_signal(field, name, quantity)


def read_uncertainty(
    field: Field, quantity: Quantity, unit: str | None = None, content: float = 1.0
) -> Uncertainty | None:
    parts = field.number_and_unit()
    if parts is None:
        return None
    if parts[1] == "%":
        return Uncertainty(parts[0] / 100, relative=True)
    if parts[0] < 1 and not parts[1] and unit is None and quantity in ("flow", "load"):
        read = f"{parts[0]:g} {DEFAULT_UNIT[quantity]}"
        advice = f"Write {100 * parts[0]:g}% for a share of the reading, or else {read}."
        field.mistakes.warn(field.line, f"{field.what} is read as {read}. {advice}")
    amount = field.amount(quantity, unit)
    return None if amount is None else Uncertainty(amount * content, relative=False)
