"""Recognises units, and converts them to those of the hub."""
