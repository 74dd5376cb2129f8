"""How an error runs over time, one shape to a file. Start at `base.py`.

The shapes in `PATTERNS` come and go with the flow or the calendar. Each has a function that looks for it.
"""

from plantgraph.diagnosis.shapes import by_flow, fouling, seasonal

PATTERNS = (by_flow.nominated, fouling.nominated, seasonal.nominated)
