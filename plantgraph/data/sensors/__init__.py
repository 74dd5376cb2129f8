"""The third stage of reading: timed columns to the sensors' series, in coherent units on an even grid.

Start at `plant_series.py`, which goes through a plant's sensors. `signal_reader.py` makes one series, by
`conversion` of its unit and, where it is no plain rate, by `counters`, `amounts` or `on_change`.
`assembly.py` then averages all series over the time steps of a `grid`.
"""
