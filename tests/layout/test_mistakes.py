"""Mistakes get a file, a line and a remedy; oversized and random input gets a refusal and nothing worse."""

import re
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import run

import plantgraph as pg
from plantgraph.layout import load, tree

FIXTURE = Path(__file__).with_name("layout_1.0.yaml").read_text("utf-8")
SOUND = "compounds: [P]\nunits: [a]\nstreams:\n  y: {from: a}\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts") / "plant.yaml"


def refusal(path, text):
    path.write_bytes(text.encode())
    with pytest.raises(pg.PlantgraphError) as caught:
        pg.load_plant(path)
    return str(caught.value).replace(str(path), path.name)


def test_one_run_reports_every_mistake_with_its_line(path):
    text = """\
compounds: [COD]
units:
  thickener: {volum: 3}
  tee: {type: spliter}
  thickener:
streams:
  PS: {from: tee, to: thickner}
  out: {from: thickener, measured: [Q, CDO]}
  in: {to: tee, measured: {Q: {unit: kg/d}}}
  gas: {from: thickener, type: mass, carries: [CO]}
"""
    lines = refusal(path, text).split("\n")
    expected = {
        3: 'Did you mean "volume"?',
        4: 'Did you mean "splitter"?',
        5: 'duplicate key "thickener", first on line 3',
        7: 'stream "PS" goes to "thickner", which is not a unit. Did you mean "thickener"?',
        8: 'Did you mean "COD"?',
        9: "a unit of load, not of flow",
        10: 'not a compound. Did you mean "COD"?',
    }
    for message, shown, (number, remedy) in zip(lines[::2], lines[1::2], expected.items(), strict=True):
        assert message.startswith(f"plant.yaml:{number}: ")
        assert remedy in message
        assert shown == f"  {number} | {text.splitlines()[number - 1]}"
    result = run("analyze", path, "--json", status=2)
    assert (result.stdout, result.stderr.count("plant.yaml:")) == ("", 7)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("  x: {}", "touches no unit"),
        ("  y: {to: a}", 'duplicate key "y"'),
        ("  x: {to: a, to: a}", 'duplicate key "to"'),
        ("  x: {to:a}", "Put a space after the colon"),
        ("  x: {to: a, typical: {Q: 1,500}}", "A comma ends a value"),
        ("  x: {to: a, typical: {Q: -5}}", "must be at least 0"),
        ("  x: {to: a, typical: {Q: .inf}}", "Write a number"),
        ("  x: {to: a, measured: [Q, Q]}", "For twin sensors"),
        ("  x: {to: a, measured: {Q: flow}}", '{column: "flow"}'),
        ("  x: {to: a, type: mass, measured: [P]}", 'Did you mean "P_load"?'),
        ("  x: {to: a, carries: [], measured: [P]}", 'add that to its "carries"'),
        ("  x: {to: a, negligible: perhaps}", "Write true or false"),
        ("  x: {to: a, measured: {P: {regress: TSS}}}", 'needs "TSS" on the same stream'),
        ("  x: {to: a, measured: {Q: {weir: {level: h}}}}", 'needs "length"'),
        ("  x: {to: a", "Close each { and ["),
        ("\tx: {to: a}", "indented with a tab"),
        ("  x: *other", "refers to no &other"),
        ("  x: !!python/object:os.system {to: a}", "has no meaning here"),
        ("ratios: [y.Q = 2 * z.Q]", 'Did you mean "y.Q"?'),
        ("ratios: [y.Q = 2 * y.P]", "relates a flow to a concentration"),
        ("ratios: [y.Q = y.Q / 2]", "must read like"),
        ("plantgraph: 0.5", "must be 1"),
    ],
)
def test_a_mistake_has_its_remedy(path, line, message):
    found = refusal(path, SOUND + line + "\n")
    assert found.startswith("plant.yaml:5: ")
    assert message in found


