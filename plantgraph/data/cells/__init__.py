"""The first stage of reading: a file's bytes to tables of named cells, which are not yet interpreted.

Start at `sources.py`, which tells the format and calls `text_files`, `workbooks`, `parquet`, `frames` or
`databases`. Each returns the `Table` of `table.py`. `header.py` finds the header, and `numerals.py` and
`date_forms.py` know how numbers and dates are written.
"""
