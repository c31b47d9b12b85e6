"""Runs controllers in the simulator and records the results, for planning and evaluation alike."""
