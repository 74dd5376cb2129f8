"""Models with time in them: retention, soft sensors, failure recognition."""
