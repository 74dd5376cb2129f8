"""A YAML layout to a validated, immutable `Plant`. Start at `load.py`; `model.py` has the plant itself.

`tree.py` parses the text into nodes that know their lines, and `fields.py` reads typed values from them. A
mistake is recorded and reading goes on, so that one error lists them all. Most other modules read one key or
section each. `measures.py` converts units, and `splicing.py` edits a layout's text.
"""
