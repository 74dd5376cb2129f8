"""A folder or a pattern as data: the files that it stands for."""

import glob
import os
from itertools import islice
from pathlib import Path

from plantgraph.data import limits
from plantgraph.data.notes import Note
from plantgraph.errors import PlantgraphError
from plantgraph.prose import listed

ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
_LAYOUT_ENDINGS = (".yaml", ".yml")


def is_pattern(name: str) -> bool:
    return any(sign in name for sign in "*?[")


def files_of(name: str) -> tuple[list[str], list[Note]]:
    """The files in order of their names, and notes on what is left out. A file stands for itself."""
    # For a name that is too long, these return False where pathlib would raise an error.
    folder, exists = os.path.isdir(name), os.path.lexists(name)  # noqa: PTH112
    if not folder and (exists or not is_pattern(name) or "\0" in name):
        return [name], []
    pattern = str(Path(glob.escape(name), "*")) if folder else name
    matches = sorted(islice(glob.iglob(pattern, recursive=True), limits.MAX_FILES + 1))  # noqa: PTH207
    if len(matches) > limits.MAX_FILES:
        raise PlantgraphError(
            f"{name}: these are more than the limit of {limits.MAX_FILES:,} files. Name fewer."
        )
    # A workbook that is open has a lock file beside it, and a layout may lie among its data.
    paths = [
        path
        for path in map(Path, matches)
        if path.name[:2] != "~$" and path.suffix.lower() not in _LAYOUT_ENDINGS
    ]
    any_ending = not folder and not name.endswith("*")
    files = [path for path in paths if path.is_file() and (any_ending or path.suffix.lower() in ENDINGS)]
    if not files:
        what = (
            f"this folder has no file that ends in {listed(ENDINGS, 'or')}"
            if folder
            else "no file fits this pattern"
        )
        remedy = "Check the name and the folder."
        if folder and any(map(Path.is_dir, paths)):
            remedy = f'For the folders below it, write "{Path(name, "**", "*")}".'
        raise PlantgraphError(f"{name}: {what}. {remedy}")
    chosen = set(files)
    others = [path.name for path in paths if path not in chosen and (folder or path.is_file())]
    notes = []
    if others:
        text = f"left out, as no files of data: {listed(others, most=5)}."
        notes.append(Note("table_left_out", text, table=name))
    return list(map(str, files)), notes
