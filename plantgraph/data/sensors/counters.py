"""A running total to the rates between its readings, across resets, rollovers and stray readings."""

import numpy as np

from plantgraph.data.cells.table import Floats, Integers, Mask, when
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import AddNote, Note, Remedy
from plantgraph.data.sensors.grid import DAILY
from plantgraph.data.sensors.slots import is_daily, slot_for, slot_means
from plantgraph.prose import counted

DAY_END = Note(
    "day_end",
    "each total is taken for that at the end of its day.",
    Remedy("If it is read at the start, add shift: -1 d.", "shift", ("-1 d", "0 d")),
)
_FEWEST_RISES = 12
_RISING_SHARE = 0.75
_FIRST_LOOK = 6_000
# A rise at more than this many times the usual high rate, the 90th percentile, is a jump and no flow.
_JUMP = 10
# After a reset, a count below this share of the neighbouring intervals has missed a part of its own.
_WHOLE_INTERVAL = 0.6
_MODULI = np.sort([*(10.0**power for power in range(3, 13)), *(2.0**power for power in (15, 16, 24, 31, 32))])


def looks_like_counter(series: Series) -> bool:
    """Whether it nearly always rises, by uneven amounts, and falls only far, as at a reset.

    A rate falls as often as it rises. The first readings are tested alone, which quickly rules out most.
    """
    for count in (_FIRST_LOOK, series.count):
        values = series.first(count).values
        changes = np.diff(values)
        rises, falls = changes[changes > 0], np.flatnonzero(changes < 0)
        if len(falls) > (1 - _RISING_SHARE) * (len(rises) + len(falls)):
            return False
    if len(rises) < _FEWEST_RISES or (np.ptp(rises) <= 1e-6 * rises.max() and not len(falls)):
        return False
    slight = values[falls + 1] > 0.75 * values[falls]
    return bool(slight.sum() <= 0.1 * len(falls) + 0.01 * len(rises))


def counter_rates(
    series: Series, size: float, dated: bool, clocked: bool, note: AddNote, offset: float = 0.0
) -> Series:
    """The amount per day, in equal slots, from the differences of a running total.

    size: the coherent amount of one count.
    clocked: whether times have a time of day. If not, a reading is the total at the end of its date.
    offset: what notes add to a time, to give it by the clock.
    """
    days, totals = series.readings.days, series.readings.values
    daily = is_daily(series.readings)
    if daily and not clocked:
        days = days + 1
        note(DAY_END)
    if len(days) < 2:
        return Series(days, np.full(len(days), np.nan))

    def note_places(places: Integers, what: str, fate: str) -> None:
        if len(places):
            first = when(days[places[0]] + (-1 if daily and not clocked else offset), dated)
            note(Note("counter", f"{counted(len(places), what)} of the counter, first on {first}; {fate}."))

    rates = np.diff(totals) / np.diff(days)
    limit = _JUMP * float(np.quantile(rates[rates > 0], 0.9, method="lower")) if (rates > 0).any() else 0.0
    strays = _stray_readings(days, totals, limit)
    note_places(np.flatnonzero(strays), "stray reading", "left out")
    days, totals = days[~strays], totals[~strays]
    spans = np.diff(days)
    amounts, rolled, resets = _amounts_between(totals, spans, limit, size)
    note_places(rolled + 1, "rollover", "counted on")
    note_places(resets + 1, "reset", "counted from zero")
    step = Series(days, totals).rhythm[0]
    if len(resets) > 2:
        amounts[_may_hide_reset(days, resets, step)] = np.nan
    note_places(
        np.flatnonzero(np.isnan(amounts)) + 1, "step", "the amount in such a step is unknown, and left out"
    )
    note_places(
        np.flatnonzero((spans > 1.5) & ~np.isnan(amounts)), "gap", "the amount is spread evenly over its days"
    )
    rates = amounts / spans
    if step < DAILY and _counts_ahead(days, totals, resets, amounts):
        text = "each day's first total is above zero, so each time is taken for the start of its interval."
        note(Note("counter", text))
        first = totals[0] / step if days[0] % 1 < 1e-6 else np.nan
        days, rates = np.append(days[0], days + step), np.append(first, rates)
    return slot_means(days, rates, 1.0 if step >= DAILY else slot_for(days))


