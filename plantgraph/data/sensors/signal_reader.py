"""From timed columns to the series of one signal: a rate or a state, coherent and in plant time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from plantgraph.data.cells.table import Floats, when
from plantgraph.data.columns.column_reader import Reader
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.columns.repeats import check_one_thing, refuse_mixture
from plantgraph.data.columns.series import Series
from plantgraph.data.notes import AddNote, Note, Remedy
from plantgraph.data.sensors import plausibility
from plantgraph.data.sensors.amounts import Spans, amount_rates, tickets, with_zeros
from plantgraph.data.sensors.conversion import Converter, stated_units
from plantgraph.data.sensors.counters import DAY_END, counter_rates, looks_like_counter
from plantgraph.data.sensors.derived import computed, evaluate
from plantgraph.data.sensors.grid import DAILY
from plantgraph.data.sensors.on_change import is_logged_on_change, standing_values
from plantgraph.data.sensors.plant_days import in_plant_time, without_slip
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
    """Amounts are summed over the `step` of the grid to come, in days. None leaves that to the data."""

    def __init__(self, reader: Reader, step: float | None) -> None:
        self.reader = reader
        self.step = step
        self.units = Converter(reader.sources.tables, reader.notes)

    @property
    def day_starts(self) -> float:
        return self.reader.options.day_starts if self.reader.dated else 0.0

    def pieces(self, signal: Signal) -> Mapping[str, Sequence[Piece]]:
        """The numbers of each of its columns, as the files have them."""
        found = {column: self.reader.pieces(signal, column) for column in signal.columns}
        if not self.reader.dated:
            return found
        return {column: without_slip(own, self._note(signal)) for column, own in found.items()}

    def series(self, signal: Signal, columns: Mapping[str, Sequence[Piece]]) -> Series:
        """A share comes as a fraction."""
        if signal.formula is not None:
            series = self._formula(signal, signal.formula, columns)
        else:
            terms = {column: self._term(signal, pieces) for column, pieces in columns.items()}
            series = (
                self.computed(terms, lambda values: np.sum([*values.values()], axis=0))
                if signal.terms
                else terms[signal.column]
            )
        return series

    def computed(
        self, inputs: Mapping[str, Series], function: Callable[[Mapping[str, Floats]], Floats]
    ) -> Series:
        return computed(inputs, function, self.reader.dated, self.reader.options.coverage)

    def _note(self, signal: Signal) -> AddNote:
        return lambda note: self.reader.notes.add(note, signal.name)

    def _term(self, signal: Signal, written: Sequence[Piece]) -> Series:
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
            replace(piece, values=self._per_day(signal, Series(piece.days, piece.values)))
            if amount
            else piece
            for piece, amount in converted
        ]
        return self._rate(signal, pieces)

    def _kind_of_amounts(self, signal: Signal, pieces: Sequence[Piece]) -> Reading | None:
        """What a column in m3 or kg holds, if the layout does not say. None is the amount of each step."""
        longest = max(pieces, key=lambda piece: len(piece.days))
        whole = Series(longest.days, longest.values)
        if len(pieces) > 1:
            days, first = np.unique(np.concatenate([piece.days for piece in pieces]), return_index=True)
            whole = Series(days, np.concatenate([piece.values for piece in pieces])[first])
        own = Series(longest.days, longest.values).readings
        same_time = np.diff(own.days) < 1e-9
        several = (same_time & (np.diff(own.values) != 0)).sum() > max(2, len(own.days) / 10)
        kind: Reading
        if not several and looks_like_counter(whole):
            kind, words = "counter", "it rises like a running total, so its differences are taken"
        elif several or (not same_time.any() and own.rhythm[0] < DAILY and not own.rhythm[1]):
            refuse_mixture(signal.name, pieces, self.reader.dated, self.reader.selector, _ADD_UP)
            kind, words = (
                "amount",
                "its rows are single amounts, so they are added up, and a day without one is zero",
            )
        else:
            return None
        remedy = Remedy(f"To settle it, give it reading: {kind} or reading: rate.", "reading", (kind, "rate"))
        self._note(signal)(Note("running_total" if kind == "counter" else "amounts", f"{words}.", remedy))
        return kind

    def _per_day(self, signal: Signal, amounts: Series) -> Floats:
        """Each row's amount is that of the time between rows, or of its day."""
        own = amounts.readings
        times = Series(days := np.unique(own.days), days)
        step = times.rhythm[0]
        if step < DAILY:
            slot = slot_for(times.days, 1.0)
            step = slot if abs(slot / step - 1) < 0.02 else step
            text = f"each row is taken for the amount of {step * 1440:.4g} minutes."
            self._note(signal)(Note("step_amount", text))
            return amounts.values / step
        if step > 1.5 and not signal.blank_is_zero:
            text = "each row is taken for the amount of one day, and the days between are missing."
            advice = (
                "If nothing flowed on those, give it reading: amount. If a row covers more, give a unit like "
                "m3/week."
            )
            self._note(signal)(Note("amounts", text, Remedy(advice, "reading", ("amount", "rate"))))
        return amounts.values

    def _timed(self, signal: Signal, series: Series, *, closing: bool = False) -> Series:
        series = in_plant_time(series, self.day_starts, self._note(signal) if closing else None)
        return Series(series.days + signal.shift, series.values) if signal.shift else series

    def _spans(self, signal: Signal, pieces: Sequence[Piece], series: Series) -> Spans:
        """From the first to the last row of each table, in plant time. `series` is not yet in plant time."""
        moved = signal.shift - (0.0 if is_daily(series) else self.day_starts)
        return [(piece.span[0] + moved, piece.span[1] + moved) for piece in pieces]

    def _amounts(self, signal: Signal, pieces: Sequence[Piece]) -> Series:
        check_one_thing(signal.name, pieces, self.reader.notes, self.reader.selector, refuse=False)
        series = tickets(pieces, self.reader.precedence, self.reader.dated, self._note(signal))
        return amount_rates(self._timed(signal, series), self._spans(signal, pieces, series), self.step)

    def _counter(self, signal: Signal, pieces: Sequence[Piece], size: float) -> Series:
        series = self._timed(signal, self.reader.joined(signal.name, pieces))
        clocked = all(piece.clocked for piece in pieces)

        def add_note(note: Note) -> None:
            if not (signal.shift and note == DAY_END):
                self._note(signal)(note)

        return counter_rates(series, size, self.reader.dated, clocked, add_note, self.day_starts)

    def _rate(self, signal: Signal, pieces: Sequence[Piece]) -> Series:
        note, dated = self._note(signal), self.reader.dated
        if signal.blank_is_zero:
            pieces = [_blanks_as_zero(piece) for piece in pieces]
        series = self.reader.joined(
            signal.name, pieces, _ADD_UP if signal.is_rate and not signal.reading else None
        )
        if signal.blank_is_zero:
            series = with_zeros(series, [piece.span for piece in pieces])
        stated = signal.reading == "on_change"
        rests = signal.is_rate or signal.quantity == "frequency"
        if not series.count or not (stated or is_logged_on_change(series, rests=rests)):
            self.reader.notes.extend(plausibility.misreadings(signal, series, dated), signal.name)
            return self._timed(signal, series, closing=True)
        # An empty cell only says that another column changed, but a word that the value was lost.
        lost = np.concatenate([piece.lost() for piece in pieces])
        kept = ~np.isnan(series.values) | np.isin(series.days, lost)
        series = self._timed(signal, Series(series.days[kept], series.values[kept]))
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
        scale = self.units.scale(signal, None, None)
        size = scale.size * signal.content

        def result(values: Mapping[str, Floats]) -> Floats:
            found = evaluate(formula, values)
            if count := int((np.isnan(found) & np.isfinite([*values.values()]).all(axis=0)).sum()):
                times = counted(count, "time")
                text = f"the formula has no result at {times}, as by a division by zero."
                self._note(signal)(Note("no_result", text))
            return found * size

        for column, pieces in columns.items():
            units = {unit for piece in pieces for unit in stated_units(piece) if unit}
            if len({factor(unit, quantity_of(unit) or "flow") or unit.casefold() for unit in units}) > 1:
                raise pieces[0].table.error(
                    f'the formula of {signal.name} takes "{column}" as it is written, but its rows differ '
                    f'in unit: {", ".join(sorted(units))}. Keep to one unit, or pick rows with "where".'
                )
        if signal.reading == "amount":
            return self._amounts(signal, self._rows_computed(signal, columns, result))
        counters = self._counters(signal, columns) if signal.reading == "counter" else ()
        inputs = {
            column: self._counter(signal, pieces, 1.0)
            if column in counters
            else self._rate(_part(signal, pieces), pieces)
            for column, pieces in columns.items()
        }
        series = self.computed(inputs, result)
        return Series(series.days, self._per_day(signal, series)) if scale.amount and not counters else series

    def _counters(self, signal: Signal, columns: Mapping[str, Sequence[Piece]]) -> list[str]:
        """Which of a formula's columns are the running totals."""
        found = [
            name for name, own in columns.items() if looks_like_counter(self.reader.joined(signal.name, own))
        ]
        if not found and len(columns) > 1:
            raise PlantgraphError(
                f"{self.reader.name}: {signal.name} has reading: counter, but no column of its formula rises "
                'like a running total. Remove "reading", or name the counter\'s column.'
            )
        return found or list(columns)

    def _rows_computed(
        self,
        signal: Signal,
        columns: Mapping[str, Sequence[Piece]],
        result: Callable[[Mapping[str, Floats]], Floats],
    ) -> list[Piece]:
        """The formula for each ticket. A column of another table gives the mean of the ticket's day."""
        lead = max(columns.values(), key=lambda own: (not _is_state(own), sum(len(p.days) for p in own)))
        found = []
        for piece in lead:
            values = {}
            for column, pieces in columns.items():
                own = next((one for one in pieces if one.table is piece.table), None)
                values[column] = own.values if own else self._of_their_days(signal, pieces, piece.days)
            found.append(replace(piece, values=result(values)))
        return found

    def _of_their_days(self, signal: Signal, pieces: Sequence[Piece], times: Floats) -> Floats:
        readings = self.reader.joined(signal.name, pieces).readings
        days, groups = np.unique(np.floor(readings.days), return_inverse=True)
        means = dict(zip(days, np.bincount(groups, readings.values) / np.bincount(groups), strict=True))
        return np.array([means.get(day, np.nan) for day in np.floor(times)])


def _is_state(pieces: Sequence[Piece]) -> bool:
    return quantity_of(pieces[0].column.unit or "") in ("concentration", "length", "frequency")


def _part(signal: Signal, pieces: Sequence[Piece]) -> Signal:
    """A formula's signal as it applies to one column: a blank concentration is not one of zero."""
    if signal.is_rate and _is_state(pieces):
        return replace(signal, quantity="concentration", blank_is_zero=False)
    return signal


def _blanks_as_zero(piece: Piece) -> Piece:
    """A daily value among hourly rows has blanks beside it that are no zeros."""
    own = Series(piece.days, piece.values).readings
    once_a_day = len(own.days) > 2 and np.ptp(own.days % 1) < 1e-6
    if piece.empty is None:
        return piece
    if once_a_day or not len(own.days):
        kept = ~piece.empty | (np.abs(piece.days % 1 - (own.days[0] if len(own.days) else 0) % 1) < 1e-6)
        piece = piece.part(kept) if kept.any() else piece
    return replace(
        piece,
        values=np.where(piece.empty if piece.empty is not None else False, 0.0, piece.values),
        empty=None,
    )
