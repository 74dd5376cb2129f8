"""Faults and gaps in sentences that an operator can act on."""

from collections.abc import Sequence

from plantgraph.control_charts.balances import BalanceCheck
from plantgraph.diagnosis.constants import SURE
from plantgraph.layout.model import WATER, Plant
from plantgraph.prose import bias_words, figure, listed, percent, time_text
from plantgraph.records.record import Time
from plantgraph.structure.equation import Equation, rests_on_ratio
from plantgraph.structure.naming import sensor_name
from plantgraph.verdict.gaps import Gap
from plantgraph.verdict.headline import days_between
from plantgraph.verdict.results import Fault, LikelyCause, Suspect, is_gross

# A dead sensor that reads less than this share of the truth is at zero, and one below the second near it.
_ZERO, _NEAR_ZERO = 1e-6, 0.2


def is_pinned(fault: Fault) -> bool:
    """Whether its first cause is beyond reasonable doubt."""
    return bool(fault.causes) and fault.causes[0].probability >= SURE


def fault_sentence(plant: Plant, fault: Fault, times: Sequence[Time]) -> str:
    start = time_text(fault.causes[0].start if fault.current else fault.start)
    start += " or earlier" if fault.start == times[0] else ""
    when = f"Since {start}" if fault.current else f"From {start} to {time_text(fault.end)}"
    when = "All through the record" if fault.kind == "standing" and fault.current else when

    def tense(present: str, past: str) -> str:
        return present if fault.current else past

    best = fault.causes[0]
    if not is_pinned(fault):
        sensors = [cause for cause in fault.causes if cause.kind == "sensor"]
        count = len({cause.variables for cause in sensors})
        if count > 1 and sum(cause.probability for cause in sensors) >= SURE:
            verb = tense("has been", "was")
            return f"{when} one of {count} sensors {verb} off, and the data cannot tell which:"
        verb = tense("have been", "were")
        return f"{when} the balances {verb} off, and the data cannot tell which cause it is:"
    if best.kind != "sensor":
        return f"{when} {best.text}{best.condition}."
    suspect = fault.suspects[0]
    size = f"about {bias_words(suspect.bias)} ({_interval_words(suspect)})"
    lead = f"{when} {sensor_name(plant, suspect.variable)}"
    if fault.kind == "dead":
        names = listed((sensor_name(plant, dead.variable) for dead in fault.suspects), most=4)
        verb = tense("has been", "was") if len(fault.suspects) == 1 else tense("have been", "were")
        return f"{when} {names} {verb} {dead_words(suspect)}."
    if best.shape == "drift":
        return f"{lead} {tense('has drifted', 'drifted')} to {size}."
    if best.shape in ("intermittent", "ceiling"):
        size = "about zero" if suspect.bias < _NEAR_ZERO - 1 else f"about {bias_words(suspect.bias)}"
    return f"{lead} {tense('has read', 'read')} {size}{best.condition}."


def dead_words(suspect: Suspect) -> str:
    """`stuck at zero`, `below zero`, or how far off a constant reading is."""
    share = 1 + suspect.bias
    if share < _NEAR_ZERO:
        return (
            "below zero"
            if share < -_NEAR_ZERO
            else "stuck at zero"
            if abs(share) < _ZERO
            else "stuck near zero"
        )
    is_clear = abs(suspect.bias) > 0.02 and suspect.interval[0] * suspect.interval[1] > 0
    return f"stuck, on average about {bias_words(suspect.bias)}" if is_clear else "stuck at one value"


def suspect_lines(fault: Fault, most: int = 6) -> list[str]:
    """What follows the sentence of a fault that is not pinned on one cause."""
    if is_pinned(fault):
        return []
    lines = [f"{_option(fault, cause)} ({_chance(cause.probability)} likely)" for cause in fault.causes]
    return [*lines[:most], f"or one of {len(lines) - most} more"] if len(lines) > most + 1 else lines


