"""The one folder that the workbench touches. Nothing in it is ever replaced, apart from the layout."""

import filecmp
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.prose import listed

LAYOUT_ENDINGS = (".yaml", ".yml")
# Separators of any system, control characters, and what Windows forbids or takes for a device.
_UNSAFE = re.compile(r'[\x00-\x1f\x7f/\\:*?"<>|]|^[.\s]|^~\$|^(con|prn|aux|nul|com\d|lpt\d)\.', re.IGNORECASE)
_LONGEST = 200


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def file(self, name: str, endings: Sequence[str]) -> Path:
        """The path for a name that comes from the page, which must be that of a plain file here."""
        if (
            _UNSAFE.search(name)
            or not name.isprintable()
            or len(name.encode()) > _LONGEST
            or (self.path / name).is_symlink()
        ):
            raise PlantgraphError(
                f'"{shortened(name)}" is no plain name of a file in this folder. Rename it.'
            )
        if not name.lower().endswith(tuple(endings)):
            raise PlantgraphError(f"{name}: only files that end in {listed(endings, 'or')} are read here.")
        return self.path / name

    def names(self, endings: Sequence[str]) -> list[str]:
        """Links are left out, since they may lead anywhere."""
        with os.scandir(self.path) as entries:
            files = [entry.name for entry in entries if entry.is_file(follow_symlinks=False)]
        return sorted(
            name
            for name in files
            if name.lower().endswith(tuple(endings)) and name.isprintable() and not _UNSAFE.search(name)
        )

    def holds(self, name: str) -> bool:
        """Whether a path, with its links followed, lies in the folder or below it."""
        return Path(os.path.realpath(self.path / name)).is_relative_to(self.path)

    @contextmanager
    def draft(self, ending: str = "") -> Iterator[Path]:
        """A hidden file, which is gone afterwards unless it was kept."""
        path = self.path / f".plantgraph-{os.urandom(6).hex()}.part{ending}"
        try:
            yield path
        finally:
            path.unlink(missing_ok=True)

    def keep(self, draft: Path, name: str) -> str:
        """Saves the draft, and returns its name: this one or, if another file has it, a numbered one."""
        stem, ending = os.path.splitext(name)  # noqa: PTH122
        for number in count(1):
            path = self.path / (name if number == 1 else f"{stem}-{number}{ending}")
            try:
                path.touch(exist_ok=False)
            except FileExistsError:
                if not path.is_symlink() and path.is_file() and filecmp.cmp(draft, path, shallow=False):
                    break
            else:
                draft.replace(path)
                break
        return path.name
