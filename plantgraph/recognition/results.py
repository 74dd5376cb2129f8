"""What `teach` and `recognize` return."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from plantgraph.numerics.arrays import Array
from plantgraph.prose import counted, listed, percent
from plantgraph.recognition.model import NORMAL, UNKNOWN, TaughtModel
from plantgraph.recognition.recognizing import Examination
from plantgraph.recognition.records import moment, span
from plantgraph.results import Result, plain


@dataclass(frozen=True, eq=False, repr=False)
class Teaching(Result):
    """A taught model, which `recognize` takes as it takes the model's file.

    indicator_table: the paper's Table 1. Column j has the inverse solution's indicators for the record of
        malfunction j, so it is the identity where the linear model describes the plant.
    warnings: malfunctions that cannot be told apart. notes: what was left out of the records or filled in.
    """

    model: TaughtModel
    indicator_table: Array
    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def states(self) -> tuple[str, ...]:
        return self.model.states

    @property
    def malfunctions(self) -> tuple[str, ...]:
        return self.model.malfunctions

    @property
    def A(self) -> Array:
        return self.model.A

    @property
    def B(self) -> Array:
        return self.model.B

    def summary(self) -> str:
        model = self.model
        text = (
            f"Taught {counted(len(model.malfunctions), 'malfunction')} "
            f"({listed(model.malfunctions, most=8)}) from {counted(len(model.states), 'state')}, "
            f"over the time {span(model.times, model.dated)}."
        )
        if model.onset:
            text += f" The malfunctions begin at about {moment(model.times[model.onset], model.dated)}."
        if self.warnings:
            return f"{text}\nNot all of them can be told apart: see the warnings."
        others = " and from the others" if len(model.malfunctions) > 1 else ""
        return f"{text}\nEach differs from normal operation{others}."

    def to_dict(self) -> dict[str, Any]:
        keys = ("states", "malfunctions", "A", "B", "indicator_table", "warnings", "notes")
        return {key: plain(getattr(self, key)) for key in keys}

    def to_frame(self) -> pd.DataFrame:
        """The indicator table."""
        return pd.DataFrame(self.indicator_table, index=self.malfunctions, columns=self.malfunctions)


@dataclass(frozen=True, eq=False, repr=False)
class Recognition(Result):
    """What a record shows. An indicator is 0 for an absent malfunction and 1 for one as large as taught."""

    examination: Examination

    @property
    def indicators(self) -> Mapping[str, float]:
        examination = self.examination
        return dict(
            zip(examination.model.malfunctions, map(float, examination.verdict.indicators), strict=True)
        )

    @property
    def candidates(self) -> tuple[str, ...]:
        """What is recognised; or what fits equally well or only together, best first."""
        names = self.examination.model.malfunctions
        return tuple(NORMAL if key is None else names[key] for key in self.examination.verdict.candidates)

    @property
    def recognized(self) -> str:
        """A malfunction's name, `normal` or `unknown`."""
        return self.candidates[0] if len(self.candidates) == 1 else UNKNOWN

    @property
    def look_alikes(self) -> tuple[str, ...]:
        """Malfunctions that would fit as well as the recognised one, but not at their taught size."""
        examination = self.examination
        names = (examination.model.malfunctions[key] for key in examination.verdict.look_alikes)
        return tuple(name for name in names if name not in self.candidates)

    @property
    def notes(self) -> tuple[str, ...]:
        return self.examination.record.notes

    def summary(self) -> str:
        examination = self.examination
        model, record = examination.model, examination.record
        names = listed(f'"{name}"' if name != NORMAL else "normal operation" for name in self.candidates)
        during = f"From {span(record.times, record.dated)} the record"
        match examination.verdict.finding:
            case "normal":
                text = (
                    f"Normal. {during} differs from normal operation by no more than noise or a small drift."
                )
            case "malfunction":
                size = (
                    examination.verdict.sizes
                    if examination.method == "signature"
                    else examination.verdict.indicators
                )
                share = percent(size[model.malfunctions.index(self.recognized)])
                text = (
                    f"Recognized: {self.recognized}. {during} shows this malfunction at {share} of its "
                    "taught size."
                )
                if alike := [f'"{name}"' for name in self.look_alikes]:
                    text += f"\nAt another size than taught, {listed(alike, 'or')} would look much the same."
            case "combination":
                text = f"Unknown. {during} fits no single malfunction, but it does fit {names} together."
            case "undecided":
                text = (
                    f"Unknown. {during} fits {names} about equally well. A longer record, less noise or a "
                    "further state would decide."
                )
            case "unexplained":
                text = (
                    f"Unknown. {during} is not normal, and fits none of the taught malfunctions. Once you "
                    "know the cause, teach it with this record."
                )
        if examination.match.delay and examination.verdict.finding in ("malfunction", "combination"):
            onset = model.times[model.onset] + examination.match.delay
            text += f"\nIt began at about {moment(onset, record.dated)}."
        if examination.match.another_state and examination.verdict.finding != "unexplained":
            text += "\nThe record starts from another state than the normal one, which was allowed for."
        return text

    def to_dict(self) -> dict[str, Any]:
        return {
            "recognized": self.recognized,
            "indicators": plain(self.indicators),
            "finding": self.examination.verdict.finding,
            "candidates": list(self.candidates),
            "look_alikes": list(self.look_alikes),
            "method": self.examination.method,
            "notes": list(self.notes),
        }

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame(self.indicators.items(), columns=["malfunction", "indicator"])