def _option(fault: Fault, cause: LikelyCause) -> str:
    """A cause with its own dates, if it lies on the other side of the fault's."""
    suspect = next(
        (s for s in fault.suspects if (s.variable,) == cause.variables and s.start == cause.start), None
    )
    words = cause.text
    if suspect and cause.kind == "sensor" and suspect.shape == cause.shape:
        size = dead_words(suspect) if cause.shape == "stuck" else bias_words(suspect.bias)
        words = f"{suspect.variable} {'drifting to ' if cause.shape == 'drift' else ''}{size}"
    if days_between(cause.end, fault.start) >= 0 and cause.start != fault.causes[0].start:
        return f"{words}, but until {time_text(cause.end)}"
    if days_between(fault.end, cause.start) >= 0 and cause.start != fault.causes[0].start:
        return f"{words}, but from {time_text(cause.start)} on"
    is_told = cause is not fault.causes[0] and cause.condition == fault.causes[0].condition
    comes_and_goes = cause.shape not in ("gain", "offset", "drift", "stuck")
    return words + (" at those times" if is_told and comes_and_goes else "" if is_told else cause.condition)


def suspect_words(suspect: Suspect) -> str:
    """`14 % low`, and how likely that is unless it is sure."""
    size = dead_words(suspect) if suspect.shape == "stuck" else bias_words(suspect.bias)
    return size if suspect.probability >= SURE else f"{size} ({_chance(suspect.probability)} likely)"


def _chance(probability: float) -> str:
    return "under 1 %" if probability < 0.005 else percent(probability)


def open_sentences(gaps: Sequence[Gap], balances: Sequence[BalanceCheck], most: int = 2) -> list[str]:
    """Of the balances that are off at the end of the data."""
    by_id = {balance.id: balance for balance in balances}
    return [
        f"{by_id[gap.balance].name} is still off: from {time_text(gap.start)} to {time_text(gap.end)}, "
        f"{imbalance(by_id[gap.balance], gap.mean_relative_error)}."
        for gap in gaps[:most]
    ]


def gap_sentences(
    gaps: Sequence[Gap], balances: Sequence[BalanceCheck], spread: float, most: int = 3
) -> list[str]:
    """Those that accuracy does not explain first, and among each kind the largest against their scatter."""
    by_id, lines = {balance.id: balance for balance in balances}, []
    for explained in (False, True):
        ranked = sorted(
            (gap for gap in gaps if gap.explained == explained),
            key=lambda gap: -abs(gap.mean_relative_error) / (by_id[gap.balance].relative_std or 1),
        )
        told = [
            f"{balance.name}: on average {imbalance(balance, gap.mean_relative_error, 1)}."
            for gap, balance in ((gap, by_id[gap.balance]) for gap in ranked)
        ]
        if len(told) > most + 1:
            cause = f", as if every sensor were wrong by about {percent(spread)}" if explained else ""
            told[most:] = [f"{len(told) - most} more balances have gaps{cause}."]
        if ranked and explained:
            these = "this gap" if len(ranked) == 1 else "these gaps"
            told.append(f"No sensor is blamed for {these}: ordinary accuracy and scatter would be enough.")
        elif ranked:
            told.append(
                "That is more than sound sensors differ by, but too unsteady to name a cause. Check these "
                "sensors, and look for a stream that the layout lacks."
            )
        lines += told
    return lines


def imbalance(balance: BalanceCheck, error: float, digits: int = 0) -> str:
    """`14 % more water leaves than enters`."""
    size, substance = percent(abs(error), digits if abs(error) < 0.1 else 0), balance.equation.substance
    if not balance.equation.in_loads:
        return f"its two sides differ by {size}"
    amount = f"{size} {'more' if error < 0 else 'less'} {'water' if substance == WATER else substance} leaves"
    if balance.delay != "retention":
        return f"{amount} than enters"
    outlets = listed(f'"{name}"' for name in balance.residuals["retention"].outlets)
    return f"{amount} in {outlets} than expected"


