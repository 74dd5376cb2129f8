"""The overview as a table, or with a state as the morning's news. Its first line can be a mail's subject."""

from collections import Counter

from plantgraph.errors import shortened
from plantgraph.fleet.results import Overview, PlantRow
from plantgraph.output.terminal import paragraph, sections, table
from plantgraph.prose import time_text

_LONGEST_NAME = 28
_MOST_FINDINGS = 2


def overview_text(result: Overview, everything: bool) -> str:
    if not result.watched:
        return sections(result.summary(), _table(result))
    names, parts = _distinct_names(result), []
    for plant in result.plants:
        lines = [plant.error] if plant.error else []
        for alert in plant.news:
            lines.append(f"Alert {alert['id']}, {alert['status']}: {alert['text']}")
            lines += [alert["action"]] if alert["status"] == "new" and alert["action"] else []
        if lines:
            indented = paragraph("\n".join([*lines, *plant.cautions]), "  ")
            parts.append(f"{names[plant.layout]} ({plant.status})\n{indented}")
    return sections(result.summary(), *parts, _table(result) if everything else "")


def row_sentences(plant: PlantRow) -> list[str]:
    """The headline without the plant's name and period, and then the worst findings."""
    if plant.error:
        return [plant.headline]
    state = plant.headline.removeprefix(plant.name).partition(": ")[2] or plant.headline
    findings = list(plant.findings[:_MOST_FINDINGS])
    if more := len(plant.findings) - len(findings):
        findings.append(f"Its own check has {more} more.")
    return [state[:1].upper() + state[1:], *findings]


def _table(result: Overview) -> str:
    """The last column is wrapped within itself."""
    names = _distinct_names(result)
    rows = [
        (plant.status, names[plant.layout], "" if plant.until is None else time_text(plant.until), "\0")
        for plant in result.plants
    ]
    heading, rule, *starts = table(("status", "plant", "data to", "finding"), rows).split("\n")
    lines = [heading, rule]
    for start, plant in zip(starts, result.plants, strict=True):
        hanging = " " * (len(start) - 1)
        first, *others = row_sentences(plant)
        lines.append(paragraph(first, start[:-1], hanging))
        lines += [paragraph(sentence, hanging) for sentence in (*others, *plant.cautions)]
    return "\n".join(lines)


def _distinct_names(result: Overview) -> dict[str, str]:
    """By layout. Plants of one name go by their layouts."""
    names = {plant.layout: shortened(plant.name, _LONGEST_NAME) for plant in result.plants}
    counts = Counter(names.values())
    return {layout: name if counts[name] == 1 else layout for layout, name in names.items()}
