"""Which causes are to blame for what the balances show, and with what probability.

Bayes's rule over the accounts of the shortlist: the likelihood of the balances once the readings are
corrected, integrated over the sizes by Laplace's method, times the likelihood ratio of the sensors' own
series.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from plantgraph.diagnosis import constants
from plantgraph.diagnosis.dating import Timing
from plantgraph.diagnosis.model import Model
from plantgraph.diagnosis.own_series import OwnSeries
from plantgraph.diagnosis.regression import Whitener
from plantgraph.diagnosis.shortlist import (
    FLAT,
    OUT_OF_REACH,
    Account,
    log_prior,
    shortlist,
    size_covariance,
    temperature,
)
from plantgraph.diagnosis.terms import LARGEST_LOG_SIZE, ErrorTerm, log_size_prior, log_sizes
from plantgraph.numerics.arrays import Array

# So many accounts for each timing get the evidence of their own series. So many are fitted, within this
# logarithm of the best.
_WEIGHED, _FITTED, _MARGIN = 24, 12, 6.0
_ITERATIONS, _CONVERGED = 7, 0.05
_HUGE, _WHOLE_BALANCE = 0.6, 2.2


def first_account(whitener: Whitener, listed: Sequence[Account]) -> Account | None:
    """The best of a shortlist with its sizes fitted. The whitener's model still has the event in it."""
    heat = whitener.dispersion * temperature(listed[0].chi_square)
    singles = [account for account in listed[1:] if len(account.terms) == 1]
    fixed = [account for account in singles[1:] if account.terms[0].cause.is_fixed]
    fitted = _fitted(whitener, whitener.regression.model, [listed[0], *singles[:1], *fixed[:2]], heat)
    return min(fitted, key=_rank, default=None)


def _rank(account: Account) -> float:
    return math.log(constants.FURTHER_CAUSE_ODDS) * len(account.terms) - account.log_evidence


def attributed(whitener: Whitener, before: Model, timings: Sequence[Timing]) -> list[Account]:
    """The accounts with their probabilities, the one to report first.

    The model `before` still has the event in it. There is no account if nothing mends the balances.
    """
    listed = shortlist(whitener, before, timings)
    own_series = OwnSeries(before.patch, before.series)
    singles = [account for account in listed if len(account.terms) == 1]
    best = max((account.chi_square for account in singles), default=0.0)
    rivals = {
        name: account.terms[0].size
        for account in singles[::-1]
        if account.chi_square > 0.8 * best and account.terms[0].cause.kind == "sensor"
        for name in account.terms[0].cause.sensors
    }

    def with_own_series(account: Account) -> Account:
        weighed = [
            own_series.weighed(*pair, rivals) for pair in zip(account.terms, account.timings, strict=True)
        ]
        log_evidence = account.log_evidence + sum(ratio for ratio, _ in weighed)
        return replace(account, log_evidence=log_evidence, timings=tuple(timing for _, timing in weighed))

    # The linear model is no judge of how well a fixed cause fits, so its own series alone must let it
    # through.
    near = [
        a for a in listed[: _WEIGHED * len(timings)] if a.log_evidence > listed[0].log_evidence - OUT_OF_REACH
    ]
    near += [account for account in singles if account.terms[0].cause.is_fixed and account not in near][:3]
    ranks = {account: with_own_series(account).log_evidence for account in near}
    near.sort(key=lambda account: -ranks[account])
    chosen = [account for account in near[:_FITTED] if ranks[account] > ranks[near[0]] - _MARGIN]
    chosen += [
        a for a in near if a.terms[0].cause.is_fixed and a not in chosen and ranks[a] > a.log_evidence
    ][:2]
    # A sensor that the balances cannot tell from the best is named even if its own readings clear it.
    chosen += [a for a in singles[:3] if a in ranks and a not in chosen and a.chi_square > 0.8 * best]
    accounts = [
        with_own_series(account)
        for account in _fitted(whitener, before, chosen, whitener.dispersion * temperature(best))
    ]
    if not accounts:
        return []
    logs = np.array([account.log_evidence for account in accounts])
    probabilities = np.exp(logs - np.logaddexp.reduce(logs)).tolist()
    accounts = [
        replace(
            account,
            probability=probability,
            terms=tuple(
                replace(term, shape=time.shape)
                for term, time in zip(account.terms, account.timings, strict=True)
            ),
        )
        for account, probability in zip(accounts, probabilities, strict=True)
    ]
    return sorted(accounts, key=_rank)


