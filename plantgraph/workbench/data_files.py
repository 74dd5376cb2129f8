"""Which files the workbench reads: those that the layout lists, and those that were given to this run."""

import glob
import os
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from plantgraph.data.cells.folders import ENDINGS, files_of, is_pattern
from plantgraph.errors import PlantgraphError
from plantgraph.layout import tree
from plantgraph.layout.data_options import read_data_options
from plantgraph.layout.fields import Field
from plantgraph.workbench.folder import Folder

Json = dict[str, Any]
DATA_ENDINGS = (*ENDINGS, ".data", ".log", ".prn")


@lru_cache(maxsize=2)
def listed_in(text: str) -> tuple[str, ...]:
    """The `data.files` of a layout, which may have mistakes elsewhere."""
    mistakes = tree.Mistakes("layout")
    try:
        return read_data_options(Field(tree.from_text(text, mistakes), "", None, mistakes)["data"]).files
    except PlantgraphError:
        return ()


class DataFiles:
    """An *entry* is a file, a folder or a pattern, relative to the layout's folder.

    The page can write anything into the layout, so a listed entry is read only within that folder. The
    entries that the command `named` may lie anywhere. `unlisted` are those that this run reads although the
    layout does not list them: the named ones, and files that were dropped while the layout had mistakes.
    """

    def __init__(self, folder: Folder, named: Sequence[str]) -> None:
        self.folder = folder
        paths = (Path(os.path.realpath(Path(name).parent), Path(name).name) for name in named)
        self.named = [
            path.relative_to(folder.path).as_posix() if path.is_relative_to(folder.path) else str(path)
            for path in paths
        ]
        self.unlisted = list(self.named)

    def use(self, name: str, used: bool) -> None:
        # The reader takes a name that does not exist for a pattern, which might match a link.
        if used and name not in self.named and not self.folder.file(name, DATA_ENDINGS).exists():
            raise PlantgraphError(f"{name} is no longer in the folder. Drop it in again.")
        self.unlisted = [other for other in self.unlisted if other != name]
        if used:
            self.unlisted.append(name)

    def forget_listed(self, text: str) -> None:
        """From now on the layout alone decides on the files that it lists, so that Undo takes one back."""
        listed = self._covered(listed_in(text))
        self.unlisted = [entry for entry in self.unlisted if not self._is_covered(entry, listed)]

    def entries(self, text: str) -> list[str]:
        """What to read for this layout. An entry that cannot be read is an error."""
        entries = list(dict.fromkeys([*listed_in(text), *self.unlisted]))
        for entry in entries:
            self._files(entry)
        return entries

    def state(self, text: str) -> Json:
        """For the page. `stamps` changes whenever the data does, and is empty if there is none."""
        listed = listed_in(text)
        covered = self._covered(listed)
        rows, stamps = [], []
        for entry in dict.fromkeys([*listed, *self.named, *self.unlisted, *self.folder.names(DATA_ENDINGS)]):
            is_listed = entry in listed or self._is_covered(entry, covered)
            used, problem = is_listed or entry in self.unlisted, ""
            if entry in listed or entry in self.unlisted:
                try:
                    stamps += [(file, self._stamp(file)) for file in self._files(entry)]
                except PlantgraphError as error:
                    problem = str(error)
                    stamps.append((entry, (0, 0)))
            rows.append({
                "name": entry, "used": used, "listed": is_listed, "problem": problem,
                "through": covered.get(entry, "") if entry not in listed else "",
                "outside": not self.folder.holds(entry),
            })  # fmt: skip
        rows.sort(key=lambda row: str(row["name"]))
        return {"files": rows, "stamps": str(hash(tuple(stamps))) if stamps else ""}

    def _covered(self, listed: Sequence[str]) -> dict[str, str]:
        """The entry that stands for each file."""
        return {file: entry for entry in listed for file in self._files_or_none(entry)}

    def _is_covered(self, entry: str, covered: dict[str, str]) -> bool:
        files = self._files_or_none(entry)
        return bool(files) and all(file in covered for file in files)

    def _files_or_none(self, entry: str) -> list[str]:
        try:
            return self._files(entry)
        except PlantgraphError:
            return []

    def _files(self, entry: str) -> list[str]:
        if entry not in self.named:
            self._require_readable(entry, entry)
        files = self._expanded(entry)
        if entry not in self.named:
            for file in files:
                self._require_readable(entry, file)
        return files

    def _expanded(self, entry: str) -> list[str]:
        path = self.folder.path / entry
        if not os.path.lexists(path):
            if not is_pattern(entry):
                raise PlantgraphError(f"{entry} is not in the folder. Put it there, or untick it.")
            path = Path(glob.escape(str(self.folder.path)), entry)
        files = map(Path, files_of(str(path))[0])
        return [
            file.relative_to(self.folder.path).as_posix()
            if file.is_relative_to(self.folder.path)
            else str(file)
            for file in files
        ]

    def _require_readable(self, entry: str, path: str) -> None:
        if self.folder.holds(path):
            return
        named = {
            os.path.realpath(self.folder.path / file)
            for name in self.named
            for file in self._files_or_none(name)
        }
        real = os.path.realpath(self.folder.path / path)
        if real not in named and real not in (
            os.path.realpath(self.folder.path / name) for name in self.named
        ):
            raise PlantgraphError(
                f"{entry} leads out of the layout's folder, and the workbench keeps to that. Copy the data "
                'into the folder, or name it in the command: "plantgraph serve LAYOUT DATA".'
            )

    def _stamp(self, file: str) -> tuple[int, int]:
        try:
            status = (self.folder.path / file).stat()
        except OSError:
            return 0, 0
        return status.st_size, status.st_mtime_ns
