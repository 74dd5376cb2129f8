"""The layouts to start from."""

from plantgraph.errors import PlantgraphError, suggestion
from plantgraph.shipped import example_path

TEMPLATES = {
    "conventional": "Activated sludge with primary clarifiers, a thickener and dewatering",
    "nutrient": "Nitrogen and phosphorus removal, with digestion",
    "lines": "Four equal lines of activated sludge, written once",
    "batch": "Small batch reactors, and a sludge store that a truck empties",
}


def template_text(name: str) -> str:
    if name not in TEMPLATES:
        raise PlantgraphError(f'There is no template "{name}". {suggestion(str(name), TEMPLATES)}')
    return example_path(f"templates/{name}.yaml").read_text("utf-8")
