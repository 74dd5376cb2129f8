"""The plant of Spindler (2014), against the paper and against recomputed values."""

import pytest
import sympy
import yaml
from support import CASES, LAYOUTS, run_json

import plantgraph as pg

LAYOUT = LAYOUTS / "two_stage_plant.yaml"
EXPECTED = yaml.safe_load((CASES / "two_stage_plant.expected.yaml").read_text("utf-8"))
PLANT = pg.load_plant(LAYOUT)

# The paper's equations in its own notation: a stream's number follows Q, COD or P, and mf marks a load.
PAPER = {
    "2a": "Q29 - Q30 - Q33",
    "2b": "Q10 + Q11 + Q15 + Q18 - Q28 - Q29",
    "2c": "Q10 + Q11 + Q15 + Q18 - Q28 - Q30 - Q33",
    "2d": "CODmf25 - CODmf36",
    "3a": """(COD21 - COD8)*(Q3*P3 - Q16*P16 + Q17*P17 + Pmf23)
        - ((COD21 - COD3)*Q3 - (COD17 - COD21)*Q17 + (COD16 - COD21)*Q16 + CODmf19 - CODmf23)*P8
        - ((COD3 - COD8)*Q3 + (COD17 - COD8)*Q17 - (COD16 - COD8)*Q16 - CODmf19 + CODmf23)*P21""",
    "3b": """(COD21 - COD9)*(Q3*P3 + Q7*P7 - Q16*P16 + Q17*P17 + Pmf23)
        - ((COD21 - COD7)*Q7 + (COD21 - COD3)*Q3 - (COD17 - COD21)*Q17 + (COD16 - COD21)*Q16
            + CODmf19 - CODmf23)*P9
        - ((COD7 - COD9)*Q7 + (COD3 - COD9)*Q3 + (COD17 - COD9)*Q17 - (COD16 - COD9)*Q16
            - CODmf19 + CODmf23)*P21""",
    "4a": "Q28*COD28 + Q29*COD29 - (Q28 + Q30 + Q33)*COD26",
    "4b": "Q28*COD28 + Q29*COD29 - (Q10 + Q11 + Q15 + Q18)*COD26",
    "5a": """(COD13 - COD5)*Q5 + (COD13 - COD35)*Q35 + (COD13 - COD2)*Q2 - (COD1 - COD13)*Q1
        - COD13*(Q1 - Q14 + Q2 + Q35 + Q5) + COD1*Q1 - COD13*Q14 + COD2*Q2 + COD35*Q35 + COD5*Q5""",
}


def paper(number):
    """The splitter's streams 7 to 9 share the one sample, which is on I3b."""
    names = {}
    for position, stream in enumerate(PLANT.streams, start=1):
        names[f"Q{position}"] = sympy.Symbol(f"{stream}.Q")
        for compound in ("COD", "P"):
            names[f"{compound}{position}"] = sympy.Symbol(
                f"{'I3b' if position in (7, 8) else stream}.{compound}"
            )
            names[f"{compound}mf{position}"] = sympy.Symbol(f"{stream}.{compound}_load")
    return sympy.expand(sympy.parse_expr(f"({PAPER[number]})", names))


def matches(expression, equations):
    return [one for one in equations if sympy.expand(one.expression) in (expression, -expression)]


@pytest.fixture(scope="module")
def listed():
    return pg.equations(PLANT, substitutions=2)


def test_688_subsystems_smallest_first():
    found = run_json("subsystems", LAYOUT)
    assert (found["count"], found["complete"]) == (EXPECTED["subsystems"], True)
    assert len({frozenset(units) for units in found["subsystems"]}) == 688
    assert found["subsystems"] == sorted(found["subsystems"], key=len)


