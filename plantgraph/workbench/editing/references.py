"""The figures, ratios and events that name a part of the plant: they follow its new name, or go with it."""

import re
from collections.abc import Iterator, Mapping

from plantgraph.errors import PlantgraphError, shortened
from plantgraph.layout.figures import operands
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.tree import Mistakes
from plantgraph.layout.writing import flow, scalar
from plantgraph.prose import listed
from plantgraph.workbench.editing.draft import Draft
from plantgraph.workbench.editing.values import Keys, names_of, replace_names

# The keys of an event that list sensors, and all that list names.
SENSOR_EVENTS = ("calibrated", "known", "ignore")
_NAMING_KEYS = (*SENSOR_EVENTS, "idle", "unit")
_NEEDS_NO_QUOTES = re.compile(r"\w+(\.\w+)*")

# A section and the entry's name in it. For an event: its position, its key and one of its names.
_Reference = tuple[str, ...]


def rename_variables(draft: Draft, new_names: Mapping[str, str]) -> None:
    """Variables, loads, volumes and levels, by their full names."""
    known = {*operands(draft.plant), *draft.known_operands, *new_names}
    draft.known_operands.update(new_names.values())
    figures, ratios = draft.sections["figures"], draft.sections["ratios"]
    for name, figure in figures.items():
        if isinstance(figure, dict):
            figure["formula"] = _renamed_in(figure["formula"], new_names, known)
        else:
            figures[name] = figure and _renamed_in(figure, new_names, known)
    for name, ratio in ratios.items():
        ratios[name] = _renamed_in(ratio, new_names, known)
    for event in draft.events:
        if event.get("cause") == "ratio":
            event["known"] = _renamed_in(event["known"], new_names, known)
            continue
        for key in SENSOR_EVENTS:
            replace_names(event, key, new_names)


def _renamed_in(formula: str, new_names: Mapping[str, str], known: set[str]) -> str:
    """All `known` names are matched, the longest first, so that none is changed inside a longer one."""
    if not any(name in formula for name in new_names):
        return formula
    present = sorted((name for name in known if name in formula), key=len, reverse=True)
    names = "|".join(map(re.escape, present))

    def replacement(match: re.Match[str]) -> str:
        name = new_names.get(match["quoted"] or match["bare"])
        if name is None:
            return match[0]
        return name if _NEEDS_NO_QUOTES.fullmatch(name) else f"`{name}`"

    return re.sub(rf"`\s*(?P<quoted>{names})\s*`|(?<![\w.])(?P<bare>{names})(?![\w.])", replacement, formula)


def figures_using(draft: Draft, stream: str) -> list[str]:
    pattern = re.compile(rf"(?<![\w.]){re.escape(stream)}\.")
    formulas = {
        name: figure["formula"] if isinstance(figure, dict) else figure or ""
        for name, figure in draft.sections["figures"].items()
    }
    return [name for name, formula in formulas.items() if pattern.search(formula)]


def event_text(event: Keys) -> str:
    return shortened(flow(event)[1:-1], 160)


def drop_from_events(draft: Draft, name: str, keys: tuple[str, ...] = SENSOR_EVENTS) -> None:
    """An event goes with the last of its names."""
    kept = [event for event in draft.events if _drop_name(draft, event, name, keys)]
    if len(kept) < len(draft.events):
        draft.set_events(kept)


def _drop_name(draft: Draft, event: Keys, name: str, keys: tuple[str, ...]) -> bool:
    """Whether the event stays. One with a `cause`, such as a swap of two sensors, needs all its names."""
    for key in keys:
        names = names_of(event.get(key))
        if names == [name] or (name in names and event.get("cause")):
            draft.losses.append(f"The event {event_text(event)}")
            return False
        if name in names_of(event.get(key)):
            draft.losses.append(f"{name} in the event {event_text(event)}")
            replace_names(event, key, {name: None})
    return True


def drop_orphans(draft: Draft) -> None:
    """Removes each figure, ratio, event and slow outlet that the loader no longer accepts.

    The loader is the judge, so that its rules are not repeated here. It is given the draft with each such
    reference on a line of its own, and the lines of its mistakes tell which must go.
    """
    while True:
        lines = list(_probe_lines(draft))
        mistakes = Mistakes("layout")
        try:
            plant_from_text("\n".join(text for text, _ in lines), mistakes)
            return
        except PlantgraphError:
            wrong = [lines[line - 1][1] for line, _ in sorted(mistakes.found) if line]
        orphans = [reference for reference in dict.fromkeys(wrong) if reference]
        if not orphans:
            return
        figures = [reference[1] for reference in orphans if reference[0] == "figures"]
        if figures:
            draft.losses.append(f"The figure{'s' if figures[1:] else ''} {listed(figures)}")
        events, emptied = draft.events, set()
        for section, name, *rest in orphans:
            if section == "events":
                if not _drop_name(draft, events[int(name)], rest[1], (rest[0],)):
                    emptied.add(int(name))
            elif section == "units":
                draft.losses.append(f"The slow outlet of {name}, {draft.units[name].pop('slow_outlet')}")
            elif section == "ratios":
                draft.losses.append(f"The ratio {draft.sections[section].pop(name)}")
            else:
                del draft.sections[section][name]
        if emptied:
            draft.set_events([event for position, event in enumerate(events) if position not in emptied])


def _probe_lines(draft: Draft) -> Iterator[tuple[str, _Reference]]:
    """The draft as YAML. A line that must not be dropped has an empty reference."""
    for key, value in draft.rest.items():
        if key != "events":
            yield f"{scalar(key)}: {flow(value)}", ()
    yield "units:", ()
    for name, unit in draft.units.items():
        yield f"  {scalar(name)}:", ()
        for key, value in (unit or {}).items():
            yield f"    {scalar(key)}: {flow(value)}", ("units", name) if key == "slow_outlet" else ()
    yield f"streams: {flow(draft.streams)}", ()
    yield "figures:", ()
    for name, figure in draft.sections["figures"].items():
        yield f"  {scalar(name)}: {flow(figure)}", ("figures", name)
    yield "ratios:", ()
    for name, ratio in draft.sections["ratios"].items():
        yield f"  - {flow(ratio)}", ("ratios", name)
    yield "events:", ()
    for position, event in enumerate(draft.events):
        for key in _NAMING_KEYS:
            for name in names_of(event.get(key)):
                part: Keys = event if event.get("cause") else event | {key: [name]}
                yield f"  - {flow(part)}", ("events", str(position), key, name)
