"""Measurements of accuracy, speed and memory. Run `python -m benchmarks [NAME...]` in a checkout."""
