"""What each edit does to a layout's text, and what it asks about first."""

import pytest
import yaml
from support import CASES, LAYOUTS

import plantgraph as pg
from plantgraph.layout.load import plant_from_text
from plantgraph.layout.tree import Mistakes
from plantgraph.workbench.editing.edits import edited

TWO = """\
compounds: [COD, P]
units: [a, b]
streams:
  x: {to: a, measured: %s}
  y: {from: a, to: b}
  z: {from: b}
"""
TEMPLATES = {path.stem: path.read_text("utf-8") for path in sorted((LAYOUTS / "templates").glob("*.yaml"))}
US_PLANT = (CASES / "us_plant" / "plant.yaml").read_text("utf-8")


def load(text):
    return plant_from_text(text, Mistakes("plant.yaml"))


def column(name, how="replace", **more):
    return {"do": "map", "variable": "x.Q", "column": name, "how": how, **more}


def unmap(name, **more):
    return {"do": "unmap", "variable": "x.Q", "column": name, **more}


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("[Q, P]", {"do": "measure", "variable": "x.COD"}, "[Q, COD, P]"),
        ("Q", {"do": "measure", "variable": "x.P"}, "[Q, P]"),
        ('"Q, P"', {"do": "measure", "variable": "x.COD"}, "[Q, COD, P]"),
        ("[Q, P]", {"do": "unmeasure", "variable": "x.Q"}, "[P]"),
        ("[P]", {"do": "unmeasure", "variable": "x.Q"}, "[P]"),
        (
            "[Q]",
            column("G", variable="x.P_load", keys={"content": "2 g/L"}),
            "{Q: {}, P_load: {column: G, content: 2 g/L}}",
        ),
        ("[Q, P]", column("In, m3"), '{Q: {column: "In, m3"}, P: {}}'),
        ("{Q: {unit: gpm}}", column("B"), "{Q: {unit: gpm, column: B}}"),
        ("{Q: {column: A}}", column("B", "add"), "{Q: {column: [A, B]}}"),
        ("{Q: {column: A}}", column("B", "twin"), "{Q: [{column: A}, {column: B}]}"),
        ("{Q: {column: A}}", column("B", "mean", unit="gpm"), '{Q: {formula: "mean(`A`, `B`)", unit: gpm}}'),
        ('{Q: {formula: "mean(A, B)"}}', column("C", "mean"), '{Q: {formula: "mean(`A`, `B`, `C`)"}}'),
        ("{Q: {column: A, tag: F1, accuracy: 1%}}", unmap("A"), "{Q: {tag: F1, accuracy: 1%}}"),
        ("{Q: {column: [A, B]}}", unmap("A"), "{Q: {column: B}}"),
        ('{Q: {formula: "mean(A, B, C)"}}', unmap("B"), '{Q: {formula: "mean(`A`, `C`)"}}'),
        ("{Q: {formula: A + B + C}}", unmap("B"), '{Q: {formula: "sum(`A`, `C`)"}}'),
        ("[Q]", unmap("x.Q", same_name=True), "{Q: {column: none chosen for x.Q}}"),
        (
            "{Q: [{}, {column: B}]}",
            {"do": "measure", "variable": "x.Q_2", "keys": {"missing": []}},
            "{Q: [{}, {column: B, missing: []}]}",
        ),
        (
            "{Q: [{}, {}]}",
            {"do": "rename_sensor", "variable": "x.Q_2", "to": "mag"},
            "{Q: [{}, {column: x.Q_2, name: mag}]}",
        ),
    ],
)
def test_edits_of_sensors_that_lose_nothing(before, edit, after):
    outcome = edited(TWO % before, [edit])
    assert (outcome.text, outcome.losses) == (TWO % after, [])


@pytest.mark.parametrize(
    ("before", "edit", "after", "loss"),
    [
        (
            "{Q: {tag: F1, error: 3%}, P: {}}",
            {"do": "unmeasure", "variable": "x.Q"},
            "{P: {}}",
            "tag: F1, error",
        ),
        (
            "{Q: {column: A, unit: gpm, error: 5}}",
            column("B"),
            "{Q: {column: B, error: 5 gpm}}",
            "unit: gpm",
        ),
        ("{Q: {formula: A * B, tag: F1}}", unmap("A"), "{Q: {tag: F1}}", "A * B"),
        (
            "{P: {}, COD: {regress: P}}",
            {"do": "unmeasure", "variable": "x.P"},
            "{COD: {}}",
            "regression of x.COD",
        ),
        (
            '{Q: {}, COD: {}, P: {unit: "% of COD"}}',
            {"do": "unmeasure", "variable": "x.COD"},
            "{Q: {}}",
            "x.P, which is a share",
        ),
    ],
)
def test_edits_of_sensors_tell_what_they_lose(before, edit, after, loss):
    outcome = edited(TWO % before, [edit])
    assert outcome.text == TWO % after and loss in " ".join(outcome.losses)


