"""Each balance by itself, as in the papers: its errors and its CUSUM chart. Start at `balances.py`."""
