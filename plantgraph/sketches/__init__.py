"""A first layout from a template, or from a plant that another program describes.

Start at `read.py`. `pypes.py` and `drawio.py` each make a `Sketch`, which `sketch.py` writes as a layout.
A draw.io file passes through `drawio_file` (cells), `drawio_page` (shapes, and lines along their
`drawio_routes`), `drawio_units` (shapes that are one thing), `drawio_ends` (what each line joins) and
`drawio_media` (lines that carry no liquid).
"""
