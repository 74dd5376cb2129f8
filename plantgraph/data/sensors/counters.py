"""A running total to the rates between its readings, across resets, rollovers and slips."""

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
# A rate is no flow if it is this many times the usual high one.
_JUMP = 10
# A count since a reset below this share of the neighbouring ones misses a part of its interval.
_WHOLE_INTERVAL = 0.6
_MODULI = np.sort([*(10.0**power for power in range(3, 13)), *(2.0**power for power in (15, 16, 24, 31, 32))])


def looks_like_counter(series: Series) -> bool:
    """Whether it nearly always rises, unevenly, and falls only far. A rate falls as often as it rises."""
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
    """The amount per day in equal slots. `size` is the coherent amount of one count.

    Unless times are `clocked`, a reading is the total at the end of its date. Notes add `offset` to times.
    """
    days, totals = series.readings.days, series.readings.values
    daily = is_daily(series.readings)
    if daily and not clocked:
        days = days + 1
        note(DAY_END)
    if len(days) < 2:
        return Series(days, np.full(len(days), np.nan))

    def tell(places: Integers, what: str, fate: str) -> None:
        if len(places):
            first = when(days[places[0]] + (-1 if daily and not clocked else offset), dated)
            note(Note("counter", f"{counted(len(places), what)} of the counter, first on {first}; {fate}."))

    rates = np.diff(totals) / np.diff(days)
    limit = _JUMP * float(np.quantile(rates[rates > 0], 0.9, method="lower")) if (rates > 0).any() else 0.0
    slips = _slips(days, totals, limit)
    tell(np.flatnonzero(slips), "stray reading", "left out")
    days, totals = days[~slips], totals[~slips]
    spans = np.diff(days)
    amounts, rolled, resets = _amounts(totals, spans, limit, size)
    tell(rolled + 1, "rollover", "counted on")
    tell(resets + 1, "reset", "counted from zero")
    step = Series(days, totals).rhythm[0]
    if len(resets) > 2:
        amounts[_may_hide_reset(days, resets, step)] = np.nan
    tell(np.flatnonzero(np.isnan(amounts)) + 1, "step", "the amount in such a step is unknown, and left out")
    tell(
        np.flatnonzero((spans > 1.5) & ~np.isnan(amounts)), "gap", "the amount is spread evenly over its days"
    )
    rates = amounts / spans
    if step < DAILY and _counts_ahead(days, totals, resets, amounts):
        text = "each day's first total is above zero, so each time is taken for the start of its interval."
        note(Note("counter", text))
        first = totals[0] / step if days[0] % 1 < 1e-6 else np.nan
        days, rates = np.append(days[0], days + step), np.append(first, rates)
    return slot_means(days, rates, 1.0 if step >= DAILY else slot_for(days))


def _slips(days: Floats, totals: Floats, limit: float) -> Mask:
    """Readings after which the counter goes on where it was: a typo, or zeros while the line was down."""
    rates = np.diff(totals) / np.diff(days)
    odd = np.flatnonzero((rates < 0) | (rates > limit))
    before, after = odd[:-1], odd[1:] + 1
    across = (totals[after] - totals[before]) / (days[after] - days[before])
    paired = ((rates[before] < 0) != (rates[after - 1] < 0)) & (across >= 0) & (across <= limit)
    slips = np.zeros(len(totals), dtype=bool)
    for start, end in zip(before[paired], after[paired], strict=True):
        slips[start + 1 : end] = not slips[start]
    return slips


def _amounts(totals: Floats, spans: Floats, limit: float, size: float) -> tuple[Floats, Integers, Integers]:
    """What passed between neighbouring readings, and the steps with a rollover and with a reset."""
    amounts = np.diff(totals)
    falls = np.flatnonzero(amounts < 0)
    old, new, most = totals[falls], totals[falls + 1], limit * spans[falls]
    around = np.pad(np.where(amounts < 0, np.nan, amounts / spans), 1, constant_values=np.nan)
    low = np.nan_to_num(np.fmin(around[falls], around[falls + 2])) * spans[falls]
    high = np.nan_to_num(np.fmax(around[falls], around[falls + 2])) * spans[falls]
    moduli = _MODULI[np.minimum(np.searchsorted(_MODULI, old / size, side="right"), len(_MODULI) - 1)] * size
    wrapped = moduli - old + new
    # A counter that is reset each day may also stand near a round number now and then.
    rolled = (wrapped > 0) & (wrapped <= np.maximum(2 * high, 3 * most / _JUMP)) & (moduli > totals.max())
    rolled &= rolled.mean() > 0.5 if len(falls) > 2 else True
    # Flow that runs back, or a rounded last digit, takes a little off the total.
    back = ~rolled & (new > most) & (old - new <= most / _JUMP)
    resets = ~rolled & ~back
    whole = new >= _WHOLE_INTERVAL * low
    # A clock resets the counter at the same point of each interval, however little flowed in one of them.
    if resets.sum() > 2 and np.ptp((np.cumsum(spans)[falls[resets]] - spans[0] / 2) % 1) < 1e-3:
        whole |= new[resets].sum() >= _WHOLE_INTERVAL * (low + high)[resets].sum() / 2
    whole &= resets & (new <= most)
    amounts[amounts > limit * spans] = np.nan
    amounts[falls] = np.select([rolled, back, whole], [wrapped, new - old, new], np.nan)
    return amounts, falls[rolled], falls[resets]


def _may_hide_reset(days: Floats, resets: Integers, step: float) -> Mask:
    """Where a counter is reset regularly, the gaps in its readings within which that is due."""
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