def _stray_readings(days: Floats, totals: Floats, limit: float) -> Mask:
    """The readings after which the counter goes on where it was: a typo, or zeros while the line was down.

    They lie between a fall and a jump, in either order, across which the rate is from 0 to `limit`.
    """
    rates = np.diff(totals) / np.diff(days)
    odd = np.flatnonzero((rates < 0) | (rates > limit))
    before, after = odd[:-1], odd[1:] + 1
    across = (totals[after] - totals[before]) / (days[after] - days[before])
    paired = ((rates[before] < 0) != (rates[after - 1] < 0)) & (across >= 0) & (across <= limit)
    strays = np.zeros(len(totals), dtype=bool)
    for start, end in zip(before[paired], after[paired], strict=True):
        strays[start + 1 : end] = not strays[start]
    return strays


def _amounts_between(
    totals: Floats, spans: Floats, limit: float, size: float
) -> tuple[Floats, Integers, Integers]:
    """What passed between neighbouring readings, and the intervals with a rollover and with a reset.

    A fall is a rollover if the count through the round number is plausible, else a little backflow, else a
    reset. The amount is NaN for a rise faster than `limit`, and for a reset that lost a part of the count.
    """
    amounts = np.diff(totals)
    falls = np.flatnonzero(amounts < 0)
    # At each fall: the totals around it, and the most that can have passed. `low` and `high` are what would
    # have passed at the lower and the higher of the neighbouring rates.
    old, new, most = totals[falls], totals[falls + 1], limit * spans[falls]
    around = np.pad(np.where(amounts < 0, np.nan, amounts / spans), 1, constant_values=np.nan)
    low = np.nan_to_num(np.fmin(around[falls], around[falls + 2])) * spans[falls]
    high = np.nan_to_num(np.fmax(around[falls], around[falls + 2])) * spans[falls]
    # A display rolls over at the next power of ten or of two.
    moduli = _MODULI[np.minimum(np.searchsorted(_MODULI, old / size, side="right"), len(_MODULI) - 1)] * size
    wrapped = moduli - old + new
    rolled = (wrapped > 0) & (wrapped <= np.maximum(2 * high, 3 * most / _JUMP)) & (moduli > totals.max())
    # A counter that is reset each day also stands near a round number now and then, so most falls must fit.
    if len(falls) > 2 and rolled.mean() <= 0.5:
        rolled[:] = False
    # Flow that runs back, or a rounded last digit, takes a little off the total.
    back = ~rolled & (new > most) & (old - new <= most / _JUMP)
    resets = ~rolled & ~back
    whole = new >= _WHOLE_INTERVAL * low
    # Resets by a clock come at one time of day. They lose nothing if their counts are usual on average.
    if resets.sum() > 2 and np.ptp((np.cumsum(spans)[falls[resets]] - spans[0] / 2) % 1) < 1e-3:
        whole |= new[resets].sum() >= _WHOLE_INTERVAL * (low + high)[resets].sum() / 2
    whole &= resets & (new <= most)
    amounts[amounts > limit * spans] = np.nan
    amounts[falls] = np.select([rolled, back, whole], [wrapped, new - old, new], np.nan)
    return amounts, falls[rolled], falls[resets]


def _may_hide_reset(days: Floats, resets: Integers, step: float) -> Mask:
    """For a counter that is reset regularly, the gaps in its readings within which a reset is due."""
    gaps = np.diff(days) > 1.5 * step
    if np.median(np.diff(days[resets])) > 1.5:
        return gaps & np.isin(np.arange(len(gaps)), resets)
    due = np.quantile(days[resets + 1] % 1, 0.5, method="lower") - step / 2
    return np.asarray(gaps & (np.diff(np.floor(days - due)) > 0))


def _counts_ahead(days: Floats, totals: Floats, resets: Integers, amounts: Floats) -> bool:
    """Whether the total that is stamped at the start of a day already has a count of that day."""
    at_start = (days[resets + 1] + 1e-6) % 1 < 2e-6
    return bool(
        len(resets) and (at_start & (totals[resets + 1] > 0) & ~np.isnan(amounts[resets])).mean() > 0.5
    )
