"""The sets of causes that could explain an event, ranked on the linearised model.

With the columns X of all sensors and imbalances whitened, a set's fit needs only X'X and X'y. Single causes
and pairs are all tried, and larger sets grow from the best smaller ones (beam search).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.causes import CAUSES
from plantgraph.diagnosis.causes.base import Cause, Situation
from plantgraph.diagnosis.dating import Timing, duration_cost
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.regression import Whitener
from plantgraph.diagnosis.shapes.base import Shape
from plantgraph.diagnosis.shapes.offset import Offset
from plantgraph.diagnosis.terms import ErrorTerm, log_size_prior
from plantgraph.numerics.arrays import Array, Indices

# The size of a cause is first given a normal prior this wide, in whose place the real one is put afterwards.
FLAT = 10.0
# So many single causes are listed, of which so many get their members' own sizes, and so many sets of each
# size.
_SINGLES, _FLEXIBLE, _BEAM = 20, 8, 12
# An account whose log-evidence is this far below the best cannot be saved by its sensors' own series.
OUT_OF_REACH = 16.0
# A cause that the balances cannot fix to within this size is not in them.
_VAGUEST = 3.0
# Two columns that are more alike than this cannot be told apart within one set.
_COLLINEAR, _LARGEST_IN_A_SET = 0.93, 1.0


@dataclass(frozen=True, eq=False)
class Account:
    """Terms that would explain an event together, each with its timing.

    `log_evidence` is the logarithm of its prior times its likelihood ratio. A term's size has the standard
    deviation in `errors`, and its whitened column is in `columns`. The terms explain `chi_square` together.
    """

    terms: tuple[ErrorTerm, ...]
    timings: tuple[Timing, ...]
    log_evidence: float
    chi_square: float
    errors: tuple[float, ...] = ()
    columns: tuple[Array, ...] = ()
    probability: float = 0.0


def temperature(chi_square: float) -> float:
    """The factor on the noise's variance that allows for the error of a shape, at this signal."""
    return min(1 + constants.SHAPE_ERROR**2 * chi_square, constants.MOST_TEMPERED)


def log_occam(size: Array | float, error: Array | float) -> Array:
    """The prior density of a size times the width of its posterior (Laplace's method)."""
    width = np.minimum(np.sqrt(np.pi) / 2 * np.asarray(error) / constants.USUAL_BIAS, 1.0)
    return np.asarray(log_size_prior(size) + np.log(width))


def log_prior(model: Model, causes: Sequence[Cause], shapes: Sequence[Shape]) -> float:
    """Of these causes with these shapes, against a gain of one given sensor that lasts all through.

    Each new date costs the same. A further cause on a date that the event already has is a coincidence.
    """
    ends, step = {0, model.patch.length}, model.windows.step
    total, dates, earlier = 0.0, list[int](), list[Shape]()
    for cause, shape in zip(causes, shapes, strict=True):
        own = {shape.start, shape.stop} - ends
        new = [
            date
            for date in own
            if all(abs(date - other) * step > constants.SAME_DATE_DAYS for other in dates)
        ]
        costs = constants.PER_DATE * len(new)
        if len(own) == 2 and shape not in earlier:
            costs += float(duration_cost((shape.stop - shape.start) * step))
        if earlier:
            is_coincidence = len(new) < len(own) or not own
            total += math.log(constants.FURTHER_CAUSE / (len(model.patch.names) if is_coincidence else 1))
            # One that begins as another ends, or lies inside it, is rarer than one of the same time or its
            # own.
            is_entangled = any(shape.overlap(other) or is_coincidence for other in earlier)
            costs += constants.PER_DATE / 2 * (is_entangled and shape not in earlier)
        total += cause.log_prior + shape.log_priors[cause.kind] - costs / 2
        dates += new
        earlier.append(shape)
    return total


def size_covariance(cause: Cause, size: float) -> Array:
    """The prior covariance of the members' sizes, for a cause of about this size."""
    if cause.is_fixed:
        return np.diag(np.square(cause.spreads))
    shares = np.array(cause.shares)
    return np.asarray(
        FLAT**2 * np.outer(shares, shares) + np.diag(np.square(cause.spreads) * (size**2 + 1e-4))
    )


