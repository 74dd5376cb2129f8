"""Tanks: what they hold (`content.py`, the place to start), how it washes out, and flows in batches."""