def test_a_newer_format_asks_for_an_upgrade_and_for_nothing_else(path):
    found = refusal(path, "plantgraph: 2\nnew_key: 1\n")
    assert "Upgrade plantgraph" in found
    assert "new_key" not in found


@pytest.mark.parametrize(
    ("text", "message"),
    [("# to do\n", "is empty"), ("day,Q\n1,2\n", "not a layout"), ("PK\x03\x04", "not plain text")],
)
def test_another_kind_of_file(path, text, message):
    assert message in refusal(path, text)


def test_what_is_no_file(tmp_path):
    for layout, message in ((tmp_path, "a folder"), (tmp_path / "none", "no such file"), (3, "type int")):
        with pytest.raises(pg.PlantgraphError, match=message):
            pg.load_plant(layout)


def test_ratios_that_contradict_the_balances_are_refused():
    streams = {"x": {"to": "a"}, "y": {"from": "a"}}
    with pytest.raises(pg.PlantgraphError, match=r"force x\.Q and y\.Q to zero"):
        pg.analyze({"units": ["a"], "streams": streams, "ratios": ["y.Q = 0.5 * x.Q"]})


def aliases(levels, width):
    lines = [f"k{n}: &k{n} [{', '.join([f'*k{n - 1}'] * width)}]" for n in range(1, levels)]
    return "\n".join(["k0: &k0 [Q]", *lines, ""])


def numbered(count):
    return ", ".join(f"n{number}" for number in range(count + 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lambda: SOUND + "#" * load.MAX_BYTES, "larger than the limit of 5 MB"),
        (lambda: "units: " + "[" * 100_000, "deeper than the limit of 20"),
        (lambda: aliases(900, 1) + SOUND + "  x: {to: a, measured: *k899}", "deeper than the limit of 20"),
        (lambda: aliases(12, 10), "more than the limit of 500,000 values"),
        (lambda: f"units: [{numbered(load.MAX_UNITS)}]\nstreams: {{x: }}", "more units than the limit"),
        (lambda: f"units: [a]\nstreams: {{{numbered(load.MAX_STREAMS)}}}", "more streams than the limit"),
        (lambda: SOUND.replace("P", numbered(load.MAX_COMPOUNDS)), "more compounds than the limit"),
        (lambda: SOUND.replace("y", "y" * 201), "1 to 200 printable characters"),
        (lambda: SOUND + "".join(f"  s{n}: {{to: b}}\n" for n in range(99)), "Stopped after 50 mistakes"),
    ],
)
def test_limits(path, text, message):
    assert message in refusal(path, text())


def test_the_limit_on_variables(path, monkeypatch):
    monkeypatch.setattr(load, "MAX_VARIABLES", 3)
    assert "more variables than the limit" in refusal(path, SOUND + "  x: {to: a}")


def test_a_dict_that_holds_itself():
    layout = {"streams": {}}
    layout["units"] = layout
    with pytest.raises(pg.PlantgraphError, match=f"limit of {tree.MAX_DEPTH} levels"):
        pg.load_plant(layout)


def outcome(layout):
    """Any other exception fails the test."""
    with suppress(pg.PlantgraphError):
        return pg.analyze(layout).to_dict()["variables"]
    return "refused"


WORDS = sorted(set(re.findall(r"[\w.%/]+", FIXTURE.split("\n", 1)[1])))
ODD = ["", "0", "-1", "1e99", "1e-99", "nan", "environment", "Q_2", "٣", "<<", "1/3", "\x00", "\ud800"]
VALUES = st.recursive(
    st.sampled_from(WORDS)
    | st.sampled_from(ODD)
    | st.none()
    | st.floats()
    | st.integers()
    | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(WORDS), inner, max_size=3),
    max_leaves=5,
)
PARSED = yaml.safe_load(FIXTURE)


def places(node, path=()):
    yield path
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from places(node[key], (*path, key))


def replaced(node, path, value):
    if not path:
        return value
    copy = node.copy()
    copy[path[0]] = replaced(node[path[0]], path[1:], value)
    return copy


