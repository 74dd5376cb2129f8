"""Every example in the README and the docs runs, and prints what it is shown to print."""

import re
import shlex

import pytest
from support import ROOT, run

import plantgraph as pg

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pages = pytest.mark.parametrize("page", PAGES, ids=lambda path: path.stem)


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "page",
    [one for one in PAGES if re.search("```(console|python)", one.read_text("utf-8"))],
    ids=lambda p: p.stem,
)
def test_examples(page, examples):
    """A YAML block that starts with a file's name is saved for the commands after it."""
    names = {}
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if kind == "yaml" and re.search("^units:", block, re.MULTILINE) and "\nstreams:" in block:
            named = re.match(r"# (\w+\.yaml)\n", block)
            saved = examples / (named[1] if named else "example.yaml")
            saved.write_text(block, "utf-8")
            assert not pg.load_plant(saved).warnings
        elif kind == "python":
            exec(compile(block, page.name, "exec"), names)
        elif kind == "console":
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                program, *arguments = shlex.split(command)
                printed = words(run(*arguments).stdout)
                assert program == "plantgraph"
                assert [line for line in shown.splitlines() if words(line) not in f"{printed} ..."] == []


@pages
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one.lower()).replace(" ", "-") for one in headings]


def test_ci_runs_the_test_command_of_the_readme():
    (command,) = re.findall("^.*bin/pytest.*$", PAGES[0].read_text("utf-8"), re.MULTILINE)
    assert command in (ROOT / ".ci" / "run").read_text("utf-8")
