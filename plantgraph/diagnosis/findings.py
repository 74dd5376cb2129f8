"""What the screening or the search has found, with the causes that would explain it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Literal, TypeAlias

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.examination import Episode
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shortlist import Account, temperature
from plantgraph.diagnosis.terms import ErrorTerm
from plantgraph.records.record import Time

# Why a finding is no fault: it is too small, a tank could hold it, or a line may have been at rest.
Excuse: TypeAlias = Literal["small", "storage", "rest"]
# A sensor that the balances cannot tell from the first stays listed if it needs at most so many times its
# size.
_COMPARABLE = 2.5


@dataclass(frozen=True)
class Candidate:
    """A term whose size has the standard `error`.

    `sizes` are for people: each sensor's bias, what each unit loses per day, or the miss of a ratio.
    """

    term: ErrorTerm
    sizes: Mapping[str, float]
    error: float
    probability: float

    @classmethod
    def of_failure(
        cls, name: str, shape: Shape, bias: float, error: float = 0.0, probability: float = 1.0
    ) -> "Candidate":
        """For readings that are left out. They were off by `bias` on average, which may be below -1."""
        return cls(ErrorTerm.of_sensor(name, shape, bias), {name: bias}, error, probability)


@dataclass(frozen=True, eq=False)
class Finding:
    """The `candidates` come best first. It began on one of the time steps `earliest` to `latest`.

    `neighbours` are the sensors of the balances in which it shows. It is `recorded` if the logbook has it.
    Sensors that died together are one finding, in which each has the probability 1.

    Data finer than a day may give the hour of its `onset`, and show that it `is_over` within the last day.
    """

    candidates: tuple[Candidate, ...]
    earliest: int
    latest: int
    chi_square: float
    neighbours: frozenset[str] = frozenset()
    excuse: Excuse | None = None
    recorded: bool = False
    onset: Time | None = None
    is_over: bool = False

    @classmethod
    def of_failures(cls, candidates: Sequence[Candidate], chi_square: float) -> "Finding":
        start = candidates[0].term.shape.start
        return cls(tuple(candidates), start, start, chi_square)

    @property
    def term(self) -> ErrorTerm:
        return self.candidates[0].term

    @property
    def sensors(self) -> set[str]:
        return {name for candidate in self.candidates for name in candidate.term.cause.sensors}

    @property
    def sure(self) -> tuple[Candidate, ...]:
        return tuple(candidate for candidate in self.candidates if candidate.probability >= constants.SURE)


def findings_of(episode: Episode, model: Model) -> Iterator[Finding]:
    """One for each term of the account to report. Every other account votes for what it has in its place."""
    reported = episode.accounts[0]
    strengths = [float(column @ column) + 1e-9 for column in reported.columns]
    for place, term in enumerate(reported.terms):
        candidates: dict[tuple[object, ...], Candidate] = {}
        for account in episode.accounts:
            if (other := _counterpart(reported, place, account)) is not None:
                rival = _from_first_reading(account.terms[other], model)
                key = rival.cause, rival.shape.name, rival.size > 0
                candidate = candidates.get(key) or Candidate(
                    rival, sizes_of(rival, model), account.errors[other], 0.0
                )
                # Its size depends on what else is wrong, so the accounts' spread is part of its error.
                total, miss = candidate.probability + account.probability, rival.size - candidate.term.size
                squares = candidate.probability * candidate.error**2 + account.probability * (
                    account.errors[other] ** 2 + miss**2
                )
                candidates[key] = replace(
                    candidate,
                    probability=total,
                    error=math.sqrt(squares / total) if total else candidate.error,
                )
        first, *rivals = candidates.values()
        rivals = [
            rival
            for rival in sorted(rivals, key=lambda rival: -rival.probability)
            if rival.probability >= constants.LISTED or _is_look_alike(rival, episode, term)
        ]
        # A cause that several accounts share may be likelier than that of the best account.
        ranked = sorted([first, *rivals], key=lambda candidate: -round(candidate.probability, 6))
        starts, residuals = reported.timings[place].starts, model.patch.residuals_of(term.cause.members)
        start = ranked[0].term.shape.start
        is_own_date = abs(start - term.shape.start) * model.windows.step <= constants.SAME_DATE_DAYS
        yield Finding(
            tuple(ranked),
            min(starts.quantile(0.05), start) if is_own_date else start,
            max(starts.quantile(0.95), start) if is_own_date else start,
            episode.chi_square * strengths[place] / sum(strengths),
            frozenset(name for residual in residuals for name in model.patch.residuals[residual][0].names),
            "storage" if _is_storable(model, term) else None,
        )


def _from_first_reading(term: ErrorTerm, model: Model) -> ErrorTerm:
    """A sensor's fault does not begin weeks before the sensor has any reading."""
    if term.cause.kind == "sensor" and term.shape.jumps[0]:
        read = np.flatnonzero(
            ~np.isnan(model.series[term.cause.members[0]][term.shape.start : term.shape.stop])
        )
        if len(read) > 1 and read[0] > max(
            2 * constants.WINDOW_DAYS / model.windows.step, 3 * np.median(np.diff(read))
        ):
            return replace(term, shape=replace(term.shape, start=term.shape.start + int(read[0])))
    return term


