"""The layout's `data` section, which overrules what the table reader would detect."""

from dataclasses import dataclass

from plantgraph.layout.fields import Field


@dataclass(frozen=True)
class DataOptions:
    """None, or an empty tuple, leaves the matter to detection."""

    time: tuple[str, ...] = ()
    sheet: tuple[str, ...] = ()
    dayfirst: bool | None = None
    decimal: str | None = None


def read_data_options(field: Field) -> DataOptions:
    field.allow(("time", "sheet", "dayfirst", "decimal"))
    return DataOptions(
        time=tuple(item.text() or "" for item in field["time"].items()),
        sheet=tuple(item.text() or "" for item in field["sheet"].items()),
        dayfirst=field["dayfirst"].flag(),
        decimal=field["decimal"].choice((".", ","), "") or None,
    )
