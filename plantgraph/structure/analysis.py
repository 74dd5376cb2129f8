"""The result of `analyze`: classes, reasons, look-alikes and, with typical values, detectable biases."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from plantgraph.layout.model import Plant
from plantgraph.prose import counted, listed
from plantgraph.results import Result, frame
from plantgraph.structure.classification import VariableClass, classify_rows
from plantgraph.structure.constraints import constraints, surplus_notes
from plantgraph.structure.rules import apply_rules
from plantgraph.structure.state import jacobian, random_state

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Analysis(Result):
    """What can be checked in a plant.

    rules: what explains a class, where one thing does: a rule of Ragot, splitter, twin, load or ratio.
    detectable_bias: for redundant sensors, the smallest bias that a month of daily data would reveal.
    negligible: streams worth neglecting, each with the balances that this would give.
    """

    plant: Plant
    classes: Mapping[str, VariableClass]
    degree_of_redundancy: int
    ambiguity_groups: tuple[tuple[str, ...], ...]
    rules: Mapping[str, str]
    detectable_bias: Mapping[str, float] = field(default_factory=dict)
    negligible: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def summary(self) -> str:
        count = Counter(self.classes.values())
        sensors, unmeasured = len(self.plant.sensors), len(self.classes) - len(self.plant.sensors)
        checked = f"{count['redundant']:,} of {counted(sensors, 'sensor')} can be checked"
        if not sensors:
            checked = 'nothing is measured. List the sensors of each stream under "measured"'
        elif not self.degree_of_redundancy:
            checked = (
                f"none of its {sensors:,} sensors can be checked"
                if sensors > 1
                else "its sensor is unchecked"
            )
        else:
            checked += f", by {counted(self.degree_of_redundancy, 'independent balance')}"
        lines = [f"{self.plant.name}: {checked}."]
        if unmeasured:
            calculated = f"{count['observable']:,} of {counted(unmeasured, 'unmeasured variable')}"
            lines.append(f"{calculated} can be calculated.")
        return "\n".join(lines)

    def to_dict(self) -> dict[str, Any]:
        return {
            "variables": self._rows(),
            "degree_of_redundancy": self.degree_of_redundancy,
            "ambiguity_groups": self.ambiguity_groups,
            "negligible": [{"stream": name, "gives": gains} for name, gains in self.negligible.items()],
            "notes": self.notes,
            "warnings": self.plant.warnings,
        }

    def to_frame(self) -> "pd.DataFrame":
        return frame(self._rows(), ("name", "class", "rule", "detectable_bias"))

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": name,
                "class": variable_class,
                "rule": self.rules.get(name),
                "detectable_bias": self.detectable_bias.get(name),
            }
            for name, variable_class in self.classes.items()
        ]


def analysis(plant: Plant, notes: tuple[str, ...] = ()) -> Analysis:
    """Classify every variable. Typical values in the layout add detectable biases and negligible streams."""
    plant_constraints = constraints(plant)
    notes += tuple(note for note in surplus_notes(plant) if note not in plant.warnings)
    state = random_state(plant, plant_constraints)
    classification = classify_rows(jacobian(plant_constraints, state), list(plant.variables), plant.sensors)
    # Reading a layout warns of the usual causes. This finds the rest, such as a chain of splitters.
    if not plant.warnings and (zeros := [name for name in plant.variables if not state[name]]):
        notes += (
            f'The balances force {listed(zeros, most=4)} to zero. Check the streams and "carries" there.',
        )
    rules = {name: reason.rule for name, reason in apply_rules(plant, classification.classes).items()}
    biases: dict[str, float] = {}
    negligible: dict[str, tuple[str, ...]] = {}
    if neglected := [name for name, stream in plant.streams.items() if stream.negligible]:
        notes += (f"Left out of the balances as negligible: {listed(neglected, most=8)}.",)
    if any(variable.typical is not None for variable in plant.variables.values()):
        # Imported late: numpy and scipy take longer to load than the exact analysis takes to run.
        from plantgraph.structure import practical

        biases, negligible, remarks = practical.assessment(plant)
        notes += remarks
    return Analysis(
        plant,
        classification.classes,
        classification.degree_of_redundancy,
        classification.ambiguity_groups,
        rules,
        biases,
        negligible,
        notes,
    )
