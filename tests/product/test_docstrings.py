"""Every example in a docstring runs, and gives what it is shown to give."""

import doctest
from importlib import import_module

import pytest
from support import ROOT

MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((ROOT / "plantgraph").rglob("*.py"))
    if ">>> " in path.read_text("utf-8")
]


@pytest.mark.parametrize("module", MODULES)
def test_examples(module, examples):
    failed, attempted = doctest.testmod(import_module(module))
    assert attempted and not failed
