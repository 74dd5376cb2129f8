"""Soft sensors after Molin: unmeasured variables over time, by several routes and as one estimate.

Start at `estimation`. `routes` derives the formulas for a variable, with the storage in tanks from `stores`.
`filtered_data` prepares the sensors, `linear` linearises each route at them, and `fusion` weighs the routes
and filters the result with `tracking`. `conflicts` and `disagreement` tell where the routes differ.
"""