def _fitted(whitener: Whitener, before: Model, accounts: Sequence[Account], heat: float) -> list[Account]:
    """The sizes by Gauss-Newton, with the balances evaluated anew on the corrected readings.

    Accounts that find no size are left out: the balances would stay open even without those readings.
    """
    errors = whitener.regression.model.errors_of(before)
    uncorrected = whitener.column(errors)
    lead, done = whitener.regression.model.terms[len(before.terms) :], list[Account]()
    for _ in range(_ITERATIONS):
        blocks = [_columns(whitener, before, errors, account.terms) for account in accounts]
        whitened = whitener.whiten(np.concatenate([uncorrected[..., None], *blocks], axis=-1))
        ends = np.cumsum([1, *(block.shape[-1] for block in blocks)])
        total, moving = float(whitened[:, 0] @ whitened[:, 0]), []
        for account, block in zip(accounts, np.split(whitened, ends, axis=1)[1:], strict=False):
            stepped, change = _gauss_newton_step(before, account, block, total, heat)
            if change <= _CONVERGED:
                done.append(stepped)
            elif all(abs(size) < LARGEST_LOG_SIZE - 1 for term in stepped.terms for size in term.sizes):
                moving.append(stepped)
        if not (accounts := moving):
            break
    return [
        account for account in done if account.chi_square > 0 and _is_possible(account.terms, before, lead)
    ]


def _is_possible(terms: Sequence[ErrorTerm], before: Model, lead: Sequence[ErrorTerm]) -> bool:
    """No balance misses by more than its two sides together.

    Nor may a sensor and a stream meet if one of them is huge. The two would only scale a sensor and its
    scatter out of the balances. The `lead` terms may stay huge, as the screening has vouched for them, and no
    stream can take the place of such a sensor.
    """
    patch, vouched = before.patch, {term.cause for term in lead if term.is_gross}
    of_gross_sensor = any(cause.is_of_sensors for cause in vouched)
    for term, other in product(terms, (*terms, *before.terms)):
        if not term.cause.is_of_sensors and abs(term.size) > (_HUGE if of_gross_sensor else _WHOLE_BALANCE):
            return False
        is_huge = any(abs(t.size) > _HUGE and t.cause not in vouched and t in terms for t in (term, other))
        is_mixed = term.cause.is_of_sensors != other.cause.is_of_sensors and term.shape.overlap(other.shape)
        if (
            is_huge
            and is_mixed
            and patch.residuals_of(term.cause.members) & patch.residuals_of(other.cause.members)
        ):
            return False
    return True


def _columns(whitener: Whitener, before: Model, errors: Array, terms: Sequence[ErrorTerm]) -> Array:
    """The errors that are left with the terms taken out, and then the column of each of their members."""
    left, effects = whitener.regression.model.with_terms(before, errors, terms)
    return np.stack([whitener.column(values) for values in (left, *effects)], axis=-1)


def _gauss_newton_step(
    before: Model, account: Account, block: Array, total: float, heat: float
) -> tuple[Account, float]:
    """The account with better sizes and its evidence there, and by how much the sizes moved.

    The errors had the sum of squares `total` before any correction. `heat` tempers the likelihood.
    """
    errors, columns, terms = block[:, 0], block[:, 1:], account.terms
    sizes = np.concatenate([term.sizes for term in terms])
    ends = np.cumsum([len(term.sizes) for term in terms])
    spans = [slice(end - len(term.sizes), end) for term, end in zip(terms, ends, strict=True)]
    prior, means = np.zeros((len(sizes), len(sizes))), np.zeros(len(sizes))
    for term, span in zip(terms, spans, strict=True):
        prior[span, span] = size_covariance(term.cause, term.size)
        means[span] = term.cause.shares if term.cause.is_fixed else 0.0
    information, scores = columns.T @ columns / heat, columns.T @ errors / heat
    shrinkage = np.eye(len(sizes)) + prior @ information
    covariance = np.linalg.solve(shrinkage, prior)
    fitted = means + covariance @ (scores + information @ (sizes - means))
    steps = fitted - sizes
    misfit = (errors @ errors) / heat - 2 * steps @ scores + steps @ information @ steps
    # At the optimum, the prior's pull on the sizes equals the likelihood's.
    misfit += (fitted - means) @ (scores - information @ steps)
    log_evidence = (total / heat - misfit - np.linalg.slogdet(shrinkage)[1]) / 2
    moved, std, directions = [], [], []
    for term, span in zip(terms, spans, strict=True):
        change = log_sizes(steps[span]) if term.cause.kind == "sensor" else steps[span].clip(-1, 1)
        moved.append(replace(term, sizes=tuple((sizes[span] + change).tolist())))
        shares = np.array(term.cause.shares) / (np.square(term.cause.shares).sum() + 1e-12)
        std.append(math.sqrt(max(shares @ covariance[span, span] @ shares / heat, 0)))
        directions.append(columns[:, span] @ moved[-1].sizes)
        if not term.cause.is_fixed:
            density = math.sqrt(math.pi) / 2 / constants.USUAL_BIAS
            log_evidence += float(log_size_prior(moved[-1].size)) + math.log(FLAT * density)
            # A size that is hardly fixed cannot be more probable than all sizes together.
            log_evidence -= math.log(max(std[-1] * math.sqrt(heat) * density, 1))
    log_evidence += log_prior(before, [term.cause for term in terms], [term.shape for term in terms])
    stepped = Account(
        tuple(moved),
        account.timings,
        float(log_evidence),
        float(total - misfit * heat),
        tuple(std),
        tuple(directions),
    )
    return stepped, float(np.abs(steps).max())
