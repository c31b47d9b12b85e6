"""Figures, tables and pages, for every command."""
