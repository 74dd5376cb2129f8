"""Flowsheets through Graphviz: the plant, one balance, and a placement plan."""

from plantgraph.output.diagrams.plant import plant_svg

__all__ = ["plant_svg"]
