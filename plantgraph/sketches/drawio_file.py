"""The cells of a draw.io file: plain or compressed XML, also inside an SVG or a PNG that embeds it."""

import base64
import html
import re
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, fromstring

from plantgraph.errors import PlantgraphError

MAX_BYTES, MAX_CELLS = 20_000_000, 5_000
_REMEDY = "In draw.io, save it with File, Save as, in the format XML."


@dataclass(frozen=True, eq=False)
class Cell:
    """An `mxCell`. One with properties stands inside an `object`, which then has its id and its label."""

    element: Element
    holder: Element

    def __getitem__(self, key: str) -> str:
        return self.holder.get(key) or self.element.get(key, "")

    @cached_property
    def style(self) -> dict[str, str]:
        return {key: value for key, _, value in (part.partition("=") for part in self["style"].split(";"))}

    @cached_property
    def label(self) -> str:
        words = (self["label"] or self["value"])[:20_000]
        if self.style.get("html") == "1":
            words = re.sub(
                r"<[^<>]*>", "", re.sub(r"</?(br|div|p|li)\b", r" \g<0>", words, flags=re.IGNORECASE)
            )
            words = html.unescape(words)
        return " ".join("".join(one if one.isprintable() else " " for one in words).split())

    def point(self, path: str = "", across: str = "x", down: str = "y") -> complex | None:
        """Of its geometry, or of the element at this path in it."""
        found = self.element.find(f"mxGeometry{path}")
        try:
            return None if found is None else complex(float(found.get(across, 0)), float(found.get(down, 0)))
        except ValueError:
            return None


def pages(content: bytes, file: str) -> list[tuple[str, list[Cell]]]:
    """Each with its name."""
    root = _parsed(_in_png(content) if content.startswith(b"\x89PNG") else content, file)
    if root.tag.endswith("svg"):
        root = _parsed(root.get("content", "<none/>"), file)
    found = []
    for page in [root] if root.tag == "mxGraphModel" else root.iter("diagram"):
        model = (
            page
            if len(page) or not (page.text or "").strip()
            else _parsed(_inflated(page.text or "", file), file)
        )
        holders = (one for top in model.iter("root") for one in top)
        cells = [Cell(element, holder) for holder in holders for element in holder.iter("mxCell")]
        found.append((page.get("name", ""), cells))
        if sum(len(own) for _, own in found) > MAX_CELLS:
            raise PlantgraphError(f"{file}: it has more shapes than the limit of {MAX_CELLS:,}. Save a part.")
    if not found:
        raise PlantgraphError(f"{file}: there is no draw.io diagram in it. {_REMEDY}")
    return found


def _parsed(content: str | bytes, file: str) -> Element:
    letters = content.decode("latin-1").replace("\0", "") if isinstance(content, bytes) else content
    if "<!ENTITY" in letters:
        raise PlantgraphError(f"{file}: it declares XML entities, which a diagram does not need. {_REMEDY}")
    try:
        return fromstring(content.lstrip() if content[:1].isspace() else content)
    except (ParseError, ValueError, LookupError) as error:
        raise PlantgraphError(f"{file}: this is not valid XML ({error}). {_REMEDY}") from None


def _inflated(text: str, file: str) -> str:
    try:
        inflater = zlib.decompressobj(-zlib.MAX_WBITS)
        content = inflater.decompress(base64.b64decode(text), MAX_BYTES)
    except (ValueError, zlib.error):
        raise PlantgraphError(f"{file}: a page cannot be unpacked. {_REMEDY}") from None
    if inflater.unconsumed_tail:
        raise PlantgraphError(f"{file}: a page unpacks to more than the limit of {MAX_BYTES // 10**6} MB.")
    return unquote(content.decode("utf-8", "replace"))


def _in_png(content: bytes) -> str:
    at = 8
    while at + 8 <= len(content):
        size, kind = struct.unpack_from(">I4s", content, at)
        if kind == b"tEXt" and content.startswith(b"mxfile\0", at + 8):
            return unquote(content[at + 15 : at + 8 + size].decode("latin-1"))
        at += size + 12
    return "<none/>"
