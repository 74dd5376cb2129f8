"""Whatever a user hands over as data, to tables."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import pandas as pd

from plantgraph.data import limits
from plantgraph.data.cells.databases import Database, read_database
from plantgraph.data.cells.folders import files_of
from plantgraph.data.cells.frames import frame_table
from plantgraph.data.cells.parquet import is_parquet, read_parquet_table
from plantgraph.data.cells.table import Table
from plantgraph.data.cells.text_files import read_text_table
from plantgraph.data.cells.wanted import Wanted
from plantgraph.data.cells.workbooks import is_workbook, read_workbook
from plantgraph.data.notes import Note
from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike, read_bytes
from plantgraph.layout.data_options import DataOptions

Source: TypeAlias = PathLike | pd.DataFrame | Mapping[str, Any] | Database

_NOTHING = Wanted()


@dataclass(frozen=True, eq=False)
class Sources:
    """All tables of the data, the files that they come from, and notes on what was left out."""

    tables: tuple[Table, ...]
    files: tuple[str, ...]
    notes: tuple[Note, ...]


def read_sources(data: Source | Sequence[Source], options: DataOptions, wanted: Wanted = _NOTHING) -> Sources:
    """The tables of files, folders, patterns, frames and databases.

    A file that is named twice is read once.
    """
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise PlantgraphError("There is no data. Name at least one file.")
    tables, notes = [], []
    files: dict[str, str] = {}
    for number, source in enumerate(sources, start=1):
        if isinstance(source, pd.DataFrame | Mapping):
            tables.append(frame_table(source, "data" if len(sources) == 1 else f"data {number}", options))
            continue
        if isinstance(source, Database):
            tables.append(read_database(source, number if len(sources) > 1 else None, options))
            continue
        if isinstance(source, str) and re.match(r"[\w+]{2,}://", source):
            # It is not repeated, as it may hold a password.
            raise PlantgraphError("A URL is no file of data. Give a database with --database and --query.")
        if not isinstance(source, str | os.PathLike):
            raise PlantgraphError(f"Data is a path, a DataFrame or a dict, not a {type(source).__name__}.")
        names, remarks = files_of(str(source))
        notes += remarks
        for file in (file for file in names if os.path.normpath(file) not in files):
            files[os.path.normpath(file)] = file
            try:
                file_tables, remarks = _file_tables(file, options, wanted)
            except PlantgraphError as error:
                # A folder may have a remark in a text file, but a broken export must not go missing.
                if len(names) == 1 or not file.lower().endswith(".txt"):
                    raise
                file_tables, remarks = [], [Note("table_left_out", f"Left out: {error}")]
            tables += file_tables
            notes += remarks
    if not tables:
        raise PlantgraphError("\n".join(map(str, notes)))
    return Sources(tuple(tables), tuple(files.values()), tuple(notes))


def _file_tables(file: str, options: DataOptions, wanted: Wanted) -> tuple[list[Table], list[Note]]:
    """The format is told by the content, since endings are often wrong."""
    try:
        content = read_bytes(file, limits.MAX_FILE_BYTES)
        if is_workbook(content):
            return read_workbook(file, content, options)
        if is_parquet(content):
            return [read_parquet_table(file, content, options)], []
        return [read_text_table(file, content, options, wanted)], []
    except MemoryError:
        raise PlantgraphError(
            f"{file}: there is not enough memory to read this. Export a shorter period or fewer columns."
        ) from None
