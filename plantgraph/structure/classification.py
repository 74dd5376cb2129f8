"""Every variable's class, the degree of redundancy and the ambiguity groups, by exact rank."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from random import Random
from typing import Literal, TypeAlias

from plantgraph.layout.model import Plant
from plantgraph.structure.constraints import constraints
from plantgraph.structure.modular import PRIME, Row, eliminate, rank, subtract
from plantgraph.structure.state import jacobian, random_state

VariableClass: TypeAlias = Literal["redundant", "nonredundant", "observable", "unobservable"]


@dataclass(frozen=True)
class Classification:
    """The classes in the plant's order. An ambiguity group has two or more sensors."""

    classes: Mapping[str, VariableClass]
    degree_of_redundancy: int
    ambiguity_groups: tuple[tuple[str, ...], ...]

    def of_class(self, wanted: VariableClass) -> list[str]:
        return [name for name, variable_class in self.classes.items() if variable_class == wanted]


def classify(plant: Plant, measured: Collection[str] | None = None) -> Classification:
    """Classify with the plant's own sensors, or as if exactly the `measured` variables had one.

    The answer holds for all states but special ones, such as two concentrations that happen to be equal.
    Observable means locally so: the balances leave the variable no freedom to move.
    """
    rules = constraints(plant)
    rows = jacobian(rules, random_state(plant, rules))
    return classify_rows(rows, list(plant.variables), plant.sensors if measured is None else set(measured))


def classify_rows(rows: Sequence[Row], names: Sequence[str], measured: Collection[str]) -> Classification:
    """One sparse elimination of the unmeasured columns of a Jacobian.

    A random null vector then moves every unobservable variable. The rows that remain hold just the redundant
    sensors, and two random sums of them tell which columns are parallel.
    """
    random = Random(1)
    unmeasured = {name: None for name in names if name not in measured}
    reduction = eliminate(rows, unmeasured)
    freedom = reduction.null_vector(unmeasured, random)
    first: Row = {}
    second: Row = {}
    for row in reduction.rest:
        subtract(first, random.randrange(1, PRIME), row)
        subtract(second, random.randrange(1, PRIME), row)
    classes: dict[str, VariableClass] = {}
    parallel = defaultdict(list)
    for name in names:
        if name in unmeasured:
            classes[name] = "unobservable" if freedom[name] else "observable"
        elif name in first:
            classes[name] = "redundant"
            parallel[second[name] * pow(first[name], -1, PRIME) % PRIME].append(name)
        else:
            classes[name] = "nonredundant"
    groups = sorted(tuple(sorted(group)) for group in parallel.values() if len(group) > 1)
    return Classification(classes, rank(reduction.rest), tuple(groups))
