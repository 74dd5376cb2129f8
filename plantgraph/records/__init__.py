"""A plant joined with its data and its logbook, as every analysis reads it. Start at `record.py`."""
