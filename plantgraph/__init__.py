"""Mass balances for wastewater treatment plants.

The names in `__all__` are the public API. They load on first use, so that importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from plantgraph.errors import PlantgraphError

if TYPE_CHECKING:
    from plantgraph.layout.load import load_plant as load_plant
    from plantgraph.layout.model import Plant as Plant

__version__ = "1.0.0"

_HOMES = {
    "Plant": "layout.model",
    "load_plant": "layout.load",
}
__all__ = ["PlantgraphError", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'plantgraph' has no attribute {name!r}")
    return getattr(import_module(f"plantgraph.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
