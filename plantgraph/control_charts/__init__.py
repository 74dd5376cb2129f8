"""Each balance by itself, as in Spindler's papers. Start at `balances.py`.

`residuals.py` gives a balance's error on each time step, `cusum.py` charts it, and `run_length.py` sets the
chart's limit. `lags.py` finds series that are one time step out of line.
"""
