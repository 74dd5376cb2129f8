"""Stepwise selection in one patch: episodes are added while any is significant, then each is tried again."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.dating import Timing
from plantgraph.diagnosis.examination import Episode, Examination, Models, Terms, examined
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.regression import Regression
from plantgraph.diagnosis.scan import AlarmLimits, best_box
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.gain import Gain
from plantgraph.diagnosis.shortlist import Account
from plantgraph.diagnosis.significance import likeliest_wander
from plantgraph.diagnosis.state_space import Wander
from plantgraph.diagnosis.terms import ErrorTerm

_ROUNDS, _SETTLED = 3, 0.005
_SAME_BALANCES = 0.9
# The chi-square and the standard error of a gross term until it has been examined.
_SCREENED, _SCREENED_ERROR = 1e4, 0.1


@dataclass(frozen=True, eq=False)
class Selection:
    """The state of the search. `known` are the logbook's terms, whose sizes are open.

    `stale` episodes were examined under another wander or beside other neighbours than they have now.
    `dismissed` are the sensors and shapes that were not significant, until a neighbour changes. Those that
    were `dropped` from an episode are not tried again, or the search would go round in circles.
    """

    known: Terms
    episodes: tuple[Episode, ...] = ()
    wander: Wander = field(default=Wander(min(constants.PLANT_WANDER)))
    stale: frozenset[Episode] = frozenset()
    dismissed: tuple[tuple[str, Shape], ...] = ()
    dropped: tuple[tuple[str, Shape], ...] = ()
    examinations: int = 0

    def terms(self, without: Sequence[Episode] = ()) -> Terms:
        return (
            *self.known,
            *(term for episode in self.episodes if episode not in without for term in episode.terms),
        )


def searched(
    models: Models, limits: AlarmLimits, known: Terms, gross: Terms, patterns: Terms
) -> tuple[Selection, Regression]:
    """The `gross` terms are taken out from the start, and the `patterns` are tried before the scan.

    It begins with the least wander, which hides nothing. Each examination builds a few models and filters, so
    the cost is that of the record's length times the number of candidates.
    """
    seeds = [Episode((_as_screened(term),), _SCREENED) for term in gross]
    selection = _with_known_sizes(models, Selection(known, tuple(seeds), stale=frozenset(seeds)))
    for guess in patterns:
        selection = _after(
            models, selection, examined(models, (guess,), selection.terms(), selection.wander, limits)
        )
    for _ in range(_ROUNDS):
        selection = _forward(models, limits, selection)
        before = selection.terms()
        selection = _backward(models, limits, selection)
        if _are_the_same(before, selection.terms()):
            break
    selection = _with_known_sizes(models, selection)
    if not selection.episodes and selection.wander == Selection(known).wander:
        selection = replace(
            selection, wander=likeliest_wander(models.regression(selection.terms(), selection.wander))
        )
    return selection, models.regression(selection.terms(), selection.wander)


def _as_screened(term: ErrorTerm) -> Account:
    return Account(
        (term,), (Timing.certain(term.shape),), 0.0, _SCREENED, (_SCREENED_ERROR,), (np.ones(1),), 1.0
    )


def _forward(models: Models, limits: AlarmLimits, selection: Selection) -> Selection:
    while selection.examinations < constants.MOST_CANDIDATES:
        terms = selection.terms()
        guess = best_box(
            models.regression(terms, selection.wander), limits, {*selection.dismissed, *selection.dropped}
        )
        if guess is None:
            break
        result = examined(models, (guess,), terms, selection.wander, limits)
        if result.episode and result.wander and result.wander.pace < selection.wander.pace:
            # The fault itself had passed for wander, which blurred its dates.
            result = examined(models, result.episode.terms, terms, result.wander, limits)
        selection = _after(models, selection, result)
    return selection


def _backward(models: Models, limits: AlarmLimits, selection: Selection) -> Selection:
    """Each stale episode once, the weakest first, and together with those that may be the same event."""
    done: set[Episode] = set()
    while stale := [episode for episode in selection.episodes if episode in selection.stale - done]:
        group = [min(stale, key=lambda episode: episode.chi_square)]
        model = models.model(selection.terms())[0]
        for other in selection.episodes:
            room = constants.MOST_CAUSES - sum(len(episode.terms) for episode in group)
            if other not in group and len(other.terms) <= room and _may_be_one_event(model, group[0], other):
                group.append(other)
        guesses = tuple(term for episode in group for term in episode.terms)
        result = examined(models, guesses, selection.terms(without=group), selection.wander, limits)
        if not result.episode and any(episode.chi_square == _SCREENED for episode in group):
            # The screening has found it, so it stands even where the linear model can say no more.
            done.update(group)
            continue
        selection = _after(models, selection, result, group)
        done.update(filter(None, [result.episode]))
    return selection


def _after(
    models: Models, selection: Selection, result: Examination, replaced: Sequence[Episode] = ()
) -> Selection:
    """The selection once an examination has put its result in the place of some episodes, or of none."""
    kept = [episode for episode in selection.episodes if episode not in replaced]
    old, new = tuple(term for episode in replaced for term in episode.terms), result.episode
    changed = () if _are_the_same(old, new.terms if new else ()) else (*old, *(new.terms if new else ()))
    wander = result.wander or selection.wander
    stale = {
        episode
        for episode in kept
        if episode in selection.stale
        or wander != selection.wander
        or any(_interact(models, a.cause.members, a.shape, b) for a in episode.terms for b in changed)
    }
    dismissed = [
        (name, shape)
        for name, shape in selection.dismissed
        if not (
            new
            and any(
                _interact(models, [name], shape, term)
                and 4 * shape.overlap(term.shape) > shape.stop - shape.start
                for term in changed
            )
        )
    ]
    dropped = [
        (name, term.shape)
        for term in old
        if not (
            new
            and any(
                term.shape.name == other.shape.name and term.shape.coincides(other.shape)
                for other in new.terms
            )
        )
        for residual in models.patch.residuals_of(term.cause.members)
        for name in models.patch.residuals[residual][0].names
        if name in models.patch.column
    ]
    return Selection(
        selection.known,
        (*kept, new) if new else tuple(kept),
        wander,
        frozenset(stale),
        (*dismissed, *result.dismissed),
        (*selection.dropped, *dropped),
        selection.examinations + 1,
    )


def _interact(models: Models, members: Sequence[str], shape: Shape, term: ErrorTerm) -> bool:
    pause = max(shape.start, term.shape.start) - min(shape.stop, term.shape.stop)
    is_near = pause * models.windows.step < constants.WANDER_DAYS
    return is_near and not models.patch.residuals_of(members).isdisjoint(
        models.patch.residuals_of(term.cause.members)
    )


def _may_be_one_event(model: Model, first: Episode, second: Episode) -> bool:
    """They share a date, or meet in the same balances, where their dates may pair up otherwise."""
    near, ends = constants.SAME_DATE_DAYS / model.windows.step, (0, model.patch.length)
    for a, b in ((a, b) for a in first.terms for b in second.terms):
        pause = max(a.shape.start, b.shape.start) - min(a.shape.stop, b.shape.stop)
        if a.shape.dating == b.shape.dating == "jumps" and pause <= near:
            pairs = (a.shape.start, b.shape.start), (a.shape.stop, b.shape.stop)
            dated = [abs(x - y) <= near for x, y in pairs if x not in ends or y not in ends]
            if any(dated) or not dated or _likeness(model, a, b) > _SAME_BALANCES:
                return True
    return False


def _likeness(model: Model, first: ErrorTerm, second: ErrorTerm) -> float:
    """The size of the cosine between what two terms would add to the balances."""
    throughout = Gain(0, model.patch.length)
    a, b = (
        (model.weights * model.effect(term.direction, throughout)).sum(axis=0) for term in (first, second)
    )
    return float(abs(a @ b) / max(np.linalg.norm(a) * np.linalg.norm(b), 1e-300))


def _are_the_same(first: Terms, second: Terms) -> bool:
    """The same causes, for nearly the same times."""
    return len(first) == len(second) and all(
        any(a.cause == b.cause and a.shape.coincides(b.shape) for b in second) for a in first
    )


def _with_known_sizes(models: Models, selection: Selection) -> Selection:
    """The logbook's terms without a size grow by what the fit still finds of them, until it is little."""
    for _ in range(_ROUNDS if any(not term.stated for term in selection.known) else 0):
        regression = models.regression(selection.terms(), selection.wander)
        left = zip(
            regression.free, regression.smoothed.means[-1, len(models.patch.own) :].tolist(), strict=True
        )
        shares = {term: share for term, share in left if not term.stated and abs(share) > _SETTLED}
        known = tuple(term.grown(shares[term]) if term in shares else term for term in selection.known)
        if known == selection.known:
            break
        selection = replace(selection, known=known)
    return selection
