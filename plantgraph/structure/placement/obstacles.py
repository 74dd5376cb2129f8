"""What no set of candidates can achieve, and why."""

from collections.abc import Collection, Iterable, Iterator

from plantgraph.layout.model import Plant
from plantgraph.prose import listed
from plantgraph.structure.placement.candidates import candidates, is_spare_twin
from plantgraph.structure.placement.vectors import VariableVectors


def obstacles(plant: Plant, observable: Iterable[str], redundant: Collection[str]) -> dict[str, str]:
    """The reason for each aim that stays unmet even with a sensor on every candidate."""
    fully_equipped = VariableVectors(plant, {*plant.sensors, *candidates(plant)})
    reasons = {}
    for name in observable:
        if freedoms := fully_equipped.freedoms.get(name):
            others = [
                other
                for other, row in fully_equipped.freedoms.items()
                if other != name and row.keys() & freedoms
            ]
            reasons[name] = (
                f"It is marked unmeasurable, and so {_are(others)}, without which it cannot be calculated."
                if others
                else f"It is marked unmeasurable, and {_in_no_balance(plant, name)}."
            )
    unchecked = set(fully_equipped.unchecked)
    hidden_by = {name: list[str]() for name in redundant if name in unchecked}
    for other, terms in fully_equipped.sensor_terms(hidden_by).items():
        for name in terms:
            hidden_by[name].append(other)
    for name in redundant:
        if name in fully_equipped.freedoms:
            reasons[name] = "It has no sensor to check, and it is marked unmeasurable."
        elif name in hidden_by:
            reasons[name] = " ".join(_why_unchecked(plant, name, hidden_by[name]))
    return reasons


def _why_unchecked(plant: Plant, name: str, hiding: list[str]) -> Iterator[str]:
    if hiding := [other for other in hiding if not is_spare_twin(plant.variables[other])]:
        yield f"An error in it could hide in {listed(hiding, most=4)}, marked unmeasurable."
    else:
        reason = _in_no_balance(plant, name)
        yield f"{reason[0].upper()}{reason[1:]}."
    if plant.variables[name].measurable:
        yield "A second sensor on it would check it: allow twins."


def _are(names: list[str]) -> str:
    return f"{'is' if len(names) == 1 else 'are'} {listed(names, most=4)}"


def _in_no_balance(plant: Plant, name: str) -> str:
    variable = plant.variables[name]
    stream = plant.streams[variable.stream]
    if stream.negligible:
        return "its stream is neglected, so it is in no balance"
    ends = [plant.units[end] for end in dict.fromkeys((stream.source, stream.target)) if end in plant.units]
    if reacting := [unit.name for unit in ends if variable.substance in unit.reacts]:
        return f"it is in no balance, since {variable.substance} reacts in {listed(reacting)}"
    return "it is in no balance"
