"""Radial feeders: reading them, and their power flow."""
