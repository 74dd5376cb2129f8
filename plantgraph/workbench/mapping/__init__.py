"""Help with telling which column is which sensor: what the files offer, suggestions, and questions."""
