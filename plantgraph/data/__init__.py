"""Data files to one clean table in coherent units, with notes on what was left out and why.

A file passes once through `cells/` (bytes to tables of cells), `columns/` (cells to numbers with their times)
and `sensors/` (columns to each sensor's series on an even time grid). Start at `read.py`, which has these
steps. `measurements.py` has the result, and `notes.py` the notes.
"""
