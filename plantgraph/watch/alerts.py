"""What the watch tells."""

from dataclasses import asdict, dataclass
from typing import Any, Literal, TypeAlias

from plantgraph.layout.model import CauseKind, ShapeName
from plantgraph.prose import counted, listed, time_text
from plantgraph.records.record import Time
from plantgraph.verdict.check import Check

Status: TypeAlias = Literal["new", "ongoing", "ended", "known"]
Kind: TypeAlias = Literal["change", "standing", "dead", "silent", "no data"]

STATUSES: tuple[Status, ...] = ("new", "ended", "ongoing", "known")


@dataclass(frozen=True)
class AlertSuspect:
    """A sensor that would explain an alert, if it read too high by the fraction `bias`.

    A silent sensor has no bias. `start` is the hour at which it went wrong, where finer data tells that.
    """

    variable: str
    bias: float | None = None
    probability: float = 1.0
    start: Time | None = None


@dataclass(frozen=True)
class AlertCause:
    """What would explain an alert. The fields are those of a fault's `LikelyCause`."""

    kind: CauseKind
    variables: tuple[str, ...]
    unit: str | None
    shape: ShapeName
    probability: float


@dataclass(frozen=True)
class Alert:
    """One event, which keeps its `id` from morning to morning. Its `suspects` and `causes` come best first.

    The `kind` is that of a fault, `silent` for sensors without readings, or `no data` for the whole export.
    It was last seen on `until`. `text` tells what happened, and `action` what to do first.
    """

    id: int
    status: Status
    kind: Kind
    since: Time
    until: Time
    suspects: tuple[AlertSuspect, ...]
    text: str
    action: str
    causes: tuple[AlertCause, ...] = ()


@dataclass(frozen=True, repr=False, eq=False)
class Watch(Check):
    """The check of the last year, with the `alerts` that are open or have just ended. News comes first."""

    alerts: tuple[Alert, ...] = ()

    @property
    def news(self) -> tuple[Alert, ...]:
        """The alerts that are new or have ended, which no later run tells again."""
        return tuple(alert for alert in self.alerts if alert.status in ("new", "ended"))

    def summary(self) -> str:
        told = (f"Alert {alert.id}, {alert.status}: {alert.text}" for alert in self.alerts)
        return "\n".join([headline(self), *told])

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"alerts": [asdict(alert) for alert in self.alerts]}


def headline(watch: Watch) -> str:
    counts = {status: sum(alert.status == status for alert in watch.alerts) for status in STATUSES}
    alerts = listed(f"{count} {status}" for status, count in counts.items() if count)
    state = f"{'' if watch.news else 'no news; '}{alerts}" if alerts else "no alert"
    if not alerts and (faint := sum(fault.current for fault in watch.faults)):
        state += (
            f". {counted(faint, 'current finding')} {'is' if faint == 1 else 'are'} not clear enough for one"
        )
    elif not alerts and watch.status == "open":
        state += ". A balance is off, but no cause is named for that"
    checked = sum(sensor.status != "not checkable" for sensor in watch.sensors)
    return (
        f"{watch.plant.name}, data to {time_text(watch.time[-1])}: {state}. "
        f"{checked:,} of {len(watch.sensors):,} sensors could be checked."
    )
