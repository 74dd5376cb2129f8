import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

from support import ROOT

PACKAGE = ROOT / "plantgraph"
STAGES = {
    "numerics": 1,
    "layout": 1,
    "structure": 2,
    "data": 2,
    "sketches": 2,
    "regression": 3,
    "tanks": 3,
    "simulation": 4,
    "soft_sensors": 4,
    "recognition": 4,
    "records": 4,
    "control_charts": 5,
    "diagnosis": 5,
    "plausibility": 5.5,
    "verdict": 6,
    "reconciliation": 7,
    "watch": 7,
    "fleet": 7,
    "output": 8,
    "api": 9,
    "workbench": 10,
    "cli": 11,
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield node.module
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_backwards_along_the_flow_of_data():
    wrong = []
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("__*__.py")):
        own = path.relative_to(PACKAGE).parts[0]
        used = {name.split(".")[1] for name in imports(path) if name.startswith("plantgraph.")}
        wrong += [(path, one) for one in used - {own} if STAGES.get(one, -1) >= STAGES.get(own, 0)]
    assert wrong == []


def test_a_file_passes_through_the_rooms_of_data_in_one_direction():
    rooms = ["cells", "columns", "sensors", "read", "inspection"]
    for at, room in enumerate(rooms[:3]):
        later = tuple(f"plantgraph.data.{name}" for name in rooms[at + 1 :])
        used = {name for path in (PACKAGE / "data" / room).glob("*.py") for name in imports(path)}
        assert used
        assert [name for name in used if name.startswith(later)] == []


def test_exactly_the_libraries_in_use_are_declared():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    used = {name.split(".")[0] for path in PACKAGE.rglob("*.py") for name in imports(path)}
    homes = packages_distributions()
    libraries = {
        home.lower().replace("_", "-")
        for name in used - sys.stdlib_module_names - {"plantgraph"}
        for home in homes.get(name, [name])
    }
    # pandas writes workbooks through xlsxwriter, and SQLAlchemy is an extra.
    assert libraries - {"sqlalchemy"} | {"xlsxwriter"} == {re.match(r"[\w-]+", one)[0] for one in declared}


def test_help_loads_no_heavy_library():
    code = "import sys, plantgraph.cli as c; c.main(['--help'], standalone_mode=False); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    )
    assert "recognize" in loaded.stdout
    assert not {"numpy", "pandas", "scipy", "sympy", "yaml", "networkx"} & set(loaded.stdout.split())


def test_only_the_command_line_prints():
    sources = (path for path in PACKAGE.rglob("*.py") if path.parent.name != "cli")
    assert [path for path in sources if re.search(r"\b(print|click\.\w+)\(", path.read_text("utf-8"))] == []
