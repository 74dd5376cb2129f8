"""The overview of many plants: one row for each, the most urgent first."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

from plantgraph.prose import counted, listed
from plantgraph.results import Result, frame, plain

if TYPE_CHECKING:
    import pandas as pd

# From the most urgent to the least.
RowStatus: TypeAlias = Literal["fault", "open", "error", "unchecked", "known", "sound"]
MEANINGS: dict[RowStatus, str] = {
    "fault": "with a current fault",
    "open": "with a balance that does not close",
    "error": "that could not be run",
    "unchecked": "unchecked",
    "known": "with only known faults",
    "sound": "sound",
}


@dataclass(frozen=True)
class PlantRow:
    """One plant at the end of its data, which is `until`. A plant that could not be run has an `error`.

    findings: a sentence on each current fault, worst first, and on the balances that are still off.
    cautions: doubts about how its data was read, on which the status rests.
    report: the file of its own report, if one was written.
    alerts: with a state, its alerts as `check --state --json` gives them.
    """

    name: str
    layout: str
    status: RowStatus
    headline: str
    error: str | None = None
    until: str | float | None = None
    findings: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    report: str | None = None
    alerts: tuple[Mapping[str, Any], ...] = ()

    @property
    def news(self) -> tuple[Mapping[str, Any], ...]:
        """The alerts that are new or have ended, which no later run tells again."""
        return tuple(alert for alert in self.alerts if alert["status"] in ("new", "ended"))


@dataclass(frozen=True, repr=False)
class Overview(Result):
    """`plants` come by status. Within a status, those with news come first, and then the order given."""

    plants: tuple[PlantRow, ...]
    watched: bool = False

    @staticmethod
    def of(rows: Iterable[PlantRow], watched: bool) -> "Overview":
        urgency = get_args(RowStatus).index
        return Overview(tuple(sorted(rows, key=lambda row: (urgency(row.status), not row.news))), watched)

    @property
    def news(self) -> tuple[PlantRow, ...]:
        """The plants that have news."""
        return tuple(plant for plant in self.plants if plant.news)

    @property
    def failed(self) -> tuple[PlantRow, ...]:
        return tuple(plant for plant in self.plants if plant.status == "error")

    def summary(self) -> str:
        counts = Counter(plant.status for plant in self.plants)
        parts = listed(
            f"{counts[status]:,} {meaning}" for status, meaning in MEANINGS.items() if counts[status]
        )
        sentence = f"{counted(len(self.plants), 'plant')}: {parts}."
        if not self.watched:
            return sentence
        return (
            f"News from {counted(len(self.news), 'plant')}. {sentence}"
            if self.news
            else f"No news. {sentence}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {"plants": plain([asdict(plant) for plant in self.plants])}

    def to_frame(self) -> "pd.DataFrame":
        return frame(
            [vars(plant) for plant in self.plants], ("name", "status", "until", "headline", "error", "layout")
        )
