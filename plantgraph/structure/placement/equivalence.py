"""Which new sensors, and which plans, come to the same.

Two variables have the *same value* if the layout forces them to be equal, as the concentrations in all
streams of a splitter are. Two are *counterparts* if they stand at the same place in equal lines. Lines are
equal only if their sensors, costs and ratios are, and if the aim does not tell them apart.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from plantgraph.layout.model import Plant, Ratio, Variable
from plantgraph.structure.constraints import constraints
from plantgraph.structure.equal_lines import Network, NetworkLink, ParallelLine, equal_lines
from plantgraph.structure.state import random_state


@dataclass(frozen=True)
class _Symmetry:
    """The variables of each equal line, with counterparts at the same positions.

    `place` has each variable's line and position, and `inner` the symmetries within the first line.
    """

    lines: Sequence[Sequence[str]]
    place: Mapping[str, tuple[int, int]]
    inner: Sequence["_Symmetry"]


class Equivalence:
    """Among the `candidates`. `role` gives what the aim makes of a variable, such as being named in it."""

    def __init__(
        self, plant: Plant, candidates: Iterable[str], role: Callable[[Variable], Hashable] = lambda _: None
    ) -> None:
        self._plant = plant
        self._position = {name: number for number, name in enumerate(plant.variables)}
        # In a random state, two values are equal only if they always are, but for a chance of 1 in 2^61.
        state = random_state(plant, constraints(plant))
        classes: defaultdict[Hashable, list[str]] = defaultdict(list)
        for variable in map(plant.variables.__getitem__, candidates):
            key = state[variable.name] or variable.name, variable.substance, variable.quantity, variable.cost
            classes[key].append(variable.name)
        self._same_value = {name: names for names in classes.values() for name in names}
        self._variables_of: dict[str, list[Variable]] = {name: [] for name in plant.streams}
        for variable in plant.variables.values():
            self._variables_of[variable.stream].append(variable)
        self._symmetries = self._symmetries_in(self._network(role))

    def distinct(self) -> list[str]:
        """The first candidate of each value."""
        return [name for name, names in self._same_value.items() if name == names[0]]

    def same_value(self, name: str) -> tuple[str, ...]:
        """The other candidates that would measure this value, at the same cost."""
        return tuple(other for other in self._same_value.get(name, ()) if other != name)

    def key(self, plan: Iterable[str]) -> Hashable:
        """The same for plans that differ only by equal values, or by swapping equal lines."""
        return _canonical([self._same_value.get(name, [name]) for name in plan], self._symmetries)

    def in_other_lines(self, plan: Collection[str]) -> list[tuple[str, ...]]:
        """The different plans that result from swapping the plan's first line with each of its equals."""
        known, plans = {self._values(plan)}, []
        for symmetry in self._symmetries:
            if (used := next((name for name in plan if self._is_of_one_line(name, symmetry)), None)) is None:
                continue
            for line in symmetry.lines:
                swap = _swap(symmetry.lines[symmetry.place[used][0]], line)
                moved = tuple(sorted((swap.get(name, name) for name in plan), key=self._position.__getitem__))
                if self._values(moved) not in known:
                    known.add(self._values(moved))
                    plans.append(moved)
        return plans

    def _values(self, plan: Iterable[str]) -> tuple[str, ...]:
        return tuple(sorted(self._same_value.get(name, [name])[0] for name in plan))

    def _is_of_one_line(self, name: str, symmetry: _Symmetry) -> bool:
        return _line_of(self._same_value.get(name, [name]), symmetry) is not None

    def _network(self, role: Callable[[Variable], Hashable]) -> Network:
        units = {name: (unit.splitter, frozenset(unit.reacts)) for name, unit in self._plant.units.items()}
        links = {}
        for name, stream in self._plant.streams.items():
            variables = tuple(
                (
                    variable.name.removeprefix(name),
                    bool(variable.sensor),
                    variable.measurable,
                    variable.cost,
                    role(variable),
                )
                for variable in self._variables_of[name]
            )
            traits = stream.type, stream.carries, stream.negligible, variables
            links[name] = NetworkLink(stream.source, stream.target, traits)
        return Network(units, links)

    def _symmetries_in(self, network: Network) -> list[_Symmetry]:
        symmetries = []
        for lines in equal_lines(network):
            for alike in self._with_equal_ratios(lines):
                names = [self._variable_names(line) for line in alike]
                place = {
                    name: (row, position)
                    for row, line in enumerate(names)
                    for position, name in enumerate(line)
                }
                symmetries.append(_Symmetry(names, place, self._symmetries_in(network.within(alike[0]))))
        return symmetries

    def _variable_names(self, line: ParallelLine) -> list[str]:
        return [variable.name for stream in line.streams for variable in self._variables_of[stream]]

    def _with_equal_ratios(self, lines: Sequence[ParallelLine]) -> list[list[ParallelLine]]:
        """The sets of two or more lines that can be swapped without changing what the ratios say."""
        ratios = self._plant.ratios
        written = {_renamed(ratio, {}) for ratio in ratios}
        sets: list[list[ParallelLine]] = []
        for line in lines:
            for alike in sets:
                swap = _swap(self._variable_names(alike[0]), self._variable_names(line))
                touched = (ratio for ratio in ratios if not swap.keys().isdisjoint(ratio.variables))
                if all(_renamed(ratio, swap) in written for ratio in touched):
                    alike.append(line)
                    break
            else:
                sets.append([line])
        return [alike for alike in sets if len(alike) > 1]


def _swap(first: Sequence[str], second: Sequence[str]) -> dict[str, str]:
    return dict(zip([*first, *second], [*second, *first], strict=True))


def _renamed(ratio: Ratio, names: Mapping[str, str]) -> Hashable:
    """Regardless of the order of its terms and its sides."""
    sides = (
        frozenset((factor, tuple(names.get(name, name) for name in term)) for factor, term in side)
        for side in ratio.sides
    )
    return frozenset(sides), ratio.slack


def _line_of(value: Sequence[str], symmetry: _Symmetry) -> int | None:
    """The line that holds all the variables of one value. None if they belong to several, or to none."""
    line = symmetry.place.get(value[0], (None,))[0]
    return line if all(symmetry.place.get(name, (None,))[0] == line for name in value) else None


def _canonical(values: Sequence[Sequence[str]], symmetries: Sequence[_Symmetry]) -> Hashable:
    """What is measured in each line is named as in the first, and the lines count as an unordered set."""
    parts: list[Hashable] = []
    for symmetry in symmetries:
        by_line: defaultdict[int | None, list[Sequence[str]]] = defaultdict(list)
        for value in values:
            by_line[_line_of(value, symmetry)].append(value)
        values = by_line.pop(None, [])
        as_first_line = (
            [[symmetry.lines[0][symmetry.place[name][1]] for name in value] for value in of_line]
            for of_line in by_line.values()
        )
        parts.append(
            frozenset(Counter(_canonical(of_line, symmetry.inner) for of_line in as_first_line).items())
        )
    return tuple(sorted(map(min, values))), tuple(parts)
