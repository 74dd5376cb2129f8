"""The layout's `data` section, which lists its files and overrules what the reader would detect."""

import re
from dataclasses import dataclass
from datetime import timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from plantgraph.errors import suggestion
from plantgraph.layout.fields import Field

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}
DATA_KEYS = (
    "time", "sheet", "dayfirst", "yearfirst", "decimal", "separator", "encoding", "header", "missing",
    "coverage", "day_starts", "timezone", "files", "prefer", "renamed",
)  # fmt: skip
COVERAGE = 0.75
MAX_HEADER_LINE = 200


@dataclass(frozen=True)
class DataOptions:
    """None, or an empty tuple, leaves the matter to detection.

    header: the line with the column names, or 0 if there is none.
    missing: numbers that stand for a missing value, such as -9999.
    coverage: the share of a time step that needs readings for its mean to count.
    day_starts: the time of day at which the plant's reporting day starts, as a fraction of a day.
    timezone: the plant's, to which times that state a zone are converted.
    files: the data of commands that are given none, as paths or patterns relative to the layout.
    prefer: the files or sheets whose values count where tables differ, the strongest first.
    renamed: pairs of names that stand for the same column, or for the same value of a `where`.
    """

    time: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    dayfirst: bool | None = None
    decimal: str | None = None
    yearfirst: bool | None = None
    separator: str | None = None
    encoding: str | None = None
    header: int | None = None
    missing: tuple[float, ...] = ()
    coverage: float = COVERAGE
    day_starts: float = 0.0
    timezone: tzinfo | None = None
    files: tuple[str, ...] = ()
    prefer: tuple[str, ...] = ()
    renamed: tuple[tuple[str, str], ...] = ()


def read_data_options(field: Field) -> DataOptions:
    field.allow(DATA_KEYS)
    return DataOptions(
        time=tuple(item.text() or "" for item in field["time"].items()),
        sheet=tuple(item.text() or "" for item in field["sheet"].items()),
        dayfirst=field["dayfirst"].flag(),
        yearfirst=field["yearfirst"].flag(),
        decimal=field["decimal"].choice((".", ","), "") or None,
        separator=_separator(field["separator"]),
        encoding=_encoding(field["encoding"]),
        header=_header(field["header"]),
        missing=field["missing"].numbers(),
        coverage=_coverage(field["coverage"]),
        day_starts=_day_starts(field["day_starts"]),
        timezone=_timezone(field["timezone"]),
        files=_files(field["files"]),
        prefer=_files(field["prefer"]),
        renamed=_renamed(field["renamed"]),
    )


def _files(field: Field) -> tuple[str, ...]:
    names = [item.text() or "" for item in field.items()]
    if not all(name and "\0" not in name for name in names):
        field.wrong("needs the name of a file or a folder, or a pattern, in each place of its list.")
    return tuple(dict.fromkeys(names))


def _renamed(field: Field) -> tuple[tuple[str, str], ...]:
    for new in field.entries().values():
        if not new:
            new.wrong("needs the column's other name, as in renamed: {Outflow: Outflow total}.")
    return tuple((old, new.text() or old) for old, new in field.entries().items())


def _day_starts(field: Field) -> float:
    text = field.text() or "0:00"
    if match := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::00)?", text):
        return (int(match[1]) * 60 + int(match[2])) / 1440
    field.wrong(f'is "{text}". Write a time of day from "00:00" to "23:59", such as "07:00".')
    return 0.0


def _timezone(field: Field) -> tzinfo | None:
    name = field.text()
    if name is None:
        return None
    if match := re.fullmatch(r"(?:UTC|GMT)? ?([-+])(0?[0-9]|1[0-4])(?::([0-5][0-9]))?", name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        # Only a near miss is suggested. A list to choose from would be of no use among hundreds.
        remedy = suggestion(name, sorted(available_timezones())).partition("Choose")[0]
        field.wrong(
            f'is "{name}", which is not known. {remedy or "Write for example Europe/Berlin or UTC+10."}'
        )
        return None


def _separator(field: Field) -> str | None:
    text = field.text()
    return text if text in SEPARATORS.values() else SEPARATORS.get(field.choice(SEPARATORS, ""))


def _encoding(field: Field) -> str | None:
    name = field.text()
    try:
        if name is not None:
            b"text".decode(name, "replace")
    except (LookupError, ValueError):
        field.wrong(f'is "{name}", which is not known. Write for example utf-8, cp1250, cp1251 or shift_jis.')
        return None
    return name


def _header(field: Field) -> int | None:
    line = field.number(exclusive=False)
    if line is not None and (line % 1 or line > MAX_HEADER_LINE):
        field.wrong(f"must be a line number up to {MAX_HEADER_LINE}, or 0 for a file without a header.")
    return None if line is None else int(line)


def _coverage(field: Field) -> float:
    size, unit = field.number_and_unit(exclusive=False) or (COVERAGE, "")
    share = size / 100 if unit == "%" else size
    if unit not in ("", "%") or share > 1:
        field.wrong("must be a share from 0% to 100%, such as 75%.")
    return share
