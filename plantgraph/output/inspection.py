"""The text of `inspect`."""

from collections.abc import Sequence

from plantgraph.data.inspection import ColumnReport, Inspection, SensorReport, TableReport
from plantgraph.errors import shortened
from plantgraph.layout.model import Plant
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import counted, listed

_ROWS, _TABLES, _NOTES = 16, 4, 6
_NAME_WIDTH = 36


def inspection_text(result: Inspection, everything: bool = False, plant: Plant | None = None) -> str:
    tables = result.tables if everything else result.tables[:_TABLES]
    # With a layout the sensors are the answer, and the columns matter only where one is not found.
    with_columns = everything or not result.sensors or not any(table.problem is None for table in tables)
    room = None if everything else max(4, _ROWS // len(tables))
    return sections(
        paragraph(result.summary()),
        *(_table_text(report, room, with_columns) for report in tables),
        _more(len(result.tables) - len(tables), "table"),
        _sensors_text(plant, result, None if everything else _ROWS) if plant else "",
        _bullets("Notes:", result.notes, None if everything else _NOTES),
        "" if with_columns else "Add --all to see each column of the data.",
    )


def _number_text(value: float | None) -> str:
    if value is None:
        return ""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:z.4g}"


def _more(count: int, noun: str) -> str:
    return f"... and {counted(count, f'more {noun}')}; add --all to see them." if count > 0 else ""


def _bullets(title: str, lines: Sequence[str], most: int | None) -> str:
    shown = [paragraph(line, "- ", "  ") for line in lines[:most]]
    return "\n".join(filter(None, [title, *shown, _more(len(lines) - len(shown), "note")])) if lines else ""


def _step_text(step: float) -> str:
    sizes = {"day": 1.0, "hour": 1 / 24, "minute": 1 / 1440}
    unit = next((unit for unit, size in sizes.items() if step >= 0.99 * size), "second")
    count = f"{round(step / sizes.get(unit, 1 / 86_400), 1):g}"
    return f"every {unit}" if count == "1" else f"every {count} {unit}s"


def _table_text(report: TableReport, room: int | None, with_columns: bool) -> str:
    lines = [paragraph(f"{report.name}: {', '.join(report.form)}.", hanging="  ")]
    if report.problem:
        lines.append(paragraph(f"Not readable: {report.problem}", "  "))
    else:
        step = f", mostly {_step_text(report.step)}" if report.step and report.start != report.end else ""
        lines.append(paragraph(f"Time: {report.time}; {report.span()}{step}.", "  "))
    if report.series:
        examples = listed(
            (" / ".join(where.values()) for where in report.series), most=None if room is None else 4
        )
        lines.append(
            paragraph(
                f'A long table: pick rows with "where" by {listed(report.series[0])}: {examples}.', "  "
            )
        )
    if not with_columns:
        return "\n".join(lines)
    columns = [column for column in report.columns if column.kind != "time"]
    if room is not None and len(columns) > room:
        columns.sort(key=lambda column: column.kind != "numbers")
    rows = [_column_row(column, room is None) for column in columns[:room]]
    header = ["Column", "Unit", "Numbers", "Min", "Mean", "Max", "Other cells"]
    listing = [table(header, rows, right=(2, 3, 4, 5)), _more(len(columns) - len(rows), "column")]
    return sections("\n".join(lines), "\n".join(filter(None, listing)) if rows else "")


def _column_row(column: ColumnReport, whole: bool) -> list[str]:
    examples = ", ".join(
        shortened(word, 40 if whole else 14) for word in column.examples[: None if whole else 2]
    )
    others = [
        f"decimal mark unclear: {examples}" if column.kind == "unclear" else "",
        f"{column.below_limit:,} below a limit" if column.below_limit else "",
        f"{column.words:,} text ({examples})" if column.words else "",
        f"{column.empty:,} empty" if column.empty else "",
        f"used by {listed(column.used_by, most=3)}" if column.used_by else "",
    ]
    return [
        column.name if whole else shortened(column.name, _NAME_WIDTH),
        shortened(column.unit or "", 12),
        f"{column.numbers:,}",
        *map(_number_text, (column.minimum, column.mean, column.maximum)),
        ", ".join(filter(None, others)),
    ]


def _sensors_text(plant: Plant, result: Inspection, room: int | None) -> str:
    if not result.sensors:
        return ""
    sensors = sorted(result.sensors, key=lambda sensor: bool(sensor.values))
    rows = [_sensor_row(plant, sensor) for sensor in sensors[:room]]
    listing = table(["Sensor", "Values", "Mean", "Unit", ""], rows, right=(1, 2))
    table_problems = {report.problem for report in result.tables}
    problems = list(
        dict.fromkeys(
            sensor.problem for sensor in sensors if sensor.problem and sensor.problem not in table_problems
        )
    )
    return sections(
        "\n".join(filter(None, [listing, _more(len(sensors) - len(rows), "sensor")])),
        _bullets("To put right:", problems, None if room is None else _NOTES),
    )


def _sensor_row(plant: Plant, sensor: SensorReport) -> list[str]:
    remark = "not read" if sensor.problem else f"{sensor.filled:,} filled in" if sensor.filled else ""
    quantity = plant.variables[sensor.name].quantity
    mean = _number_text(sensor.mean and plant.display.from_default(sensor.mean, quantity))
    return [plant.tagged(sensor.name), f"{sensor.values:,}", mean, plant.display.unit(quantity), remark]
