"""Reading and writing files: bounded, decoded in one way, and written whole or not at all."""

import codecs
import os
import shutil
import stat
import time
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

from plantgraph.errors import PlantgraphError
from plantgraph.prose import listed

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    too_large = PlantgraphError(f"{path}: the file is larger than the limit of {limit // 10**6:,} MB.")
    try:
        status = Path(path).stat()
        if stat.S_ISDIR(status.st_mode):
            raise PlantgraphError(f"{path}: this is a folder. Name a file in it.")
        if status.st_size > limit:
            raise too_large
        with Path(path).open("rb") as file:
            # A pipe has no size, so the read is bounded too.
            content = file.read() if stat.S_ISREG(status.st_mode) else file.read(limit + 1)
    except FileNotFoundError:
        raise PlantgraphError(f"{path}: there is no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise PlantgraphError(f"{path}: cannot be read: {_reason(error)}.") from None
    if len(content) > limit:
        raise too_large
    return content


def detect_encoding(content: bytes) -> str:
    """The byte-order mark decides; then UTF-16 by its zero bytes, strict UTF-8, and Windows-1252.

    Statistical detectors are left out because they guess wrongly on short, mostly numeric files.
    """
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 4, 4 * min(even, odd)):
        return "utf-16-le" if odd > even else "utf-16-be"
    if content.isascii():
        return "utf-8"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def read_text(path: PathLike, limit: int) -> str:
    """A text file in whatever encoding it was saved, with plain newlines."""
    return decoded(read_bytes(path, limit), path)


def decoded(content: bytes, path: PathLike) -> str:
    """The text of a file, with plain newlines. `path` is for the error."""
    encoding = detect_encoding(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        raise PlantgraphError(f"{path}: this is not {encoding} text. Save it as UTF-8 text.") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def require_suffix(path: PathLike | None, what: str, endings: Sequence[str]) -> str:
    """The ending of a file to be written, which must be one of `endings`. Check it before long work."""
    ending = "" if path is None else Path(path).suffix.lower()
    if path is not None and ending not in endings:
        raise PlantgraphError(f"{path}: {what} is written as {listed(endings, 'or')}. Use such an ending.")
    return ending


def write_whole(path: PathLike, content: str | bytes, *, inputs: Iterable[PathLike] = ()) -> Path:
    """Write a file so that it appears complete or not at all, and never over one of `inputs`."""
    try:
        target = Path(os.path.realpath(path))
        if target.exists():
            if any(Path(source).exists() and target.samefile(source) for source in inputs):
                raise PlantgraphError(f"{path}: this is one of the input files. Choose another name.")
            if not target.is_file():
                raise PlantgraphError(f"{path}: this is a folder or a device. Name a file.")
            # Replacing a file needs only the right to change its folder, and an administrator has all rights.
            if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
                raise PlantgraphError(f"{path}: this file is read-only. Choose another name, or unlock it.")
        if not target.parent.is_dir():
            raise PlantgraphError(f"{path}: the folder {Path(path).parent} does not exist. Create it first.")
        _replace(target, content.encode("utf-8", "replace") if isinstance(content, str) else content)
    except (OSError, ValueError) as error:
        raise PlantgraphError(f"{path}: cannot be written: {_reason(error)}.") from None
    return Path(path)


def _replace(target: Path, content: bytes) -> None:
    """Write a draft beside the target and rename it, which is atomic."""
    draft = target.with_name(f".plantgraph-{os.urandom(6).hex()}.part")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _rename(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def _rename(draft: Path, target: Path) -> None:
    """On Windows, a virus scanner or an indexer may hold either file for a moment."""
    for seconds in (0.02, 0.05, 0.1, 0.3, 0.5):
        try:
            draft.replace(target)
        except PermissionError:
            time.sleep(seconds)
        else:
            return
    draft.replace(target)


def _reason(error: Exception) -> str:
    return (getattr(error, "strerror", None) or str(error)).lower()
