"""Data reconciliation: the values nearest to the readings, by their errors, that obey all the balances.

`correcting` reads the diagnosis's fit of the errors into a `Correction`, from which all else starts.
`steps` reconciles each day or hour by itself. For longer periods, `series` completes each sensor's record
with `kriging`, `means` turns a stretch of it into readings with their errors, `storage` adds what
the tanks took up, and `periods` solves and propagates the errors. `sheet` and `figures` present one period.
`filling` gives a record without gaps, and `design` the design loads.
"""
