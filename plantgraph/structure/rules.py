"""Ragot's rules for bilinear balances, iterated: the reason for a class that an engineer can follow.

The rules look at one place at a time: a unit, or units joined by unmeasured streams. They miss some of what
exact rank finds and are blind to special cases, so a rule's finding stands only where the rank agrees.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from plantgraph.layout.model import ENVIRONMENT, WATER, Plant
from plantgraph.structure.classification import VariableClass
from plantgraph.structure.constraints import balance, definitions

# The rules in the order of plainness: checks on readings alone, then those with one unknown, then all.
_DIRECT = frozenset({"1", "1a", "twin", "load", "ratio"})
_SIMPLE = _DIRECT | {"1b", "2", "splitter"}
_ALL = _SIMPLE | {"3a", "3b", "3c"}


@dataclass(frozen=True)
class Reason:
    """A rule of Ragot (`1` to `3c`) or a `splitter`, `twin`, `load` or `ratio`; its place and compounds.

    `through` is the calculated variable by which a sensor enters, if it does not stand there itself.
    """

    rule: str
    units: tuple[str, ...]
    compounds: tuple[str, ...] = ()
    through: str | None = None


def apply_rules(plant: Plant, classes: Mapping[str, VariableClass]) -> dict[str, Reason]:
    """The reason for each redundant or observable variable that the rules can find."""
    return _RuleApplication(plant, classes).run()


class _RuleApplication:
    """Applies the rules until no more variables become known.

    A constraint is held as a pair: a bit mask of the unit balances that it is the sum of, and its variables.
    `sensors_behind` has the sensors that each known variable is calculated from.
    """

    def __init__(self, plant: Plant, classes: Mapping[str, VariableClass]) -> None:
        self.plant = plant
        self.classes = classes
        self.reasons: dict[str, Reason] = {}
        # Each known variable with the unit balances that it rests on, as a bit mask. A balance that is
        # among them gives 0 = 0 and no redundancy, which is the mistake of the paper's equation 5a.
        self.rests_on = dict.fromkeys(plant.sensors, 0)
        self.sensors_behind = {name: frozenset([name]) for name in plant.sensors}
        self.number = {name: number for number, name in enumerate(plant.units)}
        self.allowed = _ALL
        self.applied: set[Reason] = set()
        self.splitters = [name for name, unit in plant.units.items() if unit.splitter]
        self.places: dict[tuple[str, ...], dict[str, tuple[int, list[str]]]] = {}
        first = len(plant.units) * (len(plant.compounds) + 1)
        self.definitions = [
            (rule.kind, 1 << number, list({name: None for _, names in rule.terms for name in names}))
            for number, rule in enumerate(definitions(plant), start=first)
        ]

    def run(self) -> dict[str, Reason]:
        """The plainest reason wins: checks within one place, then rules with one unknown, then the rest."""
        while self._sweep(frozenset({"splitter"})):
            pass
        places = dict.fromkeys([*((name,) for name in self.plant.units), *self._merged_units()])
        self.places = {units: self._balances(units) for units in places}
        self._sweep(_DIRECT)
        self._sweep(frozenset({"3a"}))
        while self._sweep(_SIMPLE) or self._sweep(_ALL):
            pass
        return self.reasons

    def _sweep(self, allowed: frozenset[str]) -> bool:
        """Apply the `allowed` rules once at every place, and tell if a further variable became known."""
        self.allowed, count = allowed, len(self.rests_on)
        for kind, mask, names in self.definitions:
            unknown = [name for name in names if name not in self.rests_on]
            if len(unknown) == 1:
                self._mark_observable(Reason(kind, ()), unknown, [(mask, names)])
            elif not unknown and kind in allowed:
                self._mark_sensors_redundant(Reason(kind, ()), [(mask, names)])
        for units, balances in list(self.places.items()):
            known = all(name in self.rests_on for _, names in balances.values() for name in names)
            self._apply_at(units, balances)
            if known and "1" in allowed:
                del self.places[units]
        for unit in self.splitters if "splitter" in allowed else ():
            self._apply_splitter(unit)
        return count < len(self.rests_on)

    def _merged_units(self) -> Iterator[tuple[str, ...]]:
        """For each substance, the groups of units that are joined by streams whose amount is unknown."""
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
        balances = {}
        for order, substance in enumerate((WATER, *self.plant.compounds)):
            members = [self.plant.units[name] for name in units]
            only_splits = substance != WATER and all(unit.splitter for unit in members)
            terms = balance(self.plant, units, substance).terms
            if terms and not only_splits and not any(substance in unit.reacts for unit in members):
                mask = sum(1 << (order * len(self.number) + self.number[name]) for name in units)
                balances[substance] = (mask, [name for _, names in terms for name in names])
        return balances

    def _apply_at(self, units: tuple[str, ...], balances: dict[str, tuple[int, list[str]]]) -> None:
        """Ragot's rules at one place, chosen by the numbers of unknown flows and fully known compounds."""
        water = [balances[WATER]] if WATER in balances else []
        unknown_flows = [name for _, names in water for name in names if name not in self.rests_on]
        lacking = {
            compound: [name for name in names if name not in self.rests_on and name not in unknown_flows]
            for compound, (_, names) in balances.items()
            if compound != WATER
        }
        complete = tuple(compound for compound, names in lacking.items() if not names)
        if not unknown_flows:
            self._mark_redundant(Reason("1", units), water)
            for compound in complete:
                self._mark_redundant(Reason("1a", units, (compound,)), [balances[compound]])
        elif len(unknown_flows) == 1:
            self._mark_observable(Reason("2", units), unknown_flows, water)
        elif len(complete) >= len(unknown_flows) - 1:
            used = complete[: len(unknown_flows) - 1]
            self._mark_observable(
                Reason("3b", units, used), unknown_flows, [*water, *(balances[name] for name in used)]
            )
        if unknown_flows and len(complete) >= len(unknown_flows):
            everything = [*water, *(balances[compound] for compound in complete)]
            self._mark_redundant(Reason("3a", units, complete), everything)
        if all(flow in self.rests_on for flow in unknown_flows):
            for compound, names in lacking.items():
                if len(names) == 1:
                    reason = Reason("3c" if len(unknown_flows) > 1 else "1b", units, (compound,))
                    self._mark_observable(reason, names, [balances[compound]])

    def _mark_observable(self, reason: Reason, names: list[str], used: list[tuple[int, list[str]]]) -> None:
        """Note that `names` are calculated from the constraints `used`, and what they then rest on."""
        if reason.rule in self.allowed and all(self.classes[name] == "observable" for name in names):
            known = [name for _, variables in used for name in variables if name in self.rests_on]
            mask = sum(used_mask for used_mask, _ in used)
            for name in known:
                mask |= self.rests_on[name]
            behind = frozenset().union(*(self.sensors_behind[name] for name in known))
            for name in names:
                self.reasons[name], self.rests_on[name], self.sensors_behind[name] = reason, mask, behind

    def _mark_redundant(self, reason: Reason, used: list[tuple[int, list[str]]]) -> None:
        if reason.rule in self.allowed and reason not in self.applied:
            self.applied.add(reason)
            self._mark_sensors_redundant(reason, used)

    def _mark_sensors_redundant(self, reason: Reason, used: list[tuple[int, list[str]]]) -> None:
        """Give the reason to every sensor behind these constraints, unless they were used up to get there."""
        names = [name for _, variables in used for name in variables if name in self.rests_on]
        unused_balances = sum(used_mask for used_mask, _ in used)
        for name in names:
            unused_balances &= ~self.rests_on[name]
        for name in names if unused_balances else ():
            for sensor in self.sensors_behind[name]:
                earlier = self.reasons.get(sensor)
                if self.classes[sensor] == "redundant" and (
                    not earlier or (earlier.through and sensor == name)
                ):
                    self.reasons[sensor] = reason if sensor == name else replace(reason, through=name)

    def _apply_splitter(self, splitter: str) -> None:
        for compound in self.plant.compounds:
            streams = self.plant.streams_at[splitter]
            names = [f"{stream.name}.{compound}" for stream in streams if compound in stream.carries]
            known = [name for name in names if name in self.rests_on]
            reason = Reason("splitter", (splitter,), (compound,))
            if sum(name in self.plant.sensors for name in known) > 1:
                self.reasons |= {
                    n: reason for n in known if self.classes[n] == "redundant" and n not in self.reasons
                }
            if known and len(known) < len(names):
                self._mark_observable(reason, [name for name in names if name not in known], [(0, known[:1])])
