"""Sludge concentrations from solids, for the days without a sample.

Start at `fits.py`, which has the models. `filling.py` predicts with one, `declared.py` does so for the
sensors of a layout as its data is read, and `study.py` compares all models for the command `regress`.
"""
