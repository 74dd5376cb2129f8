"""What `check` tells: the fit of the errors as findings, statuses and sentences. Start at `check.py`."""
