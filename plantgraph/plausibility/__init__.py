"""Whether the numbers are possible and usual, which needs no balance. Start at `assessment.py`.

`parts.py` looks for a part above its whole, such as BOD above COD. `figure_series.py` computes a key figure
week by week, and `figure_charts.py` tells when it leaves its range or, by `shifts.py`, changes its level.
"""
