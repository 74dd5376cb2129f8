"""`plantgraph serve`: a page on this computer, over the functions of `api/`."""
