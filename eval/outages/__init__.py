"""Reliability by sequential Monte Carlo."""
