"""The structural commands on large plants, and against the paper's method and the Fault Diagnosis Toolbox.

Times are CPU seconds, the best of three runs. The toolbox runs once, and `subsystems` in process, which takes
milliseconds, thirty times. Commands are timed as whole processes, which needs Linux or macOS. All plants are
generated. Expand-and-prune works on bit masks, and compares each row only with the shorter rows that it kept.

The toolbox gets the usual model of a flow network: one balance for each unit and one equation for each meter.
It lists the minimal structurally overdetermined sets of those. A set holds a true equation if its balances
add up to a minimal one, and is exact if it has no meter to spare. Only the listing is timed, on both sides.
"""

import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from random import Random

import yaml

import plantgraph as pg
from benchmarks.plants import generated_layout
from benchmarks.timing import Line, command, timed
from tests.slow_twins import expand_and_prune

RUNS = 3
SEEDS = (1, 2, 3)


def run() -> Iterator[Line]:
    if find_spec("resource"):
        with tempfile.TemporaryDirectory() as folder:
            small, large = (Path(folder, f"{units}.yaml") for units in (100, 1000))
            for path in (small, large):
                path.write_text(yaml.safe_dump(generated_layout(int(path.stem), 1), sort_keys=False), "utf-8")
            yield from commands(small, large)
    for seed in SEEDS:
        yield against_the_paper(pg.load_plant(generated_layout(16, seed)), f"16 units (seed {seed})")
    for seed in SEEDS:
        yield from against_the_toolbox(pg.load_plant(flow_network(11, 28, seed)), seed)


def commands(small: Path, large: Path) -> Iterator[Line]:
    """`small` has 100 units and `large` 1,000."""
    (base, _), (seconds, memory) = command("analyze", small), command("analyze", large)
    yield (
        "analyze, 1,000 units",
        f"{seconds:.1f} s, {memory:.0f} MB",
        "5 s, 500 MB",
        seconds <= 5 and memory <= 500,
    )
    yield (
        "analyze, 1,000 units against 100",
        f"{seconds / base:.1f} times the time ({base:.2f} s for 100)",
        "at most 15 times",
        seconds <= 15 * base,
    )
    for arguments, most in ((("equations", "--all"), 10), (("subsystems", "--limit", "1000"), 3)):
        seconds = command(*arguments, small)[0]
        yield f"{' '.join(arguments)}, 100 units", f"{seconds:.2f} s", f"{most} s", seconds <= most


def against_the_paper(plant: pg.Plant, what: str) -> Line:
    found, seconds = timed(lambda: pg.subsystems(plant), 10 * RUNS)
    expected, slow = timed(lambda: expand_and_prune(plant), RUNS)
    same = {_boundary(plant, units) for units in found} == expected
    return (
        f"Subsystems of {what}, against expand-and-prune",
        f"{_faster(seconds, slow)}; {len(found):,} subsystems, {'the same' if same else 'not the same'}",
        "50 times faster",
        same and slow >= 50 * seconds,
    )


def against_the_toolbox(plant: pg.Plant, seed: int) -> Iterator[Line]:
    what = f"All minimal equations of {len(plant.units)} units and {len(plant.streams)} meters (seed {seed})"
    if not find_spec("faultdiagnosistoolbox"):
        yield what, "not run: install plantgraph[benchmark]", "10 times faster than the toolbox", None
        return
    from faultdiagnosistoolbox import DiagnosisModel

    flows = list(plant.streams)
    relations = [[name, f"meter_{name}"] for name in flows]
    relations += [[stream.name for stream in plant.streams_at[unit]] for unit in plant.units]
    known = [meter for _, meter in relations[: len(flows)]]
    model = DiagnosisModel({"type": "VarStruc", "x": flows, "z": known, "f": [], "rels": relations})
    sets, slow = timed(model.MSO, 1)
    found, seconds = timed(lambda: pg.equations(plant, substitutions=0, limit=100_000), RUNS)
    yield (
        f"{what}, against the Fault Diagnosis Toolbox",
        _faster(seconds, slow),
        "10 times faster",
        slow >= 10 * seconds,
    )
    true = expand_and_prune(plant)
    ours = [frozenset(plant.variables[name].stream for name in one.variables) for one in found]
    units, held, exact = list(plant.units), set(), set()
    for rows in sets:
        meters = {flows[row] for row in rows if row < len(flows)}
        total = _boundary(plant, tuple(units[row - len(flows)] for row in rows if row >= len(flows)))
        if total in true and total <= meters:
            held.add(total)
            exact |= {total} if total == meters else set()
    yield (
        f"The {len(true):,} true equations there",
        f"plantgraph lists {len(ours):,}, with {len(true & set(ours)):,} of them; the toolbox lists "
        f"{len(sets):,} sets, with {len(held):,} of them, {len(exact):,} exact",
        "all, and nothing else",
        len(ours) == len(true) and set(ours) == true,
    )


def flow_network(units: int, streams: int, seed: int) -> dict:
    """A train of units with random side streams and recycles, and a flow meter on every stream."""
    random, names = Random(seed), [f"u{number}" for number in range(units)]
    ends = list(zip([None, *names], [*names, None], strict=True))
    while len(ends) < streams:
        ends.append(tuple(random.sample([None, None, *names], 2)))
        if ends[-1] == (None, None):
            ends.pop()
    listed = {f"s{n}": {"from": a, "to": b, "measured": ["Q"]} for n, (a, b) in enumerate(ends)}
    return {"units": names, "streams": listed}


def _boundary(plant: pg.Plant, units: tuple[str, ...]) -> frozenset[str]:
    return frozenset(n for n, one in plant.streams.items() if (one.source in units) != (one.target in units))


def _faster(seconds: float, slow: float) -> str:
    return f"{slow / seconds:,.0f} times faster ({seconds:.2g} s against {slow:.2f} s)"
