"""Ragot's rules for bilinear balances, iterated: the reason for a class that an engineer can follow.

The rules look at one place at a time: a unit, or units joined by unmeasured streams. They miss some of what
exact rank finds and are blind to special cases, so a rule's finding stands only where the rank agrees.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.structure.classification import VariableClass
from plantgraph.structure.constraints import balance


@dataclass(frozen=True)
class Reason:
    """A rule (`1`, `1a`, `1b`, `2`, `3a`, `3b`, `3c` or `splitter`), its place and the compounds it used."""

    rule: str
    units: tuple[str, ...]
    compounds: tuple[str, ...] = ()


def apply_rules(plant: Plant, classes: Mapping[str, VariableClass]) -> dict[str, Reason]:
    """The reason for each redundant or observable variable that the rules can find."""
    return _Rules(plant, classes).run()


class _Rules:
    def __init__(self, plant: Plant, classes: Mapping[str, VariableClass]) -> None:
        self.plant = plant
        self.classes = classes
        self.reasons: dict[str, Reason] = {}
        # Each known variable with the unit balances that it rests on, as a bit mask. A balance that is
        # among them gives 0 = 0 and no redundancy, which is the mistake of the paper's equation 5a.
        self.rests_on = dict.fromkeys(plant.sensors, 0)
        self.sensors_behind = {name: frozenset([name]) for name in plant.sensors}
        self.number = {name: number for number, name in enumerate(plant.units)}

    def run(self) -> dict[str, Reason]:
        splitters = [name for name, unit in self.plant.units.items() if unit.splitter]
        while any([self._share(unit) for unit in splitters]):  # noqa: C419 (every splitter gets its turn)
            pass
        places = dict.fromkeys([*((name,) for name in self.plant.units), *self._groups()])
        balances = {units: self._balances(units) for units in places}
        count = -1
        while count < len(self.rests_on):
            count = len(self.rests_on)
            for units, terms in balances.items():
                self._visit(units, terms)
            for unit in splitters:
                self._share(unit)
        return self.reasons

    def _groups(self) -> Iterator[tuple[str, ...]]:
        for substance in (WATER, *self.plant.compounds):
            seen: set[str] = set()
            for start in (ENVIRONMENT, *self.plant.units):
                group = [] if start in seen else [start]
                seen.add(start)
                for unit in group:
                    for stream in self.plant.streams_at[unit]:
                        moving = stream.moves(substance) and not stream.negligible
                        if moving and self.plant.carried(stream.name, substance)[-1] not in self.rests_on:
                            group += {stream.source, stream.target} - seen
                            seen.update((stream.source, stream.target))
                if len(group) > 1 and start != ENVIRONMENT:
                    yield tuple(sorted(group, key=self.number.__getitem__))

    def _balances(self, units: tuple[str, ...]) -> dict[str, tuple[int, list[str]]]:
        """For each substance that is balanced here, the mask of that balance and its variables."""
        found = {}
        for order, substance in enumerate((WATER, *self.plant.compounds)):
            members = [self.plant.units[name] for name in units]
            dividing = substance != WATER and all(unit.splitter for unit in members)
            terms = balance(self.plant, units, substance).terms
            if terms and not dividing and not any(substance in unit.reacts for unit in members):
                mask = sum(1 << (order * len(self.number) + self.number[name]) for name in units)
                found[substance] = (mask, [name for _, names in terms for name in names])
        return found

    def _visit(self, units: tuple[str, ...], balances: dict[str, tuple[int, list[str]]]) -> None:
        water = [balances[WATER]] if WATER in balances else []
        flows = [name for _, names in water for name in names if name not in self.rests_on]
        lacking = {
            compound: [name for name in names if name not in self.rests_on and name not in flows]
            for compound, (_, names) in balances.items()
            if compound != WATER
        }
        complete = tuple(compound for compound, names in lacking.items() if not names)
        if not flows:
            self._redundant(Reason("1", units), water)
            for compound in complete:
                self._redundant(Reason("1a", units, (compound,)), [balances[compound]])
        elif len(flows) == 1:
            self._observable(Reason("2", units), flows, water)
        elif len(complete) >= len(flows) - 1:
            used = complete[: len(flows) - 1]
            self._observable(Reason("3b", units, used), flows, [*water, *(balances[name] for name in used)])
        if flows and len(complete) >= len(flows):
            everything = [*water, *(balances[compound] for compound in complete)]
            self._redundant(Reason("3a", units, complete), everything)
        if all(flow in self.rests_on for flow in flows):
            for compound, names in lacking.items():
                if len(names) == 1:
                    reason = Reason("3c" if len(flows) > 1 else "1b", units, (compound,))
                    self._observable(reason, names, [balances[compound]])

    def _observable(self, reason: Reason, names: list[str], used: list[tuple[int, list[str]]]) -> None:
        if all(self.classes[name] == "observable" for name in names):
            known = [name for _, inner in used for name in inner if name in self.rests_on]
            mask = sum(own for own, _ in used)
            for name in known:
                mask |= self.rests_on[name]
            behind = frozenset().union(*(self.sensors_behind[name] for name in known))
            for name in names:
                self.reasons[name], self.rests_on[name], self.sensors_behind[name] = reason, mask, behind

    def _redundant(self, reason: Reason, used: list[tuple[int, list[str]]]) -> None:
        names = [name for _, inner in used for name in inner if name in self.rests_on]
        fresh = sum(own for own, _ in used)
        for name in names:
            fresh &= ~self.rests_on[name]
        for name in names if fresh else ():
            for sensor in self.sensors_behind[name]:
                if self.classes[sensor] == "redundant":
                    self.reasons.setdefault(sensor, reason)

    def _share(self, splitter: str) -> bool:
        count = len(self.rests_on)
        for compound in self.plant.compounds:
            streams = self.plant.streams_at[splitter]
            names = [f"{stream.name}.{compound}" for stream in streams if compound in stream.carries]
            known = [name for name in names if name in self.rests_on]
            reason = Reason("splitter", (splitter,), (compound,))
            if sum(name in self.plant.sensors for name in known) > 1:
                self.reasons |= {
                    n: reason for n in known if n in self.plant.sensors and n not in self.reasons
                }
            if known and len(known) < len(names):
                self._observable(reason, [name for name in names if name not in known], [(0, known[:1])])
        return count < len(self.rests_on)