def test_a_twin_that_moves_up_keeps_its_column_and_its_events():
    events = "events: [{known: x.Q}, {ignore: [x.Q_2, x.Q_3]}]\n"
    outcome = edited(TWO % "{Q: [{}, {}, {}]}" + events, [{"do": "unmeasure", "variable": "x.Q"}])
    plant = load(outcome.text)
    assert {name: sensor.source.column for name, sensor in plant.sensors.items()} == {
        "x.Q": "x.Q_2",
        "x.Q_3": "x.Q_3",
    }
    assert [event.names for event in plant.events] == [("x.Q", "x.Q_3")]
    assert outcome.losses == ["The event known: x.Q"]


def test_a_name_that_is_taken_is_refused():
    for edit in (
        {"do": "stream", "name": "y", "keys": {"to": "a"}, "new": True},
        {"do": "rename_stream", "name": "x", "to": "y"},
    ):
        with pytest.raises(pg.PlantgraphError, match='There is a "y" already'):
            edited(TWO % "Q", [edit])


def test_a_pump_that_is_put_on_a_stream_and_removed_leaves_the_text_as_it_was():
    text = TEMPLATES["nutrient"]
    with_pump = edited(text, [{"do": "unit", "name": "pump", "keys": {}, "new": True, "on": "WAS"}]).text
    outcome = edited(with_pump, [{"do": "remove_unit", "name": "pump"}])
    assert (outcome.text, outcome.losses) == (text, [])


def test_joined_streams_keep_the_sensors_of_both_and_all_that_names_them():
    text = """\
compounds: [P]
units: [a, pump, b]
streams:
  feed: {to: a}
  suction: {from: a, to: pump, measured: [Q], typical: {Q: 5}}
  delivery: {from: pump, to: b, measured: [Q, P]}
  out: {from: b}
figures: {share: suction.P_load / feed.P_load}
events: [{known: suction.Q}]
"""
    outcome = edited(text, [{"do": "remove_unit", "name": "pump"}])
    plant = load(outcome.text)
    assert (plant.streams["delivery"].source, plant.streams["delivery"].target) == ("a", "b")
    assert plant.sensors["delivery.Q_suction"].source.column == "suction.Q"
    assert plant.variables["delivery.Q"].typical == 5 and plant.events[0].names == ("delivery.Q_suction",)
    assert plant.figures["share"].text == "delivery.P_load / feed.P_load" and not outcome.losses


def test_without_primary_clarifiers_the_influent_goes_to_the_basins():
    outcome = edited(TEMPLATES["nutrient"], [{"do": "remove_unit", "name": "primaries"}])
    plant = load(outcome.text)
    assert {plant.streams[name].target for name in ("influent", "supernatant", "centrate")} == {"basins"}
    assert [loss.split(",")[0] for loss in outcome.losses] == [
        "The stream primary_effluent",
        "The stream primary_sludge",
        "The figures sludge_yield and degraded",
    ]
    assert outcome.remarks[1].startswith("influent stays in the figures N_removal, P_removal")
    assert outcome.alternatives == [("Lead its inlets to digester instead", {"onward": "primary_sludge"})]


@pytest.mark.parametrize("template", TEMPLATES)
def test_every_part_of_a_template_can_be_removed_and_each_figure_that_goes_is_named(template):
    before = load(TEMPLATES[template])
    removals = [{"do": "remove_unit", "name": name} for name in before.units]
    removals += [{"do": "remove_stream", "name": name} for name in before.streams]
    removals += [{"do": "remove_compound", "name": name} for name in before.compounds]
    for removal in removals:
        outcome = edited(TEMPLATES[template], [removal], "block")
        after = load(outcome.text)
        assert removal["name"] not in (*after.units, *after.streams, *after.compounds)
        assert all(name in " ".join(outcome.losses) for name in before.figures.keys() - after.figures.keys())


def test_renaming_changes_every_reference_and_no_other_character():
    text = US_PLANT + "ratios:\n  - WAS.Q = 0.02*RAS.Q ± 5%  # by design\n"
    edits = [
        {"do": "rename_unit", "name": "basins", "to": "tanks"},
        {"do": "rename_stream", "name": "WAS", "to": "SAS"},
    ]
    expected = text
    for old, new in [
        ("  basins:", "  tanks:"), (": basins", ": tanks"), ("  WAS:", "  SAS:"), ("WAS.", "SAS."),
        ("slow_outlet: WAS", "slow_outlet: SAS"),
    ]:  # fmt: skip
        expected = expected.replace(old, new)
    outcome = edited(text, edits)
    assert (outcome.text, outcome.losses) == (expected, [])


def test_a_renamed_stream_reads_the_same_columns_and_an_odd_name_is_quoted_in_formulas():
    text = TWO % "[Q]" + "figures: {f: x.Q / z.Q}\nratios: [x.P = 2 * z.P]\n"
    plant = load(edited(text, [{"do": "rename_stream", "name": "x", "to": "raw in-1"}]).text)
    assert plant.sensors["raw in-1.Q"].source.column == "x.Q"
    assert (plant.figures["f"].text, plant.ratios[0].left) == ("`raw in-1.Q` / z.Q", ("raw in-1.P",))


