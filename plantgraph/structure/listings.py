"""The results of `subsystems` and `equations`: lists that may stop at a limit, and say so."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.layout.model import Plant
from plantgraph.prose import counted, listed
from plantgraph.results import Result, frame
from plantgraph.structure.elimination import Setting
from plantgraph.structure.equation import Equation, EquationMaker
from plantgraph.structure.equations import balances_around, default_set, tidy
from plantgraph.structure.substitutions import SubstitutionSearch
from plantgraph.structure.subsystems import connected_parts

if TYPE_CHECKING:
    import pandas as pd

    from plantgraph.structure.practical import DetectableError

LISTED_EQUATIONS = 1_000


@dataclass(frozen=True, repr=False)
class Subsystems(Result):
    """Sets of units around which a balance can be drawn, smallest first."""

    subsystems: tuple[tuple[str, ...], ...]
    complete: bool

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return iter(self.subsystems)

    def __len__(self) -> int:
        return len(self.subsystems)

    def __getitem__(self, index: int) -> tuple[str, ...]:
        return self.subsystems[index]

    def summary(self) -> str:
        if self.complete:
            return f"{counted(len(self), 'subsystem')}: groups of units around which a balance can be drawn."
        return (
            f"Incomplete: these are the {counted(len(self), 'smallest subsystem')}, and there are more. "
            "Their number grows exponentially: raise the limit, or keep to those around a few units."
        )

    def to_dict(self) -> dict[str, Any]:
        return {"count": len(self), "subsystems": self.subsystems, "complete": self.complete}

    def to_frame(self) -> "pd.DataFrame":
        return frame([{"size": len(units), "units": units} for units in self], ("size", "units"))


@dataclass(frozen=True, repr=False)
class Equations(Result):
    """Redundancy equations. `sensitivity` is by id, for those whose sensors all have typical values."""

    plant: Plant
    equations: tuple[Equation, ...]
    complete: bool = True
    sensitivity: Mapping[str, "DetectableError"] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _scope: str = ""

    def __iter__(self) -> Iterator[Equation]:
        return iter(self.equations)

    def __len__(self) -> int:
        return len(self.equations)

    def __getitem__(self, index: int) -> Equation:
        return self.equations[index]

    def summary(self) -> str:
        covered = {name for equation in self for name in equation.variables}
        sensors = counted(len(self.plant.sensors), "sensor")
        verb = "checks" if len(self) == 1 else "check"
        text = f"{counted(len(self), 'equation')}{self._scope} {verb} {len(covered):,} of {sensors}."
        if not self.equations and self.complete:
            text = f"There is no equation{self._scope} in measured variables alone."
        if not self.complete:
            text += (
                " The list is incomplete: it stopped at a limit. Narrow it to fewer substitutions, to the "
                "equations around a few units, or to those containing one variable."
            )
        return text

    def to_dict(self) -> dict[str, Any]:
        return {"equations": self._rows(), "complete": self.complete, "notes": self.notes}

    def to_frame(self) -> "pd.DataFrame":
        return frame(
            self._rows(), ("id", "name", "expression", "approximate", "detectable_error", "detectable_bias")
        )

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for equation in self:
            sensitivity = self.sensitivity.get(equation.id)
            error, bias = (sensitivity.error, sensitivity.bias) if sensitivity else (None, None)
            rows.append(equation.to_dict() | {"detectable_error": error, "detectable_bias": bias})
        return rows


def checked_units(plant: Plant, units: Sequence[str]) -> tuple[str, ...]:
    """Units as a user names them: in a list, or with commas between them."""
    names = [
        part.strip()
        for name in ([units] if isinstance(units, str) else units)
        for part in ([name] if name in plant.units else name.split(","))
    ]
    for name in names:
        if name not in plant.units:
            raise PlantgraphError(f'The plant has no unit "{name}". {suggestion(name, plant.units)}')
    return tuple(dict.fromkeys(names))


def chosen_equations(
    plant: Plant,
    substitutions: int | None,
    containing: str | None,
    around: tuple[str, ...],
    limit: int | None,
) -> Equations:
    """The default set, those `around` some units, or all with up to so many `substitutions`."""
    if containing is not None and not plant.variable(containing).sensor:
        raise PlantgraphError(f'"{containing}" has no sensor, so no equation contains it. Try "explain".')
    maker, search = EquationMaker(Setting(plant)), None
    if substitutions is not None:
        search = SubstitutionSearch(maker, substitutions, frozenset(around), containing)
        candidates, limit = iter(search), LISTED_EQUATIONS if limit is None else limit
    elif around:
        inside = [
            equation
            for equation in default_set(maker)
            if equation.units and set(around).issuperset(equation.units)
        ]
        across = [
            equation for units in connected_parts(plant, around) for equation in balances_around(maker, units)
        ]
        candidates = iter(tidy(maker.setting, [*inside, *across]))
    else:
        candidates = iter(default_set(maker))
    wanted = (equation for equation in candidates if containing is None or containing in equation.variables)
    equations = tidy(maker.setting, islice(wanted, limit))
    complete = next(wanted, None) is None and (search is None or search.complete)
    scope = f" around {listed(around, most=4)}" if around else ""
    scope += f" with {containing}" if containing else ""
    return Equations(plant, tuple(equations), complete, _scope=scope)
