"""What the parser of workbooks does not tell: cells' formats, formulas without a result, and the date system.

The parts are those of ECMA-376 (XLSX) and OpenDocument 1.3 (ODS).
"""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.parsers import expat

from plantgraph.data.cells.header_units import is_unit

Place = tuple[int, int]

_PERCENT = ("%", 100.0)
_BUILT_IN_PERCENT = ("9", "10")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[[^\]]*\]')
_CELL = re.compile(
    rb"<(?:\w+:)?c(\s[^<>]*)(?<!/)>(\s*<(?:\w+:)?f\b[^<>]*?(?:/>|>[^<]*</[^<>]*>))?\s*(?:<(?:\w+:)?v>([^<]*)<)?"
)
_REFERENCE = re.compile(rb"""\br\s*=\s*["']([A-Z]{1,3})([0-9]{1,7})["']""")
_STYLE = re.compile(rb"""\bs\s*=\s*["']([0-9]{1,9})["']""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
# In an XLS file, the record Date1904 with the value 1, and the start of the record that follows it.
_XLS_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


@dataclass
class SheetFormats:
    """What is known of a sheet's cells, by row and column from 0.

    units: the unit that a cell's format shows, and the factor from the stored number to the one shown.
    uncalculated: the formulas that have no result.
    merged: the first and the last cell of each merged range.
    part: the sheet's file within an XLSX archive.
    """

    units: dict[Place, tuple[str, float]] = field(default_factory=dict)
    uncalculated: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    part: str = ""


@dataclass
class Formats:
    """`from_1904` tells that the workbook counts its dates from 1904, as old Macs did, and not from 1900."""

    sheets: defaultdict[str, SheetFormats] = field(default_factory=lambda: defaultdict(SheetFormats))
    from_1904: bool = False


def read_formats(content: bytes) -> Formats:
    if not content.startswith(b"PK"):
        return Formats(from_1904=_XLS_1904 in content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return _OpenDocumentFormats().read(archive.read("content.xml"))
        return _office_formats(archive)


def column_number(letters: bytes) -> int:
    """A is 1, Z is 26 and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1][:9]))


def _elements(xml: bytes) -> list[tuple[str, dict[str, str]]]:
    """The tag and the attributes of each XML element, in order and without namespaces."""
    elements: list[tuple[str, dict[str, str]]] = []
    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda tag, attributes: elements.append(
        (tag.rpartition(":")[2], {key.rpartition(":")[2]: value for key, value in attributes.items()})
    )
    parser.Parse(xml, True)
    return elements


def _office_formats(archive: zipfile.ZipFile) -> Formats:
    """Those of an XLSX file, whose workbook.xml names the sheets and, through relationships, their parts."""
    names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
    folder, main = posixpath.split(next(name for name in names if name.endswith("workbook.xml")))

    def part_name(target: str) -> str:
        return names.get(posixpath.normpath(posixpath.join("/", folder, target.lower())).lstrip("/"), "")

    def part(target: str) -> bytes:
        return archive.read(name) if (name := part_name(target)) else b"<none/>"

    book = _elements(part(main))
    settings = {key: value in ("1", "true") for _, attributes in book for key, value in attributes.items()}
    targets = {
        attributes.get("Id"): attributes.get("Target", "")
        for _, attributes in _elements(part(f"_rels/{main}.rels"))
    }
    units = dict(_style_units(_elements(part("styles.xml"))))
    formats = Formats(from_1904=settings.get("date1904", False))
    for sheet in (attributes for tag, attributes in book if tag == "sheet"):
        xml = part(targets.get(sheet.get("id"), ""))
        if units or _FORMULA.search(xml):
            formats.sheets[sheet.get("name", "")] = _sheet_formats(
                xml, units, settings.get("fullCalcOnLoad", False)
            )
        formats.sheets[sheet.get("name", "")].part = part_name(targets.get(sheet.get("id"), ""))
    return formats


def _style_units(styles: list[tuple[str, dict[str, str]]]) -> Iterator[tuple[int, tuple[str, float]]]:
    """The number of each cell style that shows a unit, with that unit and its factor."""
    tags = [tag for tag, _ in styles]
    start = tags.index("cellXfs") if "cellXfs" in tags else len(tags)
    codes = {
        attributes.get("numFmtId"): attributes.get("formatCode", "")
        for tag, attributes in styles[:start]
        if tag == "numFmt"
    }
    end = next(
        (index for index in range(start, len(tags)) if tags[index] in ("cellStyles", "dxfs", "cellStyleXfs")),
        None,
    )
    for number, key in enumerate(
        attributes.get("numFmtId") for tag, attributes in styles[start:end] if tag == "xf"
    ):
        code = codes.get(key, "0%" if key in _BUILT_IN_PERCENT else "").partition(";")[0]
        shown = _LITERAL.sub(lambda match: match[1] or match[2] or "", re.sub(r"^[^\"\\]*", "", code)).strip()
        if "%" in _LITERAL.sub("", code):
            yield number, _PERCENT
        elif shown != "-" and is_unit(shown):
            yield number, (shown, 1.0)


def _sheet_formats(xml: bytes, units: dict[int, tuple[str, float]], to_calculate: bool) -> SheetFormats:
    """The units and the formulas without a result of one sheet.

    A program that cannot calculate stores no results, or else zeros with a request `to_calculate`. A column
    of formulas that are all zero then counts as uncalculated.
    """
    sheet = SheetFormats()
    zeros: defaultdict[int, list[Place]] = defaultdict(list)
    calculated: set[int] = set()
    for match in _CELL.finditer(xml):
        attributes, formula, value = match.groups()
        style = _STYLE.search(attributes) if units else None
        unit = units.get(int(style[1])) if style else None
        if (unit or formula) and (reference := _REFERENCE.search(attributes)):
            column = column_number(reference[1]) - 1
            place = int(reference[2]) - 1, column
            if unit:
                sheet.units[place] = unit
            if formula and not value and b't="' not in attributes.replace(b't="n"', b""):
                sheet.uncalculated.append(place)
            elif formula and value == b"0":
                zeros[column].append(place)
            elif formula:
                calculated.add(column)
    if to_calculate:
        sheet.uncalculated += [
            place for column in zeros if column not in calculated for place in zeros[column]
        ]
    return sheet


class _OpenDocumentFormats:
    """Reads them from an ODS file, which repeats equal rows and cells by a count."""

    def __init__(self) -> None:
        self.formats = Formats()
        self.sheet = SheetFormats()
        self.rows, self.column = range(0), 0

    def read(self, xml: bytes) -> Formats:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.Parse(xml, True)
        return self.formats

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        def count(name: str) -> int:
            return abs(int(attributes.get(f"table:number-{name}", 1)))

        if tag == "table:null-date":
            self.formats.from_1904 = attributes.get("table:date-value", "").startswith("1904")
        elif tag == "table:table":
            self.sheet, self.rows = self.formats.sheets[attributes.get("table:name", "")], range(0)
        elif tag == "table:table-row":
            self.rows, self.column = range(self.rows.stop, self.rows.stop + count("rows-repeated")), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            columns = range(self.column, self.column + count("columns-repeated"))
            self.column = columns.stop
            places = ((row, column) for row in self.rows for column in columns)
            if attributes.get("office:value-type") == "percentage":
                self.sheet.units |= dict.fromkeys(places, _PERCENT)
            elif "table:formula" in attributes and not any("value" in key for key in attributes):
                self.sheet.uncalculated += places
            if count("rows-spanned") > 1:
                last = self.rows.start + count("rows-spanned") - 1
                self.sheet.merged.append(((self.rows.start, columns.start), (last, columns.start)))
