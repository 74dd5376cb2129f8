"""Readings that no sound sensor gives. They are pointed out and kept, for the balances to judge."""

from collections.abc import Iterator

import numpy as np

from plantgraph.data.cells.table import Floats, Integers, when
from plantgraph.data.columns.series import Series, run_starts
from plantgraph.data.notes import Note, Remedy
from plantgraph.data.sensors.counters import looks_like_counter
from plantgraph.data.sensors.on_change import may_be_logged_on_change
from plantgraph.layout.signals import Signal
from plantgraph.prose import counted, listed

SPIKE_FACTOR = 10
STUCK_READINGS = 7
STUCK_DAYS = 0.25
RUNNING_TOTAL = Note(
    "running_total",
    "it rises like a meter's running total, but is read as a rate.",
    Remedy("If it is one, give it reading: counter.", "reading", ("counter", "rate")),
)
_ENOUGH = 20
# Zeros are a pump at rest if they are common, or if other readings come near them.
_RARE_ZEROS = 0.15
_FAR_FROM_ZERO = {"flow": 0.25, "load": 0.25, "concentration": 0.15}
_FEWEST_BLANKS, _MANY_BLANKS = 5, 0.2
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_WEEKDAY_OF_DAY_0 = 3
_FEWEST_DAYS_FOR_WEEKDAYS, _NEARLY_ALWAYS = 14, 0.9


def doubts(series: Series, dated: bool, *, signed: bool = False) -> Iterator[Note]:
    """A note for each kind of doubtful reading. A `signed` quantity, such as storage, may be negative."""
    examined = series if len(series.lacking) < series.count / 100 else series.readings
    days, values = examined.days, examined.values
    if not signed and (negative := values < 0).any():
        first = when(days[negative.argmax()], dated)
        yield Note("negative", f"{counted(int(negative.sum()), 'negative value')}, first on {first}; kept.")
    if len(values) < _ENOUGH:
        return
    spread = np.abs(values[:: max(1, len(values) // 5000)])
    if np.count_nonzero(spread > 0) >= _ENOUGH:
        usual = np.quantile(spread[spread > 0], 0.9, method="lower")
        if spikes := np.count_nonzero((values > SPIKE_FACTOR * usual) | (values < -SPIKE_FACTOR * usual)):
            largest = np.nanargmax(np.abs(values))
            yield Note(
                "spike",
                f"{counted(int(spikes), 'spike')} of up to {abs(values[largest]) / usual:,.0f} times its "
                f"usual high, the largest on {when(days[largest], dated)}; kept.",
            )
    repeats = np.flatnonzero(values[1:] == values[:-1])
    if _has_long_run(repeats):
        yield from _stuck(series.readings.days, series.readings.values, dated)


def misreadings(signal: Signal, series: Series, dated: bool) -> Iterator[Note]:
    """A note with the layout's key for each sign that a column is misread."""
    days, values = series.days, series.values
    if signal.is_rate and not signal.reading and looks_like_counter(series):
        yield RUNNING_TOTAL
        return
    if not signal.reading and may_be_logged_on_change(series):
        yield Note(
            "on_change",
            "many times have no value, and the others are averaged.",
            Remedy(
                "If a value stands until the next, give it reading: on_change.",
                "reading",
                ("on_change", "rate"),
            ),
        )
    zeros = np.flatnonzero(values == 0)
    if 0 < len(zeros) < series.count * (_RARE_ZEROS if signal.is_rate else 1) and not signal.blank_is_zero:
        low, middle = np.quantile(values[np.abs(values) > 0][:: max(1, series.count // 5000)], (0.05, 0.5))
        if low > _FAR_FROM_ZERO.get(signal.quantity, 1.0) * middle > 0:
            first = when(days[zeros[0]], dated)
            yield Note(
                "zeros",
                f"{counted(len(zeros), 'reading')} of exactly 0, first on {first}; kept.",
                Remedy("If 0 stands for no reading, give it missing: [0].", "missing", ("[0]", "[]")),
            )
    if signal.quantity == "flow" and not signal.blank_is_zero and not len(zeros) and _has_days(series):
        yield from _blanks(series, dated)


def _blanks(series: Series, dated: bool) -> Iterator[Note]:
    """Days without a value, scattered between those with one, may be days on which nothing flowed.

    A late start, an early end, the longest gap and weekdays on which nobody reads the meter are no such sign.
    """
    if not series.count:
        return
    days = np.arange(np.floor(series.first(1).days[0]), np.floor(series.last_reading()) + 2)
    blank = series.counts(days) == 0
    weekdays = (days[:-1].astype(np.int64) + _WEEKDAY_OF_DAY_0) % 7
    skipped = []
    if len(blank) >= _FEWEST_DAYS_FOR_WEEKDAYS:
        skipped = [weekday for weekday in range(7) if blank[weekdays == weekday].mean() > _NEARLY_ALWAYS]
    due = blank[~np.isin(weekdays, skipped)] if len(skipped) < 7 else blank
    longest = np.diff(np.flatnonzero(~np.pad(due, 1))).max() - 1
    if due.sum() - longest >= max(_FEWEST_BLANKS, _MANY_BLANKS * (len(due) - longest)):
        whole, lacking = len(blank), int(blank.sum())
        remedy = Remedy(
            "If a blank means that nothing flowed, give it blank: zero.", "blank", ("zero", "missing")
        )
        yield Note("blanks", f"there is no value on {lacking:,} of {whole:,} days, and never a zero.", remedy)
    elif dated and 0 < len(skipped) < 7:
        names = listed(f"{_WEEKDAYS[weekday]}s" for weekday in skipped)
        yield Note("weekdays", f"there is seldom or never a value on {names}, which count as missing.")


def _has_days(series: Series) -> bool:
    """Whether it may have a value each day. A table of weeks or months has no blank days."""
    return series.rhythm[0] < 6.5 or not series.rhythm[1]


def _has_long_run(repeats: Integers) -> bool:
    """Whether enough successive rows are `repeats` to be stuck. This spares most series the full test."""
    reach = STUCK_READINGS - 2
    return bool((repeats[reach:] - repeats[:-reach] == reach).any())


def _stuck(days: Floats, values: Floats, dated: bool) -> Iterator[Note]:
    """A note on runs of one value that are three times as long as this series usually has.

    A value that is rounded or set by hand often repeats, so a fixed length would not do. Zeros are a pump at
    rest.
    """
    starts = run_starts(values)
    lengths = np.diff(np.append(starts, len(values)))
    running = values[starts] != 0
    if running.sum() == 1 == len(starts):
        yield Note("stuck", "every reading is the same; kept.")
    if running.sum() < STUCK_READINGS:
        return
    long = lengths >= max(STUCK_READINGS, 3 * np.quantile(lengths[running], 0.9, method="lower"))
    stuck = np.flatnonzero(running & long & (days[starts + lengths - 1] - days[starts] >= STUCK_DAYS))
    if len(stuck):
        longest = stuck[lengths[stuck].argmax()]
        first, last = (when(days[starts[longest] + offset], dated) for offset in (0, lengths[longest] - 1))
        more = f", and {counted(len(stuck) - 1, 'more time')}" if len(stuck) > 1 else ""
        yield Note("stuck", f"stuck at one value from {first} to {last}{more}; kept.")
