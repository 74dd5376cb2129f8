"""A first layout from a template, or from a plant that another program describes."""
