"""Parquet files to tables.

Parquet stores instants in UTC, and has no zones or periods. Arrow and pandas note those in the file's footer.
"""

import base64
import io
import json
import re
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from plantgraph.data import limits
from plantgraph.data.cells.frames import frame_table
from plantgraph.data.cells.table import Integers, Table
from plantgraph.errors import PlantgraphError
from plantgraph.layout.data_options import DataOptions

if TYPE_CHECKING:
    from arro3.core import Array, Field

_BATCH_ROWS = 20_000
_UNNAMED_INDEX = "__index_level_0__"
# In the footer, which is in Thrift's compact protocol: the key, a field's type, a length, and Base64.
_ARROW_SCHEMA = re.compile(rb"ARROW:schema\x18[\x80-\xff]*[\x00-\x7f]([A-Za-z0-9+/]+=*)")
# There too: a column of the type INT96, whether it is optional, and the length of the name that follows.
_INT96_COLUMN = rb"(?s)\x15\x06%[\x00\x02]\x18."


def is_parquet(content: bytes) -> bool:
    return content.startswith(b"PAR1") and b"\0" in content[:1000]


def read_parquet_table(file: str, content: bytes, options: DataOptions) -> Table:
    from arro3.io import read_parquet

    parts, rows = [], 0
    try:
        batches = read_parquet(io.BytesIO(content), batch_size=_BATCH_ROWS)
        names = batches.schema.names
        fields = [batches.schema.field(position) for position in range(len(names))]
        limits.check_size(file, 1, len(names))
        zones = _zones(content, fields)
        for batch in batches:
            rows += batch.num_rows
            limits.check_size(file, rows, len(names))
            parts.append(pd.DataFrame(dict(enumerate(map(_series, batch.columns, fields, zones)))))
    except (PlantgraphError, KeyboardInterrupt, MemoryError, SystemExit):
        raise
    # The parser is written in Rust, and its panic on a damaged file is no Exception.
    except BaseException:
        raise PlantgraphError(
            f"{file}: this Parquet file is damaged or cut off. Export the data again."
        ) from None
    frame = pd.concat(parts, ignore_index=True).set_axis(names, axis=1) if parts else pd.DataFrame()
    if names.count(_UNNAMED_INDEX) == 1 and parts:
        frame = frame.set_index(_UNNAMED_INDEX).rename_axis(None)
    return replace(frame_table(frame, file, options), form=("Parquet",), in_memory=False)


def _zones(content: bytes, fields: list["Field"]) -> list[str | None]:
    """The zone of each column of times, as it was written.

    The parser gives UTC for times that were written in seconds, and no zone for the old type INT96.
    """
    from arro3.core import DataType
    from arro3.io import read_ipc_stream

    footer = content[-8 - int.from_bytes(content[-8:-4], "little") :]
    written = {}
    if stored := _ARROW_SCHEMA.search(footer):
        schema = read_ipc_stream(io.BytesIO(base64.b64decode(stored[1]))).schema
        written = dict(zip(schema.names, schema.types, strict=True))
    zones = []
    for field in fields:
        kind = written.get(field.name, field.type)
        zone = kind.tz if DataType.is_timestamp(kind) else None
        is_bare_int96 = not stored and re.search(_INT96_COLUMN + re.escape(field.name.encode()), footer)
        zones.append("UTC" if zone == "Z" or is_bare_int96 else zone)
    return zones


def _series(array: "Array", field: "Field", zone: str | None) -> pd.Series:
    from arro3.core import DataType

    kind = array.type
    if DataType.is_timestamp(kind):
        times = pd.Series(_ticks(array).view(f"datetime64[{kind.time_unit}]"))
        return times.dt.tz_localize("UTC").dt.tz_convert(zone) if zone else times
    if field.metadata_str.get("ARROW:extension:name") == "pandas.period":
        frequency = json.loads(field.metadata_str["ARROW:extension:metadata"])["freq"]
        return pd.Series(pd.PeriodIndex.from_ordinals(_ticks(array), freq=frequency))
    if DataType.is_interval(kind):
        # The parser cannot convert these. No sensor reads one.
        return pd.Series(["an interval"] * len(array), dtype=object)
    if DataType.is_integer(kind) and not array.null_count:
        return pd.Series(np.array(array.to_numpy()))
    if DataType.is_numeric(kind):
        numbers = array.cast(DataType.float64())
        return pd.Series(
            np.array(numbers.to_pylist() if array.null_count else numbers.to_numpy(), dtype=float)
        )
    return pd.Series(array.to_pylist(), dtype=object)


def _ticks(array: "Array") -> Integers:
    """The integers behind times or periods. NumPy and pandas take the lowest one for a missing time."""
    from arro3.core import DataType

    ticks = array.cast(DataType.int64()).to_pylist()
    return np.array([np.iinfo(np.int64).min if tick is None else tick for tick in ticks], dtype=np.int64)
