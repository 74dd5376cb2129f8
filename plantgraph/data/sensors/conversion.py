"""Readings to coherent values, by the layout's unit, else the file's, else the default."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from plantgraph.data.cells.table import Floats, Table
from plantgraph.data.cells.workbooks import OLD_WORKBOOK
from plantgraph.data.columns.pieces import Piece
from plantgraph.data.notes import Note, Notes, Remedy
from plantgraph.errors import shortened
from plantgraph.layout import measures
from plantgraph.layout.shares import share_in
from plantgraph.layout.signals import Scale, Signal
from plantgraph.prose import listed

_WATER_DENSITY = 1000.0
_LEAST_PERCENT = 0.1


class _StatedUnit(NamedTuple):
    """A file's unit as it is meant, its scale, and notes on what had to be assumed for that."""

    unit: str
    scale: Scale
    assumptions: list[Note]


class Converter:
    """Chooses the unit of each signal, and notes what it had to assume.

    read: the unit in which each signal was read.
    stated: the signals whose files state that unit.
    defaults: those read in the default unit, and `unknown` those of them whose file states an unknown one.
    """

    def __init__(self, tables: Sequence[Table], notes: Notes) -> None:
        self.tables = tables
        self.notes = notes
        self.read: dict[str, str] = {}
        self.stated: set[str] = set()
        self.defaults: dict[str, Signal] = {}
        self.unknown: set[str] = set()

    def coherent(self, signal: Signal, piece: Piece, dated: bool) -> tuple[Piece, bool]:
        """The piece in coherent units, and whether its values are amounts, such as m3, and no rates."""
        units = stated_units(piece)
        if len(units) < 2:
            scale = self.scale(signal, units[0], piece.table)
            size: float | Floats = scale.size
            amount = scale.amount
        else:
            size, amount = self._row_sizes(signal, piece, units)
        if dated and measures.is_monthly(self.read[signal.name]):
            size = size * measures.DAYS_PER_MONTH / month_lengths(piece.days)
        self._note_fractions(signal, piece)
        self._note_lent_unit(signal, piece)
        size = size * signal.content
        return (piece if np.all(size == 1) else replace(piece, values=piece.values * size)), amount

    def scale(self, signal: Signal, stated: str | None, table: Table | None) -> Scale:
        """The factor of the layout's unit, else of the one `stated` in the file, else of the default."""
        name, default = signal.name, measures.DEFAULT_UNIT[signal.quantity]
        self.read[name] = signal.unit or default
        if signal.share_of:
            share = share_in(stated or "", "", ())
            if share and share.size != signal.share_size:
                self._note_overruled(signal, str(stated))
            if stated and stated == signal.unit:
                self.stated.add(name)
            return Scale(signal.share_size)
        in_file = self._stated_scale(signal, stated, table) if stated and stated != "-" else None
        if signal.unit:
            given = signal.scale(signal.unit) or Scale(1.0)
            if in_file and not np.isclose(in_file.scale.size, given.size, rtol=1e-9, atol=0):
                self._note_overruled(signal, str(stated))
            return given
        if in_file is None:
            self.defaults[name] = signal
            if stated and stated != "-":
                self.unknown.add(name)
                text = (
                    f'the file says "{shortened(stated, 40)}", which is no known unit of {signal.quantity}, '
                    f"so {default} is assumed."
                )
                remedy = Remedy('If that is wrong, add "unit" to the layout.', "unit")
                self.notes.add(Note("unknown_unit", text, remedy, cell=stated), name)
            return Scale(signal.size)
        self.read[name], scale, assumptions = in_file
        self.stated.add(name)
        if signal.reading in ("counter", "amount") and not (scale.amount or measures.is_daily(in_file.unit)):
            raise (table or self.tables[0]).error(
                f"{name} has reading: {signal.reading}, but the file gives it in {stated}, which is a rate. "
                'Remove "reading", or give the "unit" of the amounts in the layout.'
            )
        text = f"read in {stated}, as the file states."
        if assumptions:
            self.notes.extend((replace(note, text=f"{text} {note.text}") for note in assumptions), name)
        elif not np.isclose(scale.size, signal.size, rtol=1e-9, atol=0):
            self.notes.add(Note("unit", text), name)
        return scale

    def assumed(self, signals: Sequence[Signal]) -> dict[str, str]:
        """The default unit of each signal that has none while other columns state theirs, each with a note.

        Where nothing states a unit, the defaults are the rule and need no note.
        """
        in_files = bool(self.stated) or any(
            measures.quantity_of(column.unit or "") for table in self.tables for column in table.columns
        )
        in_layout = {
            signal.quantity
            for signal in signals
            if signal.is_rate and signal.unit and signal.size != measures.default_factor(signal.quantity)
        }
        assumed = {}
        for name, signal in self.defaults.items():
            if signal.quantity != "frequency" and (
                in_files or signal.quantity in in_layout or name in self.unknown
            ):
                unit = assumed[name] = measures.DEFAULT_UNIT[signal.quantity]
                if name not in self.unknown:
                    text = f"no unit is stated, though other columns have one, so {unit} is assumed."
                    remedy = Remedy('To settle it, add "unit" to the layout.', "unit")
                    self.notes.add(Note("assumed_unit", text, remedy), name)
        return assumed

    def _note_lent_unit(self, signal: Signal, piece: Piece) -> None:
        """A text file does not tell how many columns a heading spans."""
        column = piece.column
        if column.unit_lender and column.unit == self.read[signal.name] and not signal.unit:
            text = f'it takes its unit from "{column.unit_lender}", which stands over a column to its left.'
            remedy = Remedy(
                'If that does not hold for it, add "unit" to the layout.', "unit", (str(column.unit),)
            )
            self.notes.add(Note("other_unit", text, remedy, cell=column.unit_lender), signal.name)

    def _note_fractions(self, signal: Signal, piece: Piece) -> None:
        """Note percentages that look like fractions: a spreadsheet stores 4 % as 0.04, and exports it so."""
        if self.read[signal.name].startswith("%") and piece.column.cells.units is None:
            highest = np.fmax.reduce(piece.values)
            if 0 < highest < (1 if signal.share_of or OLD_WORKBOOK in piece.table.form else _LEAST_PERCENT):
                remedy = Remedy(
                    "If they are fractions, as in cells formatted as percentages, give it "
                    f'formula: "100 * `{piece.column.name}`" and its unit.'
                )
                self.notes.add(Note("fractions", f"no value is above {highest:.3g} %.", remedy), signal.name)

    def _note_overruled(self, signal: Signal, stated: str) -> None:
        text = f"read in {self.read[signal.name]}, as the layout says, although the file says {stated}."
        self.notes.add(Note("overruled_unit", text, cell=stated), signal.name)

    def _stated_scale(self, signal: Signal, unit: str, table: Table | None) -> _StatedUnit | None:
        """None if the signal has no such unit. A ton is of two kinds, and a flow may be a mass."""
        assumptions = []
        if (amount := measures.amount_of(unit)).casefold() in ("t", "ton"):
            us = self._is_us(table)
            meant = amount.casefold() if us is None else "ton" if us else "t"
            if meant != amount.casefold() or (us is None and meant == "ton"):
                unit = measures.with_amount(unit, meant)
                other = measures.with_amount(unit, "t" if meant == "ton" else "ton")
                kind = "the US short ton of 907 kg" if meant == "ton" else "1,000 kg"
                beside = (
                    "" if us is None else f", since the other columns are in {'US' if us else 'metric'} units"
                )
                remedy = Remedy(f"If that is wrong, give it unit: {other}.", "unit", (other, unit))
                assumptions.append(Note("other_unit", f"A ton is taken for {kind}{beside}.", remedy))
        scale = signal.scale(unit)
        if scale is None and signal.quantity == "flow" and measures.amount_of(unit) != "mg":
            scale = replace(signal, density=_WATER_DENSITY).scale(unit)
            remedy = Remedy('If it does not, give its "density".', "density")
            assumptions.append(Note("density", "It is taken to weigh as much as water.", remedy))
        if measures.is_standard_gas(unit):
            assumptions.append(
                Note("unit", 'The gas is converted to 0 °C, so a "content" per m3 is per Nm3.')
            )
        return _StatedUnit(unit, scale, assumptions) if scale else None

    def _is_us(self, table: Table | None) -> bool | None:
        """Whether the table, or else all the data, keeps to US units; None if mixed or unstated."""
        for tables in ([table] if table else [], self.tables):
            systems = {
                measures.is_us(column.unit) for source in tables for column in source.columns if column.unit
            } - {None}
            if systems:
                return systems.pop() if len(systems) == 1 else None
        return None

    def _row_sizes(self, signal: Signal, piece: Piece, units: Sequence[str | None]) -> tuple[Floats, bool]:
        """The factor of each row, where the rows differ in unit, and whether all are amounts."""
        assert piece.units is not None
        scales = {}
        for unit in filter(None, units):
            if (in_file := self._stated_scale(signal, unit, piece.table)) is None:
                raise piece.table.error(
                    f"the rows of {signal.name} differ in unit, and "
                    f'{measures.unknown_unit(unit, signal.quantity)} Or keep to some rows with "where".'
                )
            scales[unit] = in_file.scale
        written = list(scales)
        if len({scale.size for scale in scales.values()}) == 1 and None not in units:
            scales = dict.fromkeys(scales, self.scale(signal, written[0], piece.table))
        else:
            if (
                None in units
                and not signal.unit
                and {scale.size for scale in scales.values()} != {signal.size}
            ):
                raise piece.table.error(
                    f"some rows of {signal.name} are in {written[0]}, and others state no unit. "
                    'Give the "unit" of those others in the layout.'
                )
            self.read[signal.name] = written[0]
            self.stated.add(signal.name)
            self.notes.add(
                Note("unit", f"the rows are converted from {listed(written)}, as each states."), signal.name
            )
        plain = scales.get(piece.column.unit or "", Scale(signal.size)).size
        sizes = [
            scales[unit].size if unit in scales else signal.size if signal.unit else plain
            for unit in piece.units.categories
        ]
        return np.array(sizes).take(np.asarray(piece.units.codes)), all(
            scale.amount for scale in scales.values()
        )


def stated_units(piece: Piece) -> list[str | None]:
    """The units that a piece's readings have in the file. None stands for readings without one."""
    written = [] if piece.units is None else list(piece.units.remove_unused_categories().categories)
    return list(dict.fromkeys(unit or piece.column.unit for unit in written)) or [piece.column.unit]


def month_lengths(days: Floats) -> Floats:
    """The number of days in the month of each time."""
    months = np.floor(days).astype(np.int64).astype("datetime64[D]").astype("datetime64[M]")
    return np.asarray((months + 1).astype("datetime64[D]") - months.astype("datetime64[D]"), dtype=np.float64)
