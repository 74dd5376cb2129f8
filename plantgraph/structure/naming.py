"""Names for balances and sensors that an engineer recognises."""

import re
from collections.abc import Collection

from plantgraph.layout.model import WATER, Plant
from plantgraph.prose import listed


def substance_name(substance: str) -> str:
    return "flow" if substance == WATER else substance


def place_name(plant: Plant, units: Collection[str]) -> str:
    """`the digester`, `PC and AST1`, or `the whole plant`."""
    if len(units) == len(plant.units) > 1:
        return "the whole plant"
    chosen = [unit for unit in plant.units.values() if unit.name in units] if len(units) > 1 else None
    if chosen and len(chosen) > 2:
        return listed((unit.name for unit in chosen), most=4)
    return listed(_with_article(unit.label) for unit in chosen or map(plant.units.__getitem__, units))


def balance_name(plant: Plant, substance: str, units: Collection[str]) -> str:
    return f"{'Flow' if substance == WATER else substance} around {place_name(plant, units)}"


def sensor_name(plant: Plant, name: str) -> str:
    """`the flow meter on "digested"`. A twin is told apart by its variable's name."""
    variable = plant.variables[name]
    what = {"flow": "flow meter", "load": f"{variable.substance} load"}.get(
        variable.quantity, f"{variable.substance} measurement"
    )
    return f'the {what} {f"{name} " if variable.twin_of else ""}on "{variable.stream}"'


def _with_article(label: str) -> str:
    """Ordinary words take an article; tags such as AST1 or `Digester 2` do not."""
    if not re.fullmatch(r"[A-Za-z][a-z -]{2,}[a-z]", label):
        return label
    return f"{'' if re.search('^[Tt]he |ing$', label) else 'the '}{label[0].lower()}{label[1:]}"
