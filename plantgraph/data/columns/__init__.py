"""The second stage of reading: cells to columns of numbers, each value with its time.

Start at `column_reader.py`. It finds a column by name (`finder`), picks its rows (`selection`), gives them
their times (`timeline`), applies what other columns say of them (`companions`, `qualifiers`), and joins the
tables that have it (`overlaps`, `repeats`). `unused.py` notes what it could not apply.
"""
