"""Which variable a column may be, by its name, its unit and its size. A person confirms each."""

import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

from plantgraph.data.cells.header_units import split_unit
from plantgraph.layout.measures import Quantity, factor, quantity_of
from plantgraph.layout.model import Plant, Stream, Variable
from plantgraph.workbench.mapping.catalogue import Offer
from plantgraph.workbench.mapping.vocabulary import (
    FLOW,
    KNOWN_PLACES,
    OTHER,
    SUBSTANCES,
    places,
    substance,
    words,
)

# A score is from 0 to 1. A clear suggestion has at least this, and each rival at most this share of it.
_LISTED, _CLEAR, _RIVAL = 0.15, 0.5, 0.8
# What a word counts if only a unit at the stream's end has it, and one that means nothing to us or the plant.
_BY_UNIT, _STRANGE = 0.7, 0.4
# The score of a name that only means the same, and of one that is only that of the stream's source.
_SYNONYM, _UNIT_ALONE = 0.75, 0.2
# What is left of the score if the size does not fit, and what a fitting size is worth without any name.
_WRONG_SIZE, _SIZE_ALONE = 0.7, 0.3
# What a concentration is worth that does not say of what.
_UNNAMED = 0.2
# Sludge has more solids than this in kg/m3, and no more than this share of the plant's largest flow.
_SLUDGE_SOLIDS, _SLUDGE_FLOW = 1.0, 0.3
_REMARK = re.compile(r"\((?:[^() ]+ ){2,}[^()]*\)")
_SLUDGES = frozenset({"sludge", "thick", "digest", "cake", "liquor"})


@dataclass(frozen=True)
class Suggestion:
    """It is `clear` if nothing else fits nearly as well, nor has it an `odd_size`. `grounds` do fit."""

    variable: str
    score: float
    grounds: tuple[str, ...]
    clear: bool = False
    odd_size: bool = False


def suggestions(
    plant: Plant, offers: Sequence[Offer], taken: Collection[str] = ()
) -> dict[Offer, list[Suggestion]]:
    """Best first. A variable that is `taken` has its column, so that another is never a clear match."""
    flows = [size for one in offers if (size := _size(one, "flow"))]
    judge = _Judge(plant, max(flows) if len(flows) > 2 else None)
    pairs = [(offer, one) for offer in offers for one in judge.candidates(offer) if one.score >= _LISTED]
    pairs.sort(key=lambda pair: -pair[1].score)
    found: dict[Offer, list[Suggestion]] = {offer: [] for offer in offers}
    settled: set[object] = set(taken)
    for offer, one in pairs:
        if one.score >= _CLEAR and not one.odd_size and not {offer, one.variable} & settled:
            rivals = (
                other
                for own, other in pairs
                if other.score > _RIVAL * one.score
                if (own is offer) != (other.variable == one.variable)
                if own not in settled and (other.variable not in settled or other.score >= one.score)
            )
            if next(rivals, None) is None:
                settled |= {offer, one.variable}
                one = replace(one, clear=True)
        found[offer].append(one)
    return {offer: sorted(own, key=lambda one: not one.clear) for offer, own in found.items()}


def _size(offer: Offer, quantity: Quantity) -> float | None:
    scale = factor(offer.unit or "", quantity)
    return abs(offer.usual) * scale if scale and offer.usual else None


def _alike(word: str, others: Collection[str]) -> bool:
    """The same, or one is the beginning of the other."""
    return word in others or any(
        min(len(word), len(one)) >= 3
        and not word.isdigit()
        and (one.startswith(word) or word.startswith(one))
        for one in others
    )


