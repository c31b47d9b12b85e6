"""Multi-objective planning, after Han et al."""
