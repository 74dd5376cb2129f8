import re

from support import run

from plantgraph.cli import main


def test_help_lists_each_command_once_under_a_job():
    text = run("--help").stdout
    sections = dict(re.findall(r"^(\w[\w ]+):\n((?:  .*\n)+)", text, re.MULTILINE))
    listed = re.findall(r"^  ([a-z]+)  ", "".join(sections.values()), re.MULTILINE)
    assert listed == main.list_commands(None)
    assert "  check  " in sections["Find a fault"] and "check --state" in sections["Watch every day"]
    assert "..." not in "".join(sections.values())
