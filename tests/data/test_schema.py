"""The JSON Schema and the layout reader know the same keys."""

import json

import jsonschema
import pytest
import yaml
from support import CASES, LAYOUTS

import plantgraph
from plantgraph.api.init import SCHEMA
from plantgraph.layout.fields import Field

DOCUMENT = json.loads(SCHEMA.read_text(encoding="utf-8"))
VALIDATOR = jsonschema.Draft7Validator(DOCUMENT)
FILES = [
    path
    for folder in (LAYOUTS, CASES)
    for path in sorted(folder.glob("*.yaml"))
    if "expected" not in path.name
]
TOUR = """
compounds: [COD]
units:
  tank: {area: 20 m2, level: {column: level, unit: cm}}
streams:
  feed:
    to: tank
    measured:
      Q:
        pumps: {frequencies: [f], poles: 4, rated_speed: 1500 rpm, static_head: 1 m,
                curve: [{flow: 0, head: 4 m}, {flow: 500 L/s, head: 1 m}]}
      VSS: {unit: g/L}
      COD: {regress: {solids: VSS, model: intercept}}
  out: {from: tank, measured: {Q: [{weir: {level: level, length: 2 m}}, {name: meter, error: 3%}]}}
  gas: {from: tank, type: mass, measured: {COD_load: {content: 2 kg/m3}}}
repeat:
  - each: [{n: 1, size: 50 m3, small: true, price: 2, slack: 3}]
    units: {pond$n: {volume: $size}}
    streams:
      fill$n: {to: pond$n, negligible: $small, cost: $price, measured: {Q: {accuracy: $slack%}}}
    except: {units: {pond1: {label: Pond}}}
display: {flow: ML/d}
ratios: [out.Q = 1 * feed.Q]
events: [{from: 2025-06-01, known: out.Q, bias: 10%}]
figures: {passed: {formula: out.Q / feed.Q, unit: "%"}}
data: {time: [Date, Time], missing: [-9999], coverage: 50%, separator: tab}
"""


def key_sets(node):
    if isinstance(node, dict) and "properties" in node:
        yield frozenset(node["properties"])
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        yield from key_sets(child)


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_every_example_is_valid(path):
    assert not list(VALIDATOR.iter_errors(yaml.safe_load(path.read_text(encoding="utf-8"))))


def test_the_schema_the_starter_and_the_tour_are_valid():
    jsonschema.Draft7Validator.check_schema(DOCUMENT)
    assert all(VALIDATOR.is_valid(yaml.safe_load(text)) for text in (TOUR, plantgraph.init().text))


def test_the_keys_are_those_of_the_reader(monkeypatch):
    allowed, allow = set(), Field.allow

    def record(field, keys, required=()):
        allowed.add(frozenset(keys))
        allow(field, keys, required)

    monkeypatch.setattr(Field, "allow", record)
    plantgraph.load_plant(yaml.safe_load(TOUR))
    known = set(key_sets(DOCUMENT))
    assert all(any(keys <= other for other in known) for keys in allowed)
    assert frozenset().union(*known) == frozenset().union(*allowed)


@pytest.mark.parametrize(
    "mistake", [("poles:", "pole:"), ("intercept", "linear"), ("2 m}", "long}"), ("cost:", "costs:")]
)
def test_mistakes_are_marked(mistake):
    assert not VALIDATOR.is_valid(yaml.safe_load(TOUR.replace(*mistake)))
