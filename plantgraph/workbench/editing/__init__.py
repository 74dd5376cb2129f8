"""What a click does to the layout. Start at `edits.py`.

An edit changes a `Draft`: the layout's plain values with `repeat` expanded. `blocks.py` puts the draft back
into the layout's own shape, and `layout/splicing.py` makes the text follow.
"""
