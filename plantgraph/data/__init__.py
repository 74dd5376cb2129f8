"""Files to one clean table in coherent units, with a record of what was left out and why."""
