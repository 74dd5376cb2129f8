"""What the watch remembers from one morning to the next. The fields' names are the state file's keys.

Times are days since 1970 if the data is dated, and else the data's own numbers.
"""

import datetime
from dataclasses import dataclass, field

from plantgraph.records.record import Time
from plantgraph.watch.alerts import Kind, Status

_EPOCH, _DAY = datetime.datetime(1970, 1, 1), datetime.timedelta(days=1)


@dataclass(frozen=True)
class Named:
    """A suspect. The size of its bias is at least `least`, by its 95 % interval."""

    variable: str
    bias: float = 0.0
    least: float = 0.0
    probability: float = 1.0


@dataclass(frozen=True)
class Entry:
    """An alert. It was last seen on `until`, and last in the news when the data ended on `told`.

    The data examined then began on `origin`. It has not been found for `absent` days. The layout's `event`
    acknowledged a bias of the size `accepted`, and the event `outgrown` no longer quiets it.
    """

    id: int
    status: Status
    kind: Kind
    since: float
    until: float
    suspects: tuple[Named, ...]
    text: str
    action: str
    told: float
    origin: float
    absent: float = 0.0
    event: str = ""
    accepted: float = 0.0
    outgrown: str = ""

    @property
    def names(self) -> list[str]:
        return [one.variable for one in self.suspects]

    @property
    def is_open(self) -> bool:
        return self.status != "ended"

    @property
    def is_silence(self) -> bool:
        return self.kind in ("silent", "no data")


@dataclass(frozen=True)
class Rhythm:
    """A series' `last` reading, its usual `pause`, and the `delays` with which its last deliveries came."""

    last: float
    pause: float
    delays: tuple[float, ...] = ()


@dataclass(frozen=True)
class Memory:
    """The data ended on `began` at the first run, and on `end` at the last, whose date was `today`.

    That end was first seen at the Unix time `arrived`. `digest` stands for all that the last run was given.
    `count` alerts were ever raised; those that ended are kept while their faults can still be found.
    """

    dated: bool
    began: float
    end: float
    today: float
    arrived: float
    count: int
    alerts: tuple[Entry, ...]
    digest: str = ""
    export: Rhythm | None = None
    sensors: dict[str, Rhythm] = field(default_factory=dict)


def day_of(time: Time) -> float:
    return (datetime.datetime.fromisoformat(time) - _EPOCH) / _DAY if isinstance(time, str) else float(time)


def time_of(day: float, dated: bool) -> Time:
    if dated:
        return (_EPOCH + day * _DAY).date().isoformat()
    return int(day) if float(day).is_integer() else day
