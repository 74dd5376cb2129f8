"""Balances evaluated on data: residuals, CUSUM, diagnosis, reconciliation."""
