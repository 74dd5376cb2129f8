"""A delimited text file to a table: its encoding, its separator and its header."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice, zip_longest

import numpy as np

from plantgraph.data import limits
from plantgraph.data.cells.header import SAMPLE_ROWS, cell_kind, find_header, named_columns, sideways_start
from plantgraph.data.cells.numerals import decimal_mark, mark_notes, sampled_texts
from plantgraph.data.cells.roles import is_quality
from plantgraph.data.cells.table import Table
from plantgraph.data.cells.text_blocks import Dialect, occurrences
from plantgraph.data.cells.text_rows import read_body, records
from plantgraph.data.cells.wanted import Wanted
from plantgraph.data.cells.workbooks import table_of_rows
from plantgraph.errors import PlantgraphError
from plantgraph.files import detect_encoding
from plantgraph.layout.data_options import SEPARATORS, DataOptions

_HEAD_BYTES = 2 * limits.MAX_LINE_BYTES
_SAMPLE_CELLS = 2_000
_NOT_TABLES = {
    rb"%PDF": "a PDF document",
    rb"\x1f\x8b|7z\xbc\xaf|Rar!": "a compressed archive",
    rb"(?i)\s*<(\?xml|!doctype|html|table|head|meta)": "a web page or XML, whatever its name says",
    rb'\s*(\[\s*)?\{\s*"': "JSON",
    rb"(?m)(?s:.{0,5000})^streams:\s*$": "a layout",
}
# Columns set off by spaces: by wide gaps, by any space but that before a time of day, or by any space.
_SPACINGS = (
    rb"[ \t]{2,}|\t",
    rb"(?<![ \t])[ \t]+(?![ \t]|\d\d?:\d\d|[AP]M\b)",
    rb"[ \t]+",
)


def read_text_table(file: str, content: bytes, options: DataOptions, wanted: Wanted) -> Table:
    """The first rows tell the separator, the header and the decimal mark, unless the layout does."""
    content, encoding = _as_utf8(file, content, options.encoding, wanted)
    height = occurrences(content)
    limits.check_size(file, height, 1)
    separator = options.separator
    if declared := re.match(rb'"?sep=([,;|\t])"?[,;\t]*\n', content, re.IGNORECASE):
        separator, content = separator or declared[1].decode(), content[declared.end() - 1 :]
    head = _head(file, content)
    separator = separator or _separator(head)
    separator_name = next(name for name, sign in SEPARATORS.items() if sign == separator)
    form = (f"{encoding.removesuffix('-sig')} text", f"{separator_name}s between cells")
    if separator == " ":
        spacing = max(
            _SPACINGS, key=lambda pattern: _separator_score(_with_tabs(head, pattern), "\t", evenness=8)
        )
        content, separator = _with_tabs(content, spacing), "\t"
        head = _head(file, content)
    sample = list(islice(records(file, head, separator, 1), SAMPLE_ROWS))
    if not sample:
        raise PlantgraphError(f"{file}: the file is empty. Export the data again.")
    lines, rows = [line for line, _ in sample], [row for _, row in sample]
    width = max(map(len, rows))
    # Short rows under a wide header would take far more memory than the file shows.
    written = height * width <= len(content)
    limits.check_size(file, height, width, limits.MAX_CELLS if written else limits.MAX_UNWRITTEN_CELLS)
    if (
        len(head) == len(content)
        and len(sample) < SAMPLE_ROWS
        and options.header is None
        and sideways_start(rows) is not None
    ):
        return table_of_rows(file, None, rows, lines, options, form, separator)
    header = find_header(file, rows, lines, options.header)
    if header.start >= len(rows):
        raise PlantgraphError(f"{file}: there is a header, but no row of data. Export the data again.")
    first_rows = rows[header.start :][: max(20, _SAMPLE_CELLS // header.width)]
    columns = [[cell.strip() for cell in cells] for cells in zip_longest(*first_rows, fillvalue="")][
        : header.width
    ]
    names = [heading.name for heading in header.headings[: header.width]]
    keys = {
        position
        for position, heading in enumerate(header.headings[: header.width])
        if wanted.is_key(heading.labels)
    }
    dialect = _dialect(columns, names, keys, separator, options.decimal)
    body, used_dialect = read_body(file, content, lines[header.start], height, dialect)
    texts = [] if used_dialect else sampled_texts(body.cells)
    # Between commas, a point is never taken for a thousands mark: no program writes so.
    proven_only = separator == ","
    mark_guess = (
        ()
        if options.decimal or proven_only
        else mark_notes(file, [column[:100] for column in columns] if used_dialect else texts)
    )
    return Table(
        file,
        None,
        named_columns(header, body.cells),
        body.lines,
        (*form, *header.form),
        (*header.notes, *mark_guess),
        header.titles,
        headed=header.present,
        separator=separator,
        decimal=used_dialect.decimal if used_dialect else decimal_mark(texts, proven_only=proven_only),
        surplus=body.surplus if np.any(body.surplus) else None,
    )


def _as_utf8(file: str, content: bytes, stated: str | None, wanted: Wanted) -> tuple[bytes, str]:
    """The content as UTF-8, with plain line ends and no byte-order mark, and the encoding that it had."""
    encoding = detect_encoding(content)
    if stated and encoding in ("utf-8", "cp1252"):
        encoding = stated
    elif encoding == "cp1252":
        encoding = wanted.code_page(content)
    if encoding != "utf-8" or stated:
        content = content.decode(encoding, "replace").encode("utf-8", "replace")
    if b"\xef" in content:
        content = content.replace("\ufeff".encode(), b"")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    content = content.rstrip(b"\0\x1a")
    kind = next((kind for mark, kind in _NOT_TABLES.items() if re.match(mark, content[:6000])), None)
    if kind or b"\0" in content:
        raise PlantgraphError(
            f"{file}: this is {kind or 'not text'}, and no table of data. "
            "Give a CSV, XLSX, XLS, ODS or Parquet file."
        )
    return content, encoding


def _head(file: str, content: bytes) -> bytes:
    """The first whole lines, from which the form of the file is told."""
    if len(content) <= _HEAD_BYTES:
        return content
    end = content.rfind(b"\n", limits.MAX_LINE_BYTES, _HEAD_BYTES)
    if end < 0:
        raise PlantgraphError(
            f"{file}: a line is longer than the limit of {limits.MAX_LINE_BYTES:,} bytes. Is this a table?"
        )
    return content[: end + 1]


def _with_tabs(content: bytes, spacing: bytes) -> bytes:
    """With a tab for each gap that fits the pattern `spacing`, outside quotation marks."""
    content = b"\n".join(line.strip() for line in content.split(b"\n"))
    return re.sub(rb'("[^"\n]*")|' + spacing, lambda match: match[1] or b"\t", content)


def _separator(head: bytes) -> str:
    """The one that splits the first lines into the most numbers and dates."""
    lines = [line[:2000] for line in head.split(b"\n", SAMPLE_ROWS)[:SAMPLE_ROWS] if line.strip()]
    sample = b"\n".join(lines[:20] + lines[20 :: max(1, len(lines) // 30)])
    scores = {sign: _separator_score(sample, sign) for sign in "\t;,|"}
    scores[" "] = _separator_score(_with_tabs(sample, _SPACINGS[1]), "\t") / 2
    return max(scores, key=lambda sign: scores[sign])


def _separator_score(sample: bytes, separator: str, evenness: int = 1) -> float:
    """The number of cells that are numbers or dates, up to doubled if all rows have as many cells.

    A higher `evenness` gives that bonus only to rows that agree very well.
    """
    text = io.StringIO(sample[:100_000].decode("utf-8", "replace"))
    rows = [
        row
        for row in islice(csv.reader(text, delimiter=separator, skipinitialspace=True), 60)
        if len(row) > 1
    ]
    if not rows:
        return 0.0
    values = sum(cell_kind(cell.strip()) in ("number", "time") for row in rows for cell in row)
    even = Counter(map(len, rows)).most_common(1)[0][1] / len(rows)
    return (values + len(rows) / 100) * (1 + even**evenness)


def _dialect(
    columns: Sequence[Sequence[str]], names: Sequence[str], keys: set[int], separator: str, stated: str | None
) -> Dialect:
    """How to parse the file, from the cells of its first rows. `keys` are the columns that hold names."""
    decimal = (
        stated or decimal_mark(columns, proven_only=separator == ",") or ("." if separator == "," else None)
    )
    marks = [decimal_mark([cells[:100]], proven_only=separator == ",") for cells in columns]
    verbatim = (
        frozenset(
            position for position, mark in enumerate(marks) if not stated and mark not in (None, decimal)
        )
        | keys
    )
    kinds = [Counter(map(cell_kind, cells)) for cells in columns]
    numeric = frozenset(
        position
        for position, count in enumerate(kinds)
        if count["number"] + count["gap"] >= count["word"] + count["time"]
        and (count["number"] or not is_quality(names[position]))
    )
    return Dialect(separator, len(names), decimal, numeric - verbatim, verbatim)
