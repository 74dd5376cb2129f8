"""The report of a check: one HTML file that works offline and prints well."""
