"""All that follows from the layout alone, without data. Start at `classification.py`.

`constraints.py` turns a layout into polynomials that are zero on true values. Two paths lead on from there:

- What can be known: `state.py` draws a random state that obeys them, and `classification.py` classifies each
variable by the rank of their Jacobian there, in the exact arithmetic of `modular.py`.
- By which formula: `elimination.py` removes the unmeasured variables, `equation.py` turns what remains into
redundancy equations, and `solutions.py` gives a formula for each observable variable.

`numeric.py` has the same constraints in floating point, and `placement/` chooses further sensors.
"""
