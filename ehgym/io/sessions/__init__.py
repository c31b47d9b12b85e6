"""Reads charging sessions from a table."""