def _is_look_alike(rival: Candidate, episode: Episode, term: ErrorTerm) -> bool:
    """Whether it fits the balances as well by itself, and only its prior or its series rule it out."""
    alone = [account for account in episode.accounts if account.terms == (rival.term,)]
    best = episode.accounts[0].chi_square
    fits = bool(alone) and alone[0].chi_square > best - 4 * temperature(best)
    is_other = (
        rival.term.cause != term.cause
        and len(rival.term.cause.subjects) == 1
        and rival.term.shape.overlap(term.shape) > 0
    )
    return fits and is_other and abs(rival.term.size) <= _COMPARABLE * abs(term.size)


def _counterpart(reported: Account, place: int, account: Account) -> int | None:
    """The term of another account that stands for a reported one: the same cause, or else the most alike."""

    def likeness(pair: tuple[int, int]) -> float:
        own, other = reported.columns[pair[0]], account.columns[pair[1]]
        cosine = float(own @ other) / math.sqrt((own @ own) * (other @ other) + 1e-300)
        return cosine + (cosine > 0.5 and reported.terms[pair[0]].cause == account.terms[pair[1]].cause)

    pairs: dict[int, int] = {}
    for own, other in sorted(product(range(len(reported.terms)), range(len(account.terms))), key=likeness)[
        ::-1
    ]:
        if own not in pairs and other not in pairs.values():
            pairs[own] = other
    return pairs.get(place)


def sizes_of(term: ErrorTerm, model: Model) -> dict[str, float]:
    """A stream's share of the throughput is scaled to what passed in its time."""
    if term.cause.kind != "stream":
        return term.biases or dict(zip(term.cause.members, term.sizes, strict=True))
    imbalances, profile, amounts = model.patch.imbalances, term.shape.profile(model.patch.length), {}
    during = (profile >= min(profile.max(), 1) / 2) & (profile <= 2)
    for name, size in zip(term.cause.members, term.sizes, strict=True):
        residual = int(np.abs(imbalances.responses[:, imbalances.column[name]]).argmax())
        sizes = model.sizes[during, residual]
        scale = (
            np.median(sizes[np.isfinite(sizes)]) / imbalances.sizes[residual]
            if np.isfinite(sizes).any()
            else 1
        )
        amounts[name] = float(size * imbalances.throughputs[name] * scale)
    return amounts


def _is_storable(model: Model, term: ErrorTerm) -> bool:
    """Whether tanks without a level could have taken up all that a flow meter's error amounts to."""
    patch, name = model.patch, term.cause.members[0]
    if term.cause.kind != "sensor" or patch.balances.plant.variables[name].quantity != "flow":
        return False
    passed = model.readings[:, patch.column[name]] @ term.shape.profile(patch.length) * model.windows.step
    effects = np.abs(model.signature(term)).sum(axis=0)
    shown = np.flatnonzero(effects > 0.2 * effects.max())
    return all(
        patch.residuals[residual][0].unlogged_volume > abs(term.biases[name]) * passed for residual in shown
    )
