"""The layout file, which is the one source of truth. A write names the version that it replaces."""

import codecs
import hashlib
import threading
from dataclasses import dataclass
from pathlib import Path

from plantgraph.errors import PlantgraphError
from plantgraph.files import decoded, detect_encoding, read_bytes, write_whole
from plantgraph.layout.load import MAX_BYTES

_BIG_ENDIAN = {codecs.BOM_UTF32_BE: "utf-32-be", codecs.BOM_UTF16_BE: "utf-16-be"}


class ConflictError(PlantgraphError):
    """The file is no longer the one that the change was made to."""


@dataclass(frozen=True)
class Revision:
    """The `version` of a file that does not exist is empty."""

    text: str
    version: str


class Document:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._writing = threading.Lock()
        # The bytes of earlier texts that would not be encoded like this again, so that Undo restores them.
        self._originals: dict[str, bytes] = {}

    def read(self) -> Revision:
        content = self._content()
        return Revision(decoded(content or b"", self.path.name), _version(content))

    def write(self, text: str, version: str) -> Revision:
        with self._writing:
            old = self._content()
            if _version(old) != version:
                raise ConflictError(
                    f"{self.path.name} has changed on disk meanwhile, so it was left as it is."
                )
            content = self._originals.get(text) or _encoded(text, old or b"")
            if len(content) > MAX_BYTES:
                raise PlantgraphError(f"The layout is larger than the limit of {MAX_BYTES // 10**6} MB.")
            if content != old:
                write_whole(self.path, content)
                self._remember(old or b"", content)
        return Revision(text, _version(content))

    def _remember(self, old: bytes, new: bytes) -> None:
        """A write may change the encoding, or even out mixed line ends."""
        text = decoded(old, self.path.name)
        if _encoded(text, new) != old:
            self._originals[text] = old

    def _content(self) -> bytes | None:
        return read_bytes(self.path, MAX_BYTES) if self.path.exists() else None


def _version(content: bytes | None) -> str:
    return "" if content is None else hashlib.sha256(content).hexdigest()


def _encoded(text: str, old: bytes) -> bytes:
    """With the encoding and the line ends of `old`, or in UTF-8 if that encoding lacks a character."""
    encoding = detect_encoding(old)
    before = old.decode(encoding, "replace")
    if 2 * before.count("\r\n") > before.count("\n"):
        text = text.replace("\n", "\r\n")
    for mark, ordered in _BIG_ENDIAN.items():
        if old.startswith(mark):
            return mark + text.encode(ordered, "replace")
    try:
        return text.encode(encoding)
    except UnicodeEncodeError:
        return text.encode("utf-8", "replace")
