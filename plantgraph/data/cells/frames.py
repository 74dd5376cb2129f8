"""DataFrames and dicts of columns to tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from plantgraph.data import limits
from plantgraph.data.cells.header import named_columns, plain_header
from plantgraph.data.cells.numerals import decimal_mark, mark_notes, sampled_texts
from plantgraph.data.cells.table import Cells, Floats, Table, mixed_cells
from plantgraph.errors import PlantgraphError
from plantgraph.layout.data_options import DataOptions


def frame_table(source: pd.DataFrame | Mapping[str, Any], name: str, options: DataOptions) -> Table:
    """The index becomes the first columns, unless it is one of whole numbers without a name."""
    try:
        frame = source if isinstance(source, pd.DataFrame) else pd.DataFrame(dict(source))
    except (ValueError, TypeError):
        raise PlantgraphError(f"{name}: a dict needs a list for each column, all of one length.") from None
    if frame.empty:
        raise PlantgraphError(f"{name}: the table has no row of data.")
    limits.check_size(name, *frame.shape)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    cells = [*map(_frame_cells, levels), *(_frame_cells(column) for _, column in frame.items())]
    index_names = ["index" if level.name is None else str(level.name) for level in levels]
    header_rows = [
        [*("" for _ in levels), *map(str, frame.columns.get_level_values(level))]
        for level in range(frame.columns.nlevels)
    ]
    header_rows[-1][: len(levels)] = index_names
    texts = sampled_texts(cells)
    return Table(
        name,
        None,
        named_columns(plain_header(header_rows), cells),
        np.arange(1, len(frame) + 1),
        ("data frame",),
        () if options.decimal else mark_notes(name, texts),
        in_memory=True,
        decimal=decimal_mark(texts),
    )


def _frame_cells(column: pd.Series | pd.Index) -> Cells:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = pd.PeriodIndex(column).to_timestamp()
    if column.dtype.kind in "fiu":
        return Cells(column.to_numpy(dtype=float, na_value=np.nan))
    if column.dtype.kind != "M":
        return mixed_cells(column.tolist())
    times = pd.DatetimeIndex(column)
    if times.tz is None:
        return Cells(np.full(len(column), np.nan), moments=_days(times))
    # Databases write "for ever" as the year 9999, for which no zone has an offset.
    universal = times.tz_convert(None)
    universal = universal.where(np.abs(_days(universal)) < 100_000)
    clock = _days(universal.tz_localize("UTC").tz_convert(times.tz).tz_localize(None))
    offsets = np.round((clock - _days(universal)) * 1440) / 1440
    return Cells(np.full(len(column), np.nan), moments=clock, offsets=offsets)


def _days(times: pd.DatetimeIndex) -> Floats:
    """Days since 1970."""
    since = times.to_numpy(dtype="datetime64[ms]") - np.datetime64(0, "ms")
    return np.asarray(since / np.timedelta64(1, "D"), dtype=np.float64)