@settings(max_examples=300)
@given(st.sampled_from(list(places(PARSED))[1:]), VALUES)
def test_any_value_in_any_place_gives_a_result_or_a_refusal(place, value):
    assert outcome(replaced(PARSED, place, value))


@settings(max_examples=200)
@given(
    st.integers(0, len(FIXTURE)),
    st.integers(0, 20),
    st.text("{}[]:,-#&*!|>'\"%@`?\\\n\t .0ex", max_size=4).map(str.encode) | st.binary(max_size=4),
)
def test_any_damage_to_the_file_gives_a_result_or_a_refusal(path, start, length, insert):
    content = FIXTURE.encode()
    path.write_bytes(content[:start] + insert + content[start + length :])
    assert outcome(path)


def with_gas(**gas):
    streams = {"feed": {"to": "tank"}, "out": {"from": "tank"}, "gas": {"from": "tank", "type": "mass"} | gas}
    return {"compounds": ["COD", "P"], "units": ["tank"], "streams": streams}


@pytest.mark.parametrize(
    "gas", [{"type": "gas"}, {"measured": ["Q"]}, {"measured": {"COD_load": {"unit": "Nm3/h"}}}]
)
def test_each_way_to_get_a_gas_meter_wrong_leads_to_its_content(gas):
    with pytest.raises(pg.PlantgraphError, match=r"content: 1\.8 kg/m3"):
        pg.load_plant(with_gas(**gas))


def test_a_gas_that_carries_everything_by_default_gets_a_warning():
    (warning,) = pg.load_plant(with_gas(measured=["COD_load"])).warnings
    assert "also carries P" in warning and "carries: [COD]" in warning
    assert not pg.load_plant(with_gas(measured=["COD_load"], carries=["COD", "P"])).warnings


def test_one_column_for_two_sensors_gets_a_warning():
    meter = {"measured": {"Q": {"column": "FIT 1"}}}
    layout = {"units": ["u"], "streams": {"a": {"to": "u"} | meter, "b": {"from": "u"} | meter}}
    assert 'b.Q and a.Q both read the column "FIT 1"' in pg.load_plant(layout).warnings[0]


def test_data_in_the_place_of_the_layout():
    with pytest.raises(pg.PlantgraphError, match="Name the layout first"):
        pg.check("lab.xlsx", "plant.yaml")


def test_streams_that_meet_in_a_splitter_get_a_warning():
    def warnings(second):
        streams = {"in": {"to": "u"}, "a": {"from": "u", "to": "tee"}, "b": second, "out": {"from": "tee"}}
        units = {"u": {}, "tee": {"type": "splitter"}}
        return pg.load_plant({"compounds": ["P"], "units": units, "streams": streams}).warnings

    assert 'gives its inlets "a" and "b" the same concentrations' in warnings({"to": "tee"})[0]
    assert not warnings({"from": "u", "to": "tee"}) and not warnings({"from": "tee"})


INDENTED = [
    "units:",
    "  basin:",
    "    volume: 100 m3",
    "  final: {}",
    "streams:",
    "  feed: {to: basin}",
    "  mixed:",
    "    from: basin",
    "    to: final",
    "    measured:",
    "      Q: {column: FIT 1}",
    "  # The river.",
    "  effluent: {from: final}",
    "  waste: {from: final}",
    "",
]


@pytest.mark.parametrize("line", [2, 4, 6, 7, 8, 9, 10, 11, 13, 14])
@pytest.mark.parametrize("lost", [1, 2, 6])
def test_a_lost_indent_is_blamed_on_its_own_line(path, line, lost):
    lines = list(INDENTED)
    lines[line - 1] = re.sub(f"^ {{1,{lost}}}", "", lines[line - 1])
    if (line, lost) == (11, 1):
        # The only line of its block may have any indent beyond that of its key.
        pg.load_plant(yaml.safe_load("\n".join(lines)))
    else:
        assert f"plant.yaml:{line}: " in refusal(path, "\n".join(lines)).split("\n")[0]
