"""Flowsheets through Graphviz: the plant, one balance, and a placement plan."""
