"""All that was released stays: `release_1.0.json` must be a part of what there is today."""

import inspect
import json
import re
import shlex

import pytest
from support import LAYOUTS, ROOT, run_json

import plantgraph as pg
from plantgraph.cli import main

PIN = ROOT / "tests" / "product" / "release_1.0.json"
RELEASED = json.loads(PIN.read_text("utf-8"))
BSM2 = "layouts/bsm2.yaml layouts/bsm2_simulated.csv"
TEACH = (
    "teach layouts/simulated_sludge_normal.csv --fault pump=layouts/simulated_sludge_pump.csv -o model.json"
)
COMMANDS = [
    "init layouts/digester.csv -o new.yaml",
    "analyze layouts/digester.yaml layouts/digester.csv",
    "explain layouts/bsm2.yaml feed.Q",
    "equations layouts/bsm2.yaml",
    "subsystems layouts/digester.yaml",
    "place layouts/bsm2.yaml",
    "place layouts/bsm2.yaml --add 1",
    "place layouts/bsm2.yaml --for influent.N",
    "place layouts/bsm2.yaml --pareto --add 1",
    "inspect layouts/digester.yaml layouts/digester.csv",
    "check layouts/digester.yaml layouts/digester.csv",
    "cusum",
    "reconcile layouts/digester.yaml layouts/digester.csv --mean",
    "simulate layouts/digester.yaml -o made.csv --days 9 --fault gas.COD_load:stuck",
    f"regress {BSM2} --variable feed.N",
    "estimate layouts/return_sludge.yaml layouts/simulated_return_sludge.csv --variable RAS.Q --noise-study",
    TEACH,
    "recognize model.json layouts/simulated_sludge_pump.csv",
]


def parameters(function):
    """`*` marks those that need their name, and `=` those with a default."""
    own = inspect.signature(function).parameters.values()
    return ["*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in own]


def attributes(kind):
    return {name for name in (*dir(kind), *getattr(kind, "__dataclass_fields__", ())) if name[0] != "_"}


def flags():
    commands = {name: main.get_command(None, name) for name in main.list_commands(None)}
    return {n: sorted(f for p in c.params for f in p.opts if f[0] == "-") for n, c in commands.items()}


def json_keys(command):
    """As paths. A key that is a variable's name becomes `*`."""

    def paths(value, before):
        if isinstance(value, list):
            return {path for item in value for path in paths(item, before)}
        if not isinstance(value, dict):
            return {before}
        named = [(key if re.fullmatch(r"\w+", key) else "*", item) for key, item in value.items()]
        return {before}.union(*({f"{before}/{key}"} | paths(item, f"{before}/{key}") for key, item in named))

    if command.startswith("recognize"):
        run_json(*shlex.split(TEACH))
    return paths(run_json(*shlex.split(command)), "") - {""}


def test_functions_keep_their_arguments():
    for name, released in RELEASED["functions"].items():
        today, placed = parameters(getattr(pg, name)), [one for one in released if one[0] != "*"]
        # An argument that had to be given may have gained a default.
        today = [one[:-1] if one.endswith("=") and one[:-1] in released else one for one in today]
        assert set(released) <= set(today) and today[: len(placed)] == placed, name
        assert all(one.endswith("=") for one in set(today) - set(released)), name


def test_classes_keep_their_attributes():
    for name, released in RELEASED["classes"].items():
        assert set(released) <= attributes(getattr(pg, name)), name


def test_commands_keep_their_options():
    today = flags()
    assert all(set(released) <= set(today[name]) for name, released in RELEASED["flags"].items())


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keeps_its_keys(command, examples):
    assert set(RELEASED["json"][command]) <= json_keys(command)


def test_every_public_name_is_typed_and_in_the_reference():
    typed = re.findall(r"import (\w+) as \1\n", (ROOT / "plantgraph" / "__init__.py").read_text("utf-8"))
    assert sorted([*typed, "PlantgraphError"]) == sorted(pg.__all__)
    page = (ROOT / "docs" / "reference.md").read_text("utf-8")
    assert [name for name in pg.__all__ if f"`{name}`" not in page] == []


def test_results_are_frozen_and_show_in_a_notebook():
    result = pg.analyze(LAYOUTS / "digester.yaml")
    assert "<table" in result._repr_html_() and repr(result) == result.summary()
    with pytest.raises(AttributeError):
        result.notes = ()
