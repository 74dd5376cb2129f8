"""The overview of many plants, as terminal `text` and as a `page`."""
