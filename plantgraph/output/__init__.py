"""Results as terminal text, diagrams, charts, spreadsheets and the report."""
