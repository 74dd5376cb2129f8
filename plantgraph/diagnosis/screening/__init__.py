"""Readings that say nothing, or are too far off for a linear model. Start at `failures.py`.

Each rule looks at a sensor's own series first, and then asks whether its balances bear that out.
"""