def test_a_renamed_compound_stays_in_regressions_shares_and_figures():
    outcome = edited(US_PLANT, [{"do": "rename_compound", "name": "TSS", "to": "SS"}])
    plant = load(outcome.text)
    assert plant.sensors["PS.VSS"].source.share_of.name == "PS.SS"
    assert plant.sensors["PS.COD"].source.solids[0].name == "PS.SS"
    assert plant.figures["capture"].text == "cake.SS_load / press_feed.SS_load"
    assert plant.units["basins"].reacts == ("SS", "VSS") and not outcome.losses


def test_clearing_a_volume_tells_what_needs_it():
    outcome = edited(US_PLANT, [{"do": "unit", "name": "basins", "keys": {"volume": "", "slow_outlet": ""}}])
    assert outcome.losses[0] == "The figure sludge_age" and "Basin 3 is drained" in outcome.losses[1]


LINES = TEMPLATES["lines"]
CLICK = {"do": "measure", "variable": "clear2.Q"}


def test_a_click_on_an_instance_asks_for_its_scope():
    assert edited(LINES, [CLICK]).line == {"words": "n = 2", "count": 4}
    block = edited(LINES, [CLICK], "block").text
    assert block == LINES.replace("to: outfall, measured: [TSS]", "to: outfall, measured: [Q, TSS]")
    for scope, instances in (("line", [1, 2, 3, 4]), ("written_out", [1, 3, 4])):
        text = edited(LINES, [CLICK], scope).text
        assert load(text).sensors.keys() - load(LINES).sensors.keys() == {"clear2.Q"}
        assert yaml.safe_load(text)["repeat"][0]["each"] == {"n": instances}


@pytest.mark.parametrize(
    ("edit", "scope", "old", "new"),
    [
        ({"do": "rename_unit", "name": "basin2", "to": "tank2"}, "block", "basin$n", "tank$n"),
        ({"do": "rename_unit", "name": "basin2", "to": "tank"}, "block", "basin$n", "tank$n"),
        ({"do": "unit", "name": "well3", "keys": {"label": "Pit 3"}}, "block", "Well $n", "Pit $n"),
        ({"do": "rename_unit", "name": "divider", "to": "weir"}, None, "divider", "weir"),
    ],
)
def test_a_change_of_all_lines_stays_in_their_block(edit, scope, old, new):
    assert edited(LINES, [edit], scope).text == LINES.replace(old, new)


def test_a_unit_is_put_on_all_lines_and_taken_off_again():
    pump = {"do": "unit", "name": "pump", "keys": {}, "new": True, "on": "WAS2"}
    text = edited(LINES, [pump], "block").text
    assert "from_pump$n: {from: pump$n, to: thickener}" in text and "pump4" in load(text).units
    assert edited(text, [{"do": "remove_unit", "name": "pump1"}], "block").text == LINES


def test_columns_of_lines_are_exceptions_unless_they_follow_the_numbers():
    def mapped(*columns):
        edits = [column(name, variable=f"feed{n}.Q") for n, name in enumerate(columns, 1)]
        text = edited(LINES, edits).text
        assert [load(text).sensors[f"feed{n + 1}.Q"].source.column for n in range(4)][: len(columns)] == [
            *columns
        ]
        return yaml.safe_load(text)["repeat"][0]

    block = mapped("FIT-101", "FIT-201", "FIT-301", "FIT-401")
    assert block["streams"]["feed$n"]["measured"] == {"Q": {"column": "FIT-${n}01"}} and "except" not in block
    assert list(mapped("North $", "South")["except"]["streams"]) == ["feed1", "feed2"]


def test_a_line_that_loses_a_unit_alone_is_written_out():
    outcome = edited(LINES, [{"do": "remove_unit", "name": "well2"}], "line")
    assert load(LINES).units.keys() - load(outcome.text).units.keys() == {"well2"}
    assert "n = 2 now stands by itself" in outcome.remarks[-1]


CAUSES = (
    TWO % "[Q, P, COD]"
    + """\
ratios: [x.Q = 2 * y.Q]
events:
  - {known: [x.P, x.COD], cause: swap}
  - {known: b, cause: stream}
  - {known: x.Q=2*y.Q, cause: ratio}
"""
)


def test_recorded_causes_follow_a_renaming():
    edits = [{"do": "rename_unit", "name": "b", "to": "c"}, {"do": "rename_stream", "name": "x", "to": "w"}]
    names = [event.names for event in load(edited(CAUSES, edits).text).events]
    assert names == [("w.P", "w.COD"), ("c",), ("w.Q = 2 * y.Q",)]


@pytest.mark.parametrize(
    ("edit", "left"),
    [
        ({"do": "unmeasure", "variable": "x.P"}, ["stream", "ratio"]),
        ({"do": "remove_stream", "name": "z"}, ["swap", "stream", "ratio"]),
        ({"do": "remove_stream", "name": "x"}, ["stream"]),
        ({"do": "remove_unit", "name": "b"}, ["swap", "ratio"]),
    ],
)
def test_a_recorded_cause_goes_only_with_what_it_names(edit, left):
    assert [event.cause for event in load(edited(CAUSES, [edit]).text).events] == left
