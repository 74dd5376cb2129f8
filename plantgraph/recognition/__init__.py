"""Failure recognition after Jordán Magyar and Paláncz: teach malfunctions from records, then name them.

Start at `teaching.py` and `recognizing.py`. A *course* is the states over time, and a malfunction's
*signature* is its course minus the normal one. An *indicator* is a malfunction's size: 1 is as taught.
"""
