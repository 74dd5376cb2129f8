"""Generated plants of any size, and the true values of the BSM2 simulation."""

from functools import cache
from pathlib import Path
from random import Random

# The water is metered three times: at the inlet, in the two lanes, and at the outlets.
TWO_ROUTES = {
    "compounds": ["TSS"],
    "units": {
        "divider": {"type": "splitter"},
        "basins": {"reacts": ["TSS"]},
        "clarifier": {},
        "well": {"type": "splitter"},
    },
    "streams": {
        "influent": {"to": "divider", "measured": ["Q"], "typical": {"Q": 12000}},
        "lane1": {"from": "divider", "to": "basins", "measured": ["Q"], "typical": {"Q": 7000}},
        "lane2": {"from": "divider", "to": "basins", "measured": ["Q"]},
        "liquor": {"from": "basins", "to": "clarifier", "measured": ["TSS"], "typical": {"TSS": 3500}},
        "effluent": {"from": "clarifier", "carries": [], "measured": ["Q"]},
        "underflow": {"from": "clarifier", "to": "well"},
        "RAS": {"from": "well", "to": "basins", "measured": ["Q", "TSS"], "typical": {"Q": 9000}},
        "WAS": {"from": "well", "measured": ["Q"], "typical": {"Q": 250}},
    },
}


@cache
def bsm2_truth() -> dict:
    """599 days of every variable, in coherent units."""
    import pandas as pd

    table = pd.read_csv(Path(__file__).parent.parent / "tests" / "cases" / "bsm2_truth.csv", index_col="day")
    return {name: table[name].to_numpy() / (1 if name.endswith((".Q", "_load")) else 1000) for name in table}


def generated_layout(
    units: int, seed: int, compound_count: int = 3, analytes: tuple = ("COD", "P", "N")
) -> dict:
    """A branching train with recycles, side streams, splitters and gas, three quarters of it measured."""
    random = Random(seed)
    compounds = list(analytes[:compound_count])
    names = [f"u{number}" for number in range(units)]
    splitters = {name for name in names[1:] if random.random() < 0.1}
    ends: list[tuple[str | None, str | None]] = [(None, names[0])]
    ends += [(random.choice(names[max(0, n - 3) : n]), names[n]) for n in range(1, units)]
    feeding = {source for source, _ in ends}
    for number, name in enumerate(names):
        if name not in feeding or name in splitters or random.random() < 0.2:
            ends.append((name, None))
        if name not in splitters and random.random() < 0.3:
            ends.append((None, name))
        upstream = [other for other in names[max(0, number - 6) : number] if other not in splitters]
        if upstream and random.random() < 0.35:
            ends.append((name, random.choice(upstream)))
    streams: dict[str, dict] = {}
    for number, (source, target) in enumerate(ends):
        measured = ["Q"] if random.random() < 0.78 else []
        if random.random() < 0.78:
            measured += [compound for compound in compounds if random.random() < 0.93]
        streams[f"s{number}"] = {"from": source, "to": target, "measured": measured}
    for name in names:
        if name not in splitters and random.random() < 0.2:
            measured = ["COD_load"] if random.random() < 0.7 else []
            streams[f"gas_{name}"] = {"from": name, "type": "mass", "carries": ["COD"], "measured": measured}
    return {
        "name": f"Generated plant of {units} units",
        "compounds": compounds,
        "units": {name: {"type": "splitter"} if name in splitters else {} for name in names},
        "streams": streams,
    }


def batch_layout(seed: int) -> dict:
    """A small plant whose sludge store is emptied by truck or on working days, with or without a level."""
    random = Random(seed)
    days = random.choice([4, 7, 15, 30, 50])
    store = (
        {"volume": f"{20 * days} m3"}
        if random.random() < 0.7
        else {"area": f"{5 * days} m2", "level": "level"}
    )
    store |= {"slow_outlet": "out"} if random.random() < 0.5 else {}
    sludge = {"Q": {"typical": 20}, "TSS": {"typical": 9000}, "P": {"typical": 250}}
    return {
        "compounds": ["TSS", "P"],
        "units": {"basin": {"volume": "1400 m3", "reacts": ["TSS"], "slow_outlet": "WAS"}, "store": store},
        "streams": {
            "inflow": {"to": "basin", "measured": {"Q": {"typical": 800}, "P": {"typical": 7.5}}},
            "effluent": {"from": "basin", "measured": ["Q", "P"], "carries": ["P"]},
            "WAS": {"from": "basin", "to": "store", "measured": sludge},
            "out": {"from": "store", "measured": ["Q", "TSS", "P"]},
        },
    }