class _Judge:
    def __init__(self, plant: Plant, largest_flow: float | None) -> None:
        self.plant, self.largest_flow = plant, largest_flow
        self.variables = [one for one in plant.variables.values() if not one.twin_of]
        own = {one.substance for one in self.variables}
        self.compounds = frozenset(name.lower() for name in own)
        self.known = KNOWN_PLACES.union(
            *(places(one.name) | places(one.label) for one in plant.streams.values())
        )

    def candidates(self, offer: Offer) -> Iterator[Suggestion]:
        title = offer.title if offer.where or not offer.unit else split_unit(offer.title)[0]
        title = title.replace(offer.unit, " ") if offer.unit and len(offer.unit) > 2 else title
        title = _REMARK.sub(" ", title)
        named = {one if one in self.compounds else substance(one) for one in words(title)} - {None}
        named = {FLOW if one == "q" else one for one in named}
        if named & {"vss", OTHER}:
            named -= {"tss", "n", "p", FLOW}
        quantity = quantity_of(offer.unit or "") or ("load" if "load" in words(title) and named else None)
        names = {name: self.name(stream, title) for name, stream in self.plant.streams.items()}
        for variable in self.variables:
            tag = variable.sensor and variable.sensor.tag
            if tag and f" {' '.join(words(tag))} " in f" {' '.join(words(title))} ":
                yield Suggestion(variable.name, 1.5, ("tag",))
            elif kind := self.kind(variable, named, quantity):
                name, size = names[variable.stream], self.size(variable, offer)
                score = kind * (
                    name * (_WRONG_SIZE if size is False else 1)
                    or _SIZE_ALONE * bool(size and variable.typical)
                )
                grounds = (
                    ("name",) * bool(name)
                    + ("unit",) * bool(offer.unit and quantity)
                    + ("size",) * bool(size)
                )
                yield Suggestion(variable.name, score, grounds, odd_size=size is False)

    def kind(self, variable: Variable, named: Collection[str | None], quantity: Quantity | None) -> float:
        """Whether the column holds what the variable is. Amounts and weights may be flows."""
        if variable.quantity == "flow":
            fits = quantity in ("flow", "volume", "load", None) and set(named) <= {FLOW}
            return fits * (1.0 if named or quantity in ("flow", "volume") else 0.8)
        own = variable.substance.lower()
        if not named and quantity == variable.quantity:
            return _UNNAMED
        if variable.quantity == "load" and quantity in ("flow", "volume"):
            return float(set(named) <= {FLOW} and self.plant.streams[variable.stream].type == "mass")
        return float(
            quantity in (variable.quantity, None)
            and bool({own, SUBSTANCES.get(own)} - {OTHER, None} & set(named))
        )

    def name(self, stream: Stream, title: str) -> float:
        """The share of the column's words that the stream has, times the root of the converse."""
        where = places(title, self.compounds)
        source, target = (
            places(unit.name) | places(unit.label) if (unit := self.plant.units.get(end)) else frozenset()
            for end in (stream.source, stream.target)
        )
        near = {one for one in source | target if not one.isdigit()}
        weights = {one: 1.0 if _alike(one, self.known) and not one.isdigit() else _STRANGE for one in where}
        # A sample that is named after a unit is mostly of what leaves it.
        best = _UNIT_ALONE * any(_alike(one, source & near) for one in where)
        for text in (stream.name, stream.label):
            own = places(text)
            implied = own | {"sludge"} if own & _SLUDGES else own
            if any(_alike(one, where) for one in own if not one.isdigit() or len(own) == 1):
                met = sum(
                    w * (_alike(one, implied) or _BY_UNIT * _alike(one, near)) for one, w in weights.items()
                )
                recalled = sum(_alike(one, where) for one in own) / len(own)
                numbers = [{one for one in side if one.isdigit()} for side in (own, where)]
                clash = all(numbers) and numbers[0].isdisjoint(numbers[1])
                spelling = 1.0 if any(_alike(one, words(text)) for one in words(title)) else _SYNONYM
                best = max(best, met / sum(weights.values()) * recalled**0.5 * spelling * (not clash))
        return best

    def size(self, variable: Variable, offer: Offer) -> bool | None:
        """Within a factor of 3 of its typical value, or else as sludge or water are. None if unknown."""
        size = _size(offer, variable.quantity)
        stream = self.plant.streams[variable.stream]
        own = places(stream.name) | places(stream.label)
        if not size:
            return None
        if variable.typical:
            return abs(math.log(size / abs(variable.typical))) < math.log(3)
        if own & {"influent", "effluent"} and own & _SLUDGES:
            return None
        if SUBSTANCES.get(variable.substance.lower()) == "tss" and variable.quantity == "concentration":
            return (
                size > _SLUDGE_SOLIDS
                if own & _SLUDGES
                else size < _SLUDGE_SOLIDS
                if own == {"effluent"}
                else None
            )
        if (
            variable.quantity == "flow"
            and self.largest_flow
            and own & _SLUDGES
            and not own & {"return", "liquor"}
        ):
            return (
                size < _SLUDGE_FLOW * self.largest_flow or None
                if own == {"sludge"}
                else size < _SLUDGE_FLOW * self.largest_flow
            )
        return None
