"""The daily watch: from each morning's check to alerts that are told once. Start at `morning.py`.

`matching.py` decides which faults belong to which alerts, and `faults.py` raises and ends them. `silence.py`
does the same for readings that have stopped. `state.py` is what is remembered between runs.
"""
