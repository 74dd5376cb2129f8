"""Edits change what they are about, and no other character."""

import copy

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import CASES, LAYOUTS

from plantgraph.layout import tree
from plantgraph.layout.spans import spans_of
from plantgraph.layout.splicing import spliced

ODD = """\
# Über ☀ 𝛑
name:\t"Works"   # kept
units:
- 010     # first
- NO
streams:
    a: &usual
        to: 010
        measured: &both [Q,
            TSS, ]
    b:
        <<: *usual
        label: >
            Long
            words

    # about c
    c: {from: NO, measured: *both, typical: {Q: , TSS}}
    d: {from: NO, measured: [Q: {column: A}, TSS]}
events:
    -   date: 2025-01-01
        calibrated: a.Q
# the end"""


def read(text):
    """By the loader's own reader."""

    def plain(node):
        if isinstance(node, tree.Pairs):
            return {key: plain(value) for key, (_, value) in node.entries.items()}
        if isinstance(node, tree.Items):
            return [plain(item) for item in node.items]
        return None if node.empty else node.text

    return plain(tree.from_text(text, tree.Mistakes("")))


def edited(text, path, value):
    wanted = parent = read(text)
    for key in path[:-1]:
        parent = parent[key]
    if value is ...:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    result = spliced(text, wanted)
    assert read(result) == wanted
    return result


@pytest.mark.parametrize(
    ("before", "path", "value", "after"),
    [
        ("s: {m: [Q, P]}   # 1\n", "sm", ["Q", "N", "P"], "s: {m: [Q, N, P]}   # 1\n"),
        ("s: {m: [Q, P]}   # 1\n", "sm", ["Q"], "s: {m: [Q]}   # 1\n"),
        ("s: {t: u, m: [Q]}  # 1\n", "sm", ..., "s: {t: u}  # 1\n"),
        ("s:\n    t: u # 1\n# 2\nk: 010\n", "sm", ["Q"], "s:\n    t: u # 1\n    m: [Q]\n# 2\nk: 010\n"),
        ("s:\n  m: [Q]  # 1\n", "sm", {"Q": {"c": "A: b"}}, 's:\n  m:  # 1\n    Q: {c: "A: b"}\n'),
        ("u:\n- a # 1\n- b\n", "u", {"a": None, "b": {"v": "9"}}, "u:\n  a: # 1\n  b: {v: 9}\n"),
        ("u: a\n\ns: b", "e", [{"d": "1"}], "u: a\n\ns: b\n\ne:\n  - {d: 1}"),
        ("a: &x [Q]\nb: *x\n", "a", ["Q", "P"], "a: &x [Q, P]\nb: [Q]\n"),
        ("a: &x [Q]\nb: *x\n", "a", ..., "\nb: [Q]\n"),
        ("a: &x {t: u}\nb:\n  <<: *x\n", "bt", "v", "a: &x {t: u}\nb:\n  <<: *x\n  t: v\n"),
    ],
)
def test_only_the_edited_place_changes(before, path, value, after):
    assert edited(before, path, value) == after


def test_a_renamed_key_keeps_its_place_and_its_comment():
    assert spliced("a: 1  # x\nb: 2\n", {"c": "1", "b": "2"}) == "c: 1  # x\nb: 2\n"


def test_of_several_items_the_one_that_changes_keeps_its_comment():
    text = "e:\n- {date: 1, calibrated: a}  # x\n- {from: 2, ignore: [a, b]}  # y\n"
    assert edited(text, "e", [{"from": "2", "ignore": ["b"]}]) == "e:\n- {from: 2, ignore: [b]}  # y\n"


def test_positions_give_the_values_of_the_loader():
    assert spans_of(ODD).value == read(ODD)


NAMES = st.one_of(
    st.sampled_from(["Q", "TSS", "010", "null", "a: b", "#", "- x", "x" * 70]),
    st.text(min_size=1, max_size=5),
)
KEYS = NAMES.filter(lambda name: name == name.strip() and name != "<<")
VALUES = st.recursive(
    st.none() | NAMES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=3),
    max_leaves=5,
)
TEXTS = [
    ODD,
    (LAYOUTS / "digester.yaml").read_text("utf-8"),
    (CASES / "daily_job" / "plant.yaml").read_text("utf-8"),
]
TEXTS.append(yaml.safe_dump(read(ODD), indent=3))


def collections(value):
    if isinstance(value, list | dict):
        yield value
        for part in value.values() if isinstance(value, dict) else value:
            yield from collections(part)


@settings(max_examples=300)
@given(st.sampled_from(TEXTS), st.data())
def test_any_change_reads_back_and_keeps_the_heading(text, data):
    heading = text.split("\n")[0] * text.startswith("#")
    for _ in range(3):
        wanted = copy.deepcopy(read(text))
        candidates = list(collections(wanted))
        own = candidates[data.draw(st.integers(0, len(candidates) - 1))]
        keys = list(own) if isinstance(own, dict) else range(len(own))
        action = data.draw(st.sampled_from(["add", "set", "remove"])) if keys else "add"
        if action == "remove":
            del own[data.draw(st.sampled_from(keys))]
        elif action == "set" or isinstance(own, dict):
            own[data.draw(st.sampled_from(keys) if action == "set" else KEYS)] = data.draw(VALUES)
        else:
            own.insert(data.draw(st.integers(0, len(own))), data.draw(VALUES))
        text = spliced(text, wanted)
        assert read(text) == wanted and text.startswith(heading)
