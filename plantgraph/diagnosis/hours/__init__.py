"""What data finer than a day adds to the daily fit. Start at `merging.py`.

`gaps.py` turns the hourly readings into the balances' gaps. `timetable.py` looks in them for errors at
certain hours, and `episodes.py` for jumps. `suspects.py` gives either its causes.
"""
