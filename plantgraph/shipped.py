"""Where the shipped examples are."""

from pathlib import Path

_PACKAGE = Path(__file__).parent


def example_path(name: str) -> Path:
    """A file of `layouts/`, which the wheel carries as `plantgraph/examples/`."""
    installed = _PACKAGE / "examples"
    return (installed if installed.is_dir() else _PACKAGE.parent / "layouts") / name
