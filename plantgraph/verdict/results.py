"""What `check` tells, as the public classes of its result."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from plantgraph.diagnosis.constants import GROSS
from plantgraph.layout.model import CauseKind, ShapeName
from plantgraph.records.record import Time

Kind: TypeAlias = Literal["change", "standing", "dead"]
Status: TypeAlias = Literal["sound", "suspect", "not checkable"]
PlantStatus: TypeAlias = Literal["fault", "open", "known", "unchecked", "sound"]


def is_gross(bias: float) -> bool:
    """Off by more than the factor `GROSS`."""
    return 1 + bias > GROSS or 0 < 1 + bias < 1 / GROSS


@dataclass(frozen=True)
class Suspect:
    """A sensor that would explain a fault, if it read too high by the fraction `bias` (95 % interval).

    For a drift, that is the bias that it reached. `change` is the size against the sensor's own level just
    before `start`, and `probability` that of all causes that hold this sensor. `unit_hint` is a sentence,
    where a wrong unit is likely.
    """

    variable: str
    bias: float
    interval: tuple[float, float]
    shape: ShapeName
    start: Time
    end: Time
    unit_hint: str | None = None
    probability: float = 1.0
    change: float = 0.0


@dataclass(frozen=True)
class LikelyCause:
    """What would explain a fault from `start` to `end`, and how probable that is among all causes.

    `variables` are the sensors that are then wrong, and `unit` is where a stream is lacking. `text` says what
    has happened, as a clause, and `condition` when it shows. `advice` says what to check first.
    """

    kind: CauseKind
    variables: tuple[str, ...]
    unit: str | None
    shape: ShapeName
    probability: float
    start: Time
    end: Time
    text: str
    condition: str
    advice: str


@dataclass(frozen=True)
class Leak:
    """An unlisted stream that would explain a fault: what leaves `unit` by it, in m3/d (`Q`) and kg/d.

    The amounts are negative for an inflow. It would explain `faults` of the reported faults at once.
    """

    unit: str
    amounts: Mapping[str, float]
    faults: int


@dataclass(frozen=True)
class WrongRatio:
    """A ratio of the layout that would explain `faults` of the faults, if it did not hold.

    Its left side would be above its right side by the fraction `excess`.
    """

    ratio: str
    excess: float
    faults: int


@dataclass(frozen=True)
class Fault:
    """A period in which the balances do not close, with the sensors that would explain it, best first.

    Its `kind` is a `change` that began or ended within the record, a `standing` fault that is there all
    through, or `dead` readings; of those, every suspect is dead. It began between the two times of
    `start_interval` with a probability of 90 %, and is `current` if a balance still shows it at the end of
    the data. `balances` are the ids of those that the best suspect is in. Measuring one
    of `separated_by` would tell suspects apart. Without `suspects`, no sensor explains it.

    `causes` are all that would explain it, best first. `events` are the entries of the layout's `events` that
    record the first of them as known.
    """

    start: Time
    end: Time
    suspects: tuple[Suspect, ...]
    current: bool
    start_interval: tuple[Time, Time]
    chi_square: float
    balances: tuple[str, ...]
    leaks: tuple[Leak, ...]
    separated_by: tuple[str, ...]
    kind: Kind = "change"
    wrong_ratios: tuple[WrongRatio, ...] = ()
    causes: tuple[LikelyCause, ...] = ()
    events: tuple[Mapping[str, Any], ...] = ()


@dataclass(frozen=True)
class SensorCheck:
    """One sensor's verdict, on its real `samples`. A balance last tested it on the step `checked_until`.

    A sound sensor may be off by up to its `detectable_bias`: the smallest change that a month of such data
    would reveal, and its share of any lasting gap.
    """

    variable: str
    status: Status
    samples: int
    detectable_bias: float | None = None
    reason: str | None = None
    checked_until: Time | None = None


@dataclass(frozen=True)
class BiasCurve:
    """By what fraction a sensor read too high in the window that begins at each `time`, with a 95 % band."""

    variable: str
    time: tuple[Time, ...]
    bias: tuple[float, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
