"""What a wrong unit of measure would explain, which is worth a look before any instrument."""

from dataclasses import replace

from plantgraph.data.measurements import Measurements
from plantgraph.data.sensors.unit_hints import unit_hint
from plantgraph.layout.model import Plant
from plantgraph.prose import listed
from plantgraph.verdict.results import Fault, is_gross

# An export keeps its unit for at least a month's file. A shorter episode is routing, or a typo.
_FEWEST_DAYS = 28


def with_unit_hints(plant: Plant, data: Measurements, fault: Fault) -> Fault:
    """Where the balances cannot tell suspects apart, a unit that nobody stated is the suspect in doubt."""
    times = data.times()
    steps = times.index(fault.end) - times.index(fault.start) + 1
    if (
        fault.kind == "dead"
        or fault.causes[0].kind != "sensor"
        or steps < min(_FEWEST_DAYS / data.step, len(times) / 2)
    ):
        return fault
    hints = {
        suspect.variable: unit_hint(
            plant, suspect.variable, 1 / (1 + suspect.bias), data, whole=fault.kind == "standing"
        )
        for suspect in fault.suspects
        if suspect.shape == "gain" and suspect.bias > -1
    }
    unstated = [suspect.variable for suspect in fault.suspects if suspect.variable in data.assumed_units]
    if unstated and is_gross(fault.suspects[0].bias):
        hints = {name: hints.get(name) for name in unstated}
    return replace(
        fault,
        suspects=tuple(replace(suspect, unit_hint=hints.get(suspect.variable)) for suspect in fault.suspects),
    )


def unit_sentence(data: Measurements, fault: Fault) -> str | None:
    """What leads a finding that a unit would explain."""
    hints = [suspect.unit_hint for suspect in fault.suspects if suspect.unit_hint]
    if hints:
        lead = "A wrong unit would explain this" + (", in one of these ways" if len(hints) > 1 else "")
        return f"{lead}: {' Or '.join(hints[:3])}"
    unstated = [suspect.variable for suspect in fault.suspects if suspect.variable in data.assumed_units]
    if unstated and fault.kind == "standing":
        return f"A wrong unit may explain this: none is stated for {listed(unstated, most=3)}."
    return None


def assumption_sentence(data: Measurements) -> str | None:
    by_unit: dict[str, list[str]] = {}
    for name, unit in data.assumed_units.items():
        by_unit.setdefault(unit, []).append(name)
    parts = [f"{unit} for {listed(names, most=4)}" for unit, names in by_unit.items()]
    return f'Assumed, for lack of a known "unit": {"; ".join(parts)}.' if parts else None
