"""From timed columns to the series of one signal, in coherent units and in plant time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.cells.table import Floats, when
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.repeats import check_unmixed, refuse_mixture
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import AddNote, Note, Remedy
from plantgraph.data.sensors import plausibility
from plantgraph.data.sensors.amounts import Spans, amount_rates, tickets, with_zeros
from plantgraph.data.sensors.conversion import Converter, stated_units
from plantgraph.data.sensors.counters import DAY_END, counter_rates, looks_like_counter
from plantgraph.data.sensors.derived import computed, evaluate
from plantgraph.data.sensors.grid import DAILY
from plantgraph.data.sensors.on_change import is_logged_on_change, standing_values
from plantgraph.data.sensors.plant_days import in_plant_time, without_clock_change
from plantgraph.data.sensors.slots import is_daily, slot_for
from plantgraph.errors import PlantgraphError
from plantgraph.layout.expressions import Expression
from plantgraph.layout.measures import factor, quantity_of
from plantgraph.layout.signals import Reading, Signal
from plantgraph.prose import counted

_ADD_UP = Remedy(
    "If they are amounts that add up, such as tickets, give it reading: amount.",
    "reading",
    ("amount", "rate"),
)


class SignalReader:
    """Makes the series of a signal, whether its columns hold rates, running totals or single amounts.

    Amounts are summed over `step` days, that of the grid to come. With None, they keep the step of the data.
    """

    def __init__(self, reader: Reader, step: float | None) -> None:
        self.reader = reader
        self.step = step
        self.units = Converter(reader.sources.tables, reader.notes)

    @property
    def day_starts(self) -> float:
        return self.reader.options.day_starts if self.reader.dated else 0.0

    def pieces(self, signal: Signal) -> Mapping[str, Sequence[Piece]]:
        """The numbers of each of its columns, as the files have them."""
        columns = {column: self.reader.pieces(signal, column) for column in signal.columns}
        if not self.reader.dated:
            return columns
        return {
            column: without_clock_change(pieces, self._notes_of(signal)) for column, pieces in columns.items()
        }

    def series(self, signal: Signal, columns: Mapping[str, Sequence[Piece]]) -> Series:
        """The signal from its columns: one, their sum, or a formula. A share comes as a fraction."""
        if signal.formula is not None:
            return self._formula(signal, signal.formula, columns)
        terms = {column: self._column_series(signal, pieces) for column, pieces in columns.items()}
        if signal.terms:
            return self.computed(terms, lambda values: np.sum([*values.values()], axis=0))
        return terms[signal.column]

    def computed(
        self, inputs: Mapping[str, Series], function: Callable[[Mapping[str, Floats]], Floats]
    ) -> Series:
        """A function of several series, whose times may differ."""
        return computed(inputs, function, self.reader.dated, self.reader.options.coverage)

    def _notes_of(self, signal: Signal) -> AddNote:
        """A function that adds a note on this signal."""
        return lambda note: self.reader.notes.add(note, signal.name)

    def _column_series(self, signal: Signal, written: Sequence[Piece]) -> Series:
        """One column in coherent units. Amounts and running totals become rates per day."""
        converted = [self.units.coherent(signal, piece, self.reader.dated) for piece in written]
        pieces = [piece for piece, _ in converted]
        amounts = [piece for piece, amount in converted if amount]
        reading = signal.reading or (
            self._kind_of_amounts(signal, pieces) if len(amounts) == len(pieces) else None
        )
        if reading == "amount":
            return self._amounts(signal, pieces)
        if reading == "counter":
            unit = signal.scale(self.units.read[signal.name])
            return self._counter(signal, pieces, (unit.size if unit else 1.0) * signal.content)
        pieces = [
            replace(piece, values=self._amounts_per_day(signal, Series(piece.days, piece.values)))
            if amount
            else piece
            for piece, amount in converted
        ]
        return self._rate(signal, pieces)

    def _kind_of_amounts(self, signal: Signal, pieces: Sequence[Piece]) -> Reading | None:
        """What a column in m3 or kg holds, where the layout does not say.

        It is a counter if it rises like one, and single amounts if several share a time or the times are
        uneven. None means that each row has the amount of its time step.
        """
        longest = max(pieces, key=lambda piece: len(piece.days))
        whole = Series(longest.days, longest.values)
        if len(pieces) > 1:
            days, first = np.unique(np.concatenate([piece.days for piece in pieces]), return_index=True)
            whole = Series(days, np.concatenate([piece.values for piece in pieces])[first])
        readings = Series(longest.days, longest.values).readings
        same_time = np.diff(readings.days) < 1e-9
        several = (same_time & (np.diff(readings.values) != 0)).sum() > max(2, len(readings.days) / 10)
        kind: Reading
        if not several and looks_like_counter(whole):
            kind, words = "counter", "it rises like a running total, so its differences are taken"
        elif several or (not same_time.any() and readings.rhythm[0] < DAILY and not readings.rhythm[1]):
            refuse_mixture(signal.name, pieces, self.reader.dated, self.reader.selector, _ADD_UP)
            kind = "amount"
            words = "its rows are single amounts, so they are added up, and a day without one is zero"
        else:
            return None
        remedy = Remedy(f"To settle it, give it reading: {kind} or reading: rate.", "reading", (kind, "rate"))
        self._notes_of(signal)(Note("running_total" if kind == "counter" else "amounts", f"{words}.", remedy))
        return kind

    def _amounts_per_day(self, signal: Signal, amounts: Series) -> Floats:
        """Rates from amounts. Each row's amount is that of the time between rows, or of its day."""
        readings = amounts.readings
        times = Series(days := np.unique(readings.days), days)
        step = times.rhythm[0]
        if step < DAILY:
            slot = slot_for(times.days, 1.0)
            step = slot if abs(slot / step - 1) < 0.02 else step
            text = f"each row is taken for the amount of {step * 1440:.4g} minutes."
            self._notes_of(signal)(Note("step_amount", text))
            return amounts.values / step
        if step > 1.5 and not signal.blank_is_zero:
            text = "each row is taken for the amount of one day, and the days between are missing."
            advice = (
                "If nothing flowed on those, give it reading: amount. If a row covers more, give a unit like "
                "m3/week."
            )
            self._notes_of(signal)(Note("amounts", text, Remedy(advice, "reading", ("amount", "rate"))))
        return amounts.values

    def _in_plant_time(self, signal: Signal, series: Series, *, closing: bool = False) -> Series:
        """Moved by the start of the plant's day and the signal's `shift`.

        For `closing`, see `in_plant_time`.
        """
        series = in_plant_time(series, self.day_starts, self._notes_of(signal) if closing else None)
        return Series(series.days + signal.shift, series.values) if signal.shift else series

    def _spans(self, signal: Signal, pieces: Sequence[Piece], series: Series) -> Spans:
        """From the first to the last row of each table, in plant time. `series` is not yet in plant time."""
        moved = signal.shift - (0.0 if is_daily(series) else self.day_starts)
        return [(piece.span[0] + moved, piece.span[1] + moved) for piece in pieces]

    def _amounts(self, signal: Signal, pieces: Sequence[Piece]) -> Series:
        """The rate from single amounts, such as tickets."""
        check_unmixed(signal.name, pieces, self.reader.notes, self.reader.selector, refuse=False)
        series = tickets(pieces, self.reader.precedence, self.reader.dated, self._notes_of(signal))
        return amount_rates(
            self._in_plant_time(signal, series), self._spans(signal, pieces, series), self.step
        )

    def _counter(self, signal: Signal, pieces: Sequence[Piece], size: float) -> Series:
        """The rate from a running total, of which one count is `size` in coherent units."""
        series = self._in_plant_time(signal, self.reader.joined(signal.name, pieces))
        clocked = all(piece.clocked for piece in pieces)

        def add_note(note: Note) -> None:
            if not (signal.shift and note == DAY_END):
                self._notes_of(signal)(note)

        return counter_rates(series, size, self.reader.dated, clocked, add_note, self.day_starts)

    def _rate(self, signal: Signal, pieces: Sequence[Piece]) -> Series:
        """Readings that need no summing. Blanks may be zeros, and a value may stand until the next."""
        note, dated = self._notes_of(signal), self.reader.dated
        if signal.blank_is_zero:
            pieces = [_blanks_as_zero(piece) for piece in pieces]
        series = self.reader.joined(
            signal.name, pieces, _ADD_UP if signal.is_rate and not signal.reading else None
        )
        if signal.blank_is_zero:
            series = with_zeros(series, [piece.span for piece in pieces])
        stated = signal.reading == "on_change"
        may_rest = signal.is_rate or signal.quantity == "frequency"
        if not series.count or not (stated or is_logged_on_change(series, rests=may_rest)):
            self.reader.notes.extend(plausibility.misreadings(signal, series, dated), signal.name)
            return self._in_plant_time(signal, series, closing=True)
        # An empty cell only says that another column changed, but a word that the value was lost.
        lost = np.concatenate([piece.lost() for piece in pieces])
        kept = ~np.isnan(series.values) | np.isin(series.days, lost)
        series = self._in_plant_time(signal, Series(series.days[kept], series.values[kept]))
        series, outages = standing_values(series, stated=stated)
        if not stated:
            if signal.is_rate and not signal.reading and looks_like_counter(series):
                note(plausibility.RUNNING_TOTAL)
            text = (
                "the times are those of a logger that writes on change, so each value stands until the next."
            )
            note(Note("on_change", text))
        if len(outages):
            first = when(outages[0] + self.day_starts, dated)
            text = f"{counted(len(outages), 'long silence')} left out, the first after {first}."
            remedy = Remedy("If it stood, give it reading: on_change.", "reading", ("on_change", "rate"))
            note(Note("on_change", text, remedy))
        return series

    def _formula(self, signal: Signal, formula: Expression, columns: Mapping[str, Sequence[Piece]]) -> Series:
        """A formula takes the numbers as the files have them, and its result is converted."""
        scale = self.units.scale(signal, None, None)
        size = scale.size * signal.content

        def result(values: Mapping[str, Floats]) -> Floats:
            results = evaluate(formula, values)
            if count := int((np.isnan(results) & np.isfinite([*values.values()]).all(axis=0)).sum()):
                times = counted(count, "time")
                text = f"the formula has no result at {times}, as by a division by zero."
                self._notes_of(signal)(Note("no_result", text))
            return results * size

        for column, pieces in columns.items():
            units = {unit for piece in pieces for unit in stated_units(piece) if unit}
            if len({factor(unit, quantity_of(unit) or "flow") or unit.casefold() for unit in units}) > 1:
                raise pieces[0].table.error(
                    f'the formula of {signal.name} takes "{column}" as it is written, but its rows differ '
                    f'in unit: {", ".join(sorted(units))}. Keep to one unit, or pick rows with "where".'
                )
        if signal.reading == "amount":
            return self._amounts(signal, self._formula_by_row(signal, columns, result))
        counters = self._counter_columns(signal, columns) if signal.reading == "counter" else ()
        inputs = {
            column: self._counter(signal, pieces, 1.0)
            if column in counters
            else self._rate(_for_column(signal, pieces), pieces)
            for column, pieces in columns.items()
        }
        series = self.computed(inputs, result)
        return (
            Series(series.days, self._amounts_per_day(signal, series))
            if scale.amount and not counters
            else series
        )

    def _counter_columns(self, signal: Signal, columns: Mapping[str, Sequence[Piece]]) -> list[str]:
        """Which of a formula's columns are the running totals."""
        counters = [
            name
            for name, pieces in columns.items()
            if looks_like_counter(self.reader.joined(signal.name, pieces))
        ]
        if not counters and len(columns) > 1:
            raise PlantgraphError(
                f"{self.reader.name}: {signal.name} has reading: counter, but no column of its formula rises "
                'like a running total. Remove "reading", or name the counter\'s column.'
            )
        return counters or list(columns)

    def _formula_by_row(
        self,
        signal: Signal,
        columns: Mapping[str, Sequence[Piece]],
        result: Callable[[Mapping[str, Floats]], Floats],
    ) -> list[Piece]:
        """The formula for each ticket. A column of another table gives its mean of the ticket's day."""
        lead = max(
            columns.values(),
            key=lambda pieces: (not _is_state(pieces), sum(len(piece.days) for piece in pieces)),
        )
        computed_pieces = []
        for piece in lead:
            values = {}
            for column, pieces in columns.items():
                same_table = next((other for other in pieces if other.table is piece.table), None)
                values[column] = (
                    same_table.values if same_table else self._daily_means_at(signal, pieces, piece.days)
                )
            computed_pieces.append(replace(piece, values=result(values)))
        return computed_pieces

    def _daily_means_at(self, signal: Signal, pieces: Sequence[Piece], times: Floats) -> Floats:
        """The mean of a column on the day of each of these times."""
        readings = self.reader.joined(signal.name, pieces).readings
        days, groups = np.unique(np.floor(readings.days), return_inverse=True)
        means = dict(zip(days, np.bincount(groups, readings.values) / np.bincount(groups), strict=True))
        return np.array([means.get(day, np.nan) for day in np.floor(times)])


def _is_state(pieces: Sequence[Piece]) -> bool:
    """Whether the column states the unit of a concentration, a level or a frequency, which do not add up."""
    return quantity_of(pieces[0].column.unit or "") in ("concentration", "length", "frequency")


def _for_column(signal: Signal, pieces: Sequence[Piece]) -> Signal:
    """A formula's signal as it applies to one of its columns: a blank concentration is no zero."""
    if signal.is_rate and _is_state(pieces):
        return replace(signal, quantity="concentration", blank_is_zero=False)
    return signal


def _blanks_as_zero(piece: Piece) -> Piece:
    """With 0 in the empty cells. The blanks around one value a day, among hourly rows, are dropped."""
    readings = Series(piece.days, piece.values).readings
    once_a_day = len(readings.days) > 2 and np.ptp(readings.days % 1) < 1e-6
    if piece.empty is None:
        return piece
    if once_a_day or not len(readings.days):
        kept = ~piece.empty | (
            np.abs(piece.days % 1 - (readings.days[0] if len(readings.days) else 0) % 1) < 1e-6
        )
        piece = piece.part(kept) if kept.any() else piece
    return replace(
        piece,
        values=np.where(piece.empty if piece.empty is not None else False, 0.0, piece.values),
        empty=None,
    )
