"""Help with telling which column is which sensor.

`catalogue.py` lists the series that the files offer, and `usage.py` tells which sensors read them.
`suggestions.py` proposes sensors for the others, and `questions.py` turns the reader's doubts into questions.
"""
