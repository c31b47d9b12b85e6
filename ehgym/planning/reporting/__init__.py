"""The parts of a plan's summary, notes and report that all methods share."""
