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

# Scores run from 0 to 1. Lower ones than this are not listed.
_LEAST_LISTED = 0.15
# A suggestion is clear if it has at least this score, and no rival has more than this share of it.
_LEAST_CLEAR, _RIVAL_SHARE = 0.5, 0.8
# The score of a column that has the sensor's tag in its name, which beats all others.
_TAG_SCORE = 1.5
# The weight of a word that only a unit at the stream's end has, and of one that is not known at all.
_UNIT_WORD, _UNKNOWN_WORD = 0.7, 0.4
# The score of a name that only means the same, and of one that is only that of the stream's source.
_SYNONYM, _SOURCE_ALONE = 0.75, 0.2
# The factor for a size that does not fit, and the score of a fitting size without any fitting name.
_WRONG_SIZE, _SIZE_ALONE = 0.7, 0.3
# The factor for a concentration that does not say of what, and for a flow that is only not anything else.
_UNNAMED_SUBSTANCE, _UNNAMED_FLOW = 0.2, 0.8
# Sludge has more solids than this in kg/m3, and no more than this share of the plant's largest flow.
_SLUDGE_SOLIDS, _SLUDGE_FLOW = 1.0, 0.3
# Three or more words in brackets.
_REMARK = re.compile(r"\((?:[^() ]+ ){2,}[^()]*\)")
_SLUDGES = frozenset({"sludge", "thick", "digest", "cake", "liquor"})


@dataclass(frozen=True)
class Suggestion:
    """It is `clear` if nothing else fits nearly as well, and its size is not odd. `grounds` are what fits."""

    variable: str
    score: float
    grounds: tuple[str, ...]
    clear: bool = False
    odd_size: bool = False


def suggestions(
    plant: Plant, offers: Sequence[Offer], taken: Collection[str] = ()
) -> dict[Offer, list[Suggestion]]:
    """Best first. Pairs are matched greedily. A variable that is `taken` is never a clear match."""
    flows = [size for offer in offers if (size := _size(offer, "flow"))]
    scorer = _Scorer(plant, max(flows) if len(flows) > 2 else None)
    pairs = [(offer, suggestion) for offer in offers for suggestion in scorer.candidates(offer)]
    pairs = sorted(
        (pair for pair in pairs if pair[1].score >= _LEAST_LISTED), key=lambda pair: -pair[1].score
    )
    by_offer: dict[Offer, list[Suggestion]] = {offer: [] for offer in offers}
    matched: set[object] = set(taken)
    for offer, suggestion in pairs:
        score, variable = suggestion.score, suggestion.variable
        if score >= _LEAST_CLEAR and not suggestion.odd_size and not {offer, variable} & matched:
            has_rival = any(
                rival.score > _RIVAL_SHARE * score
                and (rival_offer is offer) != (rival.variable == variable)
                and rival_offer not in matched
                and (rival.variable not in matched or rival.score >= score)
                for rival_offer, rival in pairs
            )
            if not has_rival:
                matched |= {offer, variable}
                suggestion = replace(suggestion, clear=True)
        by_offer[offer].append(suggestion)
    return {
        offer: sorted(candidates, key=lambda suggestion: not suggestion.clear)
        for offer, candidates in by_offer.items()
    }


def _size(offer: Offer, quantity: Quantity) -> float | None:
    """Its usual value in coherent units, if its unit is one of this quantity."""
    scale = factor(offer.unit or "", quantity)
    return abs(offer.usual) * scale if scale and offer.usual else None


def _is_among(word: str, others: Collection[str]) -> bool:
    """Whether one of the others is the word, or one of the two starts with the other."""
    return word in others or any(
        min(len(word), len(other)) >= 3
        and not word.isdigit()
        and (other.startswith(word) or word.startswith(other))
        for other in others
    )


def _numbers(names: Collection[str]) -> set[str]:
    return {word for word in names if word.isdigit()}


