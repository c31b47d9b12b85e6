"""Interval planning with demand response, after Wang et al."""
