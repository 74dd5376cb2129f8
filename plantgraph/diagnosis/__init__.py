"""One fit of a record's errors, which every command reads. Start at `error_fit.py`.

    log reading = log truth + gain + wander + Σ error terms + scatter

An error term is a cause from `causes/` with a course over time from `shapes/`. `docs/methods.md` has the
equations, and `docs/architecture.md` lists the modules in the order in which the data passes them.
"""