def member_columns(whitener: Whitener, shape: Shape) -> tuple[list[str], Array]:
    """The patch's sensors and imbalances, and their columns for an error with this shape."""
    model, patch = whitener.regression.model, whitener.regression.model.patch
    if isinstance(shape, Offset):
        sensitivities = (
            np.column_stack([shape.sensitivity(values, 0.0) for values in model.readings.T]) * ~model.unknown
        )
        sensors = whitener.sensor_columns(model.slopes * sensitivities[:, patch.sensor_of])
    else:
        sensors = whitener.sensor_columns(model.effects * shape.profile(patch.length)[:, None])
    imbalances = whitener.column(model.imbalance_profile(shape))[..., None] * patch.imbalances.responses
    return [*patch.names, *patch.imbalances.column], np.concatenate([sensors, imbalances], axis=-1)


def shortlist(whitener: Whitener, before: Model, timings: Sequence[Timing]) -> list[Account]:
    """Best first. The whitener's model may have more terms taken out than `before`, and they are put back."""
    model = whitener.regression.model
    errors = model.errors + sum(
        term.size * model.effect(term.direction, term.shape) for term in model.terms[len(before.terms) :]
    )
    names, blocks = zip(*(member_columns(whitener, timing.shape) for timing in timings), strict=True)
    whitened = whitener.whiten(np.concatenate([whitener.column(errors)[..., None], *blocks], axis=-1))
    place = {name: number for number, name in enumerate(names[0])}
    candidates = [
        (cause, number)
        for number, timing in enumerate(timings)
        for causes in CAUSES
        for cause in causes(Situation(model.patch, timing.shape, before.series))
        if cause.kind in timing.shape.log_priors
    ]
    # The last row stands for the members that no balance of the patch has.
    count = len(place) * len(timings)
    positions = [
        np.array([number * len(place) + place[name] if name in place else count for name in cause.members])
        for cause, number in candidates
    ]
    directions = np.zeros((count + 1, len(candidates)))
    for number, (cause, _) in enumerate(candidates):
        directions[positions[number], number] = cause.shares
    products = np.pad(whitened.T @ whitened, (0, 1))
    ranking = _Ranking(
        model,
        [(cause, timings[n]) for cause, n in candidates],
        products,
        positions,
        directions,
        whitener.dispersion,
    )
    singles = ranking.singles()
    best = max((account.log_evidence for account in singles), default=0.0)
    return sorted(singles + ranking.sets(best - OUT_OF_REACH / 2), key=lambda account: -account.log_evidence)


