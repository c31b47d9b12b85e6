"""Validates and tunes a design in the simulator, under a real controller."""
