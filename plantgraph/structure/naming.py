"""Names for places, balances and sensors that an engineer recognises, short enough for a table."""

import re
from collections.abc import Collection, Iterator

from plantgraph.layout.model import WATER, Plant
from plantgraph.prose import listed
from plantgraph.structure.formula import Formula
from plantgraph.structure.notation import python_text

_PLACE_WIDTH = 32
_NAME_WIDTH = 48

# Only a label that ends in one of these takes an article. Any other may be a tag, an abbreviation or a word
# of another language, and stays as it was written.
_NOUNS = frozenset(
    """aerator basin bed bioreactor box centrifuge chamber channel clarifier collector decanter digester ditch
    divider dryer engine fermenter filter flare incinerator junction lagoon line manifold membrane mixer pipe
    pit plant pond press pump reactor screen separator settler silo splitter stage station storage store
    stream sump tank tee thickener train unit weir well zone""".split()  # noqa: SIM905 (one word a line)
)


def substance_name(substance: str) -> str:
    return "flow" if substance == WATER else substance


def place_name(plant: Plant, units: Collection[str], width: int = _PLACE_WIDTH) -> str:
    """`the digester`, `PC and AST1` or `the whole plant`: the first wording that fits, or the shortest."""
    wordings = list(_wordings(plant, units))
    return next((text for text in wordings if len(text) <= width), min(wordings, key=len))


def _wordings(plant: Plant, units: Collection[str]) -> Iterator[str]:
    if len(units) == len(plant.units) > 1:
        yield "the whole plant"
        return
    inside = set(units)
    names = [name for name in plant.units if name in inside] if len(inside) > 1 else list(inside)
    if len(names) <= 2:
        yield listed(_with_article(plant.units[name].label) for name in names)
    if len(names) <= 5:
        yield listed(names)
    if len(names) > 2:
        if len(plant.units) - len(names) <= 3 < len(names):
            yield f"all but {listed(name for name in plant.units if name not in inside)}"
        yield from (listed(names, most=most) for most in (3, 2, 1) if most + 1 < len(names))


def _with_article(label: str) -> str:
    noun = label.rpartition(" ")[2].lower()
    if not re.fullmatch(r"[A-Za-z][a-z -]+", label) or _NOUNS.isdisjoint((noun, noun.removesuffix("s"))):
        return label.lower() if re.fullmatch(r"[A-Z][a-z -]+ing", label) else label
    return f"the {label.lower().removeprefix('the ')}"


def balance_name(
    plant: Plant, substance: str, units: Collection[str], by_way_of: Collection[str] = ()
) -> str:
    """`by_way_of` are the other compounds whose balances supply unknown flows."""
    head = f"{'Flow' if substance == WATER else substance} around "
    tail = f", by way of {listed(sorted(by_way_of))}" if by_way_of else ""
    return head + place_name(plant, units, min(_PLACE_WIDTH, _NAME_WIDTH - len(head + tail))) + tail


def sensor_name(plant: Plant, name: str) -> str:
    """`the flow meter FIT-101 on "digested"`. A twin without a tag is told apart by its variable's name."""
    variable = plant.variables[name]
    what = {"flow": "flow meter", "load": f"{variable.substance} load"}.get(
        variable.quantity, f"{variable.substance} measurement"
    )
    tag = (variable.sensor and variable.sensor.tag) or (variable.twin_of and name)
    return f'the {what} {f"{tag} " if tag else ""}on "{plant.streams[variable.stream].label}"'


def degeneracies(divisors: list[Formula], formula: Formula) -> tuple[str, ...]:
    """The conditions, in words, under which a divisor of the derivation comes near zero."""
    conditions: dict[str, None] = {}
    for factor in (part for divisor in divisors for part, _ in divisor.split()[1]):
        names = sorted(factor.variables)
        if not set(names) <= set(formula.variables):
            continue
        if factor.length == 2 and sum(weight for _, weight in factor.terms or ()) == 0:
            conditions[f"{listed(names)} are nearly equal"] = None
        elif factor.length <= 8:
            conditions[f"{python_text(factor)} is near zero"] = None
        else:
            conditions[f"the readings of {listed(names, most=6)} do not tell the unknown flows apart"] = None
    return tuple(conditions)
