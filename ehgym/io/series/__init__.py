"""Reads a time series from a table, and repairs its gaps."""
