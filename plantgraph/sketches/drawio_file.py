"""The cells of a draw.io file: plain or compressed XML, also inside an SVG or a PNG that embeds it."""

import base64
import html
import math
import re
import struct
import zlib
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import unquote, unquote_plus
from xml.etree.ElementTree import Element, ParseError, fromstring

from plantgraph.errors import PlantgraphError

MAX_BYTES, MAX_CELLS = 20_000_000, 5_000
_REMEDY = "In draw.io, save it with File, Save as, in the format XML."
_NO_DIAGRAM = "<none/>"
_LONGEST_LABEL = 20_000
_LARGEST_COORDINATE = 1e9


@dataclass(frozen=True, eq=False)
class Cell:
    """An `mxCell`: a shape, an arrow or a layer.

    One with properties stands inside an `object`, its `holder`, which then has its id and its label.
    """

    element: Element
    holder: Element

    def __getitem__(self, attribute: str) -> str:
        return self.holder.get(attribute) or self.element.get(attribute, "")

    @cached_property
    def style(self) -> dict[str, str]:
        return {key: value for key, _, value in (part.partition("=") for part in self["style"].split(";"))}

    def style_number(self, key: str) -> float | None:
        return _number(self.style.get(key, ""))

    def label(self, ancestors: list["Cell"]) -> str:
        """The text as it is shown. A placeholder such as %name% takes that property, the nearest first."""
        text = (self["label"] or self["value"])[:_LONGEST_LABEL]
        if self["placeholders"] == "1":
            holders = [cell.holder for cell in (self, *ancestors)]

            def value(name: re.Match[str]) -> str:
                values = (holder.attrib[name[1]] for holder in holders if name[1] in holder.attrib)
                return next(values, name[0])[:200]

            text = re.sub(r"%([^%\s]+(?: [^%\s]+)?)%", value, text)
        if self.style.get("html") == "1":
            spaced = re.sub(r"</?(br|div|p|li)\b", r" \g<0>", text, flags=re.IGNORECASE)
            text = html.unescape(re.sub(r"<[^<>]*>", "", spaced))
        return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())

    def point(self, path: str = "", across: str = "x", down: str = "y") -> complex | None:
        """Two attributes of its geometry, or of the element at this path in it, as x + yi."""
        element = self.element.find(f"mxGeometry{path}")
        return None if element is None else _point(element, across, down)

    def waypoints(self) -> list[complex]:
        """The points of an arrow that were set by hand."""
        return [_point(element) or 0j for element in self.element.iterfind("mxGeometry/Array/mxPoint")]

    @property
    def is_relative(self) -> bool:
        """Whether its position is a fraction of its parent's size, as that of a port is."""
        return self.element.find("mxGeometry[@relative='1']") is not None


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) and abs(number) < _LARGEST_COORDINATE else None


def _point(element: Element, across: str = "x", down: str = "y") -> complex | None:
    x, y = _number(element.get(across, "0")), _number(element.get(down, "0"))
    return None if x is None or y is None else complex(x, y)


def read_pages(content: bytes, file: str) -> list[tuple[str, list[Cell]]]:
    """The name and the cells of each page."""
    root = _parsed(_diagram_in_png(content, file) if content.startswith(b"\x89PNG") else content, file)
    if root.tag.endswith("svg"):
        root = _parsed(_unescaped(root.get("content") or _NO_DIAGRAM), file)
    pages = []
    for page in [root] if root.tag == "mxGraphModel" else root.iter("diagram"):
        model = page
        if not len(page) and (packed := (page.text or "").strip()):
            model = _parsed(_unpacked_page(packed, file), file)
        holders = (holder for top in model.iter("root") for holder in top)
        cells = [Cell(element, holder) for holder in holders for element in holder.iter("mxCell")]
        pages.append((page.get("name", ""), cells))
        if sum(len(cells) for _, cells in pages) > MAX_CELLS:
            raise PlantgraphError(f"{file}: it has more shapes than the limit of {MAX_CELLS:,}. Save a part.")
    if not pages:
        raise PlantgraphError(f"{file}: there is no draw.io diagram in it. {_REMEDY}")
    return pages


def _parsed(content: str | bytes, file: str) -> Element:
    letters = content.decode("latin-1").replace("\0", "") if isinstance(content, bytes) else content
    if "<!ENTITY" in letters:
        raise PlantgraphError(f"{file}: it declares XML entities, which a diagram does not need. {_REMEDY}")
    try:
        return fromstring(content.lstrip() if content[:1].isspace() else content)
    except (ParseError, ValueError, LookupError) as error:
        raise PlantgraphError(f"{file}: this is not valid XML ({error}). {_REMEDY}") from None


def _unescaped(text: str) -> str:
    """The XML that a picture embeds. Versions of draw.io write it plainly, in Base64, or URL-encoded."""
    if re.fullmatch(r"(?:[A-Za-z0-9+/]{4})+(?:[A-Za-z0-9+/]{2}[A-Za-z0-9+/=]=)?", text):
        text = base64.b64decode(text).decode("utf-8", "replace")
    # Some encode it twice.
    for _ in range(2):
        text = unquote(text) if text.startswith("%") else text
    return text


def _unpacked_page(text: str, file: str) -> str:
    """A compressed page is URL-encoded, deflated and then written in Base64."""
    if text.startswith("<"):
        return text
    try:
        return unquote(_inflated(base64.b64decode(text), -zlib.MAX_WBITS, file))
    except (ValueError, zlib.error):
        raise PlantgraphError(f"{file}: a page cannot be unpacked. {_REMEDY}") from None


def _inflated(content: bytes, window_bits: int, file: str) -> str:
    inflater = zlib.decompressobj(window_bits)
    text = inflater.decompress(content, MAX_BYTES)
    if inflater.unconsumed_tail:
        raise PlantgraphError(f"{file}: a page unpacks to more than the limit of {MAX_BYTES // 10**6} MB.")
    return text.decode("utf-8", "replace")


def _diagram_in_png(content: bytes, file: str) -> str:
    """After 8 bytes of signature, a PNG is a row of chunks: size, kind, data and a checksum of 4 bytes."""
    position = 8
    while position + 8 <= len(content):
        size, kind = struct.unpack_from(">I4s", content, position)
        if kind in (b"tEXt", b"zTXt"):
            keyword, _, data = content[position + 8 : position + 8 + size].partition(b"\0")
            if keyword in (b"mxfile", b"mxGraphModel"):
                return _unescaped(data.decode("latin-1") if kind == b"tEXt" else _inflated_chunk(data, file))
        position += size + 12
    return _NO_DIAGRAM


def _inflated_chunk(data: bytes, file: str) -> str:
    """Its first byte names the method. draw.io has written it both with zlib's header and without."""
    for window_bits in (zlib.MAX_WBITS, -zlib.MAX_WBITS):
        try:
            text = _inflated(data[1:], window_bits, file)
        except zlib.error:
            continue
        # Its server encodes a space as +.
        return unquote_plus(text) if text.startswith("%") else text
    raise PlantgraphError(f"{file}: the diagram in it cannot be unpacked. {_REMEDY}")