def evidence_sentences(fault: Fault, balances: Sequence[Equation], first: Time) -> list[str]:
    """What a fault rests on, what else would explain it, and what to do. `balances` are its own."""
    best, rivals = fault.causes[0], fault.causes[1:] if fault.kind != "dead" else ()
    is_alone = is_pinned(fault) and fault.kind == "change" and best.kind == "sensor" and not rivals
    quoted = listed((f'"{balance.name}"' for balance in balances), most=2)
    sentences = (
        [f"It shows in {quoted}.{' No other sensor explains it.' if is_alone else ''}"] if balances else []
    )
    if fault.start != first and days_between(*fault.start_interval) > 3:
        sentences.append(f"It began between {listed(map(time_text, fault.start_interval))}.")
    if rivals and is_pinned(fault):
        others = "; or ".join(_option(fault, cause) for cause in rivals[:2])
        sentences.append(
            f"Unlikely ({_chance(1 - best.probability)}), but it would fit the balances too: {others}."
        )
    if best.shape == "intermittent" and any(balance.substance == WATER for balance in balances):
        sentences.append("An overflow or a bypass that runs at times may fit as well.")
    if best.shape == "ceiling":
        sentences.append("Those readings are only lower bounds, and cannot be scaled.")
    if balances and fault.kind != "standing" and best.kind != "ratio" and all(map(rests_on_ratio, balances)):
        sentences.append(
            'This rests on a ratio of the layout. If a line was at rest, enter it as "idle" under "events".'
        )
    if not is_pinned(fault) and best.kind == "sensor":
        measure = f"measure {listed(fault.separated_by, 'or')}, or " if fault.separated_by else ""
        sentences.append(
            f"To narrow it down, {measure}compare {best.variables[0]} with a second instrument or sample."
        )
    elif best.kind != "sensor" or best.shape in ("ceiling", "by_flow", "fouling", "by_hour"):
        sentences.append(best.advice)
    if fault.kind == "standing" and best.kind != "ratio":
        lead = "It is there all through, so the layout may be wrong instead. " if best.variables else ""
        sentences.append(
            f'{lead}Look for a wrong unit or column, a reversed or missing stream, or a missing "reacts".'
        )
    return sentences


def correction_sentence(fault: Fault) -> str:
    """What `balance` and `reconcile` do about a fault."""
    span, best = f"from {time_text(fault.start)} to {time_text(fault.end)}", fault.causes[0]
    if not is_pinned(fault):
        kinds = {"sensor": None, "stream": "a stream that the layout lacks", "ratio": "a wrong ratio"}
        names = (kinds.get(cause.kind, f"a {cause.kind}") or cause.variables[0] for cause in fault.causes)
        options = listed(dict.fromkeys(names), "or", most=4)
        return f"Not corrected: the fault {span}, which {options} would explain."
    if best.kind != "sensor":
        lead = "Corrected" if best.variables else "No reading is corrected"
        return f"{lead}: {span} {best.text}{best.condition}."
    suspect = fault.suspects[0]
    if fault.kind == "dead":
        return f"Left out as stuck: {listed(dead.variable for dead in fault.suspects)} {span}."
    if best.shape in ("intermittent", "ceiling"):
        state = "at its ceiling" if best.shape == "ceiling" else "off"
        return f"Left out: {suspect.variable} {span}, when it was {state}."
    size = f"{'up to ' if best.shape == 'drift' else ''}{bias_words(suspect.bias)}"
    return f"Corrected: {suspect.variable} {span}, when it read {size}{best.condition}."


def _interval_words(suspect: Suspect) -> str:
    if is_gross(suspect.bias) and suspect.interval[0] > -1:
        times = sorted(max(1 + end, 1 / (1 + end)) for end in suspect.interval)
        return f"{' to '.join(figure(end, 3) for end in times)} times"
    low, high = sorted(end if suspect.bias > 0 else -end for end in suspect.interval)
    digits = int(high - low < 0.02)
    return f"{percent(low, digits).removesuffix(' %')} to {percent(high, digits)}"
