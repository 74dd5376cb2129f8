"""How large a zipped workbook is when unpacked, found before it is parsed.

The parser makes room for the whole rectangle of a sheet, so one cell in the far corner would exhaust memory.
"""

import io
import math
import re
import zipfile
from dataclasses import dataclass, field
from xml.parsers import expat

from plantgraph.data import limits
from plantgraph.data.cells.workbook_formats import column_number
from plantgraph.errors import PlantgraphError

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>""")
_ROW = re.compile(rb"""<(?:\w+:)?row\s[^<>]*?\br\s*=\s*["'](\d+)["'][^<>]*>\s*<(?:\w+:)?c>""")


@dataclass
class WorkbookSurvey:
    """errors: the number of cells with one, such as #DIV/0!, which the parser takes for empty.

    extents: the rows and columns that each part of an XLSX file spans, by its name in the archive.
    """

    errors: int = 0
    extents: dict[str, tuple[int, int]] = field(default_factory=dict)

    def extent(self, part: str) -> tuple[int, int]:
        """That of the largest part, for a sheet whose part is not known."""
        return self.extents.get(part) or max(self.extents.values(), key=math.prod, default=(0, 0))


def survey_workbook(file: str, content: bytes) -> WorkbookSurvey:
    """It refuses a workbook that is too large as a whole. The parser reads all sheets of an ODS at once."""
    survey = WorkbookSurvey()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_WORKBOOK_BYTES:
            raise PlantgraphError(
                f"{file}: unpacked, the workbook is larger than the limit of "
                f"{limits.MAX_WORKBOOK_BYTES // 10**6} MB. Save the data as CSV."
            )
        names = archive.namelist()
        if "content.xml" in names:
            _OpenDocumentSize(file).measure(archive.read("content.xml"))
        elif not any(name.lower().endswith("workbook.xml") for name in names):
            raise PlantgraphError(
                f"{file}: this is an archive, but no XLSX or ODS workbook. Unpack it, or save it as .xlsx."
            )
        for name in names:
            if name.lower().endswith(".xml"):
                xml = archive.read(name)
                survey.extents[name] = _extent(xml)
                survey.errors += xml.count(b' t="e"') + xml.count(b'value-type="error"')
    return survey


def _extent(xml: bytes) -> tuple[int, int]:
    """The last row and the last column of a sheet that have content."""
    rows, letters = max(map(int, _ROW.findall(xml)), default=0), set()
    for match in _FILLED_CELL.finditer(xml):
        letters.add(match[1])
        rows = max(rows, int(match[2]))
    return rows, max(map(column_number, letters), default=1)


class _OpenDocumentSize:
    """ODS repeats rows and cells by a count. Only those with content take room."""

    def __init__(self, file: str) -> None:
        self.file = file
        self.rows = self.column = self.height = self.width = self.earlier = 0

    def measure(self, xml: bytes) -> None:
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._element
        parser.Parse(xml, True)

    def _element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier += self.height * self.width
            self.rows = self.height = self.width = 0
        elif tag == "table:table-row":
            self.rows += abs(int(attributes.get("table:number-rows-repeated", 1)))
            self.column = 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any("value" in key or "formula" in key for key in attributes):
                self.height, self.width = self.rows, max(self.width, self.column)
                limits.check_cells(
                    self.file, self.height * self.width, limits.MAX_WORKBOOK_CELLS - self.earlier
                )
