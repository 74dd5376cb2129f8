"""Where the test data is, and how tests run the command line."""

import json
import os
from contextlib import contextmanager
from pathlib import Path

from click.testing import CliRunner

from plantgraph.cli import main

ROOT = Path(__file__).parent.parent
LAYOUTS = ROOT / "layouts"
CASES = ROOT / "tests" / "cases"


def run(*arguments, status=0):
    """Run a command in this process. The result has `stdout` and `stderr`."""
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def run_json(*arguments):
    def refuse(constant):
        raise AssertionError(f"{constant} in JSON")

    return json.loads(run(*arguments, "--json").stdout, parse_constant=refuse)


@contextmanager
def unprivileged():
    """Files' permissions hold within this, even where the tests run as root."""
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    if is_root:
        os.seteuid(65_534)
    try:
        yield
    finally:
        if is_root:
            os.seteuid(0)
