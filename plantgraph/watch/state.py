"""What the watch remembers from one morning to the next. The fields' names are the state file's keys.

Times are days since 1970 if the data is dated, and else the data's own numbers. A field that has a default
may be missing from an older file.
"""

import datetime
from dataclasses import dataclass, field

from plantgraph.records.record import Time
from plantgraph.watch.alerts import AlertCause, Kind, Status

_EPOCH, _DAY = datetime.datetime(1970, 1, 1), datetime.timedelta(days=1)


@dataclass(frozen=True)
class StoredSuspect:
    """By its 95 % interval, the size of its bias is at least `least`. `onset` is its start, if that is known
    to the hour.
    """

    variable: str
    bias: float = 0.0
    least: float = 0.0
    probability: float = 1.0
    onset: float | None = None


@dataclass(frozen=True)
class StoredAlert:
    """An alert with what is needed to recognise its fault again.

    until: the last day on which the fault showed.
    told: the last day of the data when the alert was last news.
    origin: the first day of the data when it was raised.
    absent: for how many days of data the fault has not been found.
    event: the key of the layout's event that acknowledges it, with a bias of the size `accepted`.
    outgrown: the key of an event that no longer acknowledges it.
    ratios: the texts of the layout's ratios that would explain it.
    balances: the ids of the balances in which it shows.
    relapses: how often it was called over, and then went on.
    """

    id: int
    status: Status
    kind: Kind
    since: float
    until: float
    suspects: tuple[StoredSuspect, ...]
    text: str
    action: str
    told: float
    origin: float
    absent: float = 0.0
    event: str = ""
    accepted: float = 0.0
    outgrown: str = ""
    causes: tuple[AlertCause, ...] = ()
    ratios: tuple[str, ...] = ()
    balances: tuple[str, ...] = ()
    relapses: int = 0

    @property
    def sensors(self) -> list[str]:
        return [suspect.variable for suspect in self.suspects]

    @property
    def places(self) -> list[str]:
        """The units at which a stream would explain it, and the ratios that would."""
        return [*(cause.unit for cause in self.causes if cause.unit), *self.ratios]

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
class Excerpt:
    """A few readings of one sensor, by which a later run knows the plant again."""

    days: tuple[float, ...]
    values: tuple[float, ...]


@dataclass(frozen=True)
class State:
    """All that one run leaves to the next.

    began, end: the last day of the data at the first run, and at the latest.
    today: the date of the latest run.
    arrived: the Unix time at which that `end` was first seen.
    count: how many alerts were ever raised.
    alerts: the open ones, and those that have ended while their faults can still be found.
    digest: a hash of all that the latest run was given.
    export, sensors: the rhythm of the data as a whole, and of each sensor.
    plant, excerpts: the plant's name and some of its readings.
    """

    dated: bool
    began: float
    end: float
    today: float
    arrived: float
    count: int
    alerts: tuple[StoredAlert, ...]
    digest: str = ""
    export: Rhythm | None = None
    sensors: dict[str, Rhythm] = field(default_factory=dict)
    plant: str = ""
    excerpts: dict[str, Excerpt] = field(default_factory=dict)


def day_of(time: Time) -> float:
    return (datetime.datetime.fromisoformat(time) - _EPOCH) / _DAY if isinstance(time, str) else float(time)


def time_of(day: float, dated: bool) -> Time:
    if dated:
        return (_EPOCH + day * _DAY).date().isoformat()
    return int(day) if float(day).is_integer() else day


def moment_of(day: float, dated: bool) -> Time:
    """With the time of day."""
    return (_EPOCH + datetime.timedelta(minutes=round(1440 * day))).isoformat() if dated else day
