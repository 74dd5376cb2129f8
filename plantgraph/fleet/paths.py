"""The layouts that an overview is given, and the names of the files that it keeps for each."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike

_ENDINGS = (".yaml", ".yml")


def layout_files(given: PathLike | Iterable[PathLike]) -> list[str]:
    """Each layout once. A folder stands for its YAML files, and a pattern for its matches.

    What stands for no file is kept as it is, so that it gets its own row with the reason.
    """
    entries = [given] if isinstance(given, str | os.PathLike) or not isinstance(given, Iterable) else given
    layouts: dict[str, str] = {}
    for entry in entries:
        if not isinstance(entry, str | os.PathLike) or isinstance(given, dict):
            raise PlantgraphError("An overview takes the files of its layouts. Save each, and give its path.")
        for layout in _expanded(os.fspath(entry)) or [os.fspath(entry)]:
            layouts.setdefault(os.path.normcase(os.path.realpath(layout)), layout)
    if not layouts:
        raise PlantgraphError("Name at least one layout.")
    return list(layouts.values())


def _expanded(entry: str) -> list[str]:
    if os.path.isdir(entry):  # noqa: PTH112 - unlike Path.is_dir, it raises nothing for a forbidden folder
        matches = glob.glob(str(Path(glob.escape(entry), "*")))  # noqa: PTH207
        return sorted(name for name in matches if name.lower().endswith(_ENDINGS))
    # The shells of Windows pass a pattern on as it is.
    return [] if os.path.lexists(entry) else sorted(glob.glob(entry, recursive=True))  # noqa: PTH207


def file_for(layout: str, folder: PathLike, ending: str) -> Path:
    """The file in `folder` that belongs to a layout, such as `north-plant-3fa2c1d8.json`.

    The name depends only on the way from the folder to the layout. It is therefore the same from any working
    directory, with any other layouts, and after both have been moved together.
    """
    try:
        way = Path(os.path.relpath(os.path.realpath(layout), os.path.realpath(folder)))
    except ValueError:
        # On Windows, no way leads to another drive.
        way = Path(os.path.realpath(layout))
    digest = hashlib.sha256(way.as_posix().encode("utf-8", "surrogatepass")).hexdigest()[:8]
    words = re.findall("[a-z0-9]+", f"{way.parent.name} {way.stem}".lower())
    return Path(folder, "-".join(words)[-60:].lstrip("-") + f"{'-' if words else ''}{digest}{ending}")


def made_folder(folder: PathLike, purpose: str) -> Path:
    try:
        Path(folder).mkdir(exist_ok=True)
    except (OSError, ValueError):
        raise PlantgraphError(
            f"{folder}: the folder for {purpose} cannot be made. Name a folder, inside one that exists and "
            "can be written."
        ) from None
    return Path(folder)
