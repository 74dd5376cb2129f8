"""The data that a layout lists under `data.files`."""

import glob
import os
from pathlib import Path

from plantgraph.data.cells.folders import files_of, is_pattern
from plantgraph.errors import PlantgraphError
from plantgraph.files import PathLike
from plantgraph.layout.model import Plant


def listed_files(plant: Plant, folder: PathLike | None = None) -> list[str]:
    """The layout's files, folders and patterns, each of which stands for at least one file.

    They are relative to `folder`: by default the layout's own or, if it is no file, the working directory.
    """
    layout = plant.file or "layout"
    if not plant.data.files:
        raise PlantgraphError(
            f"{layout}: there is no data. Name it after the layout, or list it in the layout, as in "
            "data: {files: [exports/*.csv]}."
        )
    base = Path(layout).parent if folder is None else Path(folder)
    names = []
    for entry in plant.data.files:
        name = str(base / entry)
        if is_pattern(entry) and not os.path.lexists(name):
            # Brackets in the name of the layout's folder are no part of the pattern.
            name = str(Path(glob.escape(str(base)), entry))
        elif not os.path.lexists(name):
            raise PlantgraphError(
                f'{layout}: "files" lists {entry}, but there is no {name}. Put it there, or correct the list.'
            )
        try:
            files_of(name)
        except PlantgraphError as error:
            raise PlantgraphError(f'{layout}: "files" lists {error}') from None
        names.append(name)
    return names
