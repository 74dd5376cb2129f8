"""All that follows from the layout alone: subsystems, classes, equations, placement."""
