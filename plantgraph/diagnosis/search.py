"""Stepwise selection in one patch: scan, date, attribute, contest; then each fault again among the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import permutations

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.attribution import Case, attributed
from plantgraph.diagnosis.contest import Contest, contest, plant_wander
from plantgraph.diagnosis.dating import Timing, timings
from plantgraph.diagnosis.fit import Fit, Wander
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.noise import noise_of
from plantgraph.diagnosis.scan import Limits, episodes, leaps, nominated
from plantgraph.diagnosis.shapes import Gain, coincide, uncancelled

_ROUNDS, _SETTLED = 3, 0.005


@dataclass(frozen=True, eq=False)
class Outcome:
    """The `fit` has the `known` faults free, and then those of the `cases`. The search may be incomplete."""

    fit: Fit
    known: tuple[Gain, ...]
    cases: tuple[Case, ...]
    complete: bool


def searched(model: Model, limits: Limits, known: Sequence[Gain]) -> Outcome:
    """`known` faults have their dates, and get their sizes here."""
    search = _Search(model, limits)
    outcome = search.run(tuple(known))
    # The caches refer to their search, so their arrays would wait for the garbage collector.
    vars(search).clear()
    return outcome


class _Search:
    """`dismissed` are the candidates that did not stand. The surroundings of `stale` cases have changed."""

    def __init__(self, model: Model, limits: Limits) -> None:
        self.patch, self.step, self.limits = model.patch, model.windows.step, limits
        self.model = lru_cache(3)(
            lambda faults: Model(model.patch, model.windows, faults) if faults else model
        )
        self.noise = lru_cache(3)(lambda faults: noise_of(self.model(faults)))
        self.fit = lru_cache(2)(
            lambda faults, wander: Fit(self.model(faults), self.noise(faults), faults, wander)
        )
        self.wander, self.examined = Wander(min(constants.PLANT_WANDER)), 0
        self.cases, self.stale, self.dismissed = list[Case](), set[Case](), list[Gain]()

    def run(self, known: tuple[Gain, ...]) -> Outcome:
        """It starts from the least wander, which hides nothing."""
        self.known = known
        self._resize()
        self.leaps = list(leaps(self.model(self.known)))
        self.waiting: list[Gain] = [*episodes(self.model(self.known)), *self.leaps]
        for _ in range(_ROUNDS):
            self._forward()
            if not self._backward():
                break
        self._resize()
        if not self.examined:
            self.wander = plant_wander(self.fit(self.known, self.wander))
        complete = self.examined < constants.MOST_CANDIDATES
        return Outcome(self.fit(self.faults(), self.wander), self.known, tuple(self.cases), complete)

    def faults(self, but: Case | None = None) -> tuple[Gain, ...]:
        return (*self.known, *(case.fault for case in self.cases if case is not but))

    def _forward(self) -> None:
        """Adds faults until the scan finds none.

        Several faults together look like wander, and so hide each other. One that would stand on a plant in
        good order is therefore held on trial, and kept if later ones make up for what it lacks.
        """
        trial: list[tuple[Gain, Case, Contest]] = []
        lacking = 0.0
        while self.examined < constants.MOST_CANDIDATES:
            faults = (*self.faults(), *(case.fault for _, case, _ in trial))
            wander = trial[-1][2].orderly if trial else self.wander
            guess = self.waiting.pop() if self.waiting else None
            guess = guess or nominated(self.fit(faults, wander), self.limits, self.dismissed)
            found = self._examined(guess, faults, wander, orderly=True) if guess else None
            if guess and found and (found[1].stands or found[1].stands_if_orderly):
                trial.append((guess, *found))
                lacking -= found[1].surplus
                if lacking <= 0:
                    self._accept([case for _, case, _ in trial], found[1], fresh=len(trial) == 1)
                    trial, lacking = [], 0.0
                if len(trial) <= constants.LOOK_AHEAD:
                    continue
            if trial:
                guess, found, trial, lacking = trial[0][0], trial[0][1:], [], 0.0
            if guess is None:
                return
            self._dismiss(guess, found)

    def _accept(self, cases: Sequence[Case], last: Contest, fresh: bool) -> None:
        for case in cases:
            self.stale |= {one for one in self.cases if self._interact(one.fault, case.fault)}
            self.dismissed = [one for one in self.dismissed if not self._interact(one, case.fault)]
            self.cases.append(case)
        self.stale |= set() if fresh and last.stands and last.with_fault == last.orderly else {*cases}
        self._adopt(last.orderly, cases[-1])
        if self.stale:
            self._resize()
        for one, other in permutations(range(len(self.cases)), 2):
            if parts := uncancelled(self.cases[one].fault, self.cases[other].fault):
                self.cases[one] = self.cases[one].with_fault(parts[0])
                self.cases[other] = replace(self.cases[other].with_fault(parts[1]), chi_square=0.0)
                self.stale |= {self.cases[one], self.cases[other]}

    def _dismiss(self, guess: Gain, found: tuple[Case, Contest] | None) -> None:
        self.dismissed.append(guess)
        if found:
            self.dismissed += (replace(guess, sensor=self.patch.names[column]) for column in found[0].alike)
            # A change shifts the record's mean too, and must not pass for wander before it is tried.
            undated = (found[0].fault.start, found[0].fault.stop) == (0, self.patch.length)
            wander = found[1].without
            self._adopt(self.wander.at(wander.plant, wander.days) if undated else wander)

    def _backward(self) -> bool:
        """Examines the stale cases again, the weakest first, and tells whether any fell or moved."""
        moved, done = False, set[Case]()
        while stale := [one for one in self.cases if one in self.stale - done]:
            case = min(stale, key=lambda one: one.chi_square)
            place, found = self.cases.index(case), self._examined(case.fault, self.faults(case), self.wander)
            if found and found[1].stands:
                self.cases[place] = found[0]
                done.add(found[0])
                self._adopt(found[1].with_fault, found[0])
                if coincide(found[0].fault, case.fault):
                    continue
            else:
                del self.cases[place]
                self._dismiss(case.fault, found)
            near = (one for one in self.cases if self._interact(one.fault, case.fault))
            self.stale.update(one for one in near if not (found and one is found[0]))
            moved = True
        return moved

    def _adopt(self, wander: Wander, fresh: Case | None = None) -> None:
        if wander != self.wander:
            self.stale |= {*self.cases} - {fresh}
        self.wander = wander

    def _interact(self, one: Gain, other: Gain) -> bool:
        shared = self.patch.lines_of(one) & self.patch.lines_of(other)
        pause = max(one.start, other.start) - min(one.stop, other.stop)
        return bool(shared) and pause * self.step < constants.WANDER_DAYS

    def _examined(
        self, guess: Gain, others: tuple[Gain, ...], wander: Wander, orderly: bool = False
    ) -> tuple[Case, Contest] | None:
        """A fault that stands under another wander than it was dated with is examined once more."""
        self.examined += 1
        for _ in range(2):
            before = self.fit(others, wander)
            leapt = any(one == replace(guess, size=one.size) for one in self.leaps)
            found = [Timing.certain(guess)] if leapt else timings(before, guess)
            faults = (*others, found[0].fault)
            fit = Fit(self.model(faults), self.noise(faults), others, wander)
            if (case := attributed(fit, before.model, found)) is None:
                return None
            result = contest(fit, case, self.limits)
            likeliest = result.orderly if orderly else result.with_fault
            outcome = replace(case, chi_square=result.chi_square), result
            if likeliest == wander or not result.stands:
                break
            guess, wander = case.fault, likeliest
        return outcome

    def _resize(self) -> None:
        """The faults grow by what their joint fit still finds of them, until that is negligible."""
        for _ in range(_ROUNDS if self.faults() else 0):
            faults = self.faults()
            shares = self.fit(faults, self.wander).smoothed.means[-1, len(self.patch.own) :].tolist()
            if max(map(abs, shares)) <= _SETTLED:
                return
            grown = [fault.grown(share) for fault, share in zip(faults, shares, strict=True)]
            known, found = grown[: len(self.known)], grown[len(self.known) :]
            cases = [one.with_fault(new) for one, new in zip(self.cases, found, strict=True)]
            self.stale = {new for new, old in zip(cases, self.cases, strict=True) if old in self.stale}
            self.known, self.cases = tuple(known), cases
