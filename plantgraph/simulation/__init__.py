"""Made-up data for any layout. Start at `scenario.py`, which runs the steps in order.

`truth.py` draws true values that obey the balances, and `process.py` changes them. `sensors.py` reads them
with noise and with the `faults.py`, and `export.py` writes the readings as the plant would.
"""
