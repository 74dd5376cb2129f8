"""Many plants at once: their layouts and files, the processes that check them, and the table of results.

Start at `results.py`. `api/overview.py` puts the parts together.
"""