def test_classes_degree_and_groups():
    found = run_json("analyze", LAYOUT)
    kinds = ("redundant", "nonredundant", "observable", "unobservable")
    expected = {name: kind for kind in kinds for name in EXPECTED[kind]}
    assert {one["name"]: one["class"] for one in found["variables"]} == expected
    assert found["degree_of_redundancy"] == EXPECTED["degree_of_redundancy"]
    assert found["ambiguity_groups"] == EXPECTED["ambiguity_groups"]


def test_the_rules_explain_every_redundant_and_observable_variable():
    assert set(pg.analyze(PLANT).rules) == {*EXPECTED["redundant"], *EXPECTED["observable"]}


def test_the_equations_cover_the_43_redundant_sensors_simplest_first():
    found = run_json("equations", LAYOUT)["equations"]
    assert {name for one in found for name in one["variables"]} == set(EXPECTED["redundant"])
    assert len(EXPECTED["redundant"]) == 43
    assert found == sorted(found, key=lambda one: len(one["variables"]))


@pytest.mark.parametrize(
    ("number", "identifier", "name"),
    [
        ("2a", "Q-2f8f85", "Flow around dewatering"),
        ("2b", "Q-1371d2", "Flow around AD and DS_storage"),
        ("2c", "Q-0d303c", "Flow around AD, DS_storage and dewatering"),
        ("2d", "COD-8e1cd1", "COD around the gas engine"),
        ("3a", "COD-c11692", "COD around AST1, by way of P"),
        ("3b", "COD-c11692", "COD around AST1, by way of P"),
    ],
)
def test_the_default_set_has_the_papers_equations(number, identifier, name):
    """With one sample on the splitter, 3b is 3a."""
    (found,) = matches(paper(number), pg.equations(PLANT))
    assert (found.id, found.name) == (identifier, name)


def test_3a_tells_where_it_came_from_and_when_it_degenerates():
    (found,) = matches(paper("3a"), pg.equations(PLANT))
    assert found.units == ("AST1",)
    assert {"Eff1.Q", "I3a.Q"} <= set(found.substituted)
    assert found.degenerates == ("Eff1.P and I3b.P are nearly equal",)


def test_without_substitutions_there_are_the_papers_four():
    found = pg.equations(PLANT, substitutions=0)
    assert [len(matches(paper(number), found)) for number in ("2a", "2b", "2c", "2d")] == [1, 1, 1, 1]
    assert (len(found), len({name for one in found for name in one.variables})) == (4, 10)


@pytest.mark.parametrize("number", ["4a", "4b"])
def test_the_listing_has_the_papers_substituted_equations(listed, number):
    assert len(matches(paper(number), listed)) == 1


def test_5a_says_nothing_and_is_rejected(listed):
    assert paper("5a") == 0
    assert listed.complete
    assert all(sympy.expand(one.expression) != 0 for one in listed)
    assert {name for one in listed for name in one.variables} == set(EXPECTED["redundant"])
    assert not pg.equations(PLANT, substitutions=2, containing="M1.COD").equations
    assert not pg.equations(PLANT, around=["PC"]).equations


def test_containing_finds_the_same_as_filtering(listed):
    found = pg.equations(PLANT, substitutions=2, containing="Co.Q")
    assert sorted(sorted(one.variables) for one in found) == sorted(
        sorted(one.variables) for one in listed if "Co.Q" in one.variables
    )


def test_units_that_do_not_touch_are_not_named_together():
    assert [one.units for one in pg.equations(PLANT, around=["PC", "gas_engine"])] == [("gas_engine",)]


def test_neglecting_the_side_stream_gives_the_flow_balance_around_three_units():
    found = {one.name: one for one in pg.equations(PLANT, neglect=["I3a"])}
    balance = found["Flow around PC, AST1 and AST2"]
    inputs, outputs = ("M1", "M2", "M3", "I1", "I2", "rej"), ("PS", "WAS1", "Eff2", "scum")
    sums = [sum(sympy.Symbol(f"{name}.Q") for name in side) for side in (inputs, outputs)]
    assert balance.expression == sums[0] - sums[1]
    assert balance.approximate
    assert not found["Flow around dewatering"].approximate