class _Scorer:
    def __init__(self, plant: Plant, largest_flow: float | None) -> None:
        self.plant, self.largest_flow = plant, largest_flow
        self.variables = [variable for variable in plant.variables.values() if not variable.twin_of]
        self.compounds = frozenset(variable.substance.lower() for variable in self.variables)
        self.known_places = KNOWN_PLACES.union(
            *(places(stream.name) | places(stream.label) for stream in plant.streams.values())
        )

    def candidates(self, offer: Offer) -> Iterator[Suggestion]:
        title = offer.title if offer.where or not offer.unit else split_unit(offer.title)[0]
        title = title.replace(offer.unit, " ") if offer.unit and len(offer.unit) > 2 else title
        title = _REMARK.sub(" ", title)
        substances = {word if word in self.compounds else substance(word) for word in words(title)} - {None}
        substances = {FLOW if name == "q" else name for name in substances}
        if substances & {"vss", OTHER}:
            substances -= {"tss", "n", "p", FLOW}
        quantity = quantity_of(offer.unit or "") or (
            "load" if "load" in words(title) and substances else None
        )
        name_scores = {name: self.name_score(stream, title) for name, stream in self.plant.streams.items()}
        for variable in self.variables:
            tag = variable.sensor and variable.sensor.tag
            if tag and f" {' '.join(words(tag))} " in f" {' '.join(words(title))} ":
                yield Suggestion(variable.name, _TAG_SCORE, ("tag",))
            elif kind_score := self.kind_score(variable, substances, quantity):
                name_score, size_fits = name_scores[variable.stream], self.size_fits(variable, offer)
                score = name_score * _WRONG_SIZE if size_fits is False else name_score
                if not score and size_fits and variable.typical:
                    score = _SIZE_ALONE
                evidence = {"name": name_score, "unit": offer.unit and quantity, "size": size_fits}
                grounds = tuple(ground for ground, holds in evidence.items() if holds)
                yield Suggestion(variable.name, kind_score * score, grounds, odd_size=size_fits is False)

    def kind_score(
        self, variable: Variable, substances: Collection[str | None], quantity: Quantity | None
    ) -> float:
        """Whether the column holds what the variable is. Amounts and weights may be flows."""
        names_only_flow = set(substances) <= {FLOW}
        if variable.quantity == "flow":
            if not names_only_flow or quantity not in ("flow", "volume", "load", None):
                return 0.0
            return 1.0 if substances or quantity in ("flow", "volume") else _UNNAMED_FLOW
        if not substances and quantity == variable.quantity:
            return _UNNAMED_SUBSTANCE
        if variable.quantity == "load" and quantity in ("flow", "volume"):
            return float(names_only_flow and self.plant.streams[variable.stream].type == "mass")
        compound = variable.substance.lower()
        is_named = bool({compound, SUBSTANCES.get(compound)} - {OTHER, None} & set(substances))
        return float(is_named and quantity in (variable.quantity, None))

    def name_score(self, stream: Stream, title: str) -> float:
        """Precision times the root of recall, for the words of the column's title that name a place.

        Precision is the weighted share of the column's words that the stream has, and recall the share of the
        stream's words that the column has.
        """
        column_words = places(title, self.compounds)
        source_words, target_words = (
            places(unit.name) | places(unit.label) if (unit := self.plant.units.get(end)) else frozenset()
            for end in (stream.source, stream.target)
        )
        unit_words = {word for word in source_words | target_words if not word.isdigit()}
        weights = {
            word: 1.0 if _is_among(word, self.known_places) and not word.isdigit() else _UNKNOWN_WORD
            for word in column_words
        }
        # A sample that is named after a unit is mostly of what leaves it.
        names_source = any(_is_among(word, source_words & unit_words) for word in column_words)
        best = _SOURCE_ALONE if names_source else 0.0
        for name in (stream.name, stream.label):
            stream_words = places(name)
            telling = [word for word in stream_words if not word.isdigit() or len(stream_words) == 1]
            numbers = _numbers(stream_words), _numbers(column_words)
            is_other_line = all(numbers) and numbers[0].isdisjoint(numbers[1])
            if is_other_line or not any(_is_among(word, column_words) for word in telling):
                continue
            implied = stream_words | {"sludge"} if stream_words & _SLUDGES else stream_words
            precision = sum(
                weight if _is_among(word, implied) else weight * _UNIT_WORD
                for word, weight in weights.items()
                if _is_among(word, implied) or _is_among(word, unit_words)
            ) / sum(weights.values())
            recall = sum(_is_among(word, column_words) for word in stream_words) / len(stream_words)
            spelling = 1.0 if any(_is_among(word, words(name)) for word in words(title)) else _SYNONYM
            best = max(best, precision * recall**0.5 * spelling)
        return best

    def size_fits(self, variable: Variable, offer: Offer) -> bool | None:
        """Within a factor of 3 of its typical value, or else as sludge or water are. None if unknown."""
        size = _size(offer, variable.quantity)
        stream = self.plant.streams[variable.stream]
        stream_words = places(stream.name) | places(stream.label)
        is_sludge = bool(stream_words & _SLUDGES)
        if not size:
            return None
        if variable.typical:
            return abs(math.log(size / abs(variable.typical))) < math.log(3)
        if is_sludge and stream_words & {"influent", "effluent"}:
            return None
        if SUBSTANCES.get(variable.substance.lower()) == "tss" and variable.quantity == "concentration":
            if is_sludge:
                return size > _SLUDGE_SOLIDS
            return size < _SLUDGE_SOLIDS if stream_words == {"effluent"} else None
        is_small_flow = variable.quantity == "flow" and is_sludge and not stream_words & {"return", "liquor"}
        if is_small_flow and self.largest_flow:
            fits = size < _SLUDGE_FLOW * self.largest_flow
            # A stream that is only called "sludge" may be return sludge, which is large.
            return None if not fits and stream_words == {"sludge"} else fits
        return None