class _Ranking:
    """`products` are those of the errors and then the members' columns. Candidates are timed causes."""

    def __init__(
        self,
        model: Model,
        candidates: Sequence[tuple[Cause, Timing]],
        products: Array,
        positions: Sequence[Indices],
        directions: Array,
        dispersion: float,
    ) -> None:
        self.model, self.candidates, self.positions = model, candidates, positions
        self.member_scores, self.member_products = products[0, 1:], products[1:, 1:]
        self.scores = self.member_scores @ directions
        self.products = directions.T @ self.member_products @ directions
        self.information = np.maximum(self.products.diagonal(), 1e-12)
        self.visible = self.information > _VAGUEST**-2
        self.chi_squares = self.scores**2 / self.information * self.visible
        self.temperature = dispersion * temperature(float(self.chi_squares.max(initial=0)))
        self.fixed = np.array([cause.is_fixed for cause, _ in candidates])
        self.log_priors = np.array(
            [cause.log_prior + time.shape.log_priors[cause.kind] for cause, time in candidates]
        )

    def _account(
        self, numbers: Sequence[int], sizes: Sequence[Array], chi_square: float, log_fit: float
    ) -> Account:
        causes, timings = zip(*(self.candidates[number] for number in numbers), strict=True)
        terms = tuple(
            ErrorTerm(cause, timing.shape, tuple(size.tolist()))
            for cause, timing, size in zip(causes, timings, sizes, strict=True)
        )
        log_evidence = log_fit + log_prior(self.model, causes, [timing.shape for timing in timings])
        return Account(terms, timings, log_evidence, chi_square)

    def singles(self) -> list[Account]:
        sizes = self.scores / self.information
        occam = log_occam(sizes, (self.temperature / self.information) ** 0.5)
        # A fixed cause is too large for a linear model, which can tell only its direction.
        log_fits = self.chi_squares / self.temperature / 2 + np.where(self.fixed, 0, occam)
        usable = np.flatnonzero(self.visible & ~(self.fixed & ((sizes < 0.2) | (sizes > 5))))
        accounts, flexible = [], 0
        order = usable[np.argsort(-(log_fits + self.log_priors)[usable], kind="stable")]
        for number in dict.fromkeys([*order[:_SINGLES].tolist(), *order[self.fixed[order]][:3].tolist()]):
            cause = self.candidates[number][0]
            members = np.array(cause.shares) * (1 if cause.is_fixed else sizes[number])
            account = self._account([number], [members], self.chi_squares[number], log_fits[number])
            if len(members) > 1 and not cause.is_fixed and (flexible := flexible + 1) <= _FLEXIBLE:
                account = self._with_own_sizes(account, number, log_fits[number])
            accounts.append(account)
        return accounts

    def _with_own_sizes(self, account: Account, number: int, earlier_fit: float) -> Account:
        (term,), members = account.terms, self.positions[number]
        information = self.member_products[np.ix_(members, members)] / self.temperature
        scores, prior = self.member_scores[members] / self.temperature, size_covariance(term.cause, term.size)
        shrinkage = np.eye(len(members)) + prior @ information
        sizes = np.linalg.solve(shrinkage, prior @ scores)
        term = replace(term, sizes=tuple(sizes.tolist()))
        log_fit = (sizes @ scores - np.linalg.slogdet(shrinkage)[1]) / 2
        log_fit += float(log_size_prior(term.size)) + math.log(
            FLAT * math.sqrt(math.pi) / 2 / constants.USUAL_BIAS
        )
        chi_square = float(sizes @ scores) * self.temperature
        return Account((term,), account.timings, account.log_evidence + log_fit - earlier_fit, chi_square)

    def sets(self, least: float) -> list[Account]:
        """Of two causes or more, each in the direction of its shares, that could reach `least`."""
        simple = np.array(
            [len(cause.subjects) == 1 and time.shape.dating == "jumps" for cause, time in self.candidates]
        )
        usable = np.flatnonzero(self.visible & simple & ~self.fixed)
        # Look-alikes fill the beam, so it is as much wider as there are periods to pair them with.
        width = _BEAM * min(len({timing.shape for _, timing in self.candidates}), 8)
        beam, accounts = usable[:, None], list[Account]()
        for count in range(2, constants.MOST_CAUSES + 1) if len(usable) else ():
            grown = np.column_stack([np.repeat(beam, len(usable), axis=0), np.tile(usable, len(beam))])
            # Each further column is regressed on those that the set has.
            inverses = np.linalg.inv(self.products[beam[:, :, None], beam[:, None, :]])
            shared = self.products[beam[:, :, None], usable]
            slopes, sizes = inverses @ shared, np.einsum("bij,bj->bi", inverses, self.scores[beam])
            left = self.information[usable] - (shared * slopes).sum(axis=1)
            distinct = left > np.maximum((1 - _COLLINEAR) * self.information[usable], _VAGUEST**-2)
            left = np.where(distinct, left, np.inf)
            added = (self.scores[usable] - np.einsum("bi,bik->bk", sizes, shared)) / left
            chi_squares = (sizes * self.scores[beam]).sum(axis=1)[:, None] + added**2 * np.where(
                distinct, left, 0
            )
            all_sizes = np.concatenate([sizes[..., None] - slopes * added[:, None], added[:, None]], axis=1)
            widths = np.einsum("bii->bi", inverses)[..., None].repeat(len(usable), axis=2)
            errors = np.sqrt(self.temperature * np.concatenate([widths, 1 / left[:, None] + 1e-12], axis=1))
            log_fits = chi_squares / self.temperature / 2 + log_occam(all_sizes, errors).sum(axis=1)
            # Huge sizes that nearly cancel would only scale the readings' scatter away.
            distinct &= (np.abs(all_sizes) < _LARGEST_IN_A_SET).all(axis=1)
            ranks = np.where(distinct, log_fits, -np.inf).ravel() + self.log_priors[grown].sum(axis=1)
            chosen: dict[frozenset[int], int] = {}
            for place in np.argsort(-ranks, kind="stable")[: count * width].tolist():
                if np.isfinite(ranks[place]):
                    chosen.setdefault(frozenset(grown[place].tolist()), place)
            further = (count - 1) * math.log(constants.FURTHER_CAUSE) - constants.PER_DATE / 2
            for place in (place for place in list(chosen.values())[:width] if ranks[place] + further > least):
                row, column = divmod(place, len(usable))
                members = [
                    size * np.array(self.candidates[number][0].shares)
                    for number, size in zip(grown[place], all_sizes[row, :, column], strict=True)
                ]
                accounts.append(
                    self._account(grown[place], members, chi_squares[row, column], log_fits[row, column])
                )
            if not chosen:
                break
            beam = grown[list(chosen.values())]
        return accounts
